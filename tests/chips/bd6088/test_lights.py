import pytest

from captures.generate.bd6088 import Handset
from ledtrace.chips.bd6088.registers import DUTY_STEPS, REGISTERS
from ledtrace.model.state import Darkness
from ledtrace.signals.edges import HIGH, LOW, UNDEFINED
from tests.harness import Result

CONVERSION_TABLE_MA = [3.6, 4.0, 4.4, 5.0, 6.2, 7.6, 9.6, 12.0, 14.6, 17.4, 19.2, *[20.0] * 5]


def device(handset, after=0.0, **options):
    handset.wait(after)
    return Result("bd6088", handset, **options).device()


def led(handset, name="LED1", after=0.0):
    return device(handset, after).led(name)


def light(handset, mode=0x42, power=0x01):
    """20 mA, with the fastest slopes."""
    handset.write("SLOPE", 0x00)
    handset.write("IMLED", 0x63)
    handset.write("LEDMODE", mode, power)
    handset.wait(30e-3)


@pytest.mark.parametrize(
    ("field", "code", "text"),
    [
        ("IMLED", 0b0000000, "0.2 mA"),
        ("IW5", 0b1000000, "13.0 mA"),
        ("IUF", 0b1111111, "25.6 mA"),
        ("THL", 0b1100, "327.7 ms per 0.2 mA"),
        ("SOFS", 0b1000, "-8 LSB"),
        ("SGAIN", 0b1010, "-37.5 %"),
        ("SGAIN", 0b0001, "+6.25 %"),
        ("CHYS", 0b10, "3 levels"),
    ],
)
def test_codes_mean_what_the_datasheet_lists(field, code, text):
    assert REGISTERS.field(field)[1].show(code) == text


def test_the_duty_steps_are_the_datasheets():
    percents = {1: 1.56, 15: 23.44, 17: 28.13, 21: 40.63, 22: 45.31, 24: 56.25, 31: 100}
    assert {step: 100 * DUTY_STEPS[step] for step in percents} == pytest.approx(
        percents, abs=0.0051
    )


@pytest.mark.parametrize(("level", "current"), list(enumerate(CONVERSION_TABLE_MA)))
def test_the_conversion_table(handset, level, current):
    light(handset, mode=0x43, power=0x09)
    handset.wait(2)
    handset.read("AMB", level)
    assert led(handset).current_ma == pytest.approx(current)


@pytest.mark.parametrize(
    ("mode", "power", "duty", "current"),
    [
        (0x42, 0x00, 0, 0),
        (0x42, 0x01, 1, 20),
        (0x43, 0x01, 1, 3.6),
        (0x43, 0x08, 0, 0),
        (0x42, 0x09, 1, 20),
        (0x43, 0x09, 1, None),
    ],
)
def test_the_mode_table(handset, mode, power, duty, current):
    light(handset, mode, power)
    main = led(handset)
    assert (main.duty, main.current_ma) == (duty, current)


def test_a_level_read_before_the_measurement_is_on_does_not_count(handset):
    handset.read("AMB", 0)
    light(handset, mode=0x43, power=0x09)
    assert led(handset).current_ma is None


@pytest.mark.parametrize(
    ("alcmode", "wait", "current"),
    [(0x01, 0.6, None), (0x01, 0.65, 3.6), (0xC1, 2.5, None), (0xC1, 2.65, 3.6)],
)
def test_amb_reads_0_until_the_first_measurement(handset, alcmode, wait, current):
    handset.write("ALCMODE", alcmode)
    light(handset, mode=0x43, power=0x09)
    handset.wait(wait)
    handset.read("AMB", 0)
    state = device(handset, after=3)
    assert state.led("LED1").current_ma == current
    assert state.led("KBLT").duty == (current and 1)


def test_a_0_counts_once_another_level_has_been_read(handset):
    light(handset, mode=0x43, power=0x09)
    handset.read("AMB", 1)
    handset.read("AMB", 0)
    assert led(handset, after=0.1).current_ma == pytest.approx(3.6)


def test_a_chip_that_stops_answering_is_not_known_to_be_lit(handset):
    light(handset)
    handset.unanswered()
    assert (led(handset).duty, led(handset, "LED5").duty) == (None, 0)
    handset.read("POWER", 0x01)
    assert led(handset).duty == 1


@pytest.mark.parametrize(
    ("mode", "power", "currents"),
    [
        (0x42, 0x01, [20, 0, 0]),
        (0x40, 0x07, [0, 1, 2]),
        (0x4E, 0x01, [20, 20, 20]),
        (0x46, 0x06, [0, 0, 2]),
    ],
)
def test_grouping(handset, mode, power, currents):
    handset.write("IW5", 4, 9)
    light(handset, mode, power)
    assert [each.current_ma for each in device(handset).leds[3:6]] == currents


