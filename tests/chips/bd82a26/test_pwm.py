"""The rules of the PWM pin."""

import numpy as np
import pytest

from captures.generate.bd82a26 import Backlight
from ledtrace.signals.edges import FLOATING, HIGH, UNDEFINED
from tests.harness import Result


def running(frequency=1e3):
    board = Backlight()
    board.frequency = frequency
    board.power_up()
    return board


def rules(board, **keywords):
    return Result("bd82a26", board, **keywords).rules


@pytest.mark.parametrize(
    ("frequency", "phase_delay", "broken"),
    [
        (100, "no", False),
        (99.9, "no", True),
        (25e3, "no", False),
        (25.01e3, "no", True),
        (10e3, "yes", False),
        (10.01e3, "yes", True),
    ],
)
def test_frequency_range(frequency, phase_delay, broken):
    board = running(frequency)
    board.dim(0.5, 8)
    assert rules(board, phase_delay=phase_delay) == ({"pwm-frequency"} if broken else set())


def test_slow_pwm_that_is_mostly_high_is_no_full_brightness():
    board = running(60)
    board.dim(0.9, 8)
    assert "60 Hz" in Result("bd82a26", board).finding("pwm-frequency").message


@pytest.mark.parametrize("alignment", [0, 0.5, 1])
@pytest.mark.parametrize("frequency", [100, 25e3])
@pytest.mark.parametrize("rate", [None, 24e6, 1e6])
def test_a_fade_at_the_limit_keeps_its_frequency_however_pulses_align(alignment, frequency, rate):
    board = running(frequency)
    board.alignment = alignment
    board.fade(0.1, 0.9, 6)
    board.fade(0.9, 0.1, 6)
    board.periods([0.9, 0.9, 0.1, 0.9, 0.1, 0.1])
    assert rules(board, rate=rate) == set()


@pytest.mark.parametrize("duty", [0.001, 0.1, 0.5, 0.9])
@pytest.mark.parametrize(("frequency", "broken"), [(60, True), (20, True), (19.9, False)])
def test_steady_pulses_are_a_slow_pwm_at_any_duty_unless_they_blink(frequency, duty, broken):
    board = running(frequency)
    board.dim(duty, 8)
    findings = Result("bd82a26", board, cuts=(0.3, 0.31, 0.7)).findings
    message = f"PWM frequency is {frequency} Hz; the minimum is 100 Hz."
    assert [found.message for found in findings if found.rule == "pwm-frequency"] == (
        [message] if broken else []
    )


def test_irregular_long_levels_are_no_slow_pwm():
    board = running(200)
    for milliseconds in 14, 20, 15, 22, 14:
        board.hold_high(milliseconds * 1e-3)
        board.wait(milliseconds * 1e-3)
    assert rules(board) == set()


def test_pwm_is_not_judged_before_the_self_diagnosis_ends():
    board = Backlight()
    board.clock("pwm", 50e3, 0, 18e-3, duty=0.01)
    board.power_up()
    board.dim(0.5, 8)
    assert rules(board) == set()


@pytest.mark.parametrize(
    ("width", "count", "dimsel", "broken"),
    [
        (500e-9, 8, "pwm", False),
        (499e-9, 3, "pwm", True),
        (300e-9, 2, "pwm", False),
        (5e-3 - 500e-9, 8, "pwm", False),
        (5e-3 - 499e-9, 3, "pwm", True),
        (5e-3 - 300e-9, 2, "pwm", False),
        (63e-9, 8, "12.5", False),
        (62e-9, 8, "12.5", True),
        (5e-3 - 300e-9, 8, "12.5", False),
        # Section 1.2.2: at 200 Hz and 12.5 %, 625 µs ± 0.5 µs is unstable.
        (624.5e-6, 8, "12.5", False),
        (624.6e-6, 8, "12.5", True),
        (625.4e-6, 8, "12.5", True),
        (625.5e-6, 8, "12.5", False),
        (625e-6, 2, "12.5", False),
    ],
)
def test_width(width, count, dimsel, broken):
    board = running(200)
    board.periods([0.4] * 3 + [width * 200] * count + [0.4] * 3)
    assert rules(board, dimsel=dimsel) == ({"pwm-width"} if broken else set())


