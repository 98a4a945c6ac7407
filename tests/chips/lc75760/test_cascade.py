import pytest

from captures.generate.lc75760 import Cluster
from captures.generate.timeline import bits_of
from ledtrace.model.events import Transfer
from ledtrace.signals.edges import FLOATING, HIGH, LOW, UNDEFINED
from tests.chips.lc75760.boards import dropped, mid_run, run, started, written


def test_the_first_word_ends_in_the_farthest_device():
    cluster = started(3)
    cluster.clock_out(bits_of(bytes.fromhex("0133 0000 0211")))
    cluster.latch()
    result = run(cluster)
    assert result.accesses == [(3, "write", "CA1", 0x33), (1, "write", "CA2", 0x11)]
    assert (result.summary.devices, result.findings) == (3, [])
    assert result.of(Transfer)[-1].texts[0] == "Device 1: Write CA2; device 3: Write CA1"


def test_a_short_frame_executes_what_is_left_in_the_chain():
    cluster = started(2)
    cluster.send([0x0140, 0x0250])
    cluster.send([0x0360])
    result = run(cluster)
    assert result.rules == {"cascade-short"}
    assert result.accesses[-2:] == [(2, "write", "CA1", 0x40), (1, "write", "CA3", 0x60)]


def test_a_lost_clock_leaves_the_last_bit_of_the_previous_word_in_front():
    cluster = started()
    cluster.write("CA1", 0x40)
    cluster.clock_out(bits_of(b"\x02\x22")[:15])
    cluster.latch()
    result = run(cluster)
    assert result.rules == {"cascade-short"}
    assert written(result, "CA1") == 0x11


def test_a_short_frame_over_unknown_bits_makes_the_device_unknown():
    cluster = started(2)
    cluster.set("sin", UNDEFINED, at=cluster.now + 3e-6)
    cluster.send([0, 0])
    cluster.send([0x0140])
    result = run(cluster)
    assert result.rules == {"undefined-level", "cascade-short"}
    assert (written(result, "CA1"), written(result, "CA1", 2)) == (0x40, None)


@pytest.mark.parametrize(
    ("lead", "pause", "rules"),
    [
        ([0], 4e-6, {"frame-incomplete"}),
        ([0], 100e-6, set()),
        ([0] * 8, 4e-6, set()),
        ([1] * 16, 4e-6, set()),
        (bits_of(b"\x02"), 4e-6, {"frame-incomplete"}),
        (bits_of(b"\x02\x55"), 4e-6, {"cascade-long"}),
    ],
)
def test_a_long_frame_executes_its_last_bits(lead, pause, rules):
    cluster = started()
    cluster.clock_out(lead)
    cluster.wait(pause)
    cluster.write("CA1", 0x41)
    result = run(cluster)
    assert (result.rules, result.accesses) == (rules, [(1, "write", "CA1", 0x41)])


def test_a_stray_clock_before_the_first_frame_hides_no_device():
    cluster = Cluster(2)
    cluster.reset()
    cluster.clock_out([0])
    cluster.wait(100e-6)
    cluster.write("CA1", 1, 2)
    result = run(cluster)
    assert (result.findings, written(result, "CA1", 2)) == ([], 2)


def test_a_second_latch_pulse_is_harmless():
    cluster = started()
    cluster.ask("CA1", 0)
    cluster.latch()
    cluster.send([0])
    result = run(cluster)
    assert (result.findings, result.accesses) == ([], [(1, "read", "CA1", 0)])


@pytest.mark.parametrize("lost_bits", range(0, 48, 4))
@pytest.mark.parametrize("devices", ["auto", 3])
def test_a_capture_may_start_anywhere_in_a_frame(lost_bits, devices):
    cluster = mid_run(3)
    begin = cluster.now + lost_bits * 4e-6 - 1e-6
    cluster.write("CA1", 1, 2, 3)
    cluster.write("CA2", 4, 5, 6)
    result = run(cluster, begin=begin, devices=devices)
    assert result.summary.devices == 3
    assert result.rules <= ({"frame-cut"} if lost_bits else set())
    for device in 1, 2, 3:
        assert written(result, "CA1", device) in ([device, None] if lost_bits else [device])
        assert written(result, "CA2", device) == device + 3


def test_clocks_that_are_never_latched_change_nothing():
    cluster = started()
    cluster.clock_out(bits_of(b"\x01\x40"))
    result = run(cluster)
    assert (result.rules, written(result, "CA1")) == ({"frame-cut"}, 0)


def test_an_answer_comes_out_under_the_next_command():
    cluster = started(2)
    cluster.write("CA1", 0x11, 0x22)
    cluster.ask("CA1", 0x11, 0x22)
    cluster.write("CA1", 0x33, 0x44)
    result = run(cluster)
    assert not result.findings
    assert result.accesses[2:4] == [(2, "read", "CA1", 0x22), (1, "read", "CA1", 0x11)]


