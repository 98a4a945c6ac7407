"""AC limits, and gauges that judge measurements against them.

An edge is known only to one sample period, so a limit counts as broken only if every true value
that the measurement allows would break it.
"""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..signals.edges import Ticks, Timebase
from ..units import format_quantity
from .events import Finding, Span, finding
from .rules import Rule

Floats = NDArray[np.float64]

Grouping = Callable[[Ticks, Ticks], NDArray[np.int64]]
"""From where intervals begin and end, the group (a frame, say) of each; -1 if it has none."""

_SLACK = 1e-7
"""A value this close to its limit, relatively, is on it: the rest is the error of floats."""


class Limit(NamedTuple):
    rule: Rule
    what: str
    """Completes "... is 4 ns", as in "SDI setup"."""
    low: float | None = None
    high: float | None = None
    unit: Literal["s", "Hz", "%"] = "s"
    """With `%`, the bounds are fractions of one."""
    needs: tuple[str, ...] = ()
    """Optional pins without which it cannot be measured."""

    def show(self, value: float) -> str:
        return format_quantity(value, self.unit)

    @property
    def bounds(self) -> str:
        if self.low is not None and self.high is not None:
            return f"{self.show(self.low)} to {self.show(self.high)}"
        if self.low is not None:
            return f"at least {self.show(self.low)}"
        return f"at most {self.show(self.high or 0)}"


class Reading(NamedTuple):
    value: float
    span: Span


class Gauge:
    """Judges measurements against one limit, and keeps those nearest to its bounds."""

    def __init__(self, limit: Limit, timebase: Timebase) -> None:
        self.limit = limit
        """A model may replace this where the limit follows a setting."""
        self.lowest: Reading | None = None
        self.highest: Reading | None = None
        self._timebase = timebase
        self._tick = float(timebase.tick)
        self._uncertainty = timebase.uncertainty
        self._first_cycle: float | None = None

    @property
    def too_fine(self) -> bool:
        """Whether the limit is finer than the capture's resolution."""
        limit, resolution = self.limit, self._timebase.resolution * (1 - _SLACK)
        if limit.unit == "%":
            leeway = ((limit.high or 1) - (limit.low or 0)) / 2
            return self._first_cycle is not None and leeway * self._first_cycle < resolution
        if limit.unit == "Hz":
            return limit.high is not None and 1 / limit.high < 2 * resolution
        return (limit.low or limit.high or math.inf) < resolution

    def one(self, begin: float, end: float) -> Finding | None:
        """Judge one duration, or one period of a frequency. Times are seconds."""
        span = round((end - begin) / self._tick) * self._tick
        value = 1 / span if self.limit.unit == "Hz" else span
        self._record(Reading(value, (begin, end)))
        if (self.limit.low or 0) <= value <= (self.limit.high or math.inf):
            return None
        excess = float(self._excess(np.array(value), np.array(span)))
        return self._finding(value, (begin, end), excess) if excess else None

    def durations(self, begin: Ticks, end: Ticks, grouping: Grouping) -> dict[int, Finding]:
        """The worst violation in each group that has one. Likewise the next two."""
        return self.judge((end - begin) * self._tick, begin, end, grouping)

    def frequencies(
        self, begin: Ticks, end: Ticks, grouping: Grouping, cycles: int = 1
    ) -> dict[int, Finding]:
        # Single cycles of a sampled clock scatter too widely to be worth keeping as extremes.
        values = cycles / self._tick / (end - begin)
        return self.judge(values, begin, end, grouping, cycles, record=cycles > 1)

    def duties(
        self, rise: Ticks, fall: Ticks, end: Ticks, grouping: Grouping
    ) -> dict[int, Finding]:
        return self.judge((fall - rise) / (end - rise), rise, end, grouping)

    def judge(
        self,
        values: Floats,
        begin: Ticks,
        end: Ticks,
        grouping: Grouping,
        cycles: int = 1,
        record: bool = True,
    ) -> dict[int, Finding]:
        """Judge values in the limit's unit, each measured over `cycles` from `begin` to `end`."""
        # Most measurements neither break the limit nor set a record, and cost one comparison.
        picked = self._notable(values, record)
        if not len(picked):
            return {}
        groups = grouping(begin[picked], end[picked])
        picked, groups = picked[groups >= 0], groups[groups >= 0]
        if not len(picked):
            return {}
        values, begin, end = values[picked], begin[picked], end[picked]
        seconds = self._timebase.seconds

        def span(index: int) -> Span:
            return seconds(begin.item(index)), seconds(end.item(index))

        if record:
            for index in int(values.argmin()), int(values.argmax()):
                self._record(Reading(values.item(index), span(index)))
        spans = (end - begin) * self._tick
        self._first_cycle = self._first_cycle or spans.item(0) / cycles
        excess = self._excess(values, spans / cycles if self.limit.unit == "%" else spans)
        broken = np.flatnonzero(excess)
        ranked = broken[np.lexsort((-excess[broken], groups[broken]))]
        worst = ranked[np.unique(groups[ranked], return_index=True)[1]]
        return {
            groups.item(i): self._finding(values.item(i), span(i), excess.item(i))
            for i in worst.tolist()
        }

    def _notable(self, values: Floats, record: bool) -> NDArray[np.intp]:
        low, high = self.limit.low, self.limit.high
        below, above = -math.inf if low is None else low, math.inf if high is None else high
        if record and low is not None:
            below = max(low, self.lowest.value) if self.lowest else math.inf
        if record and high is not None:
            above = min(high, self.highest.value) if self.highest else -math.inf
        return np.flatnonzero((values < below) | (values > above))

    def _record(self, reading: Reading) -> None:
        if self.limit.low is not None and (not self.lowest or reading.value < self.lowest.value):
            self.lowest = reading
        if self.limit.high is not None and (not self.highest or reading.value > self.highest.value):
            self.highest = reading

    def _excess(self, values: Floats, spans: Floats) -> Floats:
        """How far each value is past the limit, relatively; 0 unless it surely is."""
        limit, error = self.limit, self._uncertainty
        if limit.unit == "Hz":
            least = values * spans / (spans + error)
            most = values * spans / np.maximum(spans - error, 1e-30)
        else:
            spread = error / spans if limit.unit == "%" else error
            least, most = values - spread, values + spread
        excess = np.zeros_like(values)
        if limit.low:
            under = (most <= limit.low * (1 + _SLACK)) & (values < limit.low * (1 - _SLACK))
            excess = np.where(under, 1 - values / limit.low, excess)
        if limit.high:
            over = (least >= limit.high * (1 - _SLACK)) & (values > limit.high * (1 + _SLACK))
            excess = np.where(over, values / limit.high - 1, excess)
        return excess

    def _finding(self, value: float, span: Span, excess: float) -> Finding:
        limit = self.limit
        too_low = limit.low is not None and value < limit.low
        bound = (limit.low if too_low else limit.high) or 0
        shown = limit.show(value)
        if shown == limit.show(bound):
            shown = format_quantity(value, limit.unit, digits=7)
        side = "minimum" if too_low else "maximum"
        message = f"{limit.what} is {shown}; the {side} is {limit.show(bound)}."
        return finding(limit.rule, span, message, subject=limit.what, excess=excess)


def surely_under(measured: float, limit: float, timebase: Timebase) -> bool:
    """Whether a duration breaks a minimum that is not in a table, such as a computed wait."""
    slack = limit * _SLACK + 1e-13
    return measured + timebase.uncertainty <= limit + slack and measured < limit - slack
