import pytest
from hypothesis import given
from hypothesis import strategies as st

from captures.generate.bd6088 import EXAMPLES, Handset
from captures.generate.i2c import message
from ledtrace.chips.bd6088.grammar import MESSAGE
from ledtrace.model.events import Block, Reset, Transfer
from ledtrace.signals.edges import HIGH, LOW, UNDEFINED
from tests.harness import Result


def analyse(handset, **options):
    return Result("bd6088", handset, **options)


def written(result, register):
    return result.device().register(register).written


def test_the_address_byte_is_the_datasheets():
    assert message(0x76, 0x03, [0x63]) == bytes([0b1110_1100, 0x03, 0x63])
    assert message(0x76, read=True) == bytes([0b1110_1101])


@given(st.integers(0, 127), st.booleans(), st.none() | st.integers(0, 255))
def test_a_built_header_parses_to_itself(address, read, pointer):
    fields = MESSAGE.parse(message(address, pointer, read=read)).fields
    assert (fields.target.address, fields.target.read) == (address, read)
    assert fields.pointer == (None if read else pointer)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_examples_have_the_findings_that_they_are_drawn_to_have(example):
    assert analyse(example.draw(), rate=example.rate).rules == example.rules


def busy_handset():
    handset = Handset()
    handset.power_up()
    handset.write("LEDMODE", 0xC2, 0x01, 0x40)
    handset.clock("wpwmin", 9e3, 200e-6, 1.2e-3)
    handset.poll_fuel_gauge()
    handset.bus.bus_free = 1e-6
    handset.read("POWER", 0x00, ack_last=True)
    handset.unanswered()
    handset.write("OUTSLOPE", 0x00, 0x01)
    handset.write("LEDMODE", 0xC2)
    handset.pulse("resetb", 20e-6, level=LOW)
    handset.wait(300e-6)
    handset.write("IMLED", stop=False)
    return handset


@given(st.lists(st.floats(0, 1), max_size=25), st.sampled_from([0, 152e-6, 170e-6]))
def test_events_do_not_depend_on_where_chunks_end(cuts, begin):
    whole, cut = (analyse(busy_handset(), begin=begin, cuts=c) for c in ((), cuts))
    assert cut.transcript() == whole.transcript()
    assert cut.device(at=600e-6) == whole.device(at=600e-6)


def test_the_pointer_counts_up_and_persists(handset):
    handset.write("OUTMODE", 0x00)
    handset.poll_fuel_gauge()
    handset.bus.message([0xEC])
    handset.read(None, 0x00)
    handset.write("AMB")
    handset.read(None, 0x00)
    result = analyse(handset)
    assert result.accesses == [
        (1, "write", "OUTMODE", 0),
        (1, "read", "OUTEN", 0),
        (1, "read", "AMB", 0),
    ]
    assert not result.rules


def test_a_read_from_an_unknown_pointer_is_no_access(running):
    running.read(None, 0x09)
    result = analyse(running)
    assert (result.accesses, result.rules) == ([], set())
    assert result.of(Transfer)[0].texts[0] == "Read 1 byte from an unknown register"


def test_labels_and_words_do_not_overlap(handset):
    handset.write("IMLED", 1, 2)
    result = analyse(handset)
    (transfer,), (block,) = result.of(Transfer), result.of(Block)
    spans = [transfer.frame.span(label.first_bit, label.bits) for label in transfer.labels]
    edges = [time for span in sorted([*spans, *map(block.word_span, (0, 1))]) for time in span]
    assert len(edges) == 2 * 8
    assert edges == sorted(edges)


def test_other_devices_are_counted_and_not_judged(running):
    running.bus.low = running.bus.high = running.bus.data_setup = running.bus.bus_free = 0.4e-6
    running.poll_fuel_gauge()
    running.bus.message([0xA0], refused=[0])
    result = analyse(running)
    assert (result.rules, result.summary.frames) == (set(), 0)
    assert "3 messages to 0x36, 0x50" in result.unchecked["nack"]


def test_an_unanswered_address_is_one_finding(handset):
    handset.write(0x40, 0x10, refused=[0, 1, 2])
    result = analyse(handset)
    assert result.rules == {"nack"}
    assert result.finding("nack").symptom == "no-response"


def test_a_refused_byte_and_those_after_it_are_dropped(handset):
    handset.write("IMLED", 1, 2, 3, refused=[3])
    result = analyse(handset)
    assert result.rules == {"nack"}
    assert [written(result, name) for name in ("IMLED", "IW5", "IW6")] == [1, 0, 0]


