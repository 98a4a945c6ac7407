"""The cycles of a dimming input in which its duty changes, and the few around them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...signals.edges import HIGH, Timebase
from ...signals.two_level import Signal, Window
from .flashes import changed

_AFTER_A_CHANGE = 8
"""Enough cycles to show that the duty is steady again."""
_STRETCHED = 1.5


class Cycle(NamedTuple):
    time: float
    end: float
    period: float
    duty: float
    uncertainty: float
    """Of the duty."""
    gradual: bool
    """Its duty is close to that of the cycle before it."""
    settled: float
    """When it is given."""


class ChangingCycles:
    """A stage that gives each such `Cycle` two cycles after it has ended."""

    def __init__(self, role: str, timebase: Timebase) -> None:
        self._role, self._timebase = role, timebase
        self._signal = Signal()
        self._given_until: int | None = None

    def feed(self, window: Window) -> Iterator[tuple[int, Cycle]]:
        signal = self._signal = self._signal.then(window.signals[self._role])
        rises, falls = signal.edges_to(HIGH), signal.pulses(HIGH)[1]
        if len(rises) < 5:
            return
        self._signal = signal.since(rises[-_AFTER_A_CHANGE - 6 :].item(0))
        lengths = np.diff(rises)
        starts, highs = rises[1:-2], (falls[: len(lengths)] - rises[:-1])[1:-1]
        lengths, usual = lengths[1:-1], np.maximum(lengths[:-2], lengths[2:])
        # A timer that misses an edge joins two cycles, one of which is all on or all off.
        stretched = lengths > _STRETCHED * usual
        on, off = stretched & (highs >= usual), stretched & (lengths - highs >= usual)
        duties = np.where(on, 1.0, np.where(off, 0.0, highs / lengths))
        times = starts + np.where(off & ~on, usual, 0)
        times[1:] -= np.where(on, usual, 0)[:-1]
        periods = self._timebase.all_seconds(np.where(stretched, usual, lengths))
        uncertainties = 2 * self._timebase.uncertainty / periods

        changes = changed(duties[:-1], duties[1:], uncertainties[1:])
        wanted = np.convolve(changes, np.ones(_AFTER_A_CHANGE + 2))[: len(changes)] > 0
        settled = rises[4:]
        if self._given_until is None:
            wanted[0] = True
        else:
            wanted &= settled > self._given_until
        self._given_until = settled.item(-1)
        seconds = self._timebase.seconds
        for index in np.flatnonzero(wanted).tolist():
            span = seconds(times.item(index)), seconds(rises.item(index + 2))
            values = periods.item(index), duties.item(index), uncertainties.item(index)
            gradual = index > 0 and not changes[index - 1]
            tick = settled.item(index)
            yield tick, Cycle(*span, *values, gradual, seconds(tick))
