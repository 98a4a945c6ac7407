"""A piece of a bus as two-level signals, from which frames are read in more than one way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...buses.pins import Cleaner
from ...engine.chip import Chip
from ...model.events import Span
from ...signals.edges import HIGH, LOW, Chunk, Ticks, Timebase, Wave
from ...signals.two_level import NO_TICKS, Signal, Window
from .frames import Frames, Indices, Marks


@dataclass(frozen=True, eq=False)
class Wires:
    chip: Chip
    signals: Mapping[str, Signal]
    """By role."""
    start: int
    until: int
    timebase: Timebase
    options: Mapping[str, str]
    illegal_spans: Sequence[Span] = ()
    """Those of the frames that the chip's model finds illegal, in order."""

    @classmethod
    def of(
        cls,
        chip: Chip,
        waves: Mapping[str, Wave],
        until: int,
        timebase: Timebase,
        options: Mapping[str, str],
    ) -> "Wires":
        """Return the waves without their spikes and undefined levels."""
        pins = [pin for pin in chip.pins if pin.role in waves]
        cleaner = Cleaner(pins, timebase, chip.read_options(options)[chip.glitch])
        first, last = cleaner.feed(Chunk(until, waves))[0], cleaner.finish()[0]
        signals = {role: first.signals[role].then(last.signals[role]) for role in waves}
        return cls(chip, signals, first.start, until, timebase, options)

    def line(self, job: str) -> Signal:
        return self.signals[self.chip.lines[job]]

    def having(self, signals: Mapping[str, Signal]) -> "Wires":
        return replace(self, signals={**self.signals, **signals})

    def inverted(self, role: str) -> "Wires":
        signal = self.signals[role]
        return self.having({role: Signal(signal.before ^ 1, signal.edges)})

    @cached_property
    def clocks(self) -> Ticks:
        return self.line("clock").edges_to(HIGH)

    @cached_property
    def pauses(self) -> NDArray[np.float64]:
        """The time from each clock to the next, in usual clock periods."""
        gaps = np.diff(self.clocks)
        return gaps / (float(np.median(gaps)) if len(gaps) else 1.0)

    @cached_property
    def bounds(self) -> tuple[Indices, Indices]:
        """The first clock of each frame that has any and is not cut, and the one after its last."""
        bus, defined = self.chip.bus, dict.fromkeys(self.signals, Signal())
        window = Window(self.start, self.until, False, self.signals, defined)
        if not (batch := bus.frames(self.chip.lines, window, self.timebase)):
            return NO_TICKS, NO_TICKS
        whole = batch.bits > 0
        whole[0] &= bus.shifts or not batch.cut_start
        return batch.first[whole], (batch.first + batch.bits)[whole]

    @cached_property
    def frames(self) -> Frames:
        return self.framed(*self.bounds)

    def framed(self, first: Indices, stop: Indices) -> Frames:
        """Return the frames that run from each `first` clock up to a `stop`."""
        sizes = stop - first
        clocks = np.arange(sizes.sum()) + np.repeat(stop - np.cumsum(sizes), sizes)
        bits = self.line("data").level_at(self.clocks[clocks])
        rests = (self._rest(self.signals[r]) for r in (self.chip.lines["clock"], self.chip.anchor))
        span = self.clocks[first], self.clocks[stop - 1]
        return Frames(self.chip, self.timebase, bits, sizes, *span, *rests)

    @cached_property
    def illegal(self) -> Marks:
        """For each of `frames`, whether the chip's model finds it illegal."""
        begins, ends = np.array([*self.illegal_spans, (np.inf, np.inf)]).T
        times = self.timebase.all_seconds(self.frames.begins)
        inside: Marks = begins[ends.searchsorted(times - 1e-13)] <= times + 1e-13
        return inside

    @property
    def slack(self) -> float:
        """For how long select is usually low before a frame's first clock and after its last."""
        falls, rises = self.line("select").pulses(LOW)
        first, last = self.clocks.searchsorted(falls), self.clocks.searchsorted(rises, "right") - 1
        used = last >= first
        idle = (rises - falls)[used] - (self.clocks[last[used]] - self.clocks[first[used]])
        return float(np.median(idle)) if len(idle) else np.inf

    def _rest(self, signal: Signal) -> int:
        """Return the level that a signal has for most of the time."""
        lengths = np.diff(signal.edges, prepend=self.start, append=self.until)
        return signal.before ^ int(lengths[1::2].sum() > lengths[::2].sum())
