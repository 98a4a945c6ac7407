"""Recovers the sample period from the grid that a capture's timestamps lie on.

Too fine a period raises false timing alarms, and too coarse a one hides real faults. So every
timestamp must fit, and a grid that only fits after rounding must be unlikely to be chance.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..signals.edges import Ticks, Timebase
from ..signals.two_level import union

_SAMPLE = 4096
_MANY_INTERVALS = 8
_SLOWEST_USUAL_PERIOD = Fraction(1, 100_000)
_HARMLESS_PERIOD = Fraction(5, 10**9)
_COMMONEST_CLOCK = 48_000_000
_MASTER_CLOCKS = (24_576_000, 48_000_000, 100_000_000, 120_000_000, 500_000_000, 800_000_000)


class _Grid(NamedTuple):
    period: Fraction
    """In ticks."""
    rounding: int
    """The step in ticks that the samples' times were rounded to; 0 if they lie on the grid."""

    def phases(self, offsets: Ticks) -> Ticks:
        """How far each time is from the grid, in ticks times the period's denominator."""
        length, parts = self.period.as_integer_ratio()
        return (offsets % length * parts + length // 2) % length - length // 2

    def misfits(self, offsets: Ticks) -> Ticks:
        """Two of the times that cannot both lie on this grid, or none."""
        phases = self.phases(offsets)
        extremes = [phases.argmin(), phases.argmax()]
        fits = np.ptp(phases[extremes]) <= self.rounding * self.period.denominator
        return offsets[:0] if fits else offsets[extremes]


def recover_timebase(
    tick: Fraction, blocks: Iterable[Ticks], rounding: int | None = None
) -> Timebase:
    """Return the timebase of these ordered times.

    They may have been rounded to `rounding` ticks, or by a spreadsheet to a coarser power of ten.
    With None, they were written by the instrument, and so are rounded to one tick at most.
    """
    sample: Ticks = np.empty(0, np.int64)
    grid, origin = _Grid(Fraction(1), 0), None
    for times in blocks:
        if not times.size:
            continue
        origin = times[0] if origin is None else origin
        offsets = np.append(0, times - origin)
        if sample.size < _SAMPLE:
            sample = union(np.append(sample, offsets[:_SAMPLE]))
            grid = _fit(sample, tick, rounding)
        while (misfits := grid.misfits(offsets)).size:
            nearby = [offsets[at : at + _SAMPLE] for at in offsets.searchsorted(misfits)]
            sample = union(np.concatenate([sample, *nearby]))
            grid = _fit(sample, tick, rounding)
        if grid.period == 1 and sample.size >= _SAMPLE:
            break

    period = grid.period
    if grid.rounding > 1:
        period += grid.rounding  # Timebase itself allows only for rounding to one tick
    elif not grid.rounding and union(np.diff(sample)).size < _MANY_INTERVALS:
        # A few round intervals show what the firmware does, not how it was sampled.
        usual = max(1, round(_SLOWEST_USUAL_PERIOD / tick))
        period = period if period <= usual else Fraction(math.gcd(int(period), usual))
    period = max(period, Fraction(rounding or 1))
    return Timebase(tick, float(period * tick), "grid" if period > 1 else "ticks")


def _fit(offsets: Ticks, tick: Fraction, rounding: int | None) -> _Grid:
    """The coarsest grid under these times, which are sorted and start with 0."""
    exact = int(np.gcd.reduce(offsets)) or 1
    step = max(rounding, *(10**n for n in range(19) if exact % 10**n == 0)) if rounding else 1
    intervals = union(np.diff(offsets))
    for period in _usual_periods(intervals, tick, step) if intervals.size else ():
        grid = _Grid(period, step)
        if period > exact and _is_convincing(grid, offsets, intervals.size, period * tick):
            return grid
    return _Grid(Fraction(exact), 0)


def _is_convincing(grid: _Grid, offsets: Ticks, intervals: int, seconds: Fraction) -> bool:
    """Whether the times were rounded from this grid, and do not just happen to fit it."""
    # Rounding gives a period of n/d steps d different errors. Few rates have few of them (16 MHz
    # and 24 MHz in nanoseconds do), so it takes fewer intervals to rule out chance for those.
    steps = grid.period / grid.rounding
    errors = steps.denominator
    if errors == 1 or steps ** min(intervals, 30) < (1e3 if errors <= 3 else 1e7):
        return False
    if errors == 2 and steps < 4 and seconds > _HARMLESS_PERIOD:
        return False  # a clock with data at a fixed offset looks just the same
    if grid.misfits(offsets).size:
        return False
    # Sampling shows all of the errors, where a regular signal with an odd edge shows two.
    seen = union(grid.phases(offsets) % (grid.rounding * grid.period.denominator)).size
    is_common = (seconds * _COMMONEST_CLOCK).denominator == 1
    return seen >= min(errors, 2 if is_common and errors == 3 else 4)


def _usual_periods(intervals: Ticks, tick: Fraction, step: int) -> Iterator[Fraction]:
    """The periods of round or divided rates that suit the shortest intervals, longest first."""
    round_rates = np.outer(10 ** np.arange(1, 8), np.arange(100, 1000)).ravel()
    clocks, dividers = (a.ravel() for a in np.meshgrid(_MASTER_CLOCKS, np.arange(1, 65)))
    clocks = np.append(round_rates, clocks)
    dividers = np.append(np.ones_like(round_rates), dividers)
    periods = dividers / (clocks * float(tick))
    (suited,) = np.nonzero((periods > 2 * step) & (periods <= intervals[0] + step))
    for interval in intervals[:16].tolist():
        period = periods[suited]
        suited = suited[abs(interval - np.rint(interval / period) * period) <= step * 1.001]
    for index in suited[np.argsort(-periods[suited])]:
        exact = Fraction(int(dividers[index]), int(clocks[index])) / tick
        if exact.numerator * exact.denominator < 1 << 62:
            yield exact
