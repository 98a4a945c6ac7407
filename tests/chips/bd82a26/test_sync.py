"""The rules of the SYNC pin. EN rises at 5 ms, so the self-diagnosis ends at 18.1 ms."""

import pytest

from captures.generate.bd82a26 import Backlight
from ledtrace.chips.bd82a26.straps import oscillator_frequency
from ledtrace.signals.edges import HIGH, LOW
from tests.harness import Result


def lit(until_ms=25):
    board = Backlight()
    board.power_up()
    board.dim(0.5, until_ms - 20)
    return board


def rules(board, **keywords):
    return Result("bd82a26", board, **keywords).rules


@pytest.mark.parametrize(("r_rt", "hertz"), [(33.3e3, 300e3), (4e3, 2200e3)])
def test_the_oscillator_matches_the_electrical_characteristics(r_rt, hertz):
    assert oscillator_frequency(r_rt) == pytest.approx(hertz, rel=0.01)


@pytest.mark.parametrize(
    ("frequency", "duty", "r_rt", "broken"),
    [
        (200e3, 0.5, "", None),
        (199e3, 0.5, "", "sync-frequency"),
        (20e3, 0.5, "", "sync-frequency"),
        (2419e3, 0.5, "", None),
        (2425e3, 0.5, "", "sync-frequency"),
        (300e3, 0.5, "33.3k", None),
        (302e3, 0.5, "33.3k", "sync-frequency"),
        (241e3, 0.5, "33.3k", None),
        (239e3, 0.5, "33.3k", "sync-frequency"),
        (250e3, 0.4, "", None),
        (250e3, 0.39, "", "sync-duty"),
        (250e3, 0.6, "", None),
        (250e3, 0.61, "", "sync-duty"),
    ],
)
def test_limits(frequency, duty, r_rt, broken):
    board = lit()
    board.clock("sync", frequency, 15e-3, board.now, duty)
    assert rules(board, r_rt=r_rt) == ({broken} if broken else set())


@pytest.mark.parametrize("rate", [1e6, 2e6, 4e6, 8e6, 24e6])
def test_a_good_clock_is_never_blamed_for_the_sample_rate(rate):
    board = lit()
    board.clock("sync", 2.0001e6, 15e-3, board.now, duty=0.42)
    result = Result("bd82a26", board, rate=rate)
    assert result.rules == set()
    assert ("sync-frequency" in result.unchecked) == (rate < 6e6)


@pytest.mark.parametrize(
    ("start", "stop", "message"),
    [
        (18.09e-3, 30e-3, None),
        (18.2e-3, 30e-3, "starts 100 µs after"),
        (1e-3, 25e-3, "stops"),
        (1e-3, 19e-3, "stops"),
        (1e-3, 10e-3, None),
    ],
)
def test_the_clock_starts_and_stops(start, stop, message):
    board = lit(30)
    board.clock("sync", 400e3, start, stop)
    findings = Result("bd82a26", board).findings
    assert [(f.rule, f.count, message in f.message) for f in findings] == (
        [("sync-changed", 1, True)] if message else []
    )


def test_a_dropout_is_one_finding():
    board = lit(30)
    board.clock("sync", 400e3, 1e-3, 25e-3)
    board.clock("sync", 400e3, 25.1e-3, 30e-3)
    (found,) = Result("bd82a26", board).findings
    assert (found.rule, found.count) == ("sync-changed", 1)
    assert found.time == pytest.approx(25e-3, abs=5e-6)


def test_the_clock_may_stop_as_part_of_shutting_down():
    board = lit()
    board.clock("sync", 400e3, 1e-3, board.now - 50e-6)
    board.disable()
    board.enable()
    board.dim(0.5, 5)
    assert rules(board) == set()


def test_the_clock_may_rest_while_pwm_does():
    board = lit()
    board.wait(30e-3)
    board.dim(0.5, 5)
    board.clock("sync", 400e3, 1e-3, 40e-3)
    board.clock("sync", 400e3, 50e-3, board.now)
    assert rules(board) == set()


@pytest.mark.parametrize(("at", "broken"), [(5.3e-3, False), (24e-3, True)])
def test_spread_spectrum_is_chosen_at_start_up(at, broken):
    board = lit(30)
    board.set("sync", HIGH, at=at)
    result = Result("bd82a26", board)
    assert result.rules == ({"sync-changed"} if broken else set())
    assert "SYNC selects: spread spectrum." in result.device().notes


@pytest.mark.parametrize(("at", "broken"), [(18e-3, False), (18.2e-3, True)])
def test_waiting_for_pwm_is_too_late_to_choose_spread_spectrum(at, broken):
    board = lit(30)
    board.set("sync", HIGH, at=at)
    assert rules(board) == ({"sync-changed"} if broken else set())


def test_sync_may_fall_once_pwm_has_stopped_for_good():
    board = lit()
    board.set("sync", HIGH, at=5.3e-3)
    board.wait(20e-3)
    board.set("sync", LOW)
    board.wait(5e-3)
    board.disable()
    assert rules(board) == set()


def test_a_capture_that_is_triggered_on_en_may_see_the_clock_start():
    board = lit()
    board.clock("pwm", 1e3, 0, 20e-3)
    board.clock("sync", 400e3, 10e-3, board.now)
    assert rules(board, begin=5e-3) == set()


def test_a_sync_that_falls_with_reg50_is_one_fault():
    board = lit(30)
    board.set("sync", HIGH, at=5.3e-3)
    for pin in "sync", "fail1", "fail2":
        board.set(pin, LOW, at=24e-3)
    assert rules(board) == {"fault-pin"}


def test_a_late_clock_is_reported_though_the_capture_ends_at_once():
    board = Backlight()
    board.power_up()
    board.dim(0.5, 10)
    board.clock("sync", 300e3, board.now - 0.5e-3, board.now)
    assert Result("bd82a26", board).rules == {"sync-changed"}
