"""Turns volts into levels, with a threshold and hysteresis."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..signals.edges import HIGH, LOW, UNDEFINED, Levels
from ..units import format_quantity

Volts = NDArray[np.floating[Any]]

_HYSTERESIS = 0.1  # of the swing, on each side of the threshold
_SMALLEST_SWING = 0.6
"""In volts. Less than this is the noise on an idle line."""
_SMALLEST_PULSE = 1.5
"""In volts. An excursion of a few samples that is smaller than this is crosstalk."""
_IDLE_THRESHOLD = 0.9
"""In volts: a line that never moves is high above this, in all families from 1.2 V to 5 V."""


class Histogram:
    """How often a channel is at each voltage, to about three digits and at any scale."""

    _VOLTS = np.arange(1 << 16, dtype=np.uint16).view(np.float16)

    def __init__(self) -> None:
        self._counts = np.zeros(1 << 16, np.int64)

    def add(self, volts: Volts) -> None:
        bins = volts[np.isfinite(volts)].clip(-6e4, 6e4).astype(np.float16).view(np.uint16)
        np.add.at(self._counts, bins, 1)

    def levels(self) -> tuple[float, float]:
        """The two voltages at which the channel rests. They are equal if it is idle."""
        (used,) = np.nonzero(self._counts)
        if not used.size:
            return 0.0, 0.0
        used = used[np.argsort(self._VOLTS[used].astype(np.float64))]
        volts, below = self._VOLTS[used].astype(np.float64), np.cumsum(self._counts[used])
        if volts.tolist() == [0, 1]:
            return 0.0, 1.0  # levels written as 0.0 and 1.0, of which even one row counts

        def at(rank: float) -> float:
            return float(volts[below.searchsorted(rank)])

        # Start from the extremes, since a level may be rare, as the low of a chip select is.
        # The very few samples of a spike are left out, unless there is nothing else.
        total = int(below[-1])
        for spike, swing in (min(total // 200, 32), _SMALLEST_SWING), (0, _SMALLEST_PULSE):
            low, high = at(spike + 1), at(total - spike)
            for _ in range(8):
                lows = below[volts.searchsorted((low + high) / 2, "right") - 1]
                low, high = at(lows / 2), at((lows + total + 1) // 2)
            if high - low >= swing:
                return low, high
        return at(total / 2), at(total / 2)


class Comparator:
    """A Schmitt trigger for one channel."""

    def __init__(self, histogram: Histogram, threshold: float | None) -> None:
        low, high = histogram.levels()
        self._idle = threshold is None and high - low < _SMALLEST_SWING
        self._resting = (low + high) / 2
        if threshold is None:
            threshold = self._resting
        self._threshold = threshold
        # A threshold near one level must leave that level outside the hysteresis.
        room = min(abs(threshold - low), abs(high - threshold))
        self._margin = min(_HYSTERESIS * (high - low), room / 2)

    def describe(self) -> str:
        if self._idle:
            level = "high" if self._resting > _IDLE_THRESHOLD else "low"
            return f"stays near {format_quantity(self._resting, 'V', 3)} and is taken as {level}"
        return f"at {format_quantity(self._threshold, 'V', 3)}"

    def levels(self, blocks: Iterable[Volts]) -> Iterable[Levels]:
        level = UNDEFINED
        for volts in blocks:
            levels = self.compare(volts, level)
            level = int(levels[-1])
            yield levels

    def compare(self, volts: Volts, before: int) -> Levels:
        """The level at each sample. Inside the hysteresis, and where a sample is NaN, it holds."""
        if self._idle:
            return np.full(volts.size, self._resting > _IDLE_THRESHOLD, np.uint8)
        high = volts > self._threshold + self._margin
        decided = high | (volts <= self._threshold - self._margin)
        if before == UNDEFINED and (known := ~np.isnan(volts)).any():
            first = known.argmax()
            decided[first], high[first] = True, volts[first] > self._threshold
        choices = np.append(before, np.where(high[decided], HIGH, LOW)).astype(np.uint8)
        return choices.take(np.cumsum(decided))


def threshold_note(comparators: dict[str, Comparator]) -> str:
    parts = "; ".join(f"{name} {c.describe()}" for name, c in comparators.items())
    return f"Volts were turned into levels: {parts}. --threshold sets another threshold."
