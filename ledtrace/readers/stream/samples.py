"""Reads raw samples, as `sigrok-cli -O binary` writes them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import input_limits as limits
from ...errors import CaptureError, SettingError
from ...signals.edges import Chunk
from ..names import unique
from ..reader import Overrides, Reader
from ..waves import ended, sampled
from .source import StreamSource

_META = b"META "
_RATE = re.compile(rb"META samplerate: ([1-9]\d{0,14})\r?\n")
"""sigrok-cli puts this before the samples of a file that it has imported."""
_ANALOG = re.compile(rb"\w: -?\d+\.\d+ \S{0,3}V")
_FRAME_MARKS = b"FRAME-BEGIN\n", b"FRAME-END\n"
"""sigrok-cli puts these lines among the samples of a device that sends frames, such as a Kingst."""
_SEARCHED = 1 << 16


class SampleFormat(NamedTuple):
    bits: Mapping[str, int]
    """The place of each channel in a sample."""
    unit: int
    """The bytes of a sample."""

    @staticmethod
    def of(names: Sequence[str], unit: int | None = None) -> "SampleFormat":
        """Return the layout of `names`, which start at bit 0. An empty one leaves its bit out."""
        places = [place for place, name in enumerate(names) if name]
        unit = unit or (len(names) + 7) // 8
        if unit > limits.MAX_SAMPLE_BYTES:
            raise SettingError(f"A stream can have {8 * limits.MAX_SAMPLE_BYTES} channels at most.")
        if len(names) > 8 * unit:
            raise SettingError(f"{len(names)} channels do not fit a unit size of {unit}.")
        return SampleFormat(dict(zip(unique(filter(None, names)), places, strict=True)), unit)


class Samples(Reader):
    format = "binary"
    start = 0

    def __init__(
        self, head: bytes, rest: Iterator[bytes], overrides: Overrides, layout: SampleFormat
    ) -> None:
        while len(head) < 64 and _META.startswith(head[:5]) and b"\n" not in head:
            if (block := next(rest, None)) is None:
                break
            head += block
        if _ANALOG.search(head, 0, _SEARCHED):
            raise CaptureError(
                "The samples are mixed with the readings of analog channels. "
                "Choose only logic channels, with sigrok-cli's --channels."
            )
        stated = _RATE.match(head)
        source = StreamSource(b"")
        source.follow(chain([head[stated.end() if stated else 0 :]], rest))
        super().__init__(source, overrides)
        self._layout, self.channels = layout, list(layout.bits)
        self.timebase = self._sample_timebase(float(stated[1]) if stated else None)

    def _pieces(self, names: Sequence[str]) -> Iterator[Chunk]:
        return ended(sampled(self._words(), {name: self._layout.bits[name] for name in names}))

    def _gathered(self, pieces: Iterator[Chunk]) -> Iterator[Chunk]:
        return pieces

    def _words(self) -> Iterator[NDArray[Any]]:
        unit, rest = self._layout.unit, b""
        width = 1 << (unit - 1).bit_length()
        for block in _without_frame_marks(self._source.blocks()):
            data = rest + block
            whole = len(data) - len(data) % unit
            rest, samples = data[whole:], np.frombuffer(data, np.uint8, whole).reshape(-1, unit)
            padded = samples if width == unit else np.pad(samples, ((0, 0), (0, width - unit)))
            yield padded.ravel().view(f"<u{width}")


def _without_frame_marks(blocks: Iterator[bytes]) -> Iterator[bytes]:
    held = b""
    for block in blocks:
        data, held = held + block, b""
        if b"F" in data:
            for mark in _FRAME_MARKS:
                data = data.replace(mark, b"")
            last = data.rfind(b"F", -len(_FRAME_MARKS[0]))
            if last >= 0 and any(mark.startswith(data[last:]) for mark in _FRAME_MARKS):
                data, held = data[:last], data[last:]  # the next block may complete a mark
        yield data
    yield held
