"""A controller and a BD82A26 whose FAIL pins are pulled up to REG50."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ledtrace.signals.edges import HIGH, LOW

from .example import Example
from .timeline import Timeline

PINS = "en", "pwm", "fail1", "fail2", "sync"
_FAIL_PINS = "fail1", "fail2"


class Backlight(Timeline):
    def __init__(self, without: Iterable[str] = ()) -> None:
        super().__init__({pin: LOW for pin in PINS if pin not in without})
        self.frequency = 1e3
        self.alignment = 0.0
        """Where a pulse lies in its period: 0 at the start, 0.5 in the middle, 1 at the end."""

    def enable(self, wait: float = 15e-3) -> None:
        self.set("en", HIGH)
        for pin in _FAIL_PINS:
            self.set(pin, HIGH, at=self.now + 300e-6)
        self.wait(wait)

    def power_up(self) -> None:
        """Go on to 20 ms, which is past the self-diagnosis."""
        self.wait(5e-3)
        self.enable()

    def disable(self) -> None:
        """The chip pulls FAIL2 low at once, and FAIL1 sinks with REG50."""
        self.set("en", LOW)
        self.set("fail2", LOW)
        self.set("fail1", LOW, at=self.now + 2e-3)
        self.wait(5e-3)

    def periods(self, duties: ArrayLike) -> None:
        """One PWM period for each duty, which must be above 0 and below 1."""
        shares = np.asarray(duties, float)
        rises = np.arange(len(shares)) + self.alignment * (1 - shares)
        self.draw("pwm", self.now + rises / self.frequency, HIGH)
        self.draw("pwm", self.now + (rises + shares) / self.frequency, LOW)
        self.wait(len(shares) / self.frequency)

    def dim(self, duty: float, count: int) -> None:
        self.periods(np.full(count, duty))

    def fade(self, first: float, last: float, count: int) -> None:
        self.periods(np.linspace(first, last, count))

    def hold_high(self, seconds: float) -> None:
        self.pulse("pwm", seconds)
        self.wait(seconds)


def _start() -> Backlight:
    board = Backlight()
    board.frequency = 1000.07  # off the analyser's grid, as a real crystal is
    board.set("sync", HIGH, at=5.3e-3)  # tied to REG50, for spread spectrum
    board.power_up()
    board.fade(0.02, 0.6, 30)
    board.dim(0.6, 40)
    return board


def _stop(board: Backlight) -> Backlight:
    board.fade(0.6, 0.02, 30)
    board.wait(25e-3)
    board.set("sync", LOW, at=board.now + 2e-3)
    board.disable()
    return board


def healthy() -> Timeline:
    board = _start()
    board.hold_high(30e-3)
    board.dim(0.6, 60)
    return _stop(board)


def field_return() -> Timeline:
    board = _start()
    # A string opens. The converter boosts into its overvoltage limit, and latches the string off.
    board.pulse("fail1", 4e-3, level=LOW)
    board.set("fail2", LOW, at=board.now + 20e-6)
    board.dim(0.6, 30)
    # The fault handler reloads the timer with another prescaler.
    board.frequency /= 2
    board.dim(0.6, 15)
    return _stop(board)


_OPTIONS = {"r_iset": "31.2k"}
EXAMPLES = (
    Example(
        "bd82a26-healthy",
        "A backlight starts up, fades in, goes to full brightness, fades out and shuts down.",
        healthy,
        20e6,
        options=_OPTIONS,
    ),
    Example(
        "bd82a26-field-return",
        "The same backlight loses a string, and its fault handler halves the PWM frequency.",
        field_return,
        20e6,
        frozenset({"fault-pin", "pwm-frequency-changed"}),
        _OPTIONS,
    ),
)
