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
"""Except on a clock, the true width must surely be less."""
_BELOW_ANY_LIMIT = 45e-9
"""Some chips take a select, latch or clock pulse of 50 ns as legal."""
_PAUSE = 1e-6
"""A clock that is still for this long after a pulse has not just begun a frame."""
_SETTLED = 100e-6
"""A fault output rises slowly through its pull-up, and may chatter for this long as it does."""
_RING_RATIO, _SPIKE_RATIO = 4, 5
"""How many times wider the line's own pulses are."""
_FLANK_RATIO = 3
"""How many times wider the level before a spike is. The one after it must be twice as wide."""
_MOST_PULSES = 6
_HISTORY = 8
"""How many earlier pulses show what the line's own are."""
_ENDLESS = np.iinfo(np.int64).max // 16


class _Groups(NamedTuple):
    """Groups of equally many narrow pulses."""

    first: Indices
    widest: Ticks
    length: Ticks

    def where(self, chosen: Flags) -> "_Groups":
        return _Groups(self.first[chosen], self.widest[chosen], self.length[chosen])


class SpikeFinder:
    """Finds the rings and spikes of one line. What counts as one depends on the pin's job."""

    def __init__(self, job: str, filtered: bool, timebase: Timebase) -> None:
        self._job, self._sample = job, round(timebase.resolution / timebase.tick)
        longest = _LONGEST_ON_A_CLOCK if job == "clock" else _LONGEST - timebase.resolution
        self.longest = 0 if job in ("hsync", "other") else max(0, timebase.ticks(longest))
        """The ticks of the widest pulse that it may find."""
        self._tiny = max(timebase.ticks(_BELOW_ANY_LIMIT), self._sample)
        self._only_tiny = job in ("select", "latch") and not filtered
        self._pause = timebase.ticks(_PAUSE)
        self._settled = timebase.ticks(_SETTLED)
        self.lookahead = 2 * self.longest + max(
            _RING_RATIO * self.longest, self._pause if job == "clock" else 0
        )

    def find(self, pulses: Ticks, edges: Ticks, clock: Ticks, start: int) -> Indices:
        """The edges that start a pulse to leave out.

        `pulses` has the widths between the `edges`, and `clock` the edges of the bus's clock.
        The capture begins at `start`, and what came before is unknown.
        """
        # Bits differ in width anyway, so data needs a wider level first to be worth a look.
        ratio = _RING_RATIO if self._job in ("data", "reply") else _FLANK_RATIO
        first = 1 + np.flatnonzero(pulses[:-1] >= ratio * pulses[1:])
        if edges[0] - start >= ratio * pulses[0]:
            first = np.append(0, first)
        first = first[pulses[first] <= self.longest]
        groups, found = _Groups(first, pulses[first], pulses[first]), [NO_TICKS]
        for count in range(1, _MOST_PULSES + 1):
            if self._job in ("data", "reply", "select", "latch"):
                groups = groups.where(_clock_is_slower(edges[groups.first], groups, clock))
            if not len(groups.first):
                break
            before, after = _widths(pulses, groups.first - 1), _widths(pulses, groups.first + count)
            apart = after >= (_RING_RATIO if count > 1 else 2) * groups.widest
            if apart.any():
                narrow = self._spikes if count % 2 else self._rings
                found.append(narrow(pulses, groups.where(apart), count))
            groups = _Groups(groups.first, np.maximum(groups.widest, after), groups.length + after)
            brief = (after <= self.longest) & (groups.length <= 2 * self.longest)
            groups = groups.where(brief & (before >= _RING_RATIO * groups.widest))
        return np.concatenate(found)

    def _spikes(self, pulses: Ticks, groups: _Groups, count: int) -> Indices:
        """All pulses of those groups that stand out among the latest pulses at their level."""
        if self._job == "dimming":
            return NO_TICKS  # any duty may follow any other
        before, tiny = _widths(pulses, groups.first - 1), groups.widest <= self._tiny
        history = groups.first[:, None] - 2 * np.arange(1, _HISTORY + 1)
        wide = _widths(pulses, history) >= _SPIKE_RATIO * (groups.widest + self._sample)[:, None]
        spike = wide[:, 0] & (2 * wide.sum(axis=1) >= _HISTORY)
        if self._job == "fault":
            spike = before >= self._settled
        elif self._job == "clock":
            # A true pulse comes when it is due, however narrow. A spike splits a level or a pause.
            early = _widths(pulses, history - 1) > (before + groups.length)[:, None]
            alone = tiny & (_widths(pulses, groups.first + count) >= self._pause)
            spike &= (2 * early.sum(axis=1) >= _HISTORY) | alone
        elif self._only_tiny:
            spike &= tiny
        return (groups.first[spike, None] + np.arange(count)).ravel()

    def _rings(self, pulses: Ticks, groups: _Groups, count: int) -> Indices:
        """Each ring's pulses at its briefer level, so that the edge moves least."""
        if self._job == "fault":
            return NO_TICKS
        # A fast clock that an interrupt stops after its first pulse only looks like a ring.
        earlier = _widths(pulses, groups.first[:, None] - np.arange(2, _HISTORY + 1))
        wide = (earlier >= _RING_RATIO * groups.widest[:, None]) | (earlier == 0)
        groups = groups.where(wide.any(axis=1))
        new_level = groups.first[:, None] + np.arange(0, count, 2)
        keeps_first_edge = 2 * pulses[new_level].sum(axis=1) >= groups.length
        briefer: Indices = (new_level + keeps_first_edge[:, None]).ravel()
        return briefer


def _widths(pulses: Ticks, index: Indices) -> Ticks:
    """The widths of some pulses. The levels at both ends are endless, and none comes earlier."""
    widths = pulses.take(index, mode="clip")
    widths[(index == -1) | (index == len(pulses))] = _ENDLESS
    widths[index < -1] = 0
    return widths


def _clock_is_slower(begin: Ticks, groups: _Groups, clock: Ticks) -> Flags:
    """Whether the clock has no whole pulse near each group. If it has, the group may be bits."""
    margin = _RING_RATIO * groups.widest
    second = clock.searchsorted(begin - margin) + 1
    slower: Flags = second >= len(clock)
    slower[~slower] = clock[second[~slower]] >= (begin + groups.length + margin)[~slower]
    return slower
