"""What readers hand to the engine: chunks of level changes, in integer ticks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Ticks = NDArray[np.int64]
Levels = NDArray[np.uint8]

LOW, HIGH, UNDEFINED, FLOATING = range(4)

ResolutionSource = Literal["flag", "file", "grid", "ticks", "simulator", "table", "registers"]


class Wave(NamedTuple):
    """One channel's changes. Ticks rise strictly, and each level differs from the one before."""

    ticks: Ticks
    levels: Levels

    def inverted(self) -> "Wave":
        return Wave(self.ticks, self.levels ^ (self.levels <= HIGH))

    def until(self, tick: int) -> "Wave":
        stop = self.ticks.searchsorted(tick, "right")
        return Wave(self.ticks[:stop], self.levels[:stop])

    def since(self, tick: int) -> "Wave":
        """Return the wave as a capture that starts at `tick` would have it."""
        first = self.ticks.searchsorted(tick, "right") - 1
        return Wave(np.maximum(self.ticks[first:], tick), self.levels[first:])

    @staticmethod
    def joined(waves: Sequence["Wave"]) -> "Wave":
        ticks, levels = zip(*waves, strict=True)
        return Wave(np.concatenate(ticks), np.concatenate(levels))


class Chunk(NamedTuple):
    """Every change after the previous chunk's `until`, up to and including this one's.

    All chunks of a capture hold the same channels. In the first, every wave opens with its level
    at the capture's first tick. The last chunk's `until` is the end of the capture.
    """

    until: int
    waves: Mapping[str, Wave]


@dataclass(frozen=True)
class Timebase:
    """How long a tick is, and how well an edge's time is known."""

    tick: Fraction
    resolution: float
    """The sample period in seconds; 0 for a simulator's dump, which is exact."""
    source: ResolutionSource
    """`grid` is recovered from the timestamps; `ticks` means that they lie on no coarser grid."""

    @property
    def decoded(self) -> bool:
        """Whether the file is a table or a register dump, whose waves are only drawn from it.

        Its bytes and the times of its frames are real. No edge may be measured or shown.
        """
        return self.source in ("table", "registers")

    @cached_property
    def uncertainty(self) -> float:
        """How far a measured interval may be off: a sample, and a tick if times were rounded."""
        ticks = self.resolution / self.tick
        rounded = abs(ticks - round(ticks)) > 1e-6
        return self.resolution + (float(self.tick) if rounded else 0.0)

    def seconds(self, ticks: int) -> float:
        numerator, denominator = self._ratio
        return ticks * numerator / denominator

    def nearest_tick(self, seconds: float) -> int:
        numerator, denominator = self._ratio
        return round(seconds * denominator / numerator)

    @cached_property
    def _ratio(self) -> tuple[int, int]:
        return self.tick.as_integer_ratio()  # a Fraction is too slow to use for every event

    def all_seconds(self, ticks: Ticks) -> NDArray[np.float64]:
        return ticks / (self.tick.denominator / self.tick.numerator)

    def ticks(self, seconds: float) -> int:
        """The whole ticks in `seconds`, forgiving the error of a float."""
        return int((Fraction(seconds) / self.tick + Fraction(1, 1000)) // 1)
