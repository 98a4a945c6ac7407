"""Turns samples, or values that may repeat, into the chunks of changes that the engine takes."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..signals.edges import UNDEFINED, Chunk, Levels, Ticks, Wave

CHUNK_CHANGES = 100_000
"""Enough changes in a chunk for the engine's cost per chunk not to matter."""

_MAX_PIECES = 64  # lets an idle capture show progress
NO_CHANGES = Wave(np.empty(0, np.int64), np.empty(0, np.uint8))


def settle(start: int, names: Sequence[str], batches: Iterable[Chunk]) -> Iterator[Chunk]:
    """Reduce assignments to changes: the last one at a tick wins, and a repeated level is dropped.

    Ticks in `batches` never fall, but a batch may go on at the tick on which the last one ended.
    A batch may leave out channels. A channel is undefined until its first assignment.
    """
    channels = {name: _Settling(start) for name in names}
    end = start
    for end, waves in batches:
        changes = {name: c.feed(waves.get(name, NO_CHANGES), end) for name, c in channels.items()}
        if end > start:
            yield Chunk(end - 1, changes)
    yield Chunk(end, {name: c.feed(NO_CHANGES, end + 1) for name, c in channels.items()})


class _Settling:
    def __init__(self, start: int) -> None:
        self._level = -1
        self._held = Wave(np.array([start], np.int64), np.array([UNDEFINED], np.uint8))

    def feed(self, wave: Wave, open_tick: int) -> Wave:
        """The changes before `open_tick`. What is assigned at that tick may yet be replaced."""
        if self._held.ticks.size:
            wave = join([self._held, wave])
        ticks, levels = wave
        if not ticks.size:
            return NO_CHANGES
        if (replaced := ticks[1:] == ticks[:-1]).any():
            last = np.append(~replaced, True)
            ticks, levels = ticks[last], levels[last]
        closed = ticks.size - int(ticks[-1] >= open_tick)
        self._held = Wave(ticks[closed:], levels[closed:])
        if not closed:
            return NO_CHANGES
        ticks, levels = ticks[:closed], levels[:closed]
        changed = differs(levels, self._level)
        self._level = int(levels[-1])
        return Wave(ticks, levels) if changed.all() else Wave(ticks[changed], levels[changed])


def differs(values: NDArray[Any], before: int) -> NDArray[np.bool_]:
    """Which values differ from the one before them."""
    changed = np.empty(values.size, np.bool_)
    changed[0] = int(values[0]) != before
    np.not_equal(values[1:], values[:-1], out=changed[1:])
    return changed


def alternating(ticks: Ticks, first: int) -> Wave:
    """The wave of a two-level channel that goes to `first` at the first tick, and then toggles."""
    levels: Levels = np.full(ticks.size, first, np.uint8)
    levels[1::2] = first ^ 1
    return Wave(ticks, levels)


def sampled(blocks: Iterable[NDArray[Any]], bits: Mapping[str, int]) -> Iterator[Chunk]:
    """The changes of some bits of a stream of unsigned samples, with a tick for each sample."""
    mask = sum({1 << bit for bit in bits.values()})
    position, before = 0, 0
    for block in blocks:
        if not block.size:
            continue
        samples = block & mask
        if not position:
            before = int(samples[0]) ^ mask
        moves = np.flatnonzero(differs(samples, before))
        for part in np.array_split(moves, 1 + moves.size // CHUNK_CHANGES):
            values = samples.take(part)
            last = int(part[-1]) if part.size and part[-1] != moves[-1] else block.size - 1
            yield Chunk(position + last, _bit_waves(part + position, values, before, bits))
            before = int(samples[last])
        position += block.size


def _bit_waves(
    ticks: Ticks, values: NDArray[Any], before: int, bits: Mapping[str, int]
) -> dict[str, Wave]:
    flips = values.copy()
    flips[1:] ^= values[:-1]
    flips[:1] ^= before
    flipped = int(np.bitwise_or.reduce(flips))
    waves = dict.fromkeys(bits, NO_CHANGES)
    for name, bit in bits.items():
        if flipped >> bit & 1:
            waves[name] = alternating(ticks.compress((flips & 1 << bit) != 0), ~before >> bit & 1)
    return waves


def ended(pieces: Iterable[Chunk]) -> Iterator[Chunk]:
    """Yield sampled pieces, and then an empty one for the period that the last sample lasts."""
    last = None
    for last in pieces:
        yield last
    if last:
        yield Chunk(last.until + 1, dict.fromkeys(last.waves, NO_CHANGES))


def between(pieces: Iterable[Chunk], first: int, last: int) -> Iterator[Chunk]:
    """Yield the pieces of a capture that starts at the tick `first`, and ends at `last`."""
    held: Mapping[str, Wave] | None = {}
    for until, waves in pieces:
        if held is not None:
            joined = {name: join([held.get(name, NO_CHANGES), w]) for name, w in waves.items()}
            waves = {name: wave.since(min(first, until)) for name, wave in joined.items()}
            held = waves if until < first else None
        if until >= first:
            yield Chunk(min(until, last), {name: wave.until(last) for name, wave in waves.items()})
        if until >= last:
            return


def side_by_side(streams: Sequence[Iterator[Chunk]]) -> Iterator[Chunk]:
    """Merge streams of different channels. The result ends where the shortest of them does."""
    fronts = [next(stream, None) for stream in streams]
    while all(fronts) and (chunks := [front for front in fronts if front]):
        until = min(chunk.until for chunk in chunks)
        waves = {}
        for index, chunk in enumerate(chunks):
            rest = {}
            for name, wave in chunk.waves.items():
                waves[name], rest[name] = split(wave, until)
            used_up = chunk.until == until
            fronts[index] = next(streams[index], None) if used_up else Chunk(chunk.until, rest)
        yield Chunk(until, waves)


def gather(pieces: Iterable[Chunk]) -> Iterator[Chunk]:
    """Join small pieces into chunks of about `CHUNK_CHANGES` changes."""
    held: list[Chunk] = []
    changes = 0
    for piece in pieces:
        full = changes >= CHUNK_CHANGES or len(held) >= _MAX_PIECES
        if full and piece.until > held[-1].until:
            yield _joined(held)
            held, changes = [], 0
        held.append(piece)
        changes += sum(1 + wave.ticks.size for wave in piece.waves.values())
    if held:
        yield _joined(held)


def _joined(pieces: Sequence[Chunk]) -> Chunk:
    waves = {name: join([piece.waves[name] for piece in pieces]) for name in pieces[0].waves}
    return Chunk(pieces[-1].until, waves)


def join(waves: Sequence[Wave]) -> Wave:
    filled = [wave for wave in waves if wave.ticks.size]
    if len(filled) < 2:
        return filled[0] if filled else NO_CHANGES
    ticks, levels = zip(*filled, strict=True)
    return Wave(np.concatenate(ticks), np.concatenate(levels))


def split(wave: Wave, until: int) -> tuple[Wave, Wave]:
    """What is up to and including a tick, and what is after it."""
    cut = wave.ticks.searchsorted(until, "right")
    return Wave(wave.ticks[:cut], wave.levels[:cut]), Wave(wave.ticks[cut:], wave.levels[cut:])