def test_an_unanswered_read_has_no_value(handset):
    handset.write("POWER", stop=False)
    handset.bus.message([0xED, 0xFF], refused=[0, 1])
    result = analyse(handset)
    assert (result.rules, result.accesses) == ({"nack"}, [(1, "read", "POWER", None)])


@pytest.mark.parametrize(("ack", "rules"), [(True, {"last-read-acked"}), (False, set())])
def test_a_read_must_end_with_nack(handset, ack, rules):
    handset.read("POWER", 0, ack_last=ack)
    assert analyse(handset).rules == rules


@pytest.mark.parametrize(("wait", "rule"), [(1e-3, "last-read-acked"), (1e-6, "frame-cut")])
def test_a_bus_that_the_chip_holds_low_is_not_a_cut_frame(handset, wait, rule):
    handset.write("POWER", stop=False)
    handset.bus.message([0xED, 0x00], stop=False)
    handset.wait(2e-6)
    handset.set("scl", HIGH)
    handset.wait(wait)
    assert analyse(handset).rules == {rule}


def test_clocks_after_the_controllers_nack_read_nothing(handset):
    handset.write("POWER", stop=False)
    handset.bus.message([0xED, 0x00, 0xFF], refused=[1, 2])
    result = analyse(handset)
    assert (result.rules, result.accesses) == (set(), [(1, "read", "POWER", 0)])


def test_a_stop_inside_a_byte_keeps_the_bytes_before_it(handset):
    handset.write("IMLED", 0x10, stop=False)
    handset.bus.bits([0, 1, 1])
    handset.bus.stop()
    result = analyse(handset)
    assert result.rules == {"frame-incomplete"}
    assert (written(result, "IMLED"), written(result, "IW5")) == (0x10, 0)


def test_a_burst_may_end_on_the_last_register(handset):
    handset.write("OUTEN", 0, 0)
    assert not analyse(handset).rules


def test_a_burst_that_wraps_is_applied(handset):
    handset.write("IMLED", 0x10)
    handset.write("OUTSLOPE", 0x01, 0x01, 0x4E)
    result = analyse(handset)
    assert result.rules == {"address-wrap"}
    assert "SFTRST" in result.finding("address-wrap").message
    assert [written(result, name) for name in ("IMLED", "OUTSLOPE", "LEDMODE")] == [0, 0, 0x4E]


@pytest.mark.parametrize(
    ("register", "values", "rule"),
    [
        (0x1E, [0], "unmapped-address"),
        (0x1E, [], "unmapped-address"),
        (0x1D, [0], None),
        ("AMB", [0], "write-read-only"),
        ("ADCADJ", [0, 0], "write-read-only"),
        ("ADCADJ", [0, 0, 0], None),
        ("IU3", [0x80], "reserved-bits"),
        ("IU3", [0x7F], None),
        ("ADCADJ", [0x06], None),
        ("ADCADJ", [0x07], "value-out-of-range"),
        ("ADCADJ", [0x09], "value-out-of-range"),
        ("ADCADJ", [0x8A], None),
        ("KEYLEVEL", [0x32], "value-out-of-range"),
        ("KEYLEVEL", [0x33], None),
        ("DCDC", [0x10], "no-effect"),
        ("DCDC", [0x30], None),
        ("LEDMODE", [0x43, 0x01], "no-effect"),
        ("LEDMODE", [0x43, 0x09], None),
        ("LEDMODE", [0x43, 0x00], None),
        ("LEDMODE", [0x42, 0x09], None),
    ],
)
def test_writes(handset, register, values, rule):
    handset.write(register, *values)
    assert analyse(handset).rules == {rule} - {None}


@pytest.mark.parametrize(
    ("register", "answers", "rule"),
    [
        ("IMLED", [0], "read-write-only"),
        ("POWER", [0, 0], "read-write-only"),
        ("POWER", [0, *[0xFF] * 6, 0], None),
        ("OUTEN", [0x01], "readback-mismatch"),
        (0x20, [0], "unmapped-address"),
    ],
)
def test_reads(handset, register, answers, rule):
    handset.read(register, *answers)
    found = analyse(handset).findings
    assert [(f.rule, f.count) for f in found] == ([(rule, 1)] if rule else [])


def test_a_register_that_is_back_at_its_reset_value_casts_doubt_on_the_rest(handset):
    handset.write("POWER", 0x01, 0x63)
    handset.write("OUTEN", 0x01)
    handset.read("POWER", 0x00)
    handset.read("OUTEN", 0x00)
    result = analyse(handset)
    assert result.finding("readback-mismatch").symptom == "unexpected-reset"
    assert (written(result, "POWER"), written(result, "IMLED")) == (0, None)


