"""Reads sigrok sessions (.sr), as PulseView and sigrok-cli save them."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..signals.edges import Chunk
from .archive import Archive, numbered
from .names import unique
from .read_ahead import read_ahead
from .reader import Overrides, Reader, no_samples, parse_rate
from .source import Source, check_channel_count, damaged
from .waves import ended, sampled, side_by_side

if TYPE_CHECKING:
    from .analog import Comparator

_VOLTS = np.dtype("<f4")


class SigrokSession(Reader):
    format = "sr"
    start = 0

    def __init__(self, source: Source, overrides: Overrides, archive: Archive) -> None:
        super().__init__(source, overrides)
        self._archive = archive
        settings = archive.settings("metadata")
        self.timebase = self._sample_timebase(parse_rate(settings.get("samplerate", "")))

        prefix = settings.get("capturefile", "logic-1")
        self._logic = [prefix] if prefix in archive.members else archive.series(f"{prefix}-")
        self._unit = _unit_size(settings) if self._logic else 0
        probes = {n: name for n, name in numbered(settings, "probe").items() if n <= 8 * self._unit}
        probes.pop(0, None)
        analog = numbered(settings, "analog")
        members = {number: archive.series(f"analog-1-{number}-") for number in analog}
        analog = {number: name for number, name in analog.items() if members[number]}
        self.channels = unique([*probes.values(), *analog.values()])
        if not self.channels:
            raise no_samples()
        self._bits = {name: n - 1 for name, n in zip(self.channels, probes, strict=False)}
        self._analog = {
            name: members[n] for name, n in zip(self.channels[len(probes) :], analog, strict=True)
        }
        self._comparators = self._find_thresholds() if analog else {}

    def _find_thresholds(self) -> dict[str, "Comparator"]:
        from .analog import Comparator, Histogram, threshold_note

        comparators = {}
        for name, members in self._analog.items():
            histogram = Histogram()
            for volts in self._archive.arrays(members, _VOLTS):
                histogram.add(volts)
            comparators[name] = Comparator(histogram, self._overrides.threshold)
        if self._overrides.threshold is None:
            self._source.note(threshold_note(comparators))
        return comparators

    def _pieces(self, names: Sequence[str]) -> Iterator[Chunk]:
        bits = {name: self._bits[name] for name in names if name not in self._analog}
        streams = self._logic_streams(bits) if bits or (self._logic and not names) else []
        for name in [n for n in names if n in self._analog] or ([] if streams else self._analog):
            volts = self._archive.arrays(self._analog[name], _VOLTS)
            levels = self._comparators[name].levels(volts)
            streams.append(sampled((block & 1 for block in levels), {name: 0} if names else {}))
        return ended(side_by_side(streams))

    def _gathered(self, pieces: Iterator[Chunk]) -> Iterator[Chunk]:
        return read_ahead(super()._gathered(pieces))

    def _logic_streams(self, bits: Mapping[str, int]) -> list[Iterator[Chunk]]:
        if self._unit in (1, 2, 4, 8):
            return [sampled(self._archive.arrays(self._logic, np.dtype(f"<u{self._unit}")), bits)]
        lanes = sorted({bit // 8 for bit in bits.values()}) or [0]
        return [self._byte_lane(lane, bits) for lane in lanes]

    def _byte_lane(self, lane: int, bits: Mapping[str, int]) -> Iterator[Chunk]:
        """One byte of samples whose size no integer type has."""
        blocks = self._archive.arrays(self._logic, np.dtype((np.uint8, (self._unit,))))
        in_lane = {name: bit % 8 for name, bit in bits.items() if bit // 8 == lane}
        return sampled((block[:, lane] for block in blocks), in_lane)


def _unit_size(settings: Mapping[str, str]) -> int:
    size = settings.get("unitsize", "")
    if not re.fullmatch("[1-9][0-9]{0,8}", size):
        raise damaged("its metadata does not give the size of a sample")
    check_channel_count(8 * int(size))
    return int(size)
