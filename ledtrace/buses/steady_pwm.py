"""Groups the cycles of a PWM signal into segments: steady ones, and whatever lies between them.

A steady segment starts with at least two like cycles that fill 1.7 ms, or with 64, and lasts while
all its cycles stay within the tolerance of each other. So a fade is one segment however many steps
it has, and no signal makes more than about a thousand a second at the frequencies in question.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..signals.edges import Timebase

Cycles = NDArray[np.int64]
"""A column a cycle, in ticks. The rows:"""
WIDTH, PERIOD, END = range(3)

_SHORTEST_STEADY = 1.7e-3
_WINDOWS = (2, 4, 8, 16, 32, 64)
_TOLERANCE = np.array([[0.001], [0.01]])
"""Of width and of period, relatively, on top of what sampling explains."""
_RESOLVED = 2e-9
"""Differences below this are a simulator's rounding."""


class Totals(NamedTuple):
    """Sums and extremes of some cycles. Sums are whole ticks, so their order does not matter."""

    cycles: int
    high: int
    length: int
    first_duty: float
    last_duty: float
    least_duty: float
    most_duty: float
    briefest_level: int
    least: tuple[int, ...]
    most: tuple[int, ...]
    """Both of width and of period."""


def _with(totals: Totals | None, cycles: Cycles) -> Totals | None:
    """The totals with some more cycles."""
    if not cycles.size:
        return totals
    widths, periods = shapes = cycles[:END]
    duties = widths / periods
    least, most = shapes.min(axis=1), shapes.max(axis=1)
    before = totals or Totals(0, 0, 0, duties.item(0), 0, 1, 0, least[0], least, most)
    return Totals(
        before.cycles + len(widths),
        before.high + int(widths.sum()),
        before.length + int(periods.sum()),
        before.first_duty,
        duties.item(-1),
        min(before.least_duty, float(duties.min())),
        max(before.most_duty, float(duties.max())),
        int(min(before.briefest_level, least[WIDTH], (periods - widths).min())),
        tuple(np.minimum(before.least, least).tolist()),
        tuple(np.maximum(before.most, most).tolist()),
    )


class Closed(NamedTuple):
    """A segment that has ended."""

    tick: int
    """When the capture settles it."""
    end: int
    totals: Totals


class CycleGrouper:
    """Takes cycles, and gives each segment once it has ended."""

    def __init__(self, timebase: Timebase) -> None:
        self._noise = max(1.5 * timebase.uncertainty, _RESOLVED) / float(timebase.tick)
        self._shortest = timebase.ticks(_SHORTEST_STEADY)
        self._steady = False
        """Whether the open segment is a steady segment."""
        self._totals: Totals | None = None
        self._undecided: Cycles = np.empty((3, 0), np.int64)
        """The open segment's latest cycles, not in its totals: they may begin a steady one."""

    @property
    def open(self) -> Totals | None:
        return _with(self._totals, self._undecided)

    def is_steady(self, totals: Totals) -> tuple[bool, bool]:
        """Whether some cycles are alike in width, and whether they are in period."""
        width, period = self._alike(np.array([totals.least]).T, np.array([totals.most]).T)
        return bool(width[0]), bool(period[0])

    def add(self, cycles: Cycles) -> Iterator[Closed]:
        cycles = np.concatenate((self._undecided, cycles), axis=1)
        first, count = 0, cycles.shape[1]
        starts: tuple[NDArray[np.intp], NDArray[np.intp]] | None = None
        while True:
            if self._steady:
                stop = settled = self._extend(cycles, first)
            else:
                starts = starts or self._starts(cycles)
                stop, settled = _next_start(*starts, first) or (count - _WINDOWS[-1], count)
                self._totals = _with(self._totals, cycles[:, first : max(first, stop)])
            first = max(first, stop)
            if settled == count:
                break
            if self._totals:
                end = cycles.item(END, stop) - cycles.item(PERIOD, stop)
                yield Closed(cycles.item(END, settled), end, self._totals)
            self._steady, self._totals = not self._steady, None
        self._undecided = cycles[:, first:].copy()

    def _alike(self, least: Cycles, most: Cycles) -> NDArray[np.bool_]:
        alike: NDArray[np.bool_] = most - least <= self._noise + _TOLERANCE * least
        return alike

    def _extend(self, cycles: Cycles, first: int) -> int:
        """Add cycles to the steady segment while they fit. Returns the first that does not."""
        for block in growing_blocks(first, cycles.shape[1]):
            shapes = cycles[:END, block]
            least, most = np.minimum.accumulate(shapes, 1), np.maximum.accumulate(shapes, 1)
            if self._totals:
                least = np.minimum(least, np.array([self._totals.least]).T)
                most = np.maximum(most, np.array([self._totals.most]).T)
            fitting = int(self._alike(least, most).all(axis=0).sum())
            self._totals = _with(self._totals, cycles[:, block.start : block.start + fitting])
            if fitting < shapes.shape[1]:
                return int(block.start + fitting)
        return int(cycles.shape[1])

    def _starts(self, cycles: Cycles) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The first and the last cycle of each shortest window that can start a steady segment."""
        sizes = np.zeros(cycles.shape[1], np.intp)
        least = most = cycles[:END]
        begins = cycles[END] - cycles[PERIOD]
        for size in _WINDOWS:
            half = size // 2
            least = np.minimum(least[:, half:], least[:, :-half])
            most = np.maximum(most[:, half:], most[:, :-half])
            good = self._alike(least, most).all(axis=0) & (sizes[size - 1 :] == 0)
            if size < _WINDOWS[-1]:
                good &= cycles[END, size - 1 :] - begins[: len(good)] >= self._shortest
            sizes[size - 1 :][good] = size
        lasts = np.flatnonzero(sizes)
        return lasts - sizes[lasts] + 1, lasts


def _next_start(
    firsts: NDArray[np.intp], lasts: NDArray[np.intp], earliest: int
) -> tuple[int, int] | None:
    index = int(lasts.searchsorted(earliest))
    late_enough = np.flatnonzero(firsts[index : index + _WINDOWS[-1]] >= earliest) + index
    return (firsts.item(late_enough[0]), lasts.item(late_enough[0])) if len(late_enough) else None


def growing_blocks(start: int, stop: int) -> Iterator[slice]:
    """Ever longer slices from `start` to `stop`, so that a search that ends early costs little."""
    size = 256
    while start < stop:
        yield slice(start, min(start + size, stop))
        start, size = start + size, size * 4
