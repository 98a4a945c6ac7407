"""The latest chunks of a capture or a stream, kept so that they can be read again."""

from collections import deque
from collections.abc import Iterator
from copy import copy

from ..readers.waves import join, split
from ..signals.edges import Chunk, Wave

EDGES_KEPT = 1_500_000
LATEST_EDGES = 400_000
"""Few enough to go through again while an analyser keeps sending."""
_MOST_EDGES = 16_000_000
_OVERHEAD = 64
"""What holding one wave of a chunk costs, counted in edges."""


class History:
    """Chunks from the tick `start` to `until`. What is kept opens as a capture does."""

    def __init__(self, start: int) -> None:
        self.start, self.until = start, start - 1
        self.whole = True
        """Nothing has been dropped yet."""
        self._chunks: deque[Chunk] = deque()
        self._size = 0
        self._opening: dict[str, Wave] = {}
        """Each channel's level at `start`, once chunks have been dropped."""
        self._joined: dict[str, Wave] = {}

    @property
    def full(self) -> bool:
        return self._size >= EDGES_KEPT

    @property
    def overfull(self) -> bool:
        return self._size > _MOST_EDGES

    def add(self, chunk: Chunk) -> None:
        self.until = chunk.until
        if any(len(wave.ticks) for wave in chunk.waves.values()):
            self._chunks.append(chunk)
            self._size, self._joined = self._size + _size(chunk), {}
        elif self._chunks:
            self._chunks[-1] = Chunk(chunk.until, self._chunks[-1].waves)

    def latest(self) -> "History":
        """Return a copy that holds only the last `LATEST_EDGES` or so."""
        twin = copy(self)
        twin._chunks = self._chunks.copy()
        twin.forget(self.spare_until(self.until, LATEST_EDGES))
        return twin

    def spare_until(self, needed_from: int, edges: int | None = None) -> int:
        """Return the tick up to which it can forget, if possible not reaching `needed_from`."""
        size, spare = self._size, self.start - 1
        for chunk in self._chunks:
            needed = chunk.until >= needed_from and size <= _MOST_EDGES
            size -= _size(chunk)
            if needed or size < (edges or EDGES_KEPT):
                break
            spare = chunk.until
        return spare

    def forget(self, until: int) -> None:
        """Drop the chunks that end by `until`, except the last."""
        while len(self._chunks) > 1 and self._chunks[0].until <= until:
            old = self._chunks.popleft()
            self.start, self.whole = old.until, False
            self._size, self._joined = self._size - _size(old), {}
            latest = self._opening | {n: w for n, w in old.waves.items() if len(w.ticks)}
            self._opening = {
                name: Wave(ticks[-1:].clip(self.start), levels[-1:].copy())
                for name, (ticks, levels) in latest.items()
            }

    def chunks(self, after: int | None = None, until: int | None = None) -> Iterator[Chunk]:
        """Yield the changes after one tick and up to another; by default, all."""
        after = self.start - 1 if after is None else after
        until = self.until if until is None else until
        opening = self._opening
        for last, waves in self._chunks:
            if after < (end := min(last, until)):
                opened = {n: join([first, waves[n]]) for n, first in opening.items()} or waves
                yield Chunk(end, {n: split(w.until(end), after)[1] for n, w in opened.items()})
                after = end
            opening = {}

    def wave(self, name: str) -> Wave:
        """Return all that is kept of one channel."""
        if name not in self._joined:
            opening = [self._opening[name]] if self._opening else []
            self._joined[name] = join([*opening, *(chunk.waves[name] for chunk in self._chunks)])
        return self._joined[name]

    def between(self, start: int, until: int) -> dict[str, Wave]:
        """Return the waves as a capture of only that time would have them."""
        start = max(start, self.start)
        names = self._chunks[0].waves
        return {name: self.wave(name).since(start).until(max(start, until)) for name in names}

    def after(self, name: str, tick: int, edges: int) -> int | None:
        """Return the tick by which a channel has made so many edges after `tick`, if it has."""
        ticks = self.wave(name).ticks
        index = int(ticks.searchsorted(max(tick, self.start), "right")) + edges - 1
        return ticks.item(index) if index < len(ticks) else None

    def before(self, name: str, tick: int, edges: int) -> int:
        """Return the tick of a channel's edge so many before `tick`, or else `start`."""
        ticks = self.wave(name).ticks
        return ticks.item(max(0, int(ticks.searchsorted(tick, "right")) - edges))


def _size(chunk: Chunk) -> int:
    return sum(_OVERHEAD + len(wave.ticks) for wave in chunk.waves.values())
