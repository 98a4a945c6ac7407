"""Expected values are from the datasheet's tables."""

import pytest
from click import unstyle

from captures.generate.max7219 import EXAMPLES, Display, Timing
from captures.generate.timeline import bits_of
from ledtrace.model.events import Transfer
from ledtrace.model.state import State
from ledtrace.reports.state import state_text
from ledtrace.signals.edges import HIGH, LOW
from tests.harness import Result


def run(display, **settings):
    return Result("max7219", display, **settings)


def started(devices=1, without=(), **setup):
    display = Display(devices, without)
    display.start(**setup)
    return display


def lit(display, digit=0, device=1, **settings):
    """The names of a digit's lit segments, with `?` for each unknown one."""
    leds = run(display, **settings).device(device).leds[8 * digit : 8 * digit + 8]
    return " ".join(
        "?" if led.duty is None else led.name.partition("SEG")[2] for led in leds if led.duty != 0
    )


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_the_examples_have_the_findings_that_they_are_drawn_to_have(example):
    assert run(example.draw(), rate=example.rate, **example.options).rules == example.rules


def test_the_addresses_of_table_2_whatever_the_first_four_bits_are():
    display = Display()
    for address in (*range(0xD), 0xF):
        display.send([0xA000 | address << 8 | 0xF1])
    result = run(display)
    names = [f"DIGIT{n}" for n in range(8)] + ["DECODE", "INTENSITY", "SCANLIMIT", "SHUTDOWN"]
    assert result.accesses == [(1, "write", name, 0xF1) for name in (*names, "TEST")]
    assert not result.findings


@pytest.mark.parametrize("address", [0xD, 0xE])
def test_an_unmapped_address(address):
    display = started()
    display.send([address << 8])
    assert run(display).rules == {"unmapped-address"}


def test_a_frame_is_labelled_field_by_field():
    display = started(2)
    display.write("INTENSITY", 3, None)
    transfer = run(display).of(Transfer)[-1]
    assert transfer.texts[0] == "Write INTENSITY, device 1"
    assert [(label.first_bit, label.bits, label.texts[0]) for label in transfer.labels] == [
        (0, 16, "Filler for device 2"),
        (16, 4, "Device 1: Don't care"),
        (20, 4, "Device 1: Write INTENSITY"),
    ]


@pytest.mark.parametrize(
    ("bit", "segment"), [*enumerate(["G", "F", "E", "D", "C", "B", "A", "DP"])]
)
def test_the_segments_of_table_6(bit, segment):
    display = started()
    display.write("DIGIT5", 1 << bit)
    assert lit(display, 5) == segment


FONT = "ABCDEF BC ABDEG ABCDG BCFG ACDFG ACDEFG ABC ABCDEFG ABCDFG G ADEFG BCEFG DEF ABEFG "


@pytest.mark.parametrize(("code", "segments"), [*enumerate(FONT.split(" "))])
def test_the_font_of_table_5(code, segments):
    display = started(decode=0x04)
    display.write("DIGIT2", 0xF0 | code)
    assert lit(display, 2) == " ".join(["DP", *segments])


@pytest.mark.parametrize(("intensity", "duty"), [(0x00, 1 / 32), (0xF7, 15 / 32), (0x0F, 31 / 32)])
def test_the_duties_of_table_7(intensity, duty):
    display = started(intensity=intensity)
    display.write("DIGIT0", 0x40)
    assert run(display).device().led("DIG0/SEGA").duty == duty


def test_digits_beyond_the_scan_limit_are_dark():
    display = started()
    display.show([0x01] * 8)
    display.write("SCANLIMIT", 3)
    assert (lit(display, 3), lit(display, 4)) == ("G", "")


def test_shutdown_keeps_the_digits_and_the_display_test_overrides_it():
    display = started()
    display.write("DIGIT0", 0x01)
    display.write("SHUTDOWN", 0)
    assert lit(display) == ""
    display.write("TEST", 1)
    assert {led.duty for led in run(display).device().leds} == {31 / 32}
    display.write("TEST", 0)
    display.write("SHUTDOWN", 1)
    assert lit(display) == "G"


def test_at_power_up_it_is_shut_down_and_scans_one_unknown_digit():
    display = Display()
    display.write("INTENSITY", 1)
    assert lit(display, start="reset") == ""
    display.write("SHUTDOWN", 1)
    assert (lit(display, start="reset"), lit(display, 1, start="reset")) == ("? " * 7 + "?", "")


def test_with_unknown_decoding_only_segments_that_both_readings_share_are_known():
    display = Display()
    for register, value in {"TEST": 0, "SHUTDOWN": 1, "INTENSITY": 0, "DIGIT0": 0xA1}.items():
        display.write(register, value)
    assert lit(display) == "DP B ? ?"


@pytest.mark.parametrize(
    ("r_set", "milliamps"), [("9.53k", 40), ("17.1k", 30), ("63.7k", 10), ("64k", None)]
)
def test_the_currents_of_table_11(r_set, milliamps):
    led = run(started(), r_set=r_set).device().leds[0]
    assert led.current_ma == pytest.approx(milliamps)


