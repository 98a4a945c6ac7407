"""Reads one channel of a .sal: a chain of blocks, each with the lengths of its runs.

Saleae does not document the layout, so whatever can be checked is. Numbers are little-endian.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import input_limits as limits
from ...errors import CaptureError
from ...signals.edges import Ticks, Wave
from .. import refusals
from ..archive import Archive
from ..reader import is_rate
from ..waves import CHUNK_CHANGES
from .binary import MAGIC
from .stream import Stream

_KIND = struct.Struct("<8sII")  # magic, version, type
_CLOCK = struct.Struct("<xd16s")  # sample rate, wall-clock time of sample 0
_FLAG, _NUMBER = struct.Struct("<?"), struct.Struct("<Q")
_OLD_BLOCK = struct.Struct("<QQ24xQ")  # first sample, end, bytes of runs; an index follows those
_INDEX_ENTRY = struct.Struct("<QQI")  # the first holds 0, 0 and the block's opening level
_BLOCK = struct.Struct("<QQHQ")  # first sample, end, opening level, bytes of runs
_VERSIONS, _DIGITAL = range(1, 5), 100
_LONGEST_RUN_BYTES = 8


class _RunLengths(NamedTuple):
    first: int
    end: int
    level: int
    runs: range
    """Where they are in the member."""


class Member:
    """A channel's file in the zip. Opening it checks its chain of blocks, and reading, its runs."""

    def __init__(self, archive: Archive, name: str) -> None:
        self._archive, self._name = archive, name
        self.rate = 0.0
        self.epoch = b""
        """When sample 0 was taken, which is the same for all channels."""
        self._kept = range(limits.MAX_TICK)
        blocks = self._blocks()
        first, end = next(blocks, (0, 0))[:2]
        end = max((block.end for block in blocks), default=end)
        self.samples = range(max(first, self._kept.start), min(end, self._kept.stop))

    def assignments(self) -> Iterator[tuple[int, Wave]]:
        """Yield the sample at which some runs end, and the level of each from its first sample."""
        sample = end = level = 0
        rest = b""
        for number, (data, openings, end) in enumerate(self._batches()):
            offsets, firsts, levels = np.array(openings, np.int64).reshape(-1, 3).T
            offsets, sample = offsets + len(rest), sample if number else int(firsts[0])
            lengths, byte_bounds = self._run_lengths(rest := rest + data)
            rest = rest[byte_bounds[-1] :]
            bounds = np.cumsum(np.concatenate([[sample], lengths]))
            if bounds.max() > end:
                raise self._failed("has runs that are longer than their block")
            runs = byte_bounds.searchsorted(offsets).clip(max=lengths.size)
            if (byte_bounds[runs] != offsets).any() or (bounds[runs] != firsts).any():
                raise self._failed("has runs that do not fill their block")
            # Levels alternate from the opening level of each block, or from the last batch's.
            parities = np.append(level, levels - runs)
            counts = np.diff(runs, prepend=0, append=bounds.size)
            all_levels = (np.repeat(parities, counts) + np.arange(bounds.size) & 1).astype(np.uint8)
            sample, level = int(bounds[-1]), int(all_levels[-1])
            yield sample, Wave(bounds[:-1], all_levels[:-1])
        if rest or sample != end:
            raise self._failed("has runs that do not fill their block")

    def _batches(self) -> Iterator[tuple[bytes, list[tuple[int, int, int]], int]]:
        """Yield the runs' bytes in batches, since a file may have many thousands of tiny blocks.

        With each come the offset, first sample and level of each block that opens in it, and the
        end of its last block.
        """
        # Version 1 gives a block's level after its runs, so the blocks are read ahead of them.
        stream, data, end = self._open(), bytearray(), 0
        openings: list[tuple[int, int, int]] = []
        for first, end, level, runs in self._blocks():
            stream.skip_to(runs.start)
            openings.append((len(data), first, level))
            while size := min(runs.stop - stream.position, CHUNK_CHANGES):
                data += stream.read(size)
                if len(data) >= CHUNK_CHANGES:
                    yield bytes(data), openings, end
                    data, openings = bytearray(), []
        if data or openings:
            yield bytes(data), openings, end

    def _open(self) -> Stream:
        return Stream(self._archive.read([self._name]))

    def _blocks(self) -> Iterator[_RunLengths]:
        stream, before = self._open(), None
        try:
            version = self._read_header(stream)
            for _ in range(*stream.unpack(_NUMBER)):
                block = _read_old_block(stream) if version == 1 else _read_block(stream)
                if before and block.first != before.end:
                    raise self._failed("has a block that does not start where the last one ends")
                if block.level > 1 or not block.first <= block.end < limits.MAX_TICK:
                    raise self._failed("has a block whose level or samples are out of range")
                yield (before := block)
        except struct.error:
            raise self._failed("ends too soon") from None
        if stream.read(1):
            raise self._failed("goes on after its last block")

    def _read_header(self, stream: Stream) -> int:
        """Read the rate and the span of samples, and return the version."""
        magic, version, kind = stream.unpack(_KIND)
        if (magic, kind) != (MAGIC, _DIGITAL):
            raise self._failed("is not a digital channel")
        if version not in _VERSIONS:
            raise self._failed(f"is of version {version}, which is not known")
        self.rate, self.epoch = stream.unpack(_CLOCK)
        if not is_rate(self.rate):
            raise self._failed("gives no sample rate")
        # A trimmed capture keeps whole blocks, and says here which of their samples count.
        (first,) = stream.unpack(_NUMBER) if stream.unpack(_FLAG)[0] else (0,)
        (end,) = stream.unpack(_NUMBER) if stream.unpack(_FLAG)[0] else (limits.MAX_TICK,)
        self._kept = range(first, end)
        return int(version)

    def _run_lengths(self, data: bytes) -> tuple[Ticks, Ticks]:
        """Return the lengths of the whole runs, and the offsets at which their bytes start and end.

        A run is its length less 1, high bits first. Its first byte has 6 of them, and 0x40 if more
        follow. The others have 7, and 0x80 if more follow.
        """
        codes = np.frombuffer(data, np.uint8)
        # A byte from 0x40 to 0x7F opens a run or closes one, so in a row they do each in turn.
        # Any other byte says by itself whether more follow.
        index = np.arange(codes.size + 1, dtype=np.int32)
        kinds = np.concatenate([np.zeros(1, np.uint8), codes >> 6])
        certain = np.maximum.accumulate(index * (kinds != 1))
        inside = (kinds.take(certain) > 1) ^ ((index - certain) & 1).astype(np.bool_)
        bounds = np.flatnonzero(~inside)
        starts, sizes, rest = bounds[:-1], np.diff(bounds), data[bounds[-1] :]
        longest, firsts = int(sizes.max(initial=0)), codes.take(starts)
        if max(longest, len(rest)) > _LONGEST_RUN_BYTES or firsts.max(initial=0) >= 0x80:
            raise self._failed("has a run whose length makes no sense")
        lengths = (firsts & 0x3F).astype(np.int64)
        for place in range(1, longest):
            (long,) = np.nonzero(sizes > place)
            lengths[long] = lengths[long] << 7 | codes.take(starts[long] + place) & 0x7F
        return lengths + 1, bounds

    def _failed(self, fault: str) -> CaptureError:
        return refusals.saleae_session(f"its {self._name} {fault}")


def _read_block(stream: Stream) -> _RunLengths:
    first, end, level, size = stream.unpack(_BLOCK)
    return _RunLengths(first, end, level, _pass_over(stream, size))


def _read_old_block(stream: Stream) -> _RunLengths:
    first, end, size = stream.unpack(_OLD_BLOCK)
    runs = _pass_over(stream, size)
    (entries,) = stream.unpack(_NUMBER)
    *_, level = stream.unpack(_INDEX_ENTRY)
    _pass_over(stream, (entries - 1) * _INDEX_ENTRY.size)
    return _RunLengths(first, end, level, runs)


def _pass_over(stream: Stream, size: int) -> range:
    span = range(stream.position, stream.position + size)
    stream.skip_to(span.stop)
    return span
