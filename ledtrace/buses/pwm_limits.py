"""The limits of a PWM input. A passing oddity is allowed: most need three periods in a row.

A change of duty moves rising edges, falling edges or both, as the timer aligns its pulses. The
period therefore lies somewhere between what the two kinds of edge measure, and a limit is broken
only if both break it.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..model.events import Finding, Span
from ..model.timing import Floats, LimitChecker, Violations
from ..signals.edges import HIGH, LOW, Ticks, Timebase
from ..signals.two_level import Signal, Window
from .activity import Rest, RestSplitter, RestTimeout
from .pwm import may_hide_pulses
from .stage import Slots
from .steady_pwm import growing_blocks

IN_A_ROW = 3
_SLOT = 5e-3
_EDGES_KEPT = 2 * IN_A_ROW + 1
_JITTER = 10e-9
"""Widths that differ by less are taken to be the same."""
_SLOWEST = 20.0
"""Steady pulses at this many hertz are meant as PWM, and not as blinking."""


class PwmCheckers(NamedTuple):
    """The limits of a PWM input."""

    frequency: LimitChecker
    high_time: LimitChecker
    headroom: LimitChecker
    """How far a pulse's width is from `full_duty` of the period: for 1, the low time."""
    step: LimitChecker | None
    full_duty: float = 1.0


class FrequencyChange(NamedTuple):
    """A change of a PWM's frequency, in hertz."""

    span: Span
    before: float
    after: float


