"""Pins that belong to no bus: slow ones, seen edge by edge, and clocks, seen in bulk."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import input_limits as limits
from ..errors import CaptureError
from ..model.events import Finding
from ..model.rules import Rule
from ..model.timing import LimitChecker, is_undersampled
from ..signals.edges import HIGH, LOW, Ticks, Timebase
from ..signals.two_level import NO_TICKS, Signal, Window
from ..units import format_quantity
from .stage import SLOT, Slots

PWM_WIDTH = Rule(
    "pwm-width",
    "warning",
    "signal",
    "A dimming input turns the LEDs on, or off, for less than the chip's shortest pulse.",
    "The current sinks cannot follow, so the brightness may be unstable.",
    "Pass over these duties: go straight to 0 %, to 100 % or across a switching point.",
)


class Edge(NamedTuple):
    """A slow pin's change to `level`."""

    time: float
    level: int
    opening: bool = False
    """No edge, but the level at the capture's first sample."""


class SlowPin:
    """Gives the opening level and every edge of a pin. Nothing, if it is not probed."""

    def __init__(self, role: str, timebase: Timebase) -> None:
        self._role, self._timebase = role, timebase
        self._opened = False
        self._recent = NO_TICKS

    def feed(self, window: Window) -> Iterator[tuple[int, Edge]]:
        if (signal := window.signals.get(self._role)) is None:
            return
        seconds, level = self._timebase.seconds, signal.before
        if not self._opened:
            self._opened = True
            yield window.start, Edge(seconds(window.start), level, opening=True)
        self._refuse_a_clock(signal.edges)
        for tick in signal.edges.tolist():
            level ^= 1
            yield tick, Edge(seconds(tick), level)

    def _refuse_a_clock(self, edges: Ticks) -> None:
        """Raise an error if the pin runs like a clock, which would take hours edge by edge."""
        if not len(edges):
            return
        run = limits.MAX_FAST_EDGES
        edges = np.concatenate((self._recent, edges))
        self._recent = edges[-run:]
        spans = edges[run:] - edges[:-run]
        hertz = run / 2 / self._timebase.seconds(int(spans.min())) if len(spans) else 0
        if hertz > limits.FAST_HERTZ:
            rate = format_quantity(hertz, "Hz", digits=2)
            raise CaptureError(
                f"{self._role.upper()} runs at {rate}, as only a clock does. Check which channel "
                f"is given to which pin, or add --pin {self._role}=none."
            )


class LatestEdge:
    """Says when a pin of any speed last moved before the present time. It gives no items."""

    def __init__(self, role: str, timebase: Timebase) -> None:
        self._role, self._timebase = role, timebase
        self._signal = Signal()
        self._earlier: Edge | None = None
        """The latest before this window."""

    def feed(self, window: Window) -> Iterable[tuple[int, None]]:
        signal = window.signals[self._role]
        if self._earlier is None:
            self._earlier = Edge(self._timebase.seconds(window.start), signal.before, opening=True)
        self._earlier, self._signal = self._edge(len(self._signal.edges)), signal
        return ()

    def at(self, now: float) -> Edge:
        tick = self._timebase.nearest_tick(now)
        return self._edge(int(self._signal.edges.searchsorted(tick, "right")))

    def _edge(self, count: int) -> Edge:
        if not count:
            return self._earlier or Edge(0.0, LOW, opening=True)
        time = self._timebase.seconds(self._signal.edges.item(count - 1))
        return Edge(time, self._signal.before ^ count & 1)


class ClockCheckers(NamedTuple):
    """The limits of a free-running clock."""

    frequency: LimitChecker | None = None
    duty: LimitChecker | None = None
    width: LimitChecker | None = None


