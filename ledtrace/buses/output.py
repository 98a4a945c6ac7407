"""A chip's data output on a clocked bus: its bits, and whether they can be believed.

A frame gets no reply if the output is late in it, or if nothing drives the output of a simulation.
So a model never takes such bits for register values or faults.
"""

from collections.abc import Mapping

import numpy as np

from ..model import rules
from ..model.timing import LimitChecker, Violations
from ..signals.edges import HIGH, Levels, Timebase
from ..signals.two_level import NO_TICKS, Signal, Window
from .clocked import Backlog, BusLines, Bytes, Flags, FrameBatch, Indices, spread

_NEVER = np.iinfo(np.int64).max
_MOST_CLOCKS_LATE = 3
_ECHO_BITS_COMPARED = 16
_LEADING_ZEROS = np.array([8 - value.bit_length() for value in range(256)])


class ReplyLine:
    """Follows the output through a capture, and adds its bits to each batch of frames."""

    def __init__(
        self,
        backlog: Backlog,
        wiring: BusLines,
        timebase: Timebase,
        checkers: Mapping[str, LimitChecker],
    ) -> None:
        self._backlog, self._wiring, self._timebase = backlog, wiring, timebase
        self._role = wiring.reply or ""
        self._checker = checkers.get(rules.OUTPUT_DELAY.id)
        self._may_lack_a_chip = bool(checkers) and timebase.source == "simulator"
        self._first_edge = _NEVER
        self._edges = Signal()
        """Those since the end of the latest frame, and never more than the last of a window."""
        self._longest_delay = 0.0

    def add(self, window: Window, batch: FrameBatch | None) -> None:
        """Take a window, and set the reply of the sampled batch that it finishes."""
        if (signal := window.signals.get(self._role)) is None:
            return
        if len(signal.edges):
            self._first_edge = min(self._first_edge, signal.edges.item(0))
        edges = self._edges.then(signal)
        if batch:
            self._sample(batch)
            high = edges.level_at(batch.ends - 1) == HIGH
            moves = np.diff(edges.edges.searchsorted(batch.ends), prepend=0)
            batch.reply_held_high = high & (moves == 0)
            batch.reply_never_low = high & (batch.ends <= self._first_edge)
            edges = edges.since(batch.ends.item(-1))
        self._edges = edges.since(edges.edges.item(-1)) if len(edges.edges) else edges

    def _sample(self, batch: FrameBatch) -> None:
        clock = batch.clock
        signal = self._backlog.signals[self._role].until(batch.ends.item(-1))
        # The output answers a clock edge, so a sampling edge takes the level from just before it.
        passed = clock.edges.searchsorted(signal.edges, "right")
        following = (passed + (clock.before != self._wiring.sample_on)) >> 1
        levels = spread(signal.before, following, len(batch.samples))
        batch.reply = batch.pack(levels)
        batch.reply_undefined = self._find_undefined(batch, signal)
        if self._checker:
            later = passed.searchsorted(1)
            causes, changes = clock.edges[passed[later:] - 1], signal.edges[later:]
            batch.add_timing(self._checker.durations(causes, changes, batch.in_reply))
            if len(ties := later + np.flatnonzero(causes == changes)):
                following[self._late_ties(batch, signal, ties, passed[ties], self._checker)] -= 1
                levels = spread(signal.before, following, len(batch.samples))
                batch.reply = batch.pack(levels)
            if self._wiring.echoes:
                self._judge_late_echoes(batch, signal, levels, self._checker)
            if (delays := batch.timing.get(rules.OUTPUT_DELAY.id)) or self._longest_delay:
                batch.answered &= ~self._too_late(batch, delays)
        if self._may_lack_a_chip:
            batch.answered &= batch.ends > self._first_edge
        if not batch.answered.any():
            batch.reply = batch.reply_undefined = None

    def _find_undefined(self, batch: FrameBatch, signal: Signal) -> Flags | None:
        """For each bit, whether it is `x` or `z`, or changes on a clock with too few samples."""
        samples = batch.samples
        undefined = self._backlog.undefined_at(self._role, samples - 1)
        coarse = [
            index for index, found in batch.findings.items() if rules.UNDERSAMPLED.id in found
        ]
        if not coarse:
            return undefined
        unsure = np.isin(samples, signal.edges) & np.isin(batch.in_frame(samples, samples), coarse)
        return unsure if undefined is None else unsure | undefined

    def _late_ties(
        self,
        batch: FrameBatch,
        signal: Signal,
        ties: Indices,
        passed: Indices,
        checker: LimitChecker,
    ) -> Indices:
        """Of the changes on a clock edge's own sample, those that answer an earlier edge.

        The delay limit must allow that, and the frame must show that the output is slow: it also
        changes one sample before a sampling edge, or its echo would be a clock late.
        """
        clock, timebase = batch.clock, self._timebase
        sampling = (passed > 1) & ((passed & 1) ^ clock.before == self._wiring.sample_on)
        ties, passed = ties[sampling], passed[sampling]
        ticks = signal.edges[ties]
        delays = timebase.all_seconds(ticks - clock.edges[passed - 2])
        legal = delays < (checker.limit.high or 0) + timebase.uncertainty
        if not (timebase.resolution and legal.any()):
            return NO_TICKS
        ahead = batch.samples.take(batch.samples.searchsorted(signal.edges), mode="clip")
        gaps = timebase.all_seconds(ahead - signal.edges)
        close = signal.edges[(gaps > 0) & (gaps < 1.5 * timebase.resolution)]
        slow = close.searchsorted(batch.ends) > close.searchsorted(batch.starts)
        if self._wiring.echoes:
            slow |= _echo_offsets(batch)[2] == 1
        frames = batch.in_frame(ticks, ticks)
        late: Indices = ties[legal & slow[frames] & (frames >= 0)]
        return late

    def _judge_late_echoes(
        self, batch: FrameBatch, signal: Signal, levels: Levels, checker: LimitChecker
    ) -> None:
        """Measure the delay of echoes that come a clock or more late, where edges look in time."""
        sent_at, heard_at, clocks = _echo_offsets(batch)
        late = []
        for frame in np.flatnonzero((clocks > 0) & (clocks <= _MOST_CLOCKS_LATE)).tolist():
            heard = levels[heard_at[frame] : batch.stop[frame]][:_ECHO_BITS_COMPARED]
            if np.array_equal(heard, batch.levels[sent_at[frame] :][: len(heard)]):
                late.append(frame)
        if not late:
            return
        rises = signal.edges_to(HIGH)
        changes = rises[rises.searchsorted(batch.samples[heard_at[late]], "right") - 1]
        due = batch.clock.edges.searchsorted(batch.samples[heard_at[late] - clocks[late]])
        # The chip answers one of the two edges before the one at which the bit was due.
        for edges_back in 1, 2:
            causes = batch.clock.edges[due - edges_back]
            batch.add_timing(checker.durations(causes, changes, batch.in_reply))
        batch.answered[late] = False

    def _too_late(self, batch: FrameBatch, delays: Violations | None) -> Flags:
        """The frames with a late output, and later ones whose clock is too fast for that delay."""
        own = np.zeros(len(batch.ends))
        if delays:
            own[delays.rows["group"]] = delays.rows["value"]
        longest = np.maximum.accumulate(np.maximum(own, self._longest_delay))
        self._longest_delay = longest.item(-1)
        periods = self._timebase.all_seconds(batch.first_periods())
        return (own > 0) | ((periods > 0) & (2 * longest >= periods))


def _echo_offsets(batch: FrameBatch) -> tuple[Indices, Indices, Indices]:
    """For each frame: its first 1 on the input, on the output, and how many clocks that is late.

    A chain delays by whole bytes. The lateness is 0 where there is no echo to tell it by.
    """
    assert batch.reply is not None
    sent, heard = _first_ones(batch, batch.data), _first_ones(batch, batch.reply)
    echoed = (sent >= 0) & (heard > sent + 8)
    echoed[0] &= not batch.cut_start
    return sent, heard, np.where(echoed, (heard - sent) % 8, 0)


def _first_ones(batch: FrameBatch, line: Bytes) -> Indices:
    """The index among the batch's samples of each frame's first 1, or -1."""
    starts, stops = batch.offsets[:-1], batch.offsets[1:]
    places = np.append(np.flatnonzero(line), len(line))
    firsts = places[places.searchsorted(starts)]
    bits = 8 * (firsts - starts) + _LEADING_ZEROS[np.append(line, np.uint8(0))[firsts]]
    return np.where(firsts < stops, batch.first + bits, -1)
