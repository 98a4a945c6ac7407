"""Reads FST and GHW dumps through the optional pywellen, holding the wanted signals in memory."""

import importlib.util
import json
import struct
import subprocess
import sys
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from fractions import Fraction
from pathlib import Path

import numpy as np

from .. import input_limits as limits
from ..errors import CaptureError
from ..signals.edges import Chunk, Timebase, Wave
from .dump import LEVEL_OF_LETTER, Declaration, Dump, Signals
from .reader import Overrides
from .source import Source, damaged
from .waves import CHUNK_CHANGES, settle, split

_FST_SPAN = struct.Struct(">9xQQ")
_FST_GZIP_BLOCK = struct.Struct(">BQQ")
_FST_GZIP_TYPE = 254
_SECONDS_TO_START, _BYTES_A_SECOND = 20, 10_000


class WellenDump(Dump[int]):
    def __init__(self, source: Source, overrides: Overrides, kind: str) -> None:
        self.format = kind
        if not importlib.util.find_spec("pywellen"):
            raise CaptureError(
                f"Reading {kind.upper()} needs pywellen. Install ledtrace with "
                "its extra, ledtrace[fst], or dump a VCD instead."
            )
        self._file, plain = _packed_and_plain(source, kind)
        description = json.loads(self._ask(None))
        signals = Signals(Declaration(*signal) for signal in description["signals"])
        super().__init__(source, overrides, signals)
        span = description.get("span") or _FST_SPAN.unpack(plain.head(_FST_SPAN.size))
        self.start, self._end = span
        if not self.start <= self._end < limits.MAX_TICK:
            raise damaged("its times are out of range")
        factor, exponent = description["scale"] or (1, None)
        if tick := self._timescale(None if exponent is None else factor * Fraction(10) ** exponent):
            self.timebase = self._stated_timebase(tick, None) or Timebase(tick, 0.0, "simulator")
        else:
            self.timebase = self._sample_timebase(None)

    def _ask(self, request: list[tuple[int, list[int]]] | None) -> bytes:
        worker = Path(__file__).with_name("wellen_worker.py")
        try:
            return subprocess.run(
                [sys.executable, "-P", worker, self._file.path],
                input=json.dumps(request).encode(),
                capture_output=True,
                check=True,
                timeout=_SECONDS_TO_START + self._file.size / _BYTES_A_SECOND,
            ).stdout
        except subprocess.SubprocessError:
            raise damaged("pywellen cannot read it, as when a simulation was stopped") from None

    def _pieces(self, names: Sequence[str]) -> Iterator[Chunk]:
        if any(name not in self._signals.handles for name in names):
            self._source.note(
                "pywellen does not give a vector's declared range, so its bits are numbered from "
                "0 at the right. Dump a VCD to use the declared numbers."
            )
        return settle(self.start, names, self._assignments(names))

    def _assignments(self, names: Sequence[str]) -> Iterator[Chunk]:
        waves = dict(self._waves(names))
        marks = [wave.ticks[CHUNK_CHANGES::CHUNK_CHANGES] for wave in waves.values()]
        for until in sorted(np.concatenate([[self._end], *marks]).tolist()):
            self._source.progress = (until - self.start) / max(1, self._end - self.start)
            batch = {}
            for name, wave in waves.items():
                batch[name], waves[name] = split(wave, until)
            yield Chunk(until, batch)

    def _waves(self, names: Sequence[str]) -> Iterator[tuple[str, Wave]]:
        taps = self._signals.taps(names)
        answer = self._ask([(number, [place for _, place in taps[number]]) for number in taps])
        offset = 0
        for users in taps.values():
            (count,) = struct.unpack_from("=Q", answer, offset)
            ticks = np.frombuffer(answer, np.int64, count, offset + 8).copy()
            offset += 8 + 8 * count
            if (np.diff(ticks, prepend=self.start, append=self._end) < 0).any():
                raise damaged("its times run backwards")
            for name, _ in users:
                letters = bytearray(answer[offset : offset + count]).translate(LEVEL_OF_LETTER)
                offset += count
                yield name, Wave(ticks, np.frombuffer(letters, np.uint8))


def _packed_and_plain(source: Source, kind: str) -> tuple[Source, Source]:
    """The file for pywellen, and its content. An FST may hold its own gzip after a short header."""
    packed = source.head(1)[0] == _FST_GZIP_TYPE
    if source.gzipped and (packed or kind != "fst"):
        raise CaptureError(
            f"pywellen cannot read this gzipped {kind.upper()}. Decompress it first."
        )
    if packed:
        plain = Source(source.path, [b"".join(source.blocks())[_FST_GZIP_BLOCK.size :]])
        deque(plain.blocks(), maxlen=0)  # holds it to the limit on expansion
        return source, plain
    if not source.gzipped:
        return source, source
    # pywellen takes no gzip header with a file name in it, so the content is packed anew.
    deflater, size = zlib.compressobj(1, wbits=16 + zlib.MAX_WBITS), sum(map(len, source.blocks()))
    content = b"".join([*map(deflater.compress, source.blocks()), deflater.flush()])
    header = _FST_GZIP_BLOCK.pack(_FST_GZIP_TYPE, _FST_GZIP_BLOCK.size - 1 + len(content), size)
    return Source(source.path, [header, content]), source
