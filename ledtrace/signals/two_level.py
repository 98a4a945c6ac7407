"""Two-level signals, as buses see them once undefined levels and glitches are taken out."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .edges import Levels, Ticks

NO_TICKS: Ticks = np.empty(0, np.int64)


class Signal(NamedTuple):
    """A level, and the ticks at which it flips."""

    before: int = 0
    edges: Ticks = NO_TICKS

    @property
    def ever_high(self) -> bool:
        return bool(self.before or len(self.edges))

    @property
    def after(self) -> int:
        return self.before ^ len(self.edges) & 1

    def edges_to(self, level: int) -> Ticks:
        return self.edges[int(self.before == level) :: 2]

    def pulses(self, level: int) -> tuple[Ticks, Ticks]:
        """Where each whole pulse at `level` begins and ends."""
        first = int(self.before == level)
        ends = self.edges[first + 1 :: 2]
        return self.edges[first::2][: len(ends)], ends

    def level_at(self, ticks: Ticks) -> Levels:
        """The level on each tick; an edge on that very tick has already happened."""
        flips = np.searchsorted(self.edges, ticks, "right")
        return ((flips ^ self.before) & 1).astype(np.uint8)

    def first_high(self, begin: Ticks, end: Ticks) -> Ticks:
        """The first tick from each `begin` on at which it is high; after its `end` if none is."""
        rises = self.edges_to(1)
        index = rises.searchsorted(begin)
        next_rise = np.where(index < len(rises), np.append(rises, 0)[index], end + 1)
        return np.where(self.level_at(begin), begin, next_rise)

    def since(self, tick: int) -> "Signal":
        """Return the signal without the edges before `tick`."""
        gone = int(self.edges.searchsorted(tick))
        return Signal(self.before ^ gone & 1, self.edges[gone:])

    def until(self, tick: int) -> "Signal":
        """Return the signal without the edges after `tick`."""
        return Signal(self.before, self.edges[: self.edges.searchsorted(tick, "right")])

    def then(self, later: "Signal") -> "Signal":
        if not len(self.edges):
            return later
        return Signal(self.before, np.concatenate((self.edges, later.edges)))


class Window(NamedTuple):
    """The edges after the previous window, up to and including the tick `until`."""

    start: int
    """The capture's first tick."""
    until: int
    last: bool
    signals: Mapping[str, Signal]
    """By pin role. Pins that are not probed are absent."""
    undefined: Mapping[str, Signal]
    """By pin role: high while the pin is `x` or `z`."""
    garbled: Signal = Signal()
    """High around the samples that the analyser has garbled."""


def union(*arrays: Ticks) -> Ticks:
    """Return the distinct values in order. `np.unique` would import numpy.ma, which is slow."""
    values = np.sort(np.concatenate(arrays))
    return values.compress(np.diff(values, prepend=values[:1] - 1) != 0)
