"""Tells where a pin toggles and where it rests, as PWM and a clock input do by turns."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..model.events import Span
from ..signals.edges import HIGH, LOW, Levels, Ticks, Timebase
from ..signals.two_level import NO_TICKS, Signal, Window


class RestTimeout(NamedTuple):
    """How long a level must last to be a rest, in ticks."""

    least: int
    """`needed` gives no less, so shorter levels cost one comparison."""
    needed: Callable[[Levels, Ticks, Ticks], Ticks]
    """From each level, how long the level before it lasted, and the period before it."""


class Rest(NamedTuple):
    """A level that has lasted too long to be part of a cycle."""

    level: int
    since: int
    tick: int
    """When it has lasted long enough."""


class RestSplitter:
    """Splits a pin into toggling, given in as many pieces as windows make of it, and rests."""

    _HISTORY = 4

    def __init__(self, role: str, timebase: Timebase, timeout: RestTimeout) -> None:
        self._role, self._timeout = role, timeout
        self._long_ago = timebase.ticks(1.0) + 1
        self._history = NO_TICKS
        self._resting = False

    def feed(self, window: Window) -> Iterator[Signal | Rest]:
        signal, history = window.signals[self._role], self._HISTORY
        if not len(self._history):
            self._history = window.start - self._long_ago * np.arange(history)[::-1]
        edges = np.concatenate((self._history, signal.edges, [window.until]))
        self._history = edges[-history - 1 : -1].copy()
        # Level n is the one after n of this window's edges; it begins at edges[n + history - 1].
        lengths = np.diff(edges[history - 1 :])
        numbers = np.flatnonzero(lengths >= self._timeout.least)
        numbers = numbers[numbers >= self._resting]
        since, back1, back2, back3 = (edges[numbers + history - 1 - n] for n in range(history))
        levels = ((numbers ^ signal.before) & 1).astype(np.uint8)
        # A new duty moves one kind of edge, which shortens the period as measured on that kind.
        periods = np.maximum(since - back2, back1 - back3)
        needed = self._timeout.needed(levels, since - back1, periods)
        rests = np.column_stack((numbers, levels, since, since + needed))
        done = 0
        for number, *rest in rests[lengths[numbers] >= needed].tolist():
            if number > done:
                yield Signal(signal.before ^ done & 1, signal.edges[done:number])
            yield Rest(*rest)
            done, self._resting = number, True
        if done < len(signal.edges):
            yield Signal(signal.before ^ done & 1, signal.edges[done:])
            self._resting = False


class Activity(NamedTuple):
    """What a pin has been doing `since` some time; that is known at `time`."""

    time: float
    since: float
    level: int | None
    """None for a clock."""


class ClockOrLevel:
    """Tells whether a pin carries a clock or stays at a level, each time that this changes.

    A clock has stopped after four silent periods, but no sooner than 20 µs and no later than 1 ms.
    """

    _EDGES_OF_A_CLOCK = 8

    def __init__(self, role: str, timebase: Timebase) -> None:
        least, most = (max(1, timebase.ticks(seconds)) for seconds in (20e-6, 1e-3))
        timeout = RestTimeout(least, lambda _, __, periods: np.clip(4 * periods, least, most))
        self._splitter = RestSplitter(role, timebase, timeout)
        self._seconds = timebase.seconds
        self._first_edges: list[int] = []
        self._possible: tuple[int | None, ...] = (LOW, HIGH, None)
        """What would be news."""

    def feed(self, window: Window) -> Iterator[tuple[int, Activity]]:
        edges = self._first_edges
        for part in self._splitter.feed(window):
            if isinstance(part, Rest):
                edges.clear()
                yield from self._change(part.tick, part.since, part.level)
            elif missing := self._EDGES_OF_A_CLOCK - len(edges):
                edges += part.edges[:missing].tolist()
                if len(edges) == self._EDGES_OF_A_CLOCK:
                    yield from self._change(edges[-1], edges[0], None)

    def _change(self, tick: int, since: int, level: int | None) -> Iterable[tuple[int, Activity]]:
        if level not in self._possible:
            return ()
        self._possible = tuple(other for other in (LOW, HIGH, None) if other != level)
        return [(tick, Activity(self._seconds(tick), self._seconds(since), level))]


class Undriven:
    """Gives the span of each `x` or `z` once that has lasted 1 ms, and None when it is over."""

    def __init__(self, role: str, timebase: Timebase) -> None:
        wait = max(1, timebase.ticks(1e-3))
        timeout = RestTimeout(wait, lambda levels, _, __: np.full(len(levels), wait))
        self._splitter = RestSplitter(role, timebase, timeout)
        self._seconds = timebase.seconds
        self._undriven = False

    def feed(self, window: Window) -> Iterator[tuple[int, Span | None]]:
        for part in self._splitter.feed(window._replace(signals=window.undefined)):
            if isinstance(part, Signal) and self._undriven:
                self._undriven = False
                yield part.edges.item(0), None
            elif isinstance(part, Rest) and part.level == HIGH:
                self._undriven = True
                yield part.tick, (self._seconds(part.since), self._seconds(part.tick))
