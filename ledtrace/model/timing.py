"""AC limits, and checkers that judge measurements against them.

An edge is known only to one sample period, so a limit counts as broken only if every true value
that the measurement allows would break it.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..signals.edges import Ticks, Timebase
from ..units import format_quantity
from .events import Finding, Repeats, Span, finding
from .rules import UNDERSAMPLED, Rule

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

Grouping = Callable[[Ticks, Ticks], Indices]
"""From where intervals begin and end, the group (a frame, say) of each; -1 if it has none."""

_SLACK = 1e-7
"""A value this close to its limit, relatively, is on it: the rest is the error of floats."""


class Limit(NamedTuple):
    """A datasheet's minimum, maximum or both, and the rule that a value outside them breaks."""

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
        """The limit in words, such as "at least 10 ns"."""
        if self.low is not None and self.high is not None:
            return f"{self.show(self.low)} to {self.show(self.high)}"
        if self.low is not None:
            return f"at least {self.show(self.low)}"
        return f"at most {self.show(self.high or 0)}"

    def finding(self, value: float, span: Span, excess: float) -> Finding:
        """The finding for a value that breaks this limit."""
        too_low = self.low is not None and value < self.low
        bound = (self.low if too_low else self.high) or 0
        shown = self.show(value)
        if shown == self.show(bound):
            shown = format_quantity(value, self.unit, digits=7)
        side = "minimum" if too_low else "maximum"
        message = f"{self.what} is {shown}; the {side} is {self.show(bound)}."
        return finding(self.rule, span, message, subject=self.what, excess=excess)


_VIOLATION = np.dtype(
    [("group", "i8"), ("begin", "i8"), ("end", "i8"), ("value", "f8"), ("excess", "f8")]
)


@dataclass(frozen=True, slots=True, eq=False)
class Violations:
    """The measurements that break one limit, as an array. Findings are made only on request."""

    limit: Limit
    timebase: Timebase
    rows: NDArray[np.void]
    """Sorted by group."""

    def __bool__(self) -> bool:
        return len(self.rows) > 0

    def then(self, others: "Violations") -> "Violations":
        """Add the rows of `others`, for the groups that have none here."""
        added = others.rows[~np.isin(others.rows["group"], self.rows["group"])]
        rows = np.concatenate((self.rows, added))
        return replace(self, rows=rows[rows["group"].argsort(kind="stable")])

    def worst_of_each(self) -> "Violations":
        """Keep one row for each group: the first of its worst."""
        groups, excess = self.rows["group"], self.rows["excess"]
        firsts = np.flatnonzero(np.diff(groups, prepend=-1))
        most = np.repeat(np.maximum.reduceat(excess, firsts), np.diff(firsts, append=len(groups)))
        worst = np.flatnonzero(excess == most)
        return replace(self, rows=self.rows[worst[worst.searchsorted(firsts)]])

    def merged(self, groups: slice | None = None) -> Finding | None:
        """One finding that counts and spans the rows of some groups, and describes the worst."""
        rows, seconds = self._of(groups) if groups else self.rows, self.timebase.seconds
        if not len(rows):
            return None
        _, begin, end, value, excess = rows.item(rows["excess"].argmax())
        worst = seconds(begin), seconds(end)
        found = self.limit.finding(value, worst, excess)
        if len(rows) == 1:
            return found
        first, last = seconds(int(rows["begin"].min())), seconds(int(rows["end"].max()))
        return replace(found, time=first, end=last, count=len(rows), worst=worst)

    def counted(self, groups: slice) -> Finding | None:
        """Like `merged`, for groups of one row each, whose own findings can still be had."""
        if not (found := self.merged(groups)) or found.count == 1:
            return found
        rows = self._of(groups)

        def make(index: int) -> Finding:
            return replace(self, rows=rows[index : index + 1]).merged() or found

        starts, ends = map(self.timebase.all_seconds, (rows["begin"], rows["end"]))
        return replace(found, repeats=Repeats(starts, ends, make))

    def _of(self, groups: slice) -> NDArray[np.void]:
        column = self.rows["group"]  # `searchsorted` would copy it
        return self.rows[bisect_left(column, groups.start) : bisect_left(column, groups.stop)]

    def by_group(self) -> dict[int, Finding]:
        """The merged finding of each group."""
        groups = dict.fromkeys(self.rows["group"].tolist())
        return {n: found for n in groups if (found := self.merged(slice(n, n + 1)))}


class Reading(NamedTuple):
    """One measured value, and where in the capture it was taken."""

    value: float
    span: Span


