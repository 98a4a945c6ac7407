"""A bus's frames as bits that can be edited, and drawn again as waves for a chip's model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...engine.chip import Chip
from ...input_limits import MAX_TICK
from ...signals.edges import HIGH, LOW, Levels, Ticks, Timebase, Wave

Indices = NDArray[np.int64]
Marks = NDArray[np.bool_]

_FINER = 32
"""Ticks are split into so many, which leaves room for more bits than a frame had."""


@dataclass(frozen=True, eq=False)
class Frames:
    """The bits of all frames in one array. On I2C they include addresses and acknowledges."""

    chip: Chip
    timebase: Timebase
    bits: Levels
    sizes: Indices
    """The number of bits in each frame. None is 0."""
    begins: Ticks
    ends: Ticks
    """With `begins`, the ticks of each frame's first and last clock."""
    clock_rest: int
    framing_rest: int

    def __len__(self) -> int:
        return len(self.sizes)

    @property
    def byte(self) -> int:
        """The clocks that a byte takes."""
        return self.chip.bus.byte_clocks

    @cached_property
    def starts(self) -> Indices:
        """The index of each frame's first bit."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def places(self) -> Indices:
        """For each bit, its index in its frame."""
        return np.arange(len(self.bits)) - self.for_each_bit(self.starts)

    @cached_property
    def left(self) -> Indices:
        """For each bit, how many follow it in its frame."""
        return self.for_each_bit(self.sizes) - self.places - 1

    @property
    def are_whole_words(self) -> bool:
        """Whether most are, which makes them worth decoding. The outer two may have been cut."""
        bus = self.chip.bus
        word = bus.word_clocks(self.chip.registers.width) + self.byte * bus.command_bytes
        return 2 * int((self.sizes % word == 0).sum()) >= max(1, len(self) - 2)

    def for_each_bit(self, values: ArrayLike) -> Indices:
        """Repeat a value for each frame as often as the frame has bits."""
        return np.repeat(values, self.sizes)

    def values(self, firsts: Indices, width: int = 8) -> Indices:
        """Return the numbers of `width` bits that start at these indices."""
        bits = self.bits.take(firsts[:, None] + np.arange(width), mode="clip")
        return bits @ (1 << np.arange(width)[::-1])

    @cached_property
    def writes(self) -> Marks:
        """For each frame, whether it can write to the chip. On I2C, it must have its address."""
        if not self.chip.bus_addresses:
            return np.ones(len(self), np.bool_)
        return np.isin(self.values(self.starts), np.multiply(self.chip.bus_addresses, 2))

    def only(self, frames: Marks) -> "Frames":
        bits, sizes = self.bits[self.for_each_bit(frames)], self.sizes[frames]
        return replace(
            self, bits=bits, sizes=sizes, begins=self.begins[frames], ends=self.ends[frames]
        )

    def without(self, bits: Marks) -> "Frames":
        sizes = self.sizes - np.add.reduceat(bits, self.starts, dtype=np.int64)
        return replace(self, bits=self.bits[~bits], sizes=sizes).only(sizes > 0)

    def extended(self, bits: Levels, *, at_start: bool) -> "Frames":
        """Add a row of `bits` to each frame."""
        places = np.repeat(self.starts + (0 if at_start else self.sizes), bits.shape[1])
        longer = np.insert(self.bits, places, bits.ravel())
        return replace(self, bits=longer, sizes=self.sizes + bits.shape[1])

    def joined(self, with_next: Marks) -> "Frames":
        """Join each marked frame with the next.

        `with_next` has a mark for each frame but the last.
        """
        opens, closes = np.insert(~with_next, 0, True), np.append(~with_next, True)
        sizes = np.add.reduceat(self.sizes, np.flatnonzero(opens))
        return replace(self, sizes=sizes, begins=self.begins[opens], ends=self.ends[closes])

    def draw(self) -> tuple[dict[str, Wave], int, Timebase]:
        """Return the waves by role, their last tick and their exact timebase.

        Each frame keeps its time, and its bits are spread evenly over that.
        """
        lines, i2c = self.chip.lines, self.chip.bus.rests_high
        # SCL rises once more, with SDA low, ahead of a STOP.
        frames = self.extended(np.zeros((len(self), 1), np.uint8), at_start=False) if i2c else self
        finer = _FINER if self.ends.item(-1) < MAX_TICK // _FINER else 1
        begins = self.begins * finer
        ends = np.maximum(self.ends * finer, begins + 2 * (frames.sizes - 1))
        period = np.maximum(2, (ends - begins) // np.maximum(1, frames.sizes - 1))
        gaps = np.concatenate((period[:1], begins[1:] - ends[:-1], period[-1:]))
        margin = np.maximum(1, np.minimum(period, np.minimum(gaps[:-1], gaps[1:]) // 8))
        rises = frames.for_each_bit(begins) + frames.places * frames.for_each_bit(period)
        before = frames.for_each_bit(period // 2)
        after = before.copy()
        before[frames.starts] = after[frames.starts + frames.sizes - 1] = margin
        opens, closes = begins - 2 * margin, ends + 2 * margin
        start = opens.item(0) - margin.item(0)

        data_ticks, data = rises - before, frames.bits
        if i2c:
            places = np.column_stack((frames.starts, frames.starts + frames.sizes)).ravel()
            data_ticks = np.insert(data_ticks, places, np.column_stack((opens, closes)).ravel())
            data = np.insert(data, places, np.tile([LOW, HIGH], len(self)))
        changes = np.diff(data, prepend=HIGH) != 0
        clock = (rises - before, rises) if i2c or self.clock_rest else (rises, rises + after)
        waves = {
            lines["data"]: _toggling(start, HIGH, data_ticks[changes]),
            lines["clock"]: _toggling(start, i2c or self.clock_rest, *clock),
        }
        if not i2c:
            pulse = self.chip.bus.shifts and self.framing_rest == LOW
            edges = (closes, closes + margin) if pulse else (opens, closes)
            waves[lines["framing"]] = _toggling(start, LOW if pulse else HIGH, *edges)
        timebase = Timebase(self.timebase.tick / finer, 0.0, "simulator")
        return waves, closes.item(-1) + 2 * margin.item(-1), timebase


def _toggling(start: int, level: int, *edges: Ticks) -> Wave:
    """Return a wave that opens at `level` and flips at a tick of each of `edges` in turn."""
    ticks = np.insert(np.column_stack(edges).ravel(), 0, start)
    return Wave(ticks, (np.arange(len(ticks)) & 1 ^ level).astype(np.uint8))