@pytest.mark.parametrize("devices", [1, 2])
def test_answers_may_be_clocked_out_with_no_latch(devices):
    cluster = mid_run(devices)
    for _ in range(3):
        cluster.ask("CA1", *range(1, devices + 1))
        cluster.clock_out([0] * 16 * devices)
        cluster.wait(10e-6)
    result = run(cluster)
    assert (result.findings, result.summary.devices) == ([], devices)
    assert result.accesses == [(n, "read", "CA1", n) for n in range(devices, 0, -1)] * 3


def test_a_read_in_a_cut_frame_gets_its_own_devices_answer():
    cluster = mid_run(2)
    begin = cluster.now + 63e-6
    cluster.read("CA1", 0x11, 0x22)
    assert run(cluster, begin=begin).accesses == [(1, "read", "CA1", 0x11)]


@pytest.mark.parametrize("without", [("sout",), ()])
def test_an_answer_that_is_not_captured_is_unknown(without):
    cluster = started(without=without)
    cluster.ask("CA1", 0x55)
    if without:
        cluster.send([0])
    result = run(cluster)
    assert (result.findings, result.accesses) == ([], [(1, "read", "CA1", None)])


def test_clocks_before_latch_falls_bring_out_no_answer():
    cluster = started()
    cluster.timing.latch_width, cluster.timing.latch_hold = 66e-6, -62e-6
    cluster.read("CA1", 0x55)
    assert run(cluster).accesses == [(1, "read", "CA1", None)]


@pytest.mark.parametrize(
    ("chain", "symptom"), [(b"\x00\x00", "no-response"), (b"\x41\x00", "cascade-corrupt")]
)
def test_an_answer_without_its_command_byte_is_not_believed(chain, symptom):
    cluster = started()
    cluster.ask("STATUS1", 0)
    cluster.chain = bits_of(chain)
    cluster.set("sout", LOW, at=cluster.now - 4e-6)
    cluster.send([0])
    result = run(cluster)
    assert result.rules == {"read-unanswered"}
    assert (result.findings[0].symptom, result.accesses[0][3]) == (symptom, None)


def test_a_floating_sout_is_no_answer_and_no_alarm():
    cluster = started()
    cluster.ask("CA1", 0x55)
    cluster.set("sout", FLOATING, at=cluster.now + 39e-6)
    cluster.send([0])
    result = run(cluster)
    assert (result.findings, result.accesses) == ([], [(1, "read", "CA1", None)])


@pytest.mark.parametrize("code", [0x2D, 0x30, 0x40, 0x7F, 0x80, 0xAD, 0xC0, 0xCE, 0xE0, 0xEE, 0xFF])
def test_an_unused_command(code):
    cluster = started()
    cluster.command(code)
    result = run(cluster)
    assert (result.rules, dropped(result)) == ({"unmapped-address"}, ["no such command"])


def test_latch_may_be_driven_like_a_chip_select():
    cluster = started()
    cluster.set("latch", HIGH)
    for data in b"\x01\x40", b"\x81\x00", b"\x00\x00":
        cluster.wait(20e-6)
        cluster.set("latch", LOW)
        cluster.wait(2e-6)
        cluster.clock_out(bits_of(data))
        cluster.wait(4e-6)
        cluster.set("latch", HIGH)
        if data[0] == 0x81:
            cluster.chain = bits_of(b"\x81\x40")
    result = run(cluster)
    assert not result.findings
    assert result.accesses == [(1, "write", "CA1", 0x40), (1, "read", "CA1", 0x40)]


def test_half_a_word_after_a_read_makes_a_command_of_the_answer():
    cluster = started()
    cluster.write("CA1", 0x02)
    cluster.ask("CA1", 0x02)
    cluster.clock_out(bits_of([0x55]))
    cluster.latch()
    cluster.read("CA2", 0x55)
    result = run(cluster)
    assert result.rules == {"cascade-short"}
    assert (1, "write", "CA2", 0x55) in result.accesses


def test_half_a_word_after_a_status_read_executes_an_unknown_command():
    cluster = started()
    cluster.ask("STATUS1", 0x00)
    cluster.clock_out(bits_of([0x55]))
    cluster.latch()
    result = run(cluster)
    assert (result.rules, written(result, "CA2")) == ({"cascade-short"}, None)


@pytest.mark.parametrize("rate", [510e3, 600e3, 700e3])
def test_a_latch_pulse_that_sampling_misses_is_not_blamed_on_the_board(rate):
    cluster = started(2)
    cluster.timing.latch_width = 1e-6
    for value in range(1, 12):
        cluster.write("CA1", value)
        cluster.read("CA1", value)
    assert run(cluster, rate=rate, devices=2).rules - {"frame-cut"} == {"undersampled"}
