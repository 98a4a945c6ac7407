"""A PWM input, seen as segments of cycles and the levels at which it rests between them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..signals.edges import HIGH, Timebase
from ..signals.two_level import Signal, Window
from .activity import Rest, RestSplitter, RestTimeout
from .steady_pwm import CycleGrouper, Totals


class Rise(NamedTuple):
    """One of the first few rising edges, at the start or after a rest."""

    time: float
    number: int


class Held(NamedTuple):
    """At `time`, a level has lasted too long to be part of a cycle."""

    time: float
    since: float
    level: int


class PwmSegment(NamedTuple):
    """Whole cycles, and any part of one next to a rest. A rest is a segment of duty 0 or 1."""

    time: float
    end: float
    cycles: int = 0
    duty: float | None = None
    """The mean. None if the pin toggles, but not for a whole cycle."""
    frequency: float | None = None
    """The mean. None also if pulses are so brief that sampling may have missed some."""
    varying_frequency: bool = False
    varying_duty: tuple[float, float, float, float] | None = None
    """The first, the last, the least and the most, unless they are all alike."""


def may_hide_pulses(timebase: Timebase) -> float:
    """The ticks under which a level is one sample long, so that others like it may go unseen."""
    return 1.5 * timebase.resolution / float(timebase.tick)


class Pwm:
    """Gives a `Held` as soon as a rest is known, each `PwmSegment` once it is over, and `Rise`s.

    A cycle goes from one rising edge to the next.
    """

    def __init__(self, role: str, timebase: Timebase, timeout: RestTimeout, rises: int) -> None:
        """`rises` is how many to give at the start and after each rest."""
        self._timebase, self._wanted_rises = timebase, rises
        self._splitter = RestSplitter(role, timebase, timeout)
        self._begin: int | None = None
        """Of the open segment."""
        self._start_afresh(None)

    def ongoing(self, now: float) -> PwmSegment:
        """The run that is open at the end of the latest window."""
        begin = self._timebase.seconds(self._begin or 0)
        if self._rest:
            return PwmSegment(begin, now, duty=float(self._rest.level))
        return self._segment(begin, now, self._grouper.open)

    def feed(self, window: Window) -> Iterator[tuple[int, Rise | Held | PwmSegment]]:
        seconds = self._timebase.seconds
        if self._begin is None:
            self._begin = window.start
        for part in self._splitter.feed(window):
            if isinstance(part, Rest):
                yield from self._close(part.tick, part.since)
                self._start_afresh(part)
                yield part.tick, Held(seconds(part.tick), seconds(part.since), part.level)
            else:
                yield from self._toggle(part)
        if window.last:
            yield from self._close(window.until, window.until)

    def _start_afresh(self, rest: Rest | None) -> None:
        self._rest, self._rises = rest, 0
        self._grouper = CycleGrouper(self._timebase)
        self._unfinished = Signal()

    def _toggle(self, signal: Signal) -> Iterator[tuple[int, Rise | PwmSegment]]:
        seconds = self._timebase.seconds
        if self._rest:
            yield from self._close(signal.edges.item(0), signal.edges.item(0))
            self._rest = None
        for tick in signal.edges_to(HIGH)[: self._wanted_rises - self._rises].tolist():
            self._rises += 1
            yield tick, Rise(seconds(tick), self._rises)
        signal = self._unfinished.then(signal)
        edges = signal.edges[signal.before :]
        rises = edges[::2]
        whole = max(0, len(rises) - 1)
        self._unfinished = Signal(edges=edges[2 * whole :].copy())
        if whole:
            cycles = np.stack((edges[1::2][:whole] - rises[:-1], np.diff(rises), rises[1:]))
            for tick, end, totals in self._grouper.add(cycles):
                yield tick, self._segment(seconds(self._begin or 0), seconds(end), totals)
                self._begin = end

    def _close(self, tick: int, end: int) -> Iterable[tuple[int, PwmSegment]]:
        segment = self.ongoing(self._timebase.seconds(end))
        self._begin = end
        return [(tick, segment)] if segment.end > segment.time else []

    def _segment(self, time: float, end: float, totals: Totals | None) -> PwmSegment:
        if totals is None:
            return PwmSegment(time, end)
        steady_width, steady_period = self._grouper.is_steady(totals)
        resolved = totals.briefest_level >= may_hide_pulses(self._timebase)
        duties = totals.first_duty, totals.last_duty, totals.least_duty, totals.most_duty
        return PwmSegment(
            time,
            end,
            totals.cycles,
            totals.high / totals.length,
            float(totals.cycles / (totals.length * self._timebase.tick)) if resolved else None,
            resolved and not steady_period,
            None if (steady_width and steady_period) or not resolved else duties,
        )


class LatestCycle:
    """Keeps a PWM pin's latest edges, to give its present duty. It gives no items."""

    def __init__(self, role: str, timebase: Timebase) -> None:
        self._role, self._timebase = role, timebase
        self._signal = Signal()

    def feed(self, window: Window) -> Iterable[tuple[int, None]]:
        if len(self._signal.edges) > 4:
            self._signal = self._signal.since(self._signal.edges.item(-4))
        self._signal = self._signal.then(window.signals[self._role])
        return ()

    def duty(self, since: float, now: float) -> float | None:
        """The duty of the latest whole cycle after `since`; 0 after two more periods of low."""
        timebase = self._timebase
        tick = timebase.ticks(now)
        signal = self._signal.since(timebase.nearest_tick(since)).until(tick)
        edges = signal.edges[-4:] if signal.after != HIGH else signal.edges[-3:]
        if len(edges) < 4 - signal.after:
            return None
        rise, fall, end = edges[:3].tolist()
        if signal.after != HIGH and tick - edges.item(-1) >= 2 * (end - rise):
            return 0.0
        return float((fall - rise) / (end - rise))
