"""SPI: a frame lasts while select is active."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..model import rules
from ..model.events import finding
from ..model.timing import LimitChecker
from ..signals.edges import HIGH, LOW, Timebase
from ..signals.two_level import Window
from .clocked import Backlog, BusLines, Exchange, FrameBatch, Indices
from .output import ReplyLine
from .pins import OTHER_SELECT

SELECT_ALIASES = (
    "cs",
    "cs#",
    "csb",
    "csn",
    "cs_n",
    "ncs",
    "/cs",
    "ss",
    "ss#",
    "nss",
    "ssel",
    "scsb",
)
CLOCK_ALIASES = ("sck", "sclk", "clk", "clock")
DATA_ALIASES = ("mosi", "copi", "pico", "sdi", "di", "din", "sin", "si")
REPLY_ALIASES = ("miso", "cipo", "poci", "sdo", "do", "dout", "sout", "so")

IDLE_LEVEL = rules.Rule(
    "idle-level",
    "warning",
    "bus-timing",
    "The clock is high when select falls, so the controller is probably in another SPI mode.",
    "The chip may take every bit one place off.",
    "Use SPI mode 0, and set the clock's idle level before selecting the chip.",
)


class Spi:
    """Gives an exchange for each frame that has clocks."""

    def __init__(
        self,
        select: str,
        wiring: BusLines,
        timebase: Timebase,
        checkers: Mapping[str, LimitChecker] = {},
        *,
        select_level: int = LOW,
        check_idle: bool = False,
    ) -> None:
        self._select, self._select_level, self._wiring = select, select_level, wiring
        self._timebase, self._checkers, self._check_idle = timebase, checkers, check_idle
        self._backlog = Backlog(select, wiring.clock, wiring.data, wiring.reply)
        self._output = ReplyLine(self._backlog, wiring, timebase, checkers)
        self._released: int | None = None
        """When the latest frame with clocks ended."""
        self.clock_opened_high = False
        """Whether the capture starts inside a frame, and in the middle of a clock pulse."""

    def feed(self, window: Window) -> Iterator[tuple[int, Exchange]]:
        if batch := self.batch(window):
            for index in np.flatnonzero(batch.bits).tolist():
                yield batch.ends.item(index), batch.exchange(index)

    def batch(self, window: Window) -> FrameBatch | None:
        """The frames that the window finishes. Those without clocks have no `bits`."""
        others = [role for role in window.signals if role.startswith(OTHER_SELECT)]
        self._backlog.add(window, *others)
        batch = None
        select = self._backlog.signals[self._select]
        starts = select.edges_to(self._select_level)
        ends = select.edges_to(1 - self._select_level)
        if cut_start := select.before == self._select_level:
            starts = np.insert(starts, 0, window.start)
            self.clock_opened_high = bool(self._backlog.signals[self._wiring.clock].before)
        if cut_end := window.last and len(starts) > len(ends):
            ends = np.append(ends, window.until)
        if len(ends):
            batch = FrameBatch(
                self._backlog,
                self._wiring,
                starts[: len(ends)],
                ends,
                self._timebase,
                self._checkers,
            )
            batch.cut_start, batch.cut_end = cut_start, cut_end
            batch.skip_garbled(batch.starts)
            for other in others:
                self._find_overlaps(batch, other)
            self._measure_select(batch)
            batch.sample(self._select)
        self._output.add(window, batch)
        still_open = len(starts) > len(ends)
        self._backlog.drop_before(starts.item(-1) if still_open else window.until + 1)
        return batch

    def _find_overlaps(self, batch: FrameBatch, role: str) -> None:
        """Report frames in which another device is selected and clocked after the first bit."""
        other, frames = self._backlog.signals[role], np.flatnonzero(batch.judged)
        if not len(falls := other.edges_to(LOW)):
            return
        firsts, lasts = batch.samples[batch.first[frames]], batch.samples[batch.stop[frames] - 1]
        index = falls.searchsorted(firsts, "right")
        onsets = falls.take(index, mode="clip")
        inside = (index < len(falls)) & (onsets <= lasts) & (other.level_at(firsts) == HIGH)
        frames, onsets = frames[inside], onsets[inside]
        clocked = other.level_at(batch.samples[batch.samples.searchsorted(onsets)]) == LOW
        frames, onsets = frames[clocked], onsets[clocked]
        batch.skip(frames, onsets)
        name = role.removeprefix(OTHER_SELECT)
        message = f"{name} selects another device while {self._select.upper()} is still active."
        for frame, onset in zip(frames.tolist(), onsets.tolist(), strict=True):
            span = self._timebase.seconds(onset), batch.end_times.item(frame)
            batch.add({frame: finding(rules.SELECT_OVERLAP, span, message, subject=name)})

    def _measure_select(self, batch: FrameBatch) -> None:
        """Judge the select's setup, hold and idle times."""
        clocked = np.flatnonzero(batch.stop > batch.first)
        begun = clocked[(clocked > 0) | (not batch.cut_start)]
        ended = clocked[(clocked < len(batch.ends) - 1) | (not batch.cut_end)]
        batch.measure(rules.SELECT_SETUP, batch.starts[begun], batch.samples[batch.first[begun]])
        batch.measure(rules.SELECT_HOLD, batch.samples[batch.stop[ended] - 1], batch.ends[ended])
        if len(clocked) and (checker := self._checkers.get(rules.SELECT_IDLE.id)):
            releases, selects = batch.ends[clocked[:-1]], batch.starts[clocked]
            if self._released is None:
                selects = selects[1:]
            else:
                releases = np.insert(releases, 0, self._released)
            self._released = batch.ends.item(clocked[-1])
            batch.add_timing(checker.durations(releases, selects, batch.starting_at))
        if self._check_idle:
            self._find_busy_clock(batch, begun[batch.judged[begun]])

    def _find_busy_clock(self, batch: FrameBatch, frames: Indices) -> None:
        """Report the frames that are selected while the clock is high."""
        clock, starts = self._backlog.signals[self._wiring.clock], batch.starts[frames]
        busy = clock.level_at(starts - 1) & clock.level_at(starts)
        message = f"{self._wiring.clock.upper()} is high when {self._select.upper()} falls."
        for index in frames[busy != 0].tolist():
            span = batch.starts.item(index), batch.samples.item(batch.first[index])
            seconds = self._timebase.seconds(span[0]), self._timebase.seconds(span[1])
            batch.add({index: finding(IDLE_LEVEL, seconds, message)})
