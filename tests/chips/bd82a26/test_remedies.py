"""Each board breaks a rule. With the rule's advice followed, it breaks none."""

import numpy as np
import pytest

from captures.generate.bd82a26 import Backlight
from ledtrace.chips.bd82a26 import rules
from ledtrace.model.rules import Rule
from ledtrace.signals.edges import HIGH
from tests.harness import Result


def slow_timer(board, followed):
    board.frequency = 120 if followed else 60
    board.dim(0.1, 8)


def fade_out(board, followed):
    widths = np.repeat([1e-6, 0.5e-6, 0.25e-6], 4)
    board.periods(widths[widths >= 0.5e-6 * followed] * board.frequency)
    board.wait(20e-3)


def new_frequency(board, followed):
    board.dim(0.5, 8)
    if followed:
        board.disable()
    board.frequency = 2e3
    if followed:
        board.enable()
    board.dim(0.5, 8)


def fine_fade(board, followed):
    widths = 100e-6 + np.arange(20) * 0.1e-6
    step = 0.25e-6 if followed else 1e-9
    board.periods(np.round(widths / step) * step * board.frequency)


def _clocked(board, frequency, duty):
    board.dim(0.5, 5)
    board.clock("sync", frequency, 4e-3, board.now, duty)


def clock_rate(board, followed):
    _clocked(board, 0.9 * 300e3 if followed else 400e3, 0.5)


def clock_divider(board, followed):
    _clocked(board, 270e3, 1 / 2 if followed else 1 / 3)


def spread_spectrum(board, followed):
    board.set("sync", HIGH, at=4e-3 if followed else 19e-3)
    board.dim(0.5, 5)


REMEDIES = [
    (rules.PWM_FREQUENCY, "Correct the timer", slow_timer),
    (rules.PWM_WIDTH, "go straight to 0 %", fade_out),
    (rules.PWM_FREQUENCY_CHANGED, "while EN is low", new_frequency),
    (rules.PWM_STEP, "steps of 0.25 µs", fine_fade),
    (rules.SYNC_FREQUENCY, "0.8 to 1.0 times", clock_rate),
    (rules.SYNC_DUTY, "even clock divider", clock_divider),
    (rules.SYNC_CHANGED, "before EN rises", spread_spectrum),
]


@pytest.mark.parametrize(("rule", "advice", "draw"), REMEDIES)
def test_remedy(rule, advice, draw):
    assert advice in rule.advice
    for followed, expected in (False, {rule.id}), (True, set()):
        board = Backlight()
        board.power_up()
        draw(board, followed)
        assert Result("bd82a26", board, r_rt="33.3k").rules == expected


def test_every_own_rule_has_its_remedy_tried():
    own = {rule for rule in vars(rules).values() if isinstance(rule, Rule)}
    assert own == {rule for rule, *_ in REMEDIES}