class LimitChecker:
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
        self._none = Violations(limit, timebase, np.empty(0, _VIOLATION))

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
        """Judge one duration, which may be negative, or one period of a frequency, in seconds."""
        span = round((end - begin) / self._tick) * self._tick
        value = 1 / span if self.limit.unit == "Hz" else span
        place = min(begin, end), max(begin, end)
        self._record(Reading(value, place))
        if (self.limit.low or 0) <= value <= (self.limit.high or math.inf):
            return None
        excess = float(self._excess(np.array(value), np.array(span)))
        return self.limit.finding(value, place, excess) if excess else None

    def durations(self, begin: Ticks, end: Ticks, grouping: Grouping) -> Violations:
        """Judge the time from each `begin` to its `end`."""
        return self.judge((end - begin) * self._tick, begin, end, grouping)

    def frequencies(
        self, begin: Ticks, end: Ticks, grouping: Grouping, cycles: int = 1
    ) -> Violations:
        """Judge the frequency of `cycles` from each `begin` to its `end`."""
        values = cycles / self._tick / (end - begin)
        if cycles == 1 and self.limit.low:  # one long cycle is a pause
            values = np.maximum(values, self.limit.low)
        # Single cycles of a sampled clock scatter too widely to be kept, unless they are wrong.
        return self.judge(values, begin, end, grouping, cycles, record=cycles > 1)

    def duties(self, rise: Ticks, fall: Ticks, end: Ticks, grouping: Grouping) -> Violations:
        """Judge the duty of each cycle from `rise` to `end`."""
        return self.judge((fall - rise) / (end - rise), rise, end, grouping)

    def judge(
        self,
        values: Floats,
        begin: Ticks,
        end: Ticks,
        grouping: Grouping,
        cycles: int = 1,
        record: bool = True,
    ) -> Violations:
        """Judge values in the limit's unit, each measured over `cycles` from `begin` to `end`."""
        # Most measurements neither break the limit nor set a record, and cost one comparison.
        picked = self._notable(values, record)
        if not len(picked):
            return self._none
        groups = grouping(begin[picked], end[picked])
        picked, groups = picked[groups >= 0], groups[groups >= 0]
        if not len(picked):
            return self._none
        values, begin, end = values[picked], begin[picked], end[picked]
        seconds = self._timebase.seconds

        def span(index: int) -> Span:
            return seconds(begin.item(index)), seconds(end.item(index))

        spans = (end - begin) * self._tick
        self._first_cycle = self._first_cycle or spans.item(0) / cycles
        excess = self._excess(values, spans / cycles if self.limit.unit == "%" else spans)
        broken = np.flatnonzero(excess)
        if len(kept := np.arange(len(values)) if record else broken):
            for index in kept.item(values[kept].argmin()), kept.item(values[kept].argmax()):
                self._record(Reading(values.item(index), span(index)))
        broken = broken[groups[broken].argsort(kind="stable")]
        rows = np.empty(len(broken), _VIOLATION)
        for name, column in zip(
            _VIOLATION.names or (), (groups, begin, end, values, excess), strict=True
        ):
            rows[name] = column[broken]
        return Violations(self.limit, self._timebase, rows)

    def _notable(self, values: Floats, record: bool) -> NDArray[np.intp]:
        """The places of the values that break the limit, or are nearer to it than any before."""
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


def surely_under(measured: float, limit: float, timebase: Timebase) -> bool:
    """Whether a duration breaks a minimum that is not in a table, such as a computed wait."""
    slack = limit * _SLACK + 1e-13
    return measured + timebase.uncertainty <= limit + slack and measured < limit - slack


def is_undersampled(lengths: Ticks, cycles: int, timebase: Timebase) -> NDArray[np.bool_]:
    """Whether `cycles` of a clock, which take each of `lengths`, have under three samples each."""
    sample = float(timebase.resolution / timebase.tick)
    hasty = lengths < (3 * cycles - 1) * sample
    if timebase.source in ("grid", "ticks") and hasty.any():
        # A generated file whose every edge is a clock edge looks like two samples a cycle.
        hasty &= np.abs(lengths / sample - 2 * cycles) > 0.5
    return hasty


def undersampled(
    begin: Ticks, end: Ticks, cycles: int, grouping: Grouping, timebase: Timebase, clock: str
) -> dict[int, Finding]:
    """A finding for each frame in which `cycles` of the clock take under three samples each."""
    hasty = np.flatnonzero(is_undersampled(end - begin, cycles, timebase))
    frames, firsts = np.unique(grouping(begin[hasty], end[hasty]), return_index=True)
    found = {}
    for frame, index in zip(frames.tolist(), hasty[firsts].tolist(), strict=True):
        if frame >= 0:
            span = timebase.seconds(begin.item(index)), timebase.seconds(end.item(index))
            samples = (span[1] - span[0]) / cycles / timebase.resolution
            rate = format_quantity(1 / timebase.resolution, "Hz")
            message = f"At {rate}, a cycle of {clock.upper()} has only {samples:.1f} samples."
            found[frame] = finding(UNDERSAMPLED, span, message)
    return found
