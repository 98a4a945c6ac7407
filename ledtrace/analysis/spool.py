"""Temporary files that hold what one pass produces until it is needed, to keep memory flat."""

import os
import pickle
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count
from tempfile import SpooledTemporaryFile
from typing import Any, Generic, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..files import temporary_space
from ..signals.edges import Chunk, Levels, Wave

T = TypeVar("T")

_BYTES_IN_MEMORY = 1 << 20
"""A spool that stays smaller never reaches the disk."""


class Spool(Generic[T]):
    """A list that is kept in a temporary file. Use it in a `with` statement."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
        self._offsets: list[int] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # a full disk fails again as the buffer is flushed
            self._file.close()

    def __len__(self) -> int:
        return len(self._offsets)

    def __getitem__(self, index: int) -> T:
        self._file.seek(self._offsets[index])
        item: T = pickle.load(self._file)
        return item

    def __iter__(self) -> Iterator[T]:
        return (self[index] for index in range(len(self)))

    def append(self, item: T) -> None:
        with temporary_space():
            self._offsets.append(self._file.seek(0, os.SEEK_END))
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()


_PackedWave = tuple[int, NDArray[Any], Levels]
"""The first tick, each tick's distance from the one before, and the levels."""


class SpooledChunks:
    """A capture's chunks, to be iterated any number of times while its file is read once."""

    def __init__(self, chunks: Iterable[Chunk], spool: Spool[Any]) -> None:
        self._unread, self._spool = iter(chunks), spool
        self.edges: Counter[str] = Counter()
        """How many changes each channel has had in the chunks that are read so far."""

    def __iter__(self) -> Iterator[Chunk]:
        for index in count():
            if index < len(self._spool):
                until, waves = self._spool[index]
                yield Chunk(until, {name: _unpacked(wave) for name, wave in waves.items()})
            elif chunk := next(self._unread, None):
                waves = {name: _packed(wave) for name, wave in chunk.waves.items()}
                self._spool.append((chunk.until, waves))
                self.edges.update({name: len(wave.ticks) for name, wave in chunk.waves.items()})
                yield chunk
            else:
                return


def _packed(wave: Wave) -> _PackedWave:
    """Return a wave in the narrowest integers that fit, which for a clock is a byte an edge."""
    first = wave.ticks.item(0) if len(wave.ticks) else 0
    steps = np.diff(wave.ticks, prepend=first)
    return first, steps.astype(np.min_scalar_type(steps.max(initial=0))), wave.levels


def _unpacked(packed: _PackedWave) -> Wave:
    first, steps, levels = packed
    return Wave(first + steps.cumsum(dtype=np.int64), levels)
