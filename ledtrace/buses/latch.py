"""A shift register's bus: a frame is the bits clocked in up to a rising edge of the latch.

Nothing marks where a frame begins, so it begins at its first clock, and the first frame of a
capture may always have lost bits.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from ..model import rules
from ..model.events import Finding
from ..model.timing import Floats, LimitChecker
from ..signals.edges import HIGH, LOW, Ticks, Timebase
from ..signals.two_level import NO_TICKS, Signal, Window, union
from .clocked import Backlog, BusLines, Exchange, Flags, FrameBatch, Indices
from .output import ReplyLine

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
        self,
        latch: str,
        wiring: BusLines,
        timebase: Timebase,
        checkers: Mapping[str, LimitChecker] = {},
        *,
        reset: str | None = None,
        answers_at_fall: bool = True,
    ) -> None:
        """A fall of the pin `reset` ends a frame too, if there have been clocks since the last.

        With `answers_at_fall`, the chip loads its output when the latch falls, so that edge has a
        hold time, and a frame that starts before it has no reply.
        """
        self._latch, self._wiring = latch, wiring
        self._timebase, self._checkers = timebase, checkers
        self._reset, self._answers_at_fall = reset, answers_at_fall
        self._backlog = Backlog(latch, wiring.clock, wiring.data, wiring.reply, reset)
        self._output = ReplyLine(self._backlog, wiring, timebase, checkers)
        self._ended: int | None = None
        """When the latest frame ended."""
        self._last_rise = NO_TICKS
        """The same tick, if the latch ended it."""

    def feed(self, window: Window) -> Iterator[tuple[int, Exchange]]:
        if batch := self.batch(window):
            yield from ((tick, batch.exchange(n)) for n, tick in enumerate(batch.ends.tolist()))

    def batch(self, window: Window) -> "LatchBatch | None":
        """The frames that the window finishes."""
        self._backlog.add(window)
        batch = None
        latch = self._backlog.signals[self._latch]
        samples = self._backlog.signals[self._wiring.clock].edges_to(self._wiring.sample_on)
        ends = rises = latch.edges_to(HIGH)
        reset = self._backlog.signals.get(self._reset or "")
        if reset and len(falls := reset.edges_to(LOW)):
            ends = union(rises, falls)
            clocked = np.diff(samples.searchsorted(ends, "right"), prepend=0) > 0
            ends = ends[clocked | np.isin(ends, rises, assume_unique=True)]
        cut_end = window.last and len(samples) > 0 and not (ends >= samples[-1]).any()
        if cut_end:
            ends = np.append(ends, window.until)
        if len(ends):
            firsts = np.insert(samples.searchsorted(ends[:-1], "right"), 0, 0)
            starts = np.minimum(np.append(samples, ends[-1])[firsts], ends)
            batch = LatchBatch(
                self._backlog, self._wiring, starts, ends, self._timebase, self._checkers
            )
            batch.since = np.insert(ends[:-1] + 1, 0, self._unfinished_from(window))
            batch.cut_start, batch.cut_end = self._ended is None, cut_end
            batch.latch = latch
            batch.unlatched = np.append(rises, ends[-1] + 1)[rises.searchsorted(ends)] != ends
            # Garbled samples just before a frame may have hidden its first clocks.
            batch.skip_garbled(np.maximum(batch.since, starts - 2 * batch.first_periods()))
            self._measure_latch(batch)
            batch.find_shortest_lows()
            if self._answers_at_fall:
                batch.answered &= (latch.level_at(starts - 1) == LOW) | (batch.bits < 8)
            batch.sample(self._latch)
            self._ended, self._last_rise = ends.item(-1), ends[-1:][~batch.unlatched[-1:]]
        self._output.add(window, batch)
        self._backlog.drop_before(self._unfinished_from(window))
        return batch

    def _unfinished_from(self, window: Window) -> int:
        return window.start if self._ended is None else self._ended + 1

    def _measure_latch(self, batch: "LatchBatch") -> None:
        ended = np.flatnonzero(batch.judged & ~batch.unlatched)
        batch.measure(LATCH_SETUP, batch.samples[batch.stop[ended] - 1], batch.ends[ended])
        if checker := self._checkers.get(LATCH_HOLD.id):
            rises = np.concatenate((self._last_rise, batch.latch.edges_to(HIGH)))
            falls = batch.latch.edges_to(LOW) if self._answers_at_fall else NO_TICKS
            edges = np.concatenate((rises, falls))
            # A clock on the very tick of a rise belongs to the frame that the rise ends.
            following = batch.samples.searchsorted(np.concatenate((rises + 1, falls)))
            followed = following < len(batch.samples)
            clocks = batch.samples[following[followed]]
            batch.add_timing(checker.durations(edges[followed], clocks, batch.after_latch))


class LatchWidths:
    """Gives a finding at the end of each latch pulse that is too short.

    Pulses that end while the pin `reset` is low are not judged. With `merged`, a window's pulses
    make one finding, so that they do not interrupt a run of frames.
    """

    def __init__(
        self, latch: str, checker: LimitChecker, reset: str | None = None, merged: bool = False
    ) -> None:
        self._latch, self._checker, self._reset, self._merged = latch, checker, reset, merged
        self._unfinished = self._garbled = Signal()

    def feed(self, window: Window) -> Iterator[tuple[int, Finding]]:
        signal = self._unfinished.then(window.signals[self._latch])
        rises, falls = signal.pulses(HIGH)
        self._unfinished = Signal(LOW, signal.edges[-1:]) if signal.after else Signal()
        garbled = self._garbled.then(window.garbled)
        self._garbled = garbled.since(min([window.until, *self._unfinished.edges.tolist()]))
        judged = garbled.first_high(rises, falls) > falls
        if self._reset and self._reset in window.signals:
            judged &= window.signals[self._reset].level_at(falls - 1) == HIGH
        rises, falls = rises[judged], falls[judged]
        broken = self._checker.durations(rises, falls, lambda rise, fall: falls.searchsorted(fall))
        if not self._merged:
            yield from ((falls.item(pulse), found) for pulse, found in broken.by_group().items())
        elif found := broken.counted(slice(0, len(falls))):
            yield broken.rows["end"].item(-1), found


class LatchBatch(FrameBatch):
    """Frames whose timing counts from the previous latch, though they start at their first bit."""

    since: Ticks
    latch: Signal
    unlatched: Flags
    """The frames that a reset or the capture's end closes."""
    shortest_lows: Floats
    """Of the clock, between two bits; infinite where a frame has none."""

    @cached_property
    def selected(self) -> Indices:
        """How many of each frame's bits follow a fall of the latch, as if that were a select."""
        falls = self.latch.edges_to(LOW)
        latest = np.insert(falls, 0, self.since[0] - 1)[falls.searchsorted(self.ends)]
        return np.where(latest >= self.since, self.stop - self.samples.searchsorted(latest), 0)

    def flawless(self) -> Flags:
        return super().flawless() & ~self.unlatched

    def in_frame(self, begin: Ticks, end: Ticks) -> Indices:
        index = np.minimum(self.ends.searchsorted(end), len(self.ends) - 1)
        inside = (self.since[index] <= begin) & (end <= self.ends[index])
        return np.where(inside & self.judged[index], index, -1)

    def in_reply(self, cause: Ticks, change: Ticks) -> Indices:
        """Leaves out changes before a frame's first bit, which follow the latch or a reset."""
        return super().in_frame(cause, change + 1)

    def find_shortest_lows(self) -> None:
        falls, rises = self.clock.pulses(LOW)
        first, stop = falls.searchsorted(self.starts), rises.searchsorted(self.ends, "right")
        lows = np.append(self._timebase.all_seconds(rises - falls), np.inf)
        shortest = np.minimum.reduceat(lows, np.column_stack((first, stop)).ravel())[::2]
        self.shortest_lows = np.where(
            (first < stop) & (not self._timebase.decoded), shortest, np.inf
        )

    def after_latch(self, edge: Ticks, clock: Ticks) -> Indices:
        """Like `in_frame`, for intervals that may begin on the previous frame's latch."""
        return self.in_frame(edge + 1, clock)

    def _shortest_low(self, index: int) -> float | None:
        low: float = self.shortest_lows.item(index)
        return None if low == np.inf else low
