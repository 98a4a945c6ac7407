"""What clocked serial buses share: sampling the data lines and measuring the clock.

A bus decides where its frames begin and end. Everything here works on all the frames of a window
at once, so that no Python statement runs for an edge or a bit.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import CaptureError
from ..input_limits import MAX_FRAME_CLOCKS
from ..model import rules
from ..model.events import Finding, finding
from ..model.timing import Floats, LimitChecker, Violations, undersampled
from ..signals.edges import HIGH, LOW, Levels, Ticks, Timebase
from ..signals.frame import Frame
from ..signals.two_level import Signal, Window
from ..units import format_time

Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]
Bytes = NDArray[np.uint8]


class Exchange(NamedTuple):
    """A frame, and what the bus found wrong with its signals."""

    frame: Frame
    findings: list[Finding]


class Backlog:
    """The edges of a bus that do not belong to a finished frame yet."""

    def __init__(self, *roles: str | None) -> None:
        self._roles = roles
        self.signals: dict[str, Signal] = {}
        self.undefined: dict[str, Signal] = {}
        self.garbled = Signal()

    def add(self, window: Window, *more_roles: str) -> None:
        for role in *self._roles, *more_roles:
            if role is not None and role in window.signals:
                self.signals[role] = self.signals.get(role, Signal()).then(window.signals[role])
                self.undefined[role] = self.undefined.get(role, Signal()).then(
                    window.undefined[role]
                )
        self.garbled = self.garbled.then(window.garbled)

    def undefined_at(self, role: str, ticks: Ticks) -> Flags | None:
        """Whether a line is `x` or `z` on each tick; None if it never is."""
        signal = self.undefined[role]
        return signal.level_at(ticks).view(np.bool_) if signal.ever_high else None

    def drop_after(self, tick: int) -> None:
        """Forget the edges after `tick`, but for the last if the present level depends on it."""
        for held in self.signals, self.undefined:
            for role, signal in held.items():
                kept = signal.until(tick)
                if kept.after != signal.after:
                    kept = Signal(kept.before, np.append(kept.edges, signal.edges[-1]))
                held[role] = kept

    def drop_before(self, tick: int) -> None:
        """Forget the edges before `tick`, and refuse a frame that never ends."""
        self.garbled = self.garbled.since(tick)
        for held in self.signals, self.undefined:
            for role, signal in held.items():
                held[role] = signal.since(tick)
        for role, signal in self.signals.items():
            if len(signal.edges) > 2 * MAX_FRAME_CLOCKS:
                raise CaptureError(
                    f"{role.upper()} has over {MAX_FRAME_CLOCKS:,} pulses in one frame, so the "
                    "frame never ends. Check which channel is given to which pin."
                )


class BusLines(NamedTuple):
    """The roles of a bus's lines, and how they are sampled."""

    clock: str
    data: str
    reply: str | None = None
    sample_on: int = HIGH
    bit_order: Literal["big", "little"] = "big"
    echoes: bool = False
    """In each frame, the output is low and then repeats the input, whole bytes later."""


