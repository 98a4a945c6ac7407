"""Cutting a clean capture, at its end or at its start, adds no warning and no error."""

import pytest

from captures.generate.bd82a26 import Backlight, healthy
from tests.chips.cut_captures import assert_clean_wherever_cut
from tests.harness import Result


def external_clock():
    board = Backlight()
    board.power_up()
    board.dim(0.5, 10)
    board.clock("sync", 250e3, 12e-3, board.now - 50e-6)
    board.disable()
    return board


def restarts_at_other_frequencies():
    board = Backlight()
    board.alignment = 0.5
    board.power_up()
    for board.frequency in 100, 20e3:
        board.fade(0.05, 0.9, 6)
        board.hold_high(30e-3)
        board.dim(0.3, 5)
        board.wait(20e-3)
    board.disable()
    board.enable()
    board.frequency = 400
    board.dim(0.0004, 5)
    return board


BOARDS = healthy, external_clock, restarts_at_other_frequencies


@pytest.mark.parametrize("dimsel", ["pwm", "25"])
@pytest.mark.parametrize("draw", BOARDS)
def test_a_clean_capture_stays_clean(draw, dimsel):
    assert_clean_wherever_cut("bd82a26", draw(), dimsel=dimsel)


def too_fast_for(seconds):
    board = Backlight()
    board.enable(wait=1e-3)
    board.frequency = 50e3
    board.dim(0.5, round(seconds * 50e3))
    board.wait(20e-3)
    return board


@pytest.mark.parametrize(("seconds", "severity"), [(10e-3, "info"), (30e-3, "error")])
def test_a_capture_may_start_in_the_self_diagnosis_where_any_pwm_is_allowed(seconds, severity):
    result = Result("bd82a26", too_fast_for(seconds), begin=2e-3)
    assert result.finding("pwm-frequency").severity == severity
    assert result.finding("pwm-frequency").time < 2.1e-3
