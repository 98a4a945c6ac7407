"""On a shared SPI clock, the other parts' frames would hide the clocks that go to nobody."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...signals.edges import HIGH, LOW, Chunk, Ticks, Wave


class SharedClock:
    """Chunks of channels in and out. The clock rests while only another part is selected."""

    def __init__(self, clock: str, select: str, others: Sequence[str]) -> None:
        self._clock, self._select, self._others = clock, select, others
        self._levels = dict.fromkeys((select, *others), HIGH)
        self._clock_level: int | None = None

    def feed(self, chunk: Chunk) -> Chunk:
        ticks, levels = chunk.waves[self._clock]
        keep = np.ones(len(ticks), np.bool_)
        for other in self._others:
            keep &= ~self._is_low(other, chunk, ticks)
        keep |= self._is_low(self._select, chunk, ticks)
        keep[:1] |= self._clock_level is None
        kept = np.flatnonzero(keep)
        before = -1 if self._clock_level is None else self._clock_level
        kept = kept[np.diff(levels[kept].view(np.int8), prepend=np.int8(before)) != 0]
        if len(kept):
            self._clock_level = levels.item(kept[-1])
        return Chunk(chunk.until, {**chunk.waves, self._clock: Wave(ticks[kept], levels[kept])})

    def _is_low(self, select: str, chunk: Chunk, clocks: Ticks) -> NDArray[np.bool_]:
        wave = chunk.waves[select]
        levels = np.insert(wave.levels, 0, self._levels[select])
        self._levels[select] = levels.item(-1)
        counts = np.diff(clocks.searchsorted(wave.ticks), prepend=0, append=len(clocks))
        return np.repeat(levels == LOW, counts)
