"""A shift register has no select, so on a shared clock it takes every part's bits.

Only the last ones before its own latch count. Those that another part's latch or select closes are
left out, or they would pass for further devices in its chain.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ..input_limits import MAX_FRAME_CLOCKS
from ..signals.edges import HIGH, LOW, Chunk, Ticks, Wave


class OwnClocks:
    """Chunks of channels in and out. Clocks are held back until a frame closes them."""

    def __init__(self, clock: str, latch: str, others: Sequence[str], rest: Iterable[str]) -> None:
        """`others` close the other parts' frames. The `rest` of the channels are held back too."""
        self._clock, self._latch, self._others = clock, latch, others
        self._channels = {clock, latch, *others, *rest}
        self._held: dict[str, Wave] = {}
        self._until = 0

    def finish(self) -> Chunk:
        return self.feed(Chunk(self._until, {}), last=True)

    def feed(self, chunk: Chunk, last: bool = False) -> Chunk:
        opening, self._until = not self._held, chunk.until
        waves = {
            name: Wave.joined([w[name] for w in (self._held, chunk.waves) if name in w])
            for name in self._channels
        }
        own = _rises(waves[self._latch])
        closings = np.unique(np.concatenate([own, *(_rises(waves[c]) for c in self._others)]))
        ticks, levels = waves[self._clock]
        frames = closings.searchsorted(ticks)
        unclosed = ticks[(frames == len(closings)) & (levels == HIGH)]
        unclosed = unclosed[unclosed > ticks[0]] if opening else unclosed
        waits = 0 < len(unclosed) <= MAX_FRAME_CLOCKS and not last
        until = unclosed.item(0) - 1 if waits else chunk.until
        # A pulse goes with its rise, and leaves the clock low.
        foreign = np.append(~np.isin(closings, own), False)[frames] & (levels == HIGH)
        foreign[1:] |= foreign[:-1] & (levels[1:] == LOW)
        foreign[:1] &= not opening
        waves[self._clock] = Wave(ticks[~foreign], levels[~foreign])
        ready = {name: wave.until(until) for name, wave in waves.items()}
        for name, wave in waves.items():
            done = len(ready[name].ticks)
            self._held[name] = Wave(wave.ticks[done:], wave.levels[done:])
        return Chunk(until, ready)


def _rises(wave: Wave) -> Ticks:
    rises: Ticks = wave.ticks[wave.levels == HIGH]
    return rises