@pytest.mark.parametrize(
    ("r_set", "limit", "good"),
    [
        ("9.53k", 3, True),
        ("9.5k", 7, False),
        ("28k", 1, True),
        ("28k", 0, False),
        ("16k", 2, False),
    ],
)
def test_the_most_current_for_the_digits_that_are_scanned(r_set, limit, good):
    display = started()
    display.write("SCANLIMIT", limit)
    assert run(display, r_set=r_set).rules == (set() if good else {"value-out-of-range"})


@pytest.mark.parametrize(
    ("test", "time", "good"), [(0, 0.099, True), (0, 0.101, False), (1, 1, True)]
)
def test_few_digits_are_let_pass_in_a_brief_step_and_in_the_display_test(test, time, good):
    display = Display()
    for register, value in {"TEST": test, "SCANLIMIT": 0, "SHUTDOWN": 1}.items():
        display.write(register, value)
    display.wait(time)
    display.start()
    assert run(display, r_set="10k").rules == (set() if good else {"value-out-of-range"})


def test_a_chain_is_drawn_side_by_side_with_its_last_device_on_the_left():
    display = started(2)
    display.write("DIGIT1", 0xC0, 0x01)
    result = run(display)
    state = State(0, "max7219", (result.device(1), result.device(2)))
    lines = [*map(unstyle, state_text(result.chip, state))]
    assert lines[2:5] == [
        "        #2       #1",
        "  DIG0  ········ ········",
        "  DIG1  ·······● ●●······",
    ]


def test_code_b_digits_are_given_as_characters():
    display = started(decode=0x1F)
    display.show([0x0B, 0x05, 0x82, 0x0A, 0x0F, 0, 0, 0])
    assert 'In Code B, digits 4 3 2 1 0 read " -2.5E".' in run(display).device().notes


@pytest.mark.parametrize(
    ("good", "bad", "rules"),
    [
        ({"frequency": 10e6}, {"frequency": 11e6}, {"clock-frequency", "clock-high", "clock-low"}),
        ({"duty": 0.05}, {"duty": 0.049}, {"clock-high"}),
        ({"duty": 0.95}, {"duty": 0.951}, {"clock-low"}),
        ({"data_setup": 25e-9}, {"data_setup": 24e-9}, {"data-setup"}),
        ({"load_high": 50e-9}, {"load_high": 49e-9}, {"latch-width"}),
        ({"output_delay": 25e-9}, {"output_delay": 26e-9}, {"output-delay"}),
    ],
)
def test_ac_limits(good, bad, rules):
    for timing, expected in (good, set()), (bad, rules):
        display = started()
        display.timing = Timing(**timing)
        for value in 0x54, 0x2A, 0x54:
            display.write("DIGIT0", value)
        assert run(display).rules == expected


@pytest.mark.parametrize(
    ("hold", "rules"), [(60e-9, set()), (50e-9, set()), (49e-9, {"latch-hold"})]
)
def test_the_next_clock_waits_for_the_rise_of_load_but_not_for_its_fall(hold, rules):
    display = started(without=("dout",))
    display.timing = Timing(load_high=55e-9, select_setup=hold - 55e-9)
    display.write("DIGIT0", 1)
    display.write("DIGIT0", 2)
    assert run(display).rules == rules


def test_load_may_rise_with_the_last_clock():
    display = started()
    display.timing.load_setup = 0
    display.write("DIGIT0", 0x01)
    assert (run(display).findings, lit(display)) == ([], "G")


def test_load_may_stay_high_and_only_dip_after_each_frame():
    display = Display(2)
    for data in "0C01 0C01", "0102 0304", "0506 0708":
        display.clock_out(bits_of(bytes.fromhex(data)))
        display.pulse("load", 2e-6, at=display.now + 2e-6, level=LOW)
        display.wait(10e-6)
    result = run(display)
    assert (result.findings, result.accesses[-1]) == ([], (1, "write", "DIGIT6", 0x08))
    assert "cascade-echo" not in result.unchecked


def test_other_chips_may_use_the_bus_while_load_is_high():
    display = Display(2)
    for foreign in b"\x58\x01\x02\x03", b"\x03\x41", b"\x51\x07\x22":
        display.clock_out(bits_of(foreign))
        display.wait(1e-6)
        display.write("DIGIT0", 1, 2)
    result = run(display)
    assert (result.findings, result.summary.devices) == ([], 2)


def test_a_flush_of_no_ops_says_nothing_of_the_length():
    display = Display(2)
    display.set("load", HIGH)
    display.send([0] * 8)
    display.send([0] * 8)
    display.start()
    result = run(display)
    assert (result.findings, result.summary.devices) == ([], 2)


def test_a_set_up_of_single_words_does_not_hide_the_other_devices():
    display = Display(1, without=("dout",))
    for register in "TEST", "SCANLIMIT", "SHUTDOWN":
        display.write(register, 1)
    display.devices = 4
    display.show(*[[number] * 8 for number in (1, 2, 3, 4)])
    result = run(display)
    assert (result.summary.devices, result.rules) == (4, {"cascade-short", "cascade-long"})
    assert result.device(4).register("DIGIT7").written == 4
    assert result.device(4, at=30e-6).register("TEST").written is None
