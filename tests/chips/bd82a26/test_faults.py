"""FAIL1 and FAIL2 against the table of protections. EN rises at 5 ms, and PWM starts at 20 ms."""

import pytest

from captures.generate.bd82a26 import Backlight
from ledtrace.model.events import Finding, Stretch
from ledtrace.signals.edges import HIGH, LOW
from tests.harness import Result


def lit(*lows, without=()):
    """Each low is a pin, and its begin and length in ms."""
    board = Backlight(without)
    board.power_up()
    board.dim(0.5, 100)
    for pin, at, length in lows:
        board.pulse(pin, length * 1e-3, at * 1e-3, LOW)
    return board


def faults(result):
    stretches = (stretch for stretch in result.of(Stretch) if stretch.kind == "fault")
    return [(s.values["outcome"], set(s.values["candidates"].split(","))) for s in stretches]


UNLATCHED = {"TSDLED", "OCPH", "ISET"}
LATCHED = {"OPEN", "SHORT", "SCP"}


@pytest.mark.parametrize(
    ("lows", "expected"),
    [
        ([("fail1", 50, 5)], ("released", {"TW", "OVP"})),
        ([("fail2", 50, 999)], ("held", LATCHED | UNLATCHED)),
        ([("fail2", 50, 20)], ("released", UNLATCHED)),
        ([("fail2", 50, 0.01)], ("released", UNLATCHED)),
        ([("fail2", 10, 999)], ("held", UNLATCHED)),
        ([("fail1", 10, 999), ("fail2", 10, 999)], ("held", {"OVP-PIN", "TSDREG", "UVLO"})),
        ([("fail1", 50, 999), ("fail2", 50.2, 999)], ("held", {"OPEN", "TSDREG", "UVLO"})),
        ([("fail1", 50, 20), ("fail2", 50.2, 20)], ("released", {"TSDREG", "UVLO"})),
    ],
)
def test_candidates(lows, expected):
    result = Result("bd82a26", lit(*lows))
    assert faults(result) == [expected]
    found = result.finding("fault-pin")
    assert (found.time, found.count) == (pytest.approx(lows[0][1] * 1e-3), 1)


def test_the_finding_is_narrowed_by_the_release():
    result = Result("bd82a26", lit(("fail2", 50, 20)))
    assert [listed.count for listed in result.of(Finding)] == [1]
    found = result.finding("fault-pin")
    assert found.end == pytest.approx(70e-3)
    assert found.message == (
        "FAIL2 is low, then released: "
        "thermal shutdown, input overcurrent or ISET shorted to ground."
    )


@pytest.mark.parametrize(
    ("period", "length", "retrying"),
    [(13.1, 0.02, True), (13.2, 13.1, True), (26.3, 13.1, True), (20, 2, False), (5, 2, False)],
)
def test_retries_mean_input_overcurrent(period, length, retrying):
    result = Result("bd82a26", lit(*[("fail2", 30 + n * period, length) for n in range(3)]))
    assert faults(result)[-1] == (("retrying", {"OCPH"}) if retrying else ("released", UNLATCHED))
    found = result.finding("fault-pin")
    assert (found.count, "retrying" in found.message) == (3, retrying)


def test_a_pin_that_outlasts_the_other_has_a_cause_of_its_own():
    result = Result("bd82a26", lit(("fail1", 50, 999), ("fail2", 50, 3)))
    assert faults(result)[-1] == ("held", {"TW", "OVP"})
    assert result.findings[-1].message.startswith("FAIL1 is low: thermal warning")


@pytest.mark.parametrize("dip", [0.05, 0.9, 3, 69.5])
def test_figure_26_is_one_open_string(dip):
    result = Result("bd82a26", lit(("fail1", 50, dip), ("fail2", 50.01, 999)))
    found = result.finding("fault-pin")
    assert found.message.startswith("FAIL1 dips as FAIL2 latches: open LED string")
    assert (found.count, faults(result)) == (1, [("held", {"OPEN"})] * 2)
    (listed,) = result.of(Finding)
    assert "open LED string" in listed.message
    assert "released" not in listed.message


def test_a_fail2_that_is_released_after_all_is_no_open_string():
    result = Result("bd82a26", lit(("fail1", 50, 3), ("fail2", 50, 8)))
    message = result.finding("fault-pin").message
    assert message.startswith("FAIL1 and FAIL2 are low, then released: undervoltage")


@pytest.mark.parametrize(("rise", "broken"), [(18e-3, False), (18.2e-3, True)])
def test_a_low_from_before_en_counts_once_it_outlasts_the_self_diagnosis(rise, broken):
    board = lit()
    board.set("fail2", LOW, at=5.3e-3)
    board.set("fail2", HIGH, at=rise)
    assert Result("bd82a26", board).rules == ({"fault-pin"} if broken else set())


def test_the_pins_mean_nothing_while_en_is_low_or_reg50_comes_up():
    board = lit(("fail1", 5.31, 0.005))
    board.pulse("fail1", 5e-9, at=1e-3)
    board.disable()
    result = Result("bd82a26", board)
    assert (result.rules, faults(result)) == (set(), [])


def test_a_fault_counts_even_if_the_firmware_drops_en_at_once():
    board = lit(("fail2", 119.99, 999))
    board.disable()
    assert Result("bd82a26", board).finding("fault-pin").count == 1


@pytest.mark.parametrize("begin", [60e-3, 115e-3])
def test_a_low_throughout_a_mid_run_capture(begin):
    result = Result("bd82a26", lit(("fail2", 50, 999)), begin=begin)
    assert faults(result) == [("held", LATCHED | UNLATCHED)]
    assert result.finding("fault-pin").time == pytest.approx(begin)


def test_a_capture_that_is_triggered_on_the_fault_that_makes_the_firmware_drop_en():
    board = lit(("fail2", 118, 999))
    board.disable()
    assert Result("bd82a26", board, begin=118e-3).rules == {"fault-pin"}


def test_a_capture_that_is_triggered_on_en_has_no_fault():
    assert Result("bd82a26", lit(), begin=5e-3).rules == set()


def test_an_unprobed_pin_may_be_low_too():
    result = Result("bd82a26", lit(("fail1", 50, 5), without=["fail2"]))
    assert faults(result) == [("released", {"TW", "OVP", "TSDREG", "UVLO"})]
    assert result.unchecked["fault-pin"] == "FAIL2 is not in the capture"


@pytest.mark.parametrize(("pin", "duty"), [("fail1", 0.5), ("fail2", None)])
def test_only_fail2_leaves_the_light_in_doubt(pin, duty):
    led = Result("bd82a26", lit((pin, 50, 999))).device().led("LED1")
    assert (led.duty, led.duty_setting) == (duty, 0.5)
