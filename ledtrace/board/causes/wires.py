"""A piece of a bus as its signals, and the ways of redrawing it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...buses.pins import Cleaner
from ...engine.chip import Chip
from ...model.events import Span
from ...signals.edges import HIGH, LOW, Chunk, Levels, Ticks, Timebase, Wave
from ...signals.two_level import Signal

Indices = NDArray[np.int64]
Marks = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Wires:
    chip: Chip
    signals: Mapping[str, Signal]
    """By role."""
    start: int
    until: int
    timebase: Timebase

    @classmethod
    def of(
        cls, chip: Chip, waves: Mapping[str, Wave], until: int, timebase: Timebase, glitch: float
    ) -> "Wires":
        cleaner = Cleaner([pin for pin in chip.pins if pin.role in waves], timebase, glitch)
        first, last = cleaner.feed(Chunk(until, waves))[0], cleaner.finish()[0]
        signals = {role: first.signals[role].then(last.signals[role]) for role in waves}
        return cls(chip, signals, first.start, until, timebase)

    def waves(self, roles: Iterable[str]) -> dict[str, Wave]:
        def wave(signal: Signal) -> Wave:
            signal = signal.since(self.start + 1)
            levels = (np.arange(len(signal.edges) + 1) & 1 ^ signal.before).astype(np.uint8)
            return Wave(np.insert(signal.edges, 0, self.start), levels)

        return {role: wave(self.signals[role]) for role in roles}

    def line(self, job: str) -> Signal:
        return self.signals[self.chip.lines[job]]

    @cached_property
    def clocks(self) -> Ticks:
        return self.line("clock").edges_to(HIGH)

    @cached_property
    def bits(self) -> Levels:
        return self.line("data").level_at(self.clocks)

    @cached_property
    def frames(self) -> tuple[Indices, Indices]:
        """The first clock of each frame that has any, and the one after its last."""
        if self.chip.bus == "i2c":
            sda, scl = self.line("data"), self.line("clock")
            ticks = sda.edges[(scl.level_at(sda.edges) & scl.level_at(sda.edges - 1)) == HIGH]
            opens = sda.level_at(ticks) == LOW
            starts, ends = ticks[opens], np.append(ticks[1:], self.until)[: len(ticks)][opens]
        else:
            framing = self.line("framing")
            ends = np.append(framing.edges_to(HIGH), self.until)
            starts = framing.edges_to(LOW) if self.chip.bus == "spi" else ends[:-1] + 1
            if self.chip.bus == "latch" or framing.before == LOW:
                starts = np.insert(starts, 0, self.start)
        first = self.clocks.searchsorted(starts)
        stop = self.clocks.searchsorted(ends[: len(starts)], "right")
        return first[stop > first], stop[stop > first]

    @property
    def look_like_a_bus(self) -> bool:
        """Worth running a model on, which is slow on thousands of frames of a few bits."""
        lengths = self.frames[1] - self.frames[0]
        whole = lengths % 9 <= 1 if self.chip.bus == "i2c" else lengths % 8 == 0
        return 2 * int((whole & (lengths >= 8)).sum()) >= max(1, len(lengths) - 2) and self._hugs

    @property
    def _hugs(self) -> bool:
        """VSYNC, or another device's select turned over, is also low round each frame."""
        if self.chip.bus != "spi" or not len(self.clocks):
            return True
        rises, falls = self.line("select").pulses(HIGH)
        return not len(falls) or self.slack <= 4 * float(np.median(falls - rises)) + self._byte

    @property
    def slack(self) -> float:
        """For how long select is usually low before a frame's first clock and after its last."""
        rises, falls = self.line("select").pulses(HIGH)
        first = self.clocks.take(self.clocks.searchsorted(falls), mode="clip")
        last = self.clocks.take(self.clocks.searchsorted(rises, "right") - 1, mode="clip")
        return float(np.median(np.abs(first - falls) + np.abs(rises - last))) if len(falls) else 0.0

    @property
    def _byte(self) -> float:
        return 8 * float(np.median(np.diff(self.clocks[:64], prepend=self.clocks[0])))

    def during(self, spans: Sequence[Span]) -> Marks:
        """For each frame, whether it starts in one of these spans, which are in order."""
        begins, ends = np.array([*spans, (np.inf, np.inf)]).T
        times = self.timebase.all_seconds(self.clocks[self.frames[0]])
        inside: Marks = begins[ends.searchsorted(times - 1e-13)] <= times + 1e-13
        return inside

    def having(self, signals: Mapping[str, Signal]) -> "Wires":
        return replace(self, signals={**self.signals, **signals})

    def inverted(self, role: str) -> "Wires":
        signal = self.signals[role]
        return self.having({role: Signal(signal.before ^ 1, signal.edges)})

    def reordered(self, order: Sequence[int], which: Marks | None = None) -> "Wires":
        """With each whole word of these frames made of its bits in that `order`."""
        bits, width = self.bits.copy(), len(order)
        first, stop = (bounds if which is None else bounds[which] for bounds in self.frames)
        for begin, end in zip(first.tolist(), stop.tolist(), strict=True):
            words = bits[begin : end - (end - begin) % width].reshape(-1, width)
            words[:] = words[:, order]
        return self.saying(bits)

    def saying(self, bits: Levels) -> "Wires":
        """Data changes while the clock is low, so that no START or STOP comes or goes."""
        falls, data = np.insert(self.line("clock").edges_to(LOW), 0, self.start), self.line("data")
        turns = np.flatnonzero(np.diff(bits != self.bits, prepend=False))
        flips = falls[falls.searchsorted(self.clocks[turns]) - 1]
        edges = np.setxor1d(data.edges, flips, assume_unique=True)
        return self.having({self.chip.lines["data"]: Signal(data.before, edges)})

    def framed(self, first: Indices, stop: Indices) -> "Wires":
        """With a select or a latch that makes these frames."""
        last = self.clocks[stop - 1]
        if self.chip.bus == "latch":
            signal = Signal(LOW, np.column_stack((last, last + 1)).ravel())
        else:
            signal = Signal(HIGH, np.column_stack((self.clocks[first], last + 1)).ravel())
        return self.having({self.chip.anchor: signal})

    @cached_property
    def pauses(self) -> NDArray[np.float64]:
        """From each clock to the next, in usual clock periods."""
        gaps = np.diff(self.clocks)
        return gaps / (float(np.median(gaps)) if len(gaps) else 1.0)
