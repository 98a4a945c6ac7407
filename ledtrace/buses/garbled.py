"""Finds samples that the analyser has garbled: unrelated channels jump together, and jump back.

Each search starts from a pulse of a few samples on a line that is normally slow, so a healthy
capture costs next to nothing.
"""

from collections.abc import Mapping

import numpy as np

from ..signals.edges import LOW, Ticks, Timebase
from ..signals.two_level import NO_TICKS, Signal
from .clocked import Flags

_SLOW_JOBS = "select", "latch", "vsync", "reset", "fault"
_FAST_JOBS = "clock", "data", "dimming"
_MOST_SAMPLES, _LONGEST = 8, 1e-6
"""A jump is a pulse of at most so many samples, and so many seconds."""
_FEWEST_LINES = 3
_INSTANT = 250e-9
"""No chip follows a pulse this short with an equal one, so two slow lines are enough."""


class GarbleFinder:
    def __init__(self, jobs: Mapping[str, str], timebase: Timebase) -> None:
        """`jobs` has the job of each role."""
        self._slow = [
            [role for role in jobs if jobs[role] == job]
            for job in _SLOW_JOBS
            if job in jobs.values()
        ]
        """By job. Pins with one job count as one line, since they may well move together."""
        self._fast = [role for role, job in jobs.items() if job in _FAST_JOBS]
        self.longest = timebase.ticks(min(_MOST_SAMPLES * timebase.resolution, _LONGEST))
        """The ticks of the longest jump; 0 in an exact capture."""
        self._instant = timebase.ticks(_INSTANT)
        self.longest_inside = 3 * self.longest
        """Amid garbled samples, a line may keep a wrong level for this long by chance."""
        self.lookahead = 5 * self.longest + self.longest_inside

    def find(self, edges: Mapping[str, Ticks], clock: Ticks, earliest: int) -> Signal:
        """A signal that is high around garbled samples, from the tick `earliest` on.

        `edges` has those of each role, and `clock` those of the bus's clock.
        """
        jumps = [self._jumps([edges[role] for role in roles]) for roles in self._slow]
        begin, end = np.concatenate([np.empty((2, 0), np.int64), *jumps], axis=1)
        if not len(begin):
            return Signal()
        lines = np.zeros(len(begin), np.int64)
        for role in self._fast:
            lines += self._jumps_during(edges[role], begin, end)
        lines[self._runs_fast(clock, begin, end)] = 0
        for roles in self._slow:
            lines += np.any([self._jumps_during(edges[role], begin, end) for role in roles], axis=0)
        order = np.lexsort((end, begin))
        begin, end, sure = begin[order], end[order], lines[order] >= _FEWEST_LINES
        sure[1:] |= (np.diff(begin) == 0) & (np.diff(end) == 0) & (end - begin <= self._instant)[1:]
        # A garbled sample may happen to be right on the slow lines, so take a margin.
        return _covering(np.maximum(begin[sure] - self.longest, earliest), end[sure] + self.longest)

    def _jumps(self, lines: list[Ticks]) -> Ticks:
        """Two rows: where each jump on any of some lines begins and ends."""
        jumps = []
        for edges in lines:
            index = np.flatnonzero(np.diff(edges) <= self.longest)
            jumps.append(np.stack((edges[index], edges[index + 1])))
        return np.unique(np.concatenate(jumps, axis=1), axis=1) if len(lines) > 1 else jumps[0]

    def _jumps_during(self, edges: Ticks, begin: Ticks, end: Ticks) -> Flags:
        """Whether a line has a jump that shares a sample with each interval."""
        if len(edges) < 2:
            return np.zeros(len(begin), np.bool_)
        first, last = edges.searchsorted(begin, "right"), edges.searchsorted(end)
        jumping: Flags = last - first >= 2
        for ending in first, last:
            widths = edges.take(ending, mode="clip") - edges.take(ending - 1, mode="clip")
            jumping |= (widths > 0) & (widths <= self.longest)
        return jumping

    def _runs_fast(self, clock: Ticks, begin: Ticks, end: Ticks) -> Flags:
        """Whether the clock has pulses as short as jumps before or after each interval too."""
        near, far = self.longest, 3 * self.longest
        before = clock.searchsorted(begin - near) - clock.searchsorted(begin - far)
        after = clock.searchsorted(end + far) - clock.searchsorted(end + near)
        return (before > 2) | (after > 2)


def _covering(begin: Ticks, end: Ticks) -> Signal:
    """The signal that is high in any of some intervals, which are sorted by `begin`."""
    if not len(begin):
        return Signal(LOW, NO_TICKS)
    end = np.maximum.accumulate(end)
    gaps = begin[1:] > end[:-1]
    return Signal(
        LOW, np.column_stack((begin[np.append(True, gaps)], end[np.append(gaps, True)])).ravel()
    )
