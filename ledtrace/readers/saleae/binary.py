"""Reads binary exports of Saleae Logic 2: a file of transition times for each channel."""

import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ... import input_limits as limits
from ...errors import CaptureError
from ...signals.edges import UNDEFINED, Chunk, Ticks, Wave
from .. import refusals
from ..grid import recover_timebase
from ..reader import NANOSECOND, Overrides, Reader, is_rate, no_samples
from ..source import CUT_SHORT, Source, damaged
from ..waves import NO_CHANGES, alternating, settle, side_by_side
from .stream import Stream

MAGIC = b"<SALEAE>"

_FILE = struct.Struct("<8sii")
_COUNT = struct.Struct("<Q")
_RUNS = {0: struct.Struct("<IddQ"), 1: struct.Struct("<IdddQ")}
_DIGITAL, _ANALOG = 0, 1
_TIMES_AT_ONCE = 1 << 14


def channel_name(path: Path) -> str:
    number = re.match(r"digital_(\d+)\.bin", path.name)
    return f"Channel {number[1] if number else 0}"


class SaleaeBinary(Reader):
    format = "saleae-binary"

    def __init__(self, sources: Mapping[str, Source], overrides: Overrides) -> None:
        super().__init__(next(iter(sources.values())), overrides)
        for source in sources.values():
            source.notes = self.notes
        self._sources = sources
        self.channels = list(sources)
        firsts = [_ChannelFile(source) for source in sources.values()]
        if not all(next(file.assignments(""), None) for file in firsts):
            raise no_samples()
        self.start = min(file.start for file in firsts)
        stated = self._stated_timebase(NANOSECOND, min(file.rate for file in firsts))
        self.timebase = stated or recover_timebase(NANOSECOND, self._edge_times())

    def _edge_times(self) -> Iterator[Ticks]:
        for piece in self._pieces(self.channels):
            ticks = np.sort(np.concatenate([wave.ticks for wave in piece.waves.values()]))
            yield ticks[ticks > self.start]

    def _pieces(self, names: Sequence[str]) -> Iterator[Chunk]:
        # Every file is read, so that the capture has the same end whichever channels are wanted.
        return side_by_side(
            [
                settle(self.start, [name] * (name in names), _ChannelFile(source).assignments(name))
                for name, source in self._sources.items()
            ]
        )


class _ChannelFile:
    """One pass over a file, which holds one run of transitions or, from version 1, several."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._stream = Stream(source.blocks())
        self._last = -limits.MAX_TICK
        self.start = 0
        self.rate = 0.0

    def assignments(self, name: str) -> Iterator[Chunk]:
        try:
            magic, version, kind = self._stream.unpack(_FILE)
            _check_kind(magic, version, kind)
            runs = self._stream.unpack(_COUNT)[0] if version else 1
            for run in range(runs):
                for wave in self._run(_RUNS[version], first=not run):
                    yield Chunk(self._last, {name: wave})
        except struct.error:
            self._source.note(CUT_SHORT)

    def _run(self, header: struct.Struct, first: bool) -> Iterator[Wave]:
        level, *rate, begin, end, count = self._stream.unpack(header)
        if level > 1:
            raise damaged(f"it gives {level} as a level")
        gap = np.array([self._last + 1])
        opening = self._ticks([begin])
        if first:
            self.start = int(opening[0])
            self.rate = rate[0] if rate and is_rate(rate[0]) else 0.0
        elif opening[0] - gap[0] > (1.5e9 / self.rate if self.rate else 0):
            yield Wave(gap, np.array([UNDEFINED], np.uint8))
        yield alternating(opening, level)
        while count:
            data = self._stream.read(8 * min(count, _TIMES_AT_ONCE))
            if not (times := np.frombuffer(data, "<f8", len(data) // 8)).size:
                raise struct.error
            yield alternating(self._ticks(times), level ^ 1)
            level, count = level ^ (times.size & 1), count - times.size
        self._last = max(self._last, int(_nanoseconds([end])[0]))
        yield NO_CHANGES

    def _ticks(self, seconds: ArrayLike) -> Ticks:
        ticks = _nanoseconds(seconds)
        if (np.diff(ticks, prepend=self._last) < 0).any():
            raise damaged("its times run backwards")
        self._last = int(ticks[-1])
        return ticks


def _nanoseconds(seconds: ArrayLike) -> Ticks:
    times = np.asarray(seconds, np.float64)
    if not (np.isfinite(times).all() and (abs(times) < limits.MAX_TICK / 2e9).all()):
        raise damaged("it holds a time that is out of range")
    ticks: Ticks = np.rint(times * 1e9).astype(np.int64)
    return ticks


def _check_kind(magic: bytes, version: int, kind: int) -> None:
    if magic != MAGIC:
        raise CaptureError(
            "A digital_N.bin file is not a binary export of Logic 2. Export the capture as CSV."
        )
    if kind != _DIGITAL:
        raise refusals.saleae_analog() if kind == _ANALOG else refusals.saleae_member()
    if version not in _RUNS:
        raise CaptureError(
            f"Version {version} of Saleae's binary export is not known. Export the capture as CSV."
        )
