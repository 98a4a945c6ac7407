"""Sums up any number of VSYNC periods in bounded memory."""

from bisect import bisect_left, insort
from collections import Counter
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..model.events import Period

_WORST_KEPT = 3
_STEPS_IN_A_SECOND = 10_000_000
"""Times are counted in such steps, so a median is right to 50 ns."""


class Sample(NamedTuple):
    value: float
    time: float
    """At which its period begins."""


class Distribution:
    """The values that one time of a period has taken. It is false while there are none."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()
        self.least, self.most = Sample(np.inf, 0.0), Sample(-np.inf, 0.0)

    def __len__(self) -> int:
        return self._counts.total()

    def add(self, value: float | None, time: float) -> None:
        if value is None:
            return
        self._counts[round(value * _STEPS_IN_A_SECOND)] += 1
        if value < self.least.value:
            self.least = Sample(value, time)
        if value > self.most.value:
            self.most = Sample(value, time)

    @property
    def median(self) -> float:
        steps = sorted(self._counts)
        ranks = list(accumulate(map(self._counts.__getitem__, steps)))
        low, high = (steps[bisect_left(ranks, (ranks[-1] + n) // 2)] for n in (1, 2))
        return self._clipped((low + high) / 2)

    def histogram(self, bins: int) -> list[tuple[float, float, int]]:
        """Return the bounds and the count of equal bins, or of one if the values are all alike."""
        bounds = self.least.value, self.most.value
        if (bounds[1] - bounds[0]) * _STEPS_IN_A_SECOND < bins:
            return [(*bounds, len(self))]
        values = list(map(self._clipped, self._counts))
        counts, edges = np.histogram(values, bins, bounds, weights=list(self._counts.values()))
        return list(zip(edges.tolist(), edges[1:].tolist(), counts.tolist(), strict=False))

    def _clipped(self, steps: float) -> float:
        return min(max(steps / _STEPS_IN_A_SECOND, self.least.value), self.most.value)


class PeriodStatistics:
    def __init__(self) -> None:
        self.length, self.start, self.slack, self.latency = (Distribution() for _ in range(4))
        self.worst: list[Period] = []
        """The few with the least slack."""

    def add(self, period: Period) -> None:
        self.length.add(period.end - period.time, period.time)
        self.start.add(period.start, period.time)
        self.slack.add(period.slack, period.time)
        self.latency.add(period.latency, period.time)
        if period.slack is not None:
            insort(self.worst, period, key=attrgetter("slack"))
            del self.worst[_WORST_KEPT:]
