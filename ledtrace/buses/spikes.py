"""Finds pulses that are far narrower than their line's own, whatever the `glitch` option is.

A ring is a few narrow pulses at an edge; a spike is one or a few in the middle of a level. Both
must also be brief in themselves, since firmware makes short pulses too.
"""

from typing import NamedTuple

import numpy as np

from ..signals.edges import Ticks, Timebase
from ..signals.two_level import NO_TICKS
from .clocked import Flags, Indices

_LONGEST_ON_A_CLOCK, _LONGEST = 200e-9, 100e-9
_LONGEST_UNFILTERED_SPIKE = 45e-9
"""A chip without a spike filter may take pulses of 50 ns as legal."""
_SETTLED = 100e-6
"""A fault output rises slowly through its pull-up, and may chatter for this long as it does."""
_RING_RATIO, _SPIKE_RATIO = 4, 5
"""How many times wider the line's own pulses are."""
_MOST_PULSES = 6
_HISTORY = 8
"""How many earlier pulses show what the line's own are."""
_ENDLESS = np.iinfo(np.int64).max // 16


class _Bursts(NamedTuple):
    """Groups of equally many narrow pulses."""

    first: Indices
    widest: Ticks
    length: Ticks

    def where(self, chosen: Flags) -> "_Bursts":
        return _Bursts(self.first[chosen], self.widest[chosen], self.length[chosen])


class SpikeFinder:
    """For a line with one of the jobs that pins have."""

    def __init__(self, job: str, filtered: bool, timebase: Timebase) -> None:
        self._job, self._sample = job, round(timebase.resolution / timebase.tick)
        longest = _LONGEST_ON_A_CLOCK if job == "clock" else _LONGEST - timebase.resolution
        self.longest = 0 if job in ("hsync", "other") else max(0, timebase.ticks(longest))
        """The ticks of the widest pulse that it may find."""
        self._longest_spike = self.longest
        if not filtered and job in ("clock", "select", "latch"):
            self._longest_spike = max(timebase.ticks(_LONGEST_UNFILTERED_SPIKE), self._sample)
        self._settled = timebase.ticks(_SETTLED)
        self.lookahead = (2 + _RING_RATIO) * self.longest

    def find(self, pulses: Ticks, edges: Ticks, clock: Ticks) -> Indices:
        """The edges that start a pulse to leave out.

        `pulses` has the widths between the `edges`, and `clock` the edges of the bus's clock.
        """
        padding = 2 * _HISTORY
        widths = np.concatenate(([0] * padding, [_ENDLESS], pulses, [_ENDLESS]))
        offset = padding + 1
        first = np.flatnonzero((pulses <= self.longest) & (2 * pulses <= widths[padding:-2]))
        bursts, found = _Bursts(first + offset, pulses[first], pulses[first]), [NO_TICKS]
        for count in range(1, _MOST_PULSES + 1):
            if not len(bursts.first):
                break
            before, after = widths[bursts.first - 1], widths[bursts.first + count]
            apart = np.minimum(before, after) >= (_RING_RATIO if count > 1 else 2) * bursts.widest
            ended = bursts.where(apart)
            if self._job in ("data", "reply", "select", "latch"):
                ended = ended.where(_clock_is_slower(edges[ended.first - offset], ended, clock))
            narrow = self._spikes if count % 2 else self._rings
            found.append(narrow(widths, ended, count) - offset)
            bursts = _Bursts(bursts.first, np.maximum(bursts.widest, after), bursts.length + after)
            brief = (after <= self.longest) & (bursts.length <= 2 * self.longest)
            bursts = bursts.where(brief & (before >= _RING_RATIO * bursts.widest))
        return np.concatenate(found)

    def _spikes(self, widths: Ticks, bursts: _Bursts, count: int) -> Indices:
        """All pulses of those bursts for which half of the level's latest pulses are far wider."""
        if self._job == "dimming":
            return NO_TICKS  # any duty may follow any other
        bursts = bursts.where(bursts.widest <= self._longest_spike)
        if self._job == "fault":
            bursts = bursts.where(widths[bursts.first - 1] >= self._settled)
        else:
            earlier = widths[bursts.first[:, None] - 2 * np.arange(1, _HISTORY + 1)]
            wide = earlier >= _SPIKE_RATIO * (bursts.widest + self._sample)[:, None]
            bursts = bursts.where(2 * wide.sum(axis=1) >= _HISTORY)
        return (bursts.first[:, None] + np.arange(count)).ravel()

    def _rings(self, widths: Ticks, bursts: _Bursts, count: int) -> Indices:
        """Each ring's pulses at its briefer level, so that the edge moves least."""
        if self._job == "fault":
            return NO_TICKS
        # A fast clock that an interrupt stops after its first pulse only looks like a ring.
        earlier = widths[bursts.first[:, None] - np.arange(2, _HISTORY + 1)]
        wide = (earlier >= _RING_RATIO * bursts.widest[:, None]) | (earlier == 0)
        bursts = bursts.where(wide.any(axis=1))
        new_level = bursts.first[:, None] + np.arange(0, count, 2)
        keeps_first_edge = 2 * widths[new_level].sum(axis=1) >= bursts.length
        pulses: Indices = (new_level + keeps_first_edge[:, None]).ravel()
        return pulses


def _clock_is_slower(begin: Ticks, bursts: _Bursts, clock: Ticks) -> Flags:
    """Whether the clock has no whole pulse near each burst. If it has, the burst may be bits."""
    margin = _RING_RATIO * bursts.widest
    return (
        clock.searchsorted(begin + bursts.length + margin) - clock.searchsorted(begin - margin) < 2
    )