def test_the_current_follows_tlh_up_and_thl_down(handset):
    handset.write("POWER", 0x01, 0x63)
    rising = led(handset, after=10 * 32.77e-3)
    assert (rising.current_ma, rising.pending) == (pytest.approx(2.0), True)
    settled = led(handset, after=90 * 32.77e-3)
    assert (settled.current_ma, settled.pending) == (pytest.approx(20.0), False)
    handset.write("IMLED", 0x00)
    assert led(handset, after=10 * 327.7e-3).current_ma == pytest.approx(18.0)


def test_a_new_slope_applies_from_when_it_is_written(handset):
    handset.write("POWER", 0x01, 0x63)
    handset.wait(10 * 32.77e-3)
    handset.write("SLOPE", 0x02)
    assert led(handset, after=10 * 1.024e-3).current_ma == pytest.approx(4.0)


@pytest.mark.parametrize(("alcmode", "current"), [(0x81, 18.0), (0x83, 2.0)])
def test_mdcir_restarts_the_slope_when_the_mode_changes(handset, alcmode, current):
    handset.write("ALCMODE", alcmode)
    light(handset)
    handset.write("LEDMODE", 0x43)
    assert led(handset, after=10 * 0.256e-3).current_ma == pytest.approx(current)


def test_joined_while_running_the_current_is_known_once_any_slope_must_have_ended(running):
    assert {(each.duty, each.current_ma) for each in device(running).leds} == {(None, None)}
    running.write("SLOPE", 0x00)
    running.write("LEDMODE", 0x42, 0x01, 0x63)
    assert (led(running, after=25e-3).duty, led(running).current_ma) == (1, None)
    assert led(running, after=1e-3).current_ma == pytest.approx(20.0)


def test_start_reset_stands_in_for_a_reset(running):
    running.write("POWER", 0x02)
    state = device(running, start="reset")
    assert (state.led("LED5").current_ma, state.led("LED1").duty) == (pytest.approx(0.2), 0)


def test_nothing_is_lit_in_reset(handset):
    light(handset)
    handset.set("resetb", LOW)
    states = {(each.duty, each.dark) for each in device(handset, after=10e-6).leds}
    assert states == {(0, Darkness.HELD_IN_RESET)}


@pytest.mark.parametrize(("mode", "duty"), [(0xC2, 0.25), (0x82, 0.75), (0x42, 1)])
def test_wpwmin_dims_only_the_main_group(handset, mode, duty):
    handset.clock("wpwmin", 1e3, 0, 40e-3, duty=0.25)
    light(handset, mode, power=0x03)
    state = device(handset)
    assert (state.led("LED1").duty, state.led("LED1").current_ma) == (pytest.approx(duty), 20)
    assert state.led("LED5").duty == 1


@pytest.mark.parametrize(("level", "duty"), [(LOW, 0), (HIGH, 1), (UNDEFINED, None)])
def test_wpwmin_that_has_stopped_holds_its_level(handset, level, duty):
    handset.clock("wpwmin", 1e3, 0, 10e-3)
    handset.set("wpwmin", level, at=10e-3)
    light(handset, mode=0xC2)
    assert led(handset).duty == duty


def test_gating_pins_that_are_not_probed_leave_the_duty_unknown():
    handset = Handset(without=("wpwmin", "outcnt"))
    handset.power_up()
    light(handset, mode=0xC2)
    handset.write("OUTMODE", 0x05, 0x03)
    state = device(handset)
    duties = [state.led(name).duty for name in ("LED1", "OUT1", "OUT2", "OUT3")]
    assert duties == [None, None, 1, 0]


@pytest.mark.parametrize(("outcnt", "duties"), [(LOW, [0, 1]), (HIGH, [1, 1])])
def test_outcnt_gates_the_outputs_that_heed_it(handset, outcnt, duties):
    handset.set("outcnt", outcnt)
    handset.write("OUTMODE", 0x01, 0x03)
    assert [led(handset, name).duty for name in ("OUT1", "OUT2")] == duties


def test_outputs_and_kblt_have_their_own_slopes(handset):
    handset.write("OUTMODE", 0x10, 0x11, 0x89)
    state = device(handset, after=16 * 32.77e-3)
    assert (state.led("OUT1").duty, state.led("KBLT").duty) == (0.25, 0.125)


@pytest.mark.parametrize(("level", "duty"), [(5, 1), (6, None), (7, 0)])
def test_kblt_follows_the_ambient_level(handset, level, duty):
    handset.write("KEYLEVEL", 0x17)
    handset.write("POWER", 0x08)
    handset.read("AMB", level)
    assert led(handset, "KBLT").duty == duty