@pytest.mark.parametrize(
    ("misfits", "good", "suggested"), [(3, 12, True), (3, 13, False), (2, 0, False)]
)
def test_many_illegal_accesses_suggest_another_chip(handset, misfits, good, suggested):
    for _ in range(good):
        handset.write("IMLED", 0)
    for address in range(0x20, 0x20 + misfits):
        handset.write(address, 0)
    assert ("other-register-map" in analyse(handset).rules) == suggested


def test_a_software_reset_makes_the_registers_known(running):
    running.write("DCDC", 0xF1)
    result = analyse(running)
    assert [reset.cause for reset in result.of(Reset)] == ["SFTRST"]
    names = "DCDC", "LEDMODE", "SLOPE", "ALCMODE", "KEYLEVEL"
    assert [written(result, name) for name in names] == [0x00, 0x42, 0xC7, 0x81, 0x2A]


@pytest.mark.parametrize(
    ("width", "rules", "left"), [(4.99e-6, {"reset-too-short"}, 0x10), (5e-6, set(), 0)]
)
def test_resetb_needs_5_us(handset, width, rules, left):
    handset.write("IMLED", 0x10)
    handset.pulse("resetb", width, level=LOW)
    handset.wait(20e-6)
    result = analyse(handset)
    assert (result.rules, written(result, "IMLED")) == (rules, left)


def test_a_chip_in_reset_is_not_blamed_for_its_silence():
    handset = Handset()
    handset.wait(20e-6)
    handset.write("IMLED", 0x10, refused=[0, 1, 2])
    result = analyse(handset)
    assert (result.rules, written(result, "IMLED")) == ({"access-in-reset"}, 0)


def test_a_capture_triggered_by_start_is_decoded(running):
    running.write("IMLED", 0x10)
    result = analyse(running, begin=100.2e-6)
    assert (result.rules, result.accesses) == (set(), [(1, "write", "IMLED", 0x10)])


@pytest.mark.parametrize("begin", range(102, 176, 4))
def test_a_capture_that_starts_inside_a_message_skips_it(running, begin):
    running.write("IMLED", 0x10)
    running.write("IW5", 0x20)
    result = analyse(running, begin=(begin + 0.9) * 1e-6)
    assert (result.rules, result.accesses) == ({"frame-cut"}, [(1, "write", "IW5", 0x20)])


def test_a_capture_that_ends_inside_a_byte_leaves_its_registers_unknown(handset):
    handset.write("IMLED", 0x10, stop=False)
    handset.bus.bits([0, 1, 1])
    result = analyse(handset)
    assert (result.rules, result.accesses) == ({"frame-cut"}, [])
    assert (written(result, "IMLED"), written(result, "IW5")) == (None, 0)


def test_a_write_that_lacks_only_its_stop_is_decoded(handset):
    handset.write("IMLED", 0x10, stop=False)
    result = analyse(handset)
    assert (result.rules, written(result, "IMLED")) == (set(), 0x10)


@pytest.mark.parametrize(
    ("address", "rules", "left"), [(0xEC, {"undefined-level"}, None), (0xA0, set(), 0)]
)
def test_an_undefined_bit_matters_only_in_the_chips_messages(handset, address, rules, left):
    handset.bus.message([address, 0x03], stop=False)
    handset.bus.bits([0, UNDEFINED, *[0] * 7])
    handset.bus.stop()
    result = analyse(handset)
    assert (result.rules, written(result, "IMLED")) == (rules, left)


def test_another_devices_message_may_be_of_any_length(handset, monkeypatch):
    monkeypatch.setattr("ledtrace.buses.clocked.MAX_FRAME_CLOCKS", 20_000)
    handset.bus.message(message(0x50, 0, bytes(range(256)) * 30))
    handset.write("IMLED", 0x10)
    result = analyse(handset, cuts=[n / 17 for n in range(1, 17)])
    assert (result.accesses, result.findings) == ([(1, "write", "IMLED", 0x10)], [])
    assert result.device().notes == analyse(handset).device().notes


@pytest.mark.parametrize(
    ("power", "level", "rules"),
    [(0x00, 0, set()), (0x00, 1, {"readback-mismatch"}), (0x08, 1, set())],
)
def test_amb_is_0_while_the_sensor_is_off(power, level, rules):
    handset = Handset()
    handset.power_up()
    handset.write("POWER", power)
    handset.read("AMB", level)
    assert analyse(handset).rules == rules