class FrameBatch:
    """The frames that one window finishes. A frame owns the ticks from `starts` to `ends`."""

    def __init__(
        self,
        backlog: Backlog,
        wiring: BusLines,
        starts: Ticks,
        ends: Ticks,
        timebase: Timebase,
        checkers: Mapping[str, LimitChecker],
    ) -> None:
        self.starts, self.ends = starts, ends
        self.cut_start = self.cut_end = False
        """Whether the first frame began before the capture, and the last outlasts it."""
        self.findings: dict[int, dict[str, Finding]] = defaultdict(dict)
        """What makes a frame doubtful, by frame and rule id."""
        self.timing: dict[str, Violations] = {}
        """By rule id: the worst violation of its limit in each frame."""
        self._undefined_from: dict[int, int] = {}
        self.reply: Bytes | None = None
        """Like `data`, unless no frame has a reply. `Output` sets this and the next four."""
        self.answered = np.ones(len(ends), np.bool_)
        """The frames whose reply can be believed."""
        self.reply_undefined: Flags | None = None
        self.reply_held_high = self.reply_never_low = np.zeros(len(ends), np.bool_)
        self._backlog, self._wiring, self._timebase = backlog, wiring, timebase
        self._checkers = checkers
        self.clock = backlog.signals[wiring.clock].until(ends.item(-1))
        self.samples = np.ascontiguousarray(self.clock.edges_to(wiring.sample_on))
        self.first = self.samples.searchsorted(starts)
        self.stop = self.samples.searchsorted(ends, "right")
        """A frame's bits are `samples[first:stop]`."""
        self.bits = self.stop - self.first
        self.judged = self.bits > 0
        """The frames whose timing is measured."""

    @cached_property
    def end_times(self) -> Floats:
        return self._timebase.all_seconds(self.ends)

    @cached_property
    def start_times(self) -> Floats:
        return self._timebase.all_seconds(self.starts)

    def flawless(self) -> Flags:
        """The frames that the capture shows whole, with nothing wrong but their timing."""
        flawless = np.ones(len(self.ends), np.bool_)
        flawless[[*self.findings, *self._undefined_from]] = False
        flawless[0] &= not self.cut_start
        flawless[-1] &= not self.cut_end
        if self.reply is not None:
            flawless &= self.answered
        if self.reply_undefined is not None:
            flawless &= ~self.any_in_frame(self.reply_undefined)
        return flawless

    def any_in_frame(self, marked: Flags) -> Flags:
        """The frames that hold a marked bit. `marked` has a flag for each of `samples`."""
        places = np.flatnonzero(marked)
        return places.searchsorted(self.stop) > places.searchsorted(self.first)

    def first_periods(self) -> Ticks:
        """The ticks from each frame's first bit to its second; 0 if it has no second."""
        samples = np.append(self.samples, (0, 0))
        return np.where(self.bits > 1, samples[self.first + 1] - samples[self.first], 0)

    def skip(self, frames: Indices, ticks: Ticks) -> None:
        """Leave some frames unmeasured, and make their bits doubtful from a tick of each on."""
        self.judged[frames] = False
        bits = np.minimum(self.samples.searchsorted(ticks), self.stop[frames] - 1)
        for frame, bit in zip(frames.tolist(), (bits - self.first[frames]).tolist(), strict=True):
            self._doubt(frame, max(bit, 0))

    def skip_garbled(self, since: Ticks) -> None:
        """Skip each frame that has garbled samples between its tick in `since` and its end."""
        if self._backlog.garbled.ever_high:
            onsets = self._backlog.garbled.first_high(since, self.ends)
            frames = np.flatnonzero(onsets <= self.ends)
            self.skip(frames, onsets[frames])

    def add(self, findings: Mapping[int, Finding]) -> None:
        """Give findings to frames, unless they have one of that rule."""
        for index, found in findings.items():
            self.findings[index].setdefault(found.rule, found)

    def add_timing(self, violations: Violations) -> None:
        """Keep the worst violation in each frame, unless that frame has one of this rule."""
        if violations:
            rule, worst = violations.limit.rule.id, violations.worst_of_each()
            self.timing[rule] = self.timing[rule].then(worst) if rule in self.timing else worst

    def findings_in(self, run: slice) -> list[Finding]:
        """The timing findings of some frames, one for each rule. Each counts its frames."""
        return [found for broken in self.timing.values() if (found := broken.counted(run))]

    def measure(self, rule: rules.Rule, begin: Ticks, end: Ticks) -> None:
        """Judge durations against the chip's limit for `rule`, if it has one."""
        if checker := self._checkers.get(rule.id):
            self.add_timing(checker.durations(begin, end, self.in_frame))

    def in_frame(self, begin: Ticks, end: Ticks) -> Indices:
        """A grouping: the frame with clocks that holds each interval."""
        index = np.minimum(self.ends.searchsorted(end), len(self.ends) - 1)
        inside = (self.starts[index] <= begin) & (end <= self.ends[index])
        return np.where(inside & self.judged[index], index, -1)

    def starting_at(self, _: Ticks, end: Ticks) -> Indices:
        """A grouping: the frame that starts where each interval ends."""
        index = self.starts.searchsorted(end)
        return np.where(self.judged[index], index, -1)

    def in_reply(self, cause: Ticks, change: Ticks) -> Indices:
        """A grouping for output delays. A change on a frame's last tick is the output's release."""
        return self.in_frame(cause, change + 1)

    def sample(self, *framing: str) -> None:
        """Sample and measure. `framing` are the roles of the other inputs, such as select."""
        wiring = self._wiring
        self._measure_clock()
        self.offsets = np.insert(np.cumsum(self.bits // 8), 0, 0)
        """A frame's whole bytes are `data[offsets[index] : offsets[index + 1]]`."""
        self.levels = self._sample_data()
        self.data = self.pack(self.levels)
        self._find_undefined(wiring.data, wiring.clock, *framing)

    def exchange(self, index: int) -> Exchange:
        """One frame of a sampled batch, with its findings."""
        return Exchange(self.frame(index), self.findings_of(index))

    def frame(self, index: int) -> Frame:
        starts, ends, firsts, bits, offsets, sent = self._columns
        first, stop, spare = firsts[index], firsts[index] + bits[index], bits[index] % 8
        whole = slice(offsets[index], offsets[index + 1])
        answered = self.reply is not None and self.answered.item(index)
        return Frame(
            starts[index],
            ends[index],
            self._clock_times[first:stop],
            sent[whole],
            self._replies[whole] if answered else None,
            self.cut_start and index == 0,
            self.cut_end and index == len(ends) - 1,
            self._undefined_from.get(index),
            None if self.reply_undefined is None else self.reply_undefined[first:stop],
            _number(self.levels[stop - spare : stop]) if spare else 0,
            self._shortest_low(index),
            self.reply_held_high.item(index),
            self.reply_never_low.item(index),
        )

    def findings_of(self, index: int) -> list[Finding]:
        if index not in self._faulted:
            return []
        return [*self.findings_in(slice(index, index + 1)), *self.findings.get(index, {}).values()]

    def _shortest_low(self, index: int) -> float | None:
        return None

    @cached_property
    def _faulted(self) -> set[int]:
        return set(self.findings).union(*(v.rows["group"].tolist() for v in self.timing.values()))

    @cached_property
    def _columns(self) -> tuple[Any, ...]:
        """What makes a frame, as memory views, whose single items cost less than an array's."""
        arrays = self.start_times, self.end_times, self.first, self.bits, self.offsets
        return *(array.data for array in arrays), self.data.tobytes()

    @cached_property
    def _replies(self) -> bytes:
        return b"" if self.reply is None else self.reply.tobytes()

    @cached_property
    def _clock_times(self) -> Floats:
        return self._timebase.all_seconds(self.samples)

    def pack(self, levels: Levels) -> Bytes:
        """The whole bytes of all frames, one after the other."""
        if len(levels) > 8 * self.offsets[-1]:
            bounds = np.column_stack((self.first, self.stop - self.bits % 8)).ravel()
            levels = levels[spread(LOW, bounds, len(levels)).view(np.bool_)]
        return np.packbits(levels, bitorder=self._wiring.bit_order)

    def _in_byte(self, begin: Ticks, end: Ticks) -> Indices:
        """Like `in_frame`, but only inside one byte, since the clock may pause between bytes."""
        frames = self.in_frame(begin, end)
        first, bits = self.first[frames], (self.stop - self.first)[frames]
        aligned = (bits % 8 == 0) & ~((frames == 0) & self.cut_start)
        from_bit = self.samples.searchsorted(begin, "right") - 1 - first
        to_bit = self.samples.searchsorted(end) - first
        return np.where(aligned & (from_bit // 8 == to_bit // 8), frames, -1)

    def _measure_clock(self) -> None:
        """Judge the clock against the chip's limits, and against the sample rate."""
        samples, checkers = self.samples, self._checkers
        if checker := checkers.get(rules.CLOCK_FREQUENCY.id):
            self.add_timing(checker.frequencies(samples[:-7], samples[7:], self._in_byte, cycles=7))
            self.add_timing(checker.frequencies(samples[:-1], samples[1:], self.in_frame))
        if checker := checkers.get(rules.CLOCK_DUTY.id):
            rises, falls = self.clock.pulses(HIGH)
            self.add_timing(checker.duties(rises[:-1], falls[:-1], rises[1:], self._in_byte))
        self.measure(rules.CLOCK_HIGH, *self.clock.pulses(HIGH))
        self.measure(rules.CLOCK_LOW, *self.clock.pulses(LOW))
        if checkers:
            bytewise = samples[:-7], samples[7:]
            self.add(undersampled(*bytewise, 7, self.in_frame, self._timebase, self._wiring.clock))

    def _sample_data(self) -> Levels:
        """The data line's level at each of `samples`. Its setup and hold are judged too."""
        # The controller's data is new on the very sample of the clock edge.
        data = self._backlog.signals[self._wiring.data].until(self.ends.item(-1))
        following = self.samples.searchsorted(data.edges)
        self._measure_setup(data.edges, following)
        later = following.searchsorted(1)
        self.measure(rules.DATA_HOLD, self.samples[following[later:] - 1], data.edges[later:])
        return spread(data.before, following, len(self.samples))

    def _measure_setup(self, changes: Ticks, following: Indices) -> None:
        ahead = following.searchsorted(len(self.samples))
        self.measure(rules.DATA_SETUP, changes[:ahead], self.samples[following[:ahead]])

    def _doubt(self, frame: int, bit: int) -> None:
        self._undefined_from[frame] = min(self._undefined_from.get(frame, bit), bit)

    def _find_undefined(self, *inputs: str) -> None:
        """Report inputs that are `x` or `z` in a frame: as an error, if that costs it a bit."""
        for role in inputs:
            if not (signal := self._backlog.undefined[role]).ever_high:
                continue
            onsets = signal.first_high(self.starts, self.ends)
            for index in np.flatnonzero((onsets < self.ends) & (self.stop > self.first)).tolist():
                samples = self.samples[self.first[index] : self.stop[index]]
                is_data = role == self._wiring.data
                hidden = signal.level_at(samples) if is_data else samples >= onsets[index]
                time = self._timebase.seconds(onsets.item(index))
                span = time, self.end_times.item(index)
                message = f"{role.upper()} is x or z at {format_time(time)}, during a frame."
                found = finding(rules.UNDEFINED_LEVEL, span, message, subject=role)
                if hidden.any():
                    self._doubt(index, int(hidden.argmax()))
                    self.findings[index][found.rule] = replace(found, severity="error", excess=1.0)
                else:
                    self.add({index: found})


def _number(bits: Levels) -> int:
    """Fewer than eight bits, the first the highest."""
    return int(np.packbits(bits)[0]) >> 8 - len(bits)


def spread(before: int, following: NDArray[np.intp], count: int) -> Levels:
    """A signal's level at `count` samples, given the first sample that follows each edge."""
    levels = np.full(len(following) + 1, before, np.uint8)
    levels[1::2] ^= 1
    return np.repeat(levels, np.diff(following, prepend=0, append=count))