class PwmLimits:
    """Gives findings, and each change of frequency by more than `drift` with no low rest in it."""

    def __init__(
        self,
        role: str,
        timebase: Timebase,
        timeout: RestTimeout,
        checkers: PwmCheckers,
        drift: float,
    ) -> None:
        self._timebase, self._checkers, self._drift = timebase, checkers, drift
        self._tick = float(timebase.tick)
        self._splitter = RestSplitter(role, timebase, timeout)
        self._slots = Slots(timebase, _SLOT)
        self._role, self._kept = role, Signal()
        self._kept_across_rests = Signal()
        self._at_least, self._at_most = 0.0, math.inf
        """What the period has surely been at some time, in ticks."""
        self._quiet_until = -math.inf
        self._broken_until: dict[str, int] = {}
        """By limit: the end of the latest periods that broke it."""

    def feed(self, window: Window) -> Iterator[tuple[int, Finding | FrequencyChange]]:
        self._slots.start_at(window.start)
        self._judge_slow(window.signals[self._role])
        for part in self._splitter.feed(window):
            if isinstance(part, Rest):
                self._kept = Signal()
                if part.level == LOW:
                    self._at_least, self._at_most = 0.0, math.inf
                continue
            signal, new = self._kept.then(part), part.edges.item(0)
            self._kept = signal.since(signal.edges[-_EDGES_KEPT:].item(0))
            self._judge_widths(signal, new)
            if self._checkers.step:
                self._judge_steps(self._checkers.step, signal, new)
            yield from self._judge_periods(_rows(signal, new, _EDGES_KEPT + 1, ending=LOW))
        yield from self._slots.close(window)

    def _judge(self, checker: LimitChecker, ticks: Floats | Ticks, rows: Ticks) -> None:
        seconds = np.asarray(ticks * self._tick, np.float64)
        violations = checker.judge(seconds, rows[0], rows[-1], self._slots.grouping)
        if checker is self._checkers.step:
            self._slots.add(violations)
        else:
            self._count_periods(violations)

    def _count_periods(self, violations: Violations) -> None:
        """Report violations of three periods in a row, so that each period counts once."""
        if violations:
            rows, what = violations.rows, violations.limit.what
            ended = np.append(self._broken_until.get(what, rows["begin"][0]), rows["end"][:-1])
            self._broken_until[what] = rows["end"].item(-1)
            counts = np.where(rows["begin"] < ended, 1, IN_A_ROW)
            self._slots.add(replace(violations, rows=np.repeat(rows, counts)))

    def _judge_widths(self, signal: Signal, new: int) -> None:
        # If the longest of three is too short, then all are.
        rows = _rows(signal, new, 2 * IN_A_ROW, ending=LOW)
        self._judge(self._checkers.high_time, (rows[1::2] - rows[::2]).max(axis=0), rows)
        if (full := self._checkers.full_duty) == 1:
            rows = _rows(signal, new, 2 * IN_A_ROW, ending=HIGH)
            headroom = rows[1::2] - rows[::2]
        else:
            rows = _rows(signal, new, 2 * IN_A_ROW + 1, ending=HIGH)
            headroom = np.abs(full * np.diff(rows[::2], axis=0) - (rows[1::2] - rows[:-1:2]))
        self._judge(self._checkers.headroom, headroom.max(axis=0), rows)

    def _judge_steps(self, checker: LimitChecker, signal: Signal, new: int) -> None:
        rows = _rows(signal, new, 4, ending=LOW)
        steps = np.abs(rows[3] - rows[2] - (rows[1] - rows[0]))
        error, seconds = self._timebase.uncertainty, steps * self._tick
        # A step is a difference of two intervals, so it is twice as uncertain as checkers assume.
        limit = checker.limit.low or 0
        sure = (seconds + 2 * error <= limit) | (seconds >= limit)
        moved = sure & (seconds > max(1.5 * error, _JITTER))
        self._judge(checker, steps[moved], rows[:, moved])

    def _judge_slow(self, part: Signal) -> None:
        """Judge a PWM so slow that each low is a rest, which the other checks never see."""
        if not len(part.edges):
            return
        signal = self._kept_across_rests.then(part)
        self._kept_across_rests = signal.since(signal.edges[-_EDGES_KEPT:].item(0))
        longest = 1 / (self._checkers.frequency.limit.low or 1) / self._tick
        if (signal.edges[2:] - signal.edges[:-2]).max(initial=0) <= longest:
            return
        rows = self._resolved(_rows(signal, part.edges.item(0), _EDGES_KEPT + 1, ending=LOW))
        periods = rows[2:] - rows[:-2]
        least = periods.min(axis=0)
        # A fade moves one kind of edge, so it is enough that the other kind comes steadily.
        wander = np.minimum(np.ptp(periods[::2], axis=0), np.ptp(periods[1::2], axis=0))
        steady = (wander <= self._drift * least) & (least * self._tick * _SLOWEST <= 1 + 1e-6)
        slow = steady & (least > longest)
        self._judge_frequencies(rows[:, slow], least[slow])

    def _resolved(self, rows: Ticks) -> Ticks:
        return rows[:, np.diff(rows, axis=0).min(axis=0) >= may_hide_pulses(self._timebase)]

    def _judge_frequencies(self, rows: Ticks, periods: Floats | Ticks) -> None:
        frequencies, checker = 1 / (periods * self._tick), self._checkers.frequency
        self._count_periods(
            checker.judge(frequencies, rows[1], rows[-1], self._slots.grouping, IN_A_ROW)
        )

    def _judge_periods(self, rows: Ticks) -> Iterable[tuple[int, FrequencyChange]]:
        rows = self._resolved(rows)
        if not rows.size:
            return ()
        periods = rows[2:] - rows[:-2]
        shortest, longest = periods.min(axis=0), periods.max(axis=0)
        limit = self._checkers.frequency.limit
        middle = 1 / math.sqrt((limit.low or 1) * (limit.high or 1)) / self._tick
        self._judge_frequencies(rows, np.clip(middle, shortest, longest))
        return self._changes(rows, shortest, longest)

    def _changes(
        self, rows: Ticks, shortest: Ticks, longest: Ticks
    ) -> Iterator[tuple[int, FrequencyChange]]:
        seconds, first = self._timebase.seconds, 0
        while change := self._next_change(rows[-1], shortest, longest, first):
            first, before = change
            begin, end = rows.item(0, first), rows.item(-1, first)
            after = (rows.item(-2, first) - begin) / IN_A_ROW
            frequencies = 1 / (before * self._tick), 1 / (after * self._tick)
            yield end, FrequencyChange((seconds(begin), seconds(end)), *frequencies)
            self._at_least, self._at_most = shortest.item(first), longest.item(first)
            self._quiet_until = end + _SLOT / self._tick

    def _next_change(
        self, ends: Ticks, shortest: Ticks, longest: Ticks, first: int
    ) -> tuple[int, float] | None:
        """Where the period is surely off from an earlier one, and that one."""
        error = self._timebase.uncertainty / self._tick
        for block in growing_blocks(first, len(ends)):
            at_least = np.maximum(np.maximum.accumulate(shortest[block]), self._at_least)
            at_most = np.minimum(np.minimum.accumulate(longest[block]), self._at_most)
            faster = (longest[block] + error) * (1 + self._drift) < at_least - error
            slower = (shortest[block] - error) * (1 - self._drift) > at_most + error
            changed = (faster | slower) & (ends[block] > self._quiet_until)
            if changed.any():
                index = int(changed.argmax())
                return block.start + index, (at_least if faster[index] else at_most).item(index)
            self._at_least, self._at_most = at_least.item(-1), at_most.item(-1)
        return None


def _rows(signal: Signal, new: int, count: int, *, ending: int) -> Ticks:
    """A column for each edge to the level `ending` from the tick `new` on: its `count` latest."""
    edges = signal.edges
    last = max(count - 1, int(edges.searchsorted(new)))
    last += (signal.before ^ ending ^ last ^ 1) & 1
    if last >= len(edges):
        return np.empty((count, 0), np.int64)
    return np.ascontiguousarray(sliding_window_view(edges[last - count + 1 :], count)[::2].T)