@pytest.mark.parametrize(
    ("frequency", "count", "broken"),
    [(1049, 8, False), (1051, 8, True), (951, 8, False), (949, 8, True)]
    + [(frequency, count, count == 3) for frequency in (2e3, 500) for count in (2, 3)],
)
def test_frequency_change(frequency, count, broken):
    board = running()
    board.dim(0.3, 8)
    board.frequency = frequency
    board.dim(0.3, count)
    if count < 8:
        board.frequency = 1e3
        board.dim(0.3, 8)
    assert rules(board) == ({"pwm-frequency-changed"} if broken else set())


@pytest.mark.parametrize(("pause", "broken"), [("high", True), ("low", False), ("off", False)])
def test_the_frequency_may_change_only_while_stopped(pause, broken):
    board = running()
    board.dim(0.5, 8)
    if pause == "high":
        board.hold_high(20e-3)
    elif pause == "low":
        board.wait(20e-3)
    else:
        board.disable()
        board.enable()
    board.frequency = 2e3
    board.dim(0.5, 40)
    result = Result("bd82a26", board)
    assert [(found.count, found.message) for found in result.findings] == broken * [
        (1, "The PWM frequency moves from 1 kHz to 2 kHz while running.")
    ]


def test_a_creeping_frequency_is_a_change():
    board = running()
    for frequency in range(1000, 1080):
        board.frequency = frequency
        board.dim(0.5, 1)
    assert rules(board) == {"pwm-frequency-changed"}


def test_skipped_pulses_are_no_change_of_frequency():
    board = running()
    for _ in range(4):
        board.dim(0.5, 5)
        board.wait(3e-3)
    assert rules(board) == set()


@pytest.mark.parametrize(("step", "broken"), [(250e-9, False), (249e-9, True), (0, False)])
def test_step(step, broken):
    board = running()
    board.periods(0.1 + np.arange(8) * step * 1e3)
    assert rules(board) == ({"pwm-step"} if broken else set())


def test_fine_steps_are_allowed_with_dc_dimming():
    board = running()
    board.periods(0.6 + np.arange(8) * 100e-9 * 1e3)
    assert rules(board, dimsel="25") == set()


@pytest.mark.parametrize(
    ("r_iset", "broken", "milliamps"),
    [
        ("18k", False, 138.9),
        ("50k", False, 50),
        ("17k", True, 147.1),
        ("51k", True, 49),
        ("1k", True, None),
    ],
)
def test_the_resistor_on_iset(r_iset, broken, milliamps):
    board = running()
    board.dim(0.5, 5)
    result = Result("bd82a26", board, r_iset=r_iset)
    assert result.rules == ({"value-out-of-range"} if broken else set())
    assert result.device().led("LED1").current_ma == pytest.approx(milliamps, abs=0.05)


@pytest.mark.parametrize("rate", [1e6, 8e6, 24e6, 100e6])
def test_sampling_makes_no_steps(rate):
    board = running(19_997)
    board.dim(0.3337, 100)
    board.periods(0.4 + np.arange(100) * 251e-9 * 19_997)
    result = Result("bd82a26", board, rate=rate)
    assert result.rules == set()
    assert ("pwm-step" in result.unchecked) == (rate < 16e6)


def test_pulses_that_fall_between_samples_prove_no_frequency():
    board = running(199.99)
    board.dim(0.6e-6 * 200, 60)
    result = Result("bd82a26", board, rate=1e6)
    assert result.rules == set()
    assert {"pwm-frequency", "pwm-width"} <= result.unchecked.keys()


def test_a_spike_is_reported_and_left_out():
    board = running()
    board.pulse("pwm", 5e-9, at=board.now + 4.7e-3)
    board.dim(0.5, 10)
    assert rules(board) == {"glitch"}


@pytest.mark.parametrize(
    ("level", "expected", "duty"), [(UNDEFINED, {"undefined-level"}, None), (FLOATING, set(), 0)]
)
def test_an_undriven_input(level, expected, duty):
    board = running()
    board.dim(0.5, 5)
    board.set("pwm", HIGH)
    board.wait(1e-4)
    board.set("pwm", level)
    board.wait(5e-3)
    result = Result("bd82a26", board)
    assert (result.rules, result.device().led("LED1").duty) == (expected, duty)


@pytest.mark.parametrize("cuts", [(), (0.3, 0.5, 0.51, 0.9)])
def test_every_narrow_pulse_is_counted(cuts):
    board = Backlight()
    board.power_up()
    for count in 60, 40:
        board.dim(0.5, 5)
        board.dim(0.0002, count)
    board.dim(0.5, 5)
    assert Result("bd82a26", board, cuts=cuts).finding("pwm-width").count == 100
