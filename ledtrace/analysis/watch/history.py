"""The latest chunks of a stream, for detection to look at and for clips to be cut from."""

from collections import deque
from collections.abc import Iterator
from copy import copy

from ...readers.waves import join, split
from ...signals.edges import Chunk, Wave

EDGES_KEPT = 1_500_000
LATEST_EDGES = 400_000
"""Few enough to go through again while an analyser keeps sending."""
_MOST_EDGES = 16_000_000
_OVERHEAD = 64
"""What holding one wave of a chunk costs, counted in edges."""


class History:
    def __init__(self, start: int) -> None:
        self.start, self.until = start, start - 1
        self.whole = True
        """Nothing has been dropped yet."""
        self._chunks: deque[Chunk] = deque()
        self._size = 0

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
            self._size += _size(chunk)
        elif self._chunks:
            self._chunks[-1] = Chunk(chunk.until, self._chunks[-1].waves)

    def latest(self) -> "History":
        twin = copy(self)
        twin._chunks = self._chunks.copy()
        twin.forget(self.spare_until(self.until, LATEST_EDGES))
        return twin

    def spare_until(self, needed_from: int, edges: int | None = None) -> int:
        """The tick up to which it can forget, if possible not reaching `needed_from`."""
        size, spare = self._size, self.start - 1
        for chunk in self._chunks:
            needed = chunk.until >= needed_from and size <= _MOST_EDGES
            size -= _size(chunk)
            if needed or size < (edges or EDGES_KEPT):
                break
            spare = chunk.until
        return spare

    def forget(self, until: int) -> None:
        """Drop the chunks that end by `until`. What is left opens as a capture does."""
        while len(self._chunks) > 1 and self._chunks[0].until <= until:
            old, kept = self._chunks.popleft(), self._chunks.popleft()
            self.start, self.whole = old.until, False
            waves = {n: join([w.since(old.until), kept.waves[n]]) for n, w in old.waves.items()}
            self._chunks.appendleft(Chunk(kept.until, waves))
            self._size += _size(self._chunks[0]) - _size(old) - _size(kept)

    def chunks(self, after: int | None = None, until: int | None = None) -> Iterator[Chunk]:
        after = self.start - 1 if after is None else after
        until = self.until if until is None else until
        for chunk in self._chunks:
            if after < (end := min(chunk.until, until)):
                waves = {n: split(w.until(end), after)[1] for n, w in chunk.waves.items()}
                yield Chunk(end, waves)
                after = end

    def between(self, start: int, until: int) -> dict[str, Wave]:
        """As a capture of only that time would have them."""
        chunks = list(self.chunks(until=until))
        return {n: join([c.waves[n] for c in chunks]).since(start) for n in chunks[0].waves}


def _size(chunk: Chunk) -> int:
    return sum(_OVERHEAD + len(wave.ticks) for wave in chunk.waves.values())
