"""A shift register's bus: a frame is the bits clocked in up to a rising edge of the latch.

Nothing marks where a frame begins, so it begins at its first clock, and the first frame of a
capture may always have lost bits.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from ..model import rules
from ..model.events import Finding
from ..model.timing import Floats, Gauge
from ..signals.edges import HIGH, LOW, Ticks, Timebase
from ..signals.two_level import Signal, Window
from .clocked import Backlog, Batch, Exchange, Flags, Indices, Wiring

LATCH_ALIASES = ("lat", "le", "load", "rclk", "stb", "strobe", "xlat")

LATCH_SETUP = rules.Rule(
    "latch-setup",
    "error",
    "bus-timing",
    "The latch rises too soon after the last sampling edge of the clock.",
    "The chip may execute the word before its last bit is in.",
    "Wait for the last bit to leave the controller, then add a delay before the latch.",
)
LATCH_HOLD = rules.Rule(
    "latch-hold",
    "error",
    "bus-timing",
    "A sampling edge of the clock comes too soon after an edge of the latch.",
    "The chip may execute a shifted word, or miss the first bit of the next.",
    "Add a delay between the end of the latch pulse and the next frame.",
)
LATCH_WIDTH = rules.Rule(
    "latch-width",
    "error",
    "bus-timing",
    "The latch pulse is too short.",
    "The chip may not execute the frame. ledtrace takes it as executed.",
    "Hold the latch high for longer.",
)


class Latch:
    """Gives an exchange for each latch, with or without clocks, and one for unlatched clocks."""

    def __init__(
        self, latch: str, wiring: Wiring, timebase: Timebase, gauges: Mapping[str, Gauge] = {}
    ) -> None:
        self._latch, self._wiring, self._timebase, self._gauges = latch, wiring, timebase, gauges
        self._backlog = Backlog(latch, wiring.clock, wiring.data, wiring.reply)
        self._latched: int | None = None
        """When the latest frame ended."""

    def feed(self, window: Window) -> Iterator[tuple[int, Exchange]]:
        if batch := self.batch(window):
            yield from ((tick, batch.exchange(n)) for n, tick in enumerate(batch.ends.tolist()))

    def batch(self, window: Window) -> "LatchBatch | None":
        """The frames that the window finishes."""
        self._backlog.add(window)
        batch = None
        ends = self._backlog.signals[self._latch].edges_to(HIGH)
        samples = self._backlog.signals[self._wiring.clock].edges_to(self._wiring.sample_on)
        cut_end = window.last and len(samples) > 0 and not (ends >= samples[-1]).any()
        if cut_end:
            ends = np.append(ends, window.until)
        if len(ends):
            firsts = np.insert(samples.searchsorted(ends[:-1], "right"), 0, 0)
            starts = np.minimum(np.append(samples, ends[-1])[firsts], ends)
            batch = LatchBatch(
                self._backlog, self._wiring, starts, ends, self._timebase, self._gauges
            )
            batch.since = np.insert(ends[:-1] + 1, 0, self._unfinished_from(window))
            batch.cut_start, batch.cut_end = self._latched is None, cut_end
            self._measure_latch(batch)
            batch.find_shortest_lows()
            batch.early = self._backlog.signals[self._latch].level_at(starts - 1) == HIGH
            batch.sample(self._latch)
            self._latched = ends.item(-1)
        self._backlog.drop_before(self._unfinished_from(window))
        return batch

    def _unfinished_from(self, window: Window) -> int:
        return window.start if self._latched is None else self._latched + 1

    def _measure_latch(self, batch: "LatchBatch") -> None:
        clocked = np.flatnonzero(batch.stop > batch.first)
        ended = clocked[(clocked < len(batch.ends) - 1) | (not batch.cut_end)]
        batch.measure(LATCH_SETUP, batch.samples[batch.stop[ended] - 1], batch.ends[ended])
        if gauge := self._gauges.get(LATCH_HOLD.id):
            latch = self._backlog.signals[self._latch]
            rises, falls = latch.edges_to(HIGH), latch.edges_to(LOW)
            if self._latched is not None:
                rises = np.insert(rises, 0, self._latched)
            edges = np.concatenate((rises, falls))
            # A clock on the very tick of a rise belongs to the frame that the rise ends.
            following = batch.samples.searchsorted(np.concatenate((rises + 1, falls)))
            followed = following < len(batch.samples)
            clocks = batch.samples[following[followed]]
            batch.add_timing(gauge.durations(edges[followed], clocks, batch.after_latch))


class LatchWidths:
    """Gives a finding at the end of each latch pulse that is too short.

    Pulses that end while the pin `reset` is low are not judged. With `merged`, a window's pulses
    make one finding, so that they do not interrupt a run of frames.
    """

    def __init__(
        self, latch: str, gauge: Gauge, reset: str | None = None, merged: bool = False
    ) -> None:
        self._latch, self._gauge, self._reset, self._merged = latch, gauge, reset, merged
        self._unfinished = Signal()

    def feed(self, window: Window) -> Iterator[tuple[int, Finding]]:
        signal = self._unfinished.then(window.signals[self._latch])
        rises, falls = signal.pulses(HIGH)
        self._unfinished = Signal(LOW, signal.edges[-1:]) if signal.after else Signal()
        if self._reset in window.signals:
            running = window.signals[self._reset].level_at(falls - 1) == HIGH
            rises, falls = rises[running], falls[running]
        broken = self._gauge.durations(rises, falls, lambda rise, fall: falls.searchsorted(fall))
        if not self._merged:
            yield from ((falls.item(pulse), found) for pulse, found in broken.by_group().items())
        elif found := broken.merged():
            yield broken.rows["end"].item(-1), found


class LatchBatch(Batch):
    """Frames whose timing counts from the previous latch, though they start at their first bit."""

    since: Ticks
    early: Flags
    """The frames that start while the latch is high. A chip loads its answer when that falls."""
    shortest_lows: Floats
    """Of the clock, between two bits; infinite where a frame has none."""

    def flawless(self) -> Flags:
        """Their replies can be trusted too."""
        flawless = super().flawless()
        if self.reply is not None:
            flawless &= ~self.early
        return flawless

    def in_frame(self, begin: Ticks, end: Ticks) -> Indices:
        index = np.minimum(self.ends.searchsorted(end), len(self.ends) - 1)
        inside = (self.since[index] <= begin) & (end <= self.ends[index])
        return np.where(inside & (self.stop > self.first)[index], index, -1)

    def in_reply(self, cause: Ticks, change: Ticks) -> Indices:
        """Before a frame's first bit, the output follows the latch or a reset, not the clock."""
        return super().in_frame(cause, change + 1)

    def find_shortest_lows(self) -> None:
        falls, rises = self._clock.pulses(LOW)
        first, stop = falls.searchsorted(self.starts), rises.searchsorted(self.ends, "right")
        lows = np.append(self._timebase.all_seconds(rises - falls), np.inf)
        shortest = np.minimum.reduceat(lows, np.column_stack((first, stop)).ravel())[::2]
        self.shortest_lows = np.where(first < stop, shortest, np.inf)

    def after_latch(self, edge: Ticks, clock: Ticks) -> Indices:
        """Like `in_frame`, for intervals that may begin on the previous frame's latch."""
        return self.in_frame(edge + 1, clock)

    def _replies(self, index: int) -> bool:
        return not (self.early.item(index) and self.bits.item(index) >= 8)

    def _shortest_low(self, index: int) -> float | None:
        low: float = self.shortest_lows.item(index)
        return None if low == np.inf else low