class Clock:
    """A free-running clock, such as HSYNC. Gives findings, and counts its cycles.

    Frequency and duty are averaged over batches of cycles. A batch with a pause is not judged.
    `now` must be the time of the item that the model is handling: older edges are gone.
    """

    BATCH = 32

    def __init__(
        self, role: str, timebase: Timebase, checkers: ClockCheckers, slot: float = SLOT
    ) -> None:
        self._role, self._timebase, self._checkers = role, timebase, checkers
        self._slots = Slots(timebase, slot)
        self._unbatched = Signal()
        self._last_edge = NO_TICKS
        self._rises = NO_TICKS
        self._rises_dropped = 0
        self._doubts = NO_TICKS
        """In this window: the ticks at which pulses may be missing from the capture."""
        self._doubts_dropped = 0

    def count(self, now: float) -> int:
        """The rising edges so far."""
        return self._rises_dropped + self._index(now)

    def missed(self, now: float) -> int:
        """A number that grows wherever the clock is undersampled or garbled.

        The difference of two counts is whole only if this is the same at both times.
        """
        tick = self._timebase.nearest_tick(now)
        return self._doubts_dropped + int(self._doubts.searchsorted(tick, "right"))

    def period(self, now: float) -> float | None:
        """The mean period of the latest cycles; None if the clock has stopped or never run."""
        index = self._index(now)
        recent = self._rises[max(0, index - self.BATCH - 1) : index]
        if len(recent) < 2:
            return None
        periods = sorted((recent[1:] - recent[:-1]).tolist())
        steady = [period for period in periods if period <= 2 * periods[len(periods) // 2]]
        period = self._timebase.seconds(sum(steady)) / len(steady)
        return period if now - self._timebase.seconds(recent.item(-1)) < 8 * period else None

    def nearest_rise(self, time: float, now: float) -> float | None:
        """Of the latest rising edges, the one nearest to `time`."""
        index = self._index(now)
        recent = self._timebase.all_seconds(self._rises[max(0, index - self.BATCH) : index])
        return float(recent[np.abs(recent - time).argmin()]) if len(recent) else None

    def feed(self, window: Window) -> Iterable[tuple[int, Finding]]:
        if (signal := window.signals.get(self._role)) is None:
            return ()
        self._slots.start_at(window.start)
        self._rises_dropped += max(0, len(self._rises) - self.BATCH - 1)
        self._rises = np.concatenate((self._rises[-self.BATCH - 1 :], signal.edges_to(HIGH)))
        if self._checkers.width and len(signal.edges):
            edges = np.concatenate((self._last_edge, signal.edges))
            self._last_edge = edges[-1:]
            self._slots.add(
                self._checkers.width.durations(edges[:-1], edges[1:], self._slots.grouping)
            )
        hasty = self._judge_batches(self._unbatched.then(signal))
        self._doubts_dropped += len(self._doubts)
        self._doubts = np.sort(np.concatenate((hasty, window.garbled.edges)))
        return self._slots.close(window)

    def _index(self, now: float) -> int:
        return int(self._rises.searchsorted(self._timebase.nearest_tick(now), "right"))

    def _judge_batches(self, signal: Signal) -> Ticks:
        """Judge the whole batches, and return the ends of those that are undersampled."""
        edges = signal.edges[signal.before :]
        batches = max(0, len(edges) - 1) // (2 * self.BATCH)
        used = batches * 2 * self.BATCH
        self._unbatched = Signal(LOW, edges[used:])
        if not batches:
            return NO_TICKS
        rises, falls = edges[: used + 1 : 2], edges[1:used:2]
        periods = np.diff(rises).reshape(batches, self.BATCH)
        steady = periods.max(axis=1) <= 2 * periods.min(axis=1)
        bounds = rises[:: self.BATCH]
        begin, end = bounds[:-1][steady], bounds[1:][steady]
        grouping = self._slots.grouping
        if self._checkers.frequency:
            self._slots.add(self._checkers.frequency.frequencies(begin, end, grouping, self.BATCH))
        if self._checkers.duty:
            high: NDArray[np.int64] = (falls - rises[:-1]).reshape(batches, -1).sum(axis=1)
            duties = high[steady] / (end - begin)
            self._slots.add(self._checkers.duty.judge(duties, begin, end, grouping, self.BATCH))
        return bounds[1:][is_undersampled(np.diff(bounds), self.BATCH, self._timebase)]
