"""Finds samples that the analyser has garbled: unrelated channels jump together, and jump back.

A jump is a pulse of a few samples. Each search starts from one on a line that is normally slow,
so a healthy capture costs next to nothing.
"""

from collections.abc import Mapping

import numpy as np

from ..signals.edges import LOW, Ticks, Timebase
from ..signals.two_level import Signal
from .clocked import Flags

_SLOW_JOBS = "select", "latch", "vsync", "reset", "fault"
_FAST_JOBS = "clock", "data", "dimming"
_MOST_SAMPLES, _LONGEST = 8, 1e-6
"""A jump lasts at most so many samples, and so many seconds."""
_INSTANT = 250e-9
"""No chip follows a pulse this short with an equal one, and no I2C bus carries one."""


class GarbleFinder:
    """Takes samples for garbled where three lines jump at once, or both lines of an I2C bus."""

    def __init__(self, jobs: Mapping[str, str], timebase: Timebase) -> None:
        """`jobs` has the job of each role."""
        is_i2c = "clock" in jobs.values() and {"select", "latch"}.isdisjoint(jobs.values())
        slow_jobs = _SLOW_JOBS + _FAST_JOBS if is_i2c else _SLOW_JOBS
        by_job = ([role for role in jobs if jobs[role] == job] for job in slow_jobs)
        self._slow = list(filter(None, by_job))
        """Pins with one job count as one line, since they may well move together."""
        self._fast = {role: job for role, job in jobs.items() if job in _FAST_JOBS and not is_i2c}
        self._fewest_lines = 2 if is_i2c else 3
        longest = min(_MOST_SAMPLES * timebase.resolution, _INSTANT if is_i2c else _LONGEST)
        self.longest = timebase.ticks(longest)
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
        order = np.lexsort((end, begin))
        begin, end = begin[order], end[order]
        lines = np.zeros(len(begin), np.int64)
        for roles in self._slow:
            jumping = [_has_pulse(edges[role], begin, end, self.longest) for role in roles]
            lines += np.any(jumping, axis=0)
        # On a fast bus, a jump must be narrower than the clock's own pulses too.
        own = self._clock_width(clock, begin, end)
        for role, job in self._fast.items():
            longest = np.minimum(self.longest, own // 2 if job == "clock" else own)
            lines += _has_pulse(edges[role], begin, end, longest)
        sure = lines >= self._fewest_lines
        sure[1:] |= (np.diff(begin) == 0) & (np.diff(end) == 0) & (end - begin <= self._instant)[1:]
        # A garbled sample may happen to be right on the slow lines, so take a margin.
        return _covering(np.maximum(begin[sure] - self.longest, earliest), end[sure] + self.longest)

    def _jumps(self, lines: list[Ticks]) -> Ticks:
        """Two rows: where each jump on any of some lines begins and ends. A ring is no jump."""
        jumps = []
        for edges in lines:
            index = np.flatnonzero(np.diff(edges) <= self.longest)
            begin, end = edges[index], edges[index + 1]
            around = _count(edges, begin - self.longest, end + self.longest)
            jumps.append(np.stack((begin, end))[:, (around % 2 == 0) | (around > 3)])
        return np.unique(np.concatenate(jumps, axis=1), axis=1) if len(lines) > 1 else jumps[0]

    def _clock_width(self, clock: Ticks, begin: Ticks, end: Ticks) -> Ticks:
        """About how wide the clock's pulses are near each interval, if they are like jumps."""
        near, far = self.longest, 3 * self.longest
        before, after = (
            _count(clock, begin - far, begin - near),
            _count(clock, end + near, end + far),
        )
        edges = np.maximum(before, after)
        return np.where(edges > 2, (far - near) // np.maximum(edges, 1), far)


def _count(edges: Ticks, begin: Ticks, end: Ticks) -> Ticks:
    return edges.searchsorted(end) - edges.searchsorted(begin)


def _has_pulse(edges: Ticks, begin: Ticks, end: Ticks, longest: Ticks | int) -> Flags:
    """Whether a line has a pulse of at most `longest` that shares a sample with each interval."""
    found = np.zeros(len(begin), np.bool_)
    ending, last = edges.searchsorted(begin, "right"), edges.searchsorted(end)
    while len(edges) and (overlaps := ending <= last).any():
        widths = edges.take(ending, mode="clip") - edges.take(ending - 1, mode="clip")
        found |= overlaps & (widths > 0) & (widths <= longest)
        ending += 1
    return found


def _covering(begin: Ticks, end: Ticks) -> Signal:
    """The signal that is high in any of some intervals, which are sorted by `begin`."""
    if not len(begin):
        return Signal()
    end = np.maximum.accumulate(end)
    gaps = begin[1:] > end[:-1]
    bounds = begin[np.append(True, gaps)], end[np.append(gaps, True)]
    return Signal(LOW, np.column_stack(bounds).ravel())
