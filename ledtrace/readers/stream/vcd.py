"""Reads a value change dump that is still being written."""

import re
import time
from collections.abc import Iterator
from itertools import chain, islice

from ... import input_limits as limits
from ...signals.edges import Chunk
from ..reader import Overrides
from ..source import BLOCK_BYTES
from ..vcd.body import ParsedText
from ..vcd.capture import Vcd
from .source import StreamSource

_TIMESTAMP = re.compile(rb"(?:\n|\$end)[ \t]*#\d")
_TIMES_FOR_A_GRID = 32
_PATIENCE = 0.3
"""The seconds for which more timestamps are worth waiting for."""


class VcdStream(Vcd):
    def _blocks(self) -> Iterator[ParsedText]:
        return self._parsed()

    def _gathered(self, pieces: Iterator[Chunk]) -> Iterator[Chunk]:
        until = self.start - 1
        for piece in pieces:
            if piece.until > until:
                until = piece.until
                yield piece


def open_vcd(first: bytes, rest: Iterator[bytes], overrides: Overrides) -> VcdStream:
    """Open the stream, once enough of it has come to tell its start and its resolution."""
    head, needed, deadline = bytearray(first), 1, time.monotonic() + _PATIENCE
    for block in rest:
        head += block
        if len(head) > limits.MAX_HEADER_BYTES + BLOCK_BYTES:
            break
        if block and len(head) < 4 * BLOCK_BYTES and time.monotonic() < deadline:
            continue
        lines = head.rfind(b"\n") + 1
        times = len(list(islice(_TIMESTAMP.finditer(head, 0, lines), _TIMES_FOR_A_GRID)))
        if times < needed:
            continue
        vcd = _opened(bytes(head[:lines]), chain([bytes(head[lines:])], rest), overrides)
        if times == _TIMES_FOR_A_GRID or vcd.timebase.source not in ("grid", "ticks"):
            return vcd
        needed = _TIMES_FOR_A_GRID
    return _opened(bytes(head), rest, overrides)


def _opened(head: bytes, rest: Iterator[bytes], overrides: Overrides) -> VcdStream:
    source = StreamSource(head)
    vcd = VcdStream(source, overrides)
    source.follow(rest)
    return vcd
