"""Leaves out of a shared clock the pulses that belong to other parts.

A shift register has no select, so another part's bits would pass for further devices in its chain.
On SPI, other parts' frames would hide the clocks that go to nobody.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..input_limits import MAX_FRAME_CLOCKS
from ..signals.edges import HIGH, LOW, Chunk, Ticks, Wave
from ..signals.two_level import union

_Marks = NDArray[np.bool_]


class OwnClocks:
    """Takes chunks of channels, and returns them with only one part's clock pulses."""

    def __init__(
        self, clock: str, own: str, others: Sequence[str], rest: Iterable[str], gated: bool = False
    ) -> None:
        """`own` and `others` are selects or latches, and `rest` the other channels to pass on.

        If `gated`, a pulse belongs to the select that is low. If not, it belongs to the line that
        rises next, and all channels are held back until one does.
        """
        self._clock, self._own, self._others, self._gated = clock, own, others, gated
        self._channels = {clock, own, *others, *rest}
        self._held: dict[str, Wave] = {}
        self._levels: dict[str, int] = {}
        """Each channel's level after what has been passed on."""
        self._until = 0

    def finish(self) -> Chunk:
        return self.feed(Chunk(self._until, {}), last=True)

    def feed(self, chunk: Chunk, last: bool = False) -> Chunk:
        self._until = until = chunk.until
        waves = {
            name: Wave.joined([w[name] for w in (self._held, chunk.waves) if name in w])
            for name in self._channels
        }
        ticks, levels = waves[self._clock]
        rises = levels == HIGH
        rises[:1] &= bool(self._levels)  # the opening level is no edge
        if self._gated:
            others = np.logical_or.reduce([self._is_low(n, waves, ticks) for n in self._others])
            foreign = others & ~self._is_low(self._own, waves, ticks)
        else:
            foreign, unclosed = self._closed_by_others(waves, ticks)
            waiting = ticks[rises & unclosed]
            if 0 < len(waiting) <= MAX_FRAME_CLOCKS and not last:
                until = waiting.item(0) - 1
        kept = ~(foreign & rises)
        ticks, levels = ticks[kept], levels[kept]
        changes = np.diff(levels.view(np.int8), prepend=np.int8(self._levels.get(self._clock, -1)))
        waves[self._clock] = Wave(ticks[changes != 0], levels[changes != 0])
        return Chunk(until, {name: self._pass_on(name, w, until) for name, w in waves.items()})

    def _is_low(self, select: str, waves: Mapping[str, Wave], clocks: Ticks) -> _Marks:
        ticks, levels = waves[select]
        counts = np.diff(clocks.searchsorted(ticks), prepend=0, append=len(clocks))
        return np.repeat(np.insert(levels, 0, self._levels.get(select, HIGH)) == LOW, counts)

    def _closed_by_others(self, waves: Mapping[str, Wave], clocks: Ticks) -> tuple[_Marks, _Marks]:
        """Return for each clock whether another part's line rises next, and whether none does."""
        own, *others = (waves[n].ticks[waves[n].levels == HIGH] for n in (self._own, *self._others))
        closings = union(own, *others)
        following = closings.searchsorted(clocks)
        foreign = np.append(~np.isin(closings, own, assume_unique=True), False)
        return foreign[following], following == len(closings)

    def _pass_on(self, name: str, wave: Wave, until: int) -> Wave:
        ready = wave.until(until)
        if done := len(ready.ticks):
            self._levels[name] = ready.levels.item(-1)
        self._held[name] = Wave(wave.ticks[done:], wave.levels[done:])
        return ready
