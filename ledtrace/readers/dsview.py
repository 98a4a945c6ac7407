"""Reads DSView sessions (.dsl): a zip with a stream of bits for each channel."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import CaptureError
from ..signals.edges import Chunk, Levels
from .archive import Archive, numbered
from .names import unique
from .reader import Overrides, Reader, parse_rate
from .source import CUT_SHORT, Source
from .waves import ended, sampled, side_by_side

_SAMPLES_IN_ALL_PIECES = 1 << 21


class DsviewSession(Reader):
    format = "dsl"
    start = 0

    def __init__(self, source: Source, overrides: Overrides, archive: Archive) -> None:
        super().__init__(source, overrides)
        self._archive = archive
        settings = archive.settings("header")
        self.timebase = self._sample_timebase(parse_rate(settings.get("samplerate", "")))
        probes = numbered(settings, "probe")
        stored = {n: members for n in probes if (members := archive.series(f"L-{n}/"))}
        if not stored:
            raise CaptureError(
                "The DSView file holds no logic channels. In DSView, export the capture as CSV."
            )
        self.channels = unique(probes[number] for number in stored)
        self._members = dict(zip(self.channels, stored.values(), strict=True))
        sizes = [8 * archive.size(members) for members in stored.values()]
        total = re.fullmatch("[0-9]{1,19}", settings.get("total samples", ""))
        self._samples = min(*sizes, int(total[0])) if total else min(sizes)
        if min(sizes) < max(sizes):
            source.note(CUT_SHORT)

    def _pieces(self, names: Sequence[str]) -> Iterator[Chunk]:
        step = max(1, _SAMPLES_IN_ALL_PIECES // 8 // max(1, len(names)))
        streams = [sampled(self._bits(name, step), {name: 0}) for name in names]
        return ended(side_by_side(streams or [sampled(self._bits(self.channels[0], step), {})]))

    def _bits(self, name: str, step: int) -> Iterator[Levels]:
        left = self._samples
        for block in self._archive.arrays(self._members[name], np.dtype(np.uint8)):
            for first in range(0, block.size, step):
                bits = np.unpackbits(block[first : first + step], bitorder="little")[:left]
                left -= bits.size
                yield bits
