"""The pins, under the datasheet's names and with the levels that the chip has."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ...board.part import Part
from ...signals.edges import Chunk
from .changes import Changes, StampScale, Track, Tracks

_CLOCK_EDGES = 64
_LONGEST_CYCLE = 20e-6
"""Inputs for dimming are slower, and clocks that only drive a chip's counters are faster."""


def free_running(part: Part, last_edges: Mapping[str, Sequence[float]]) -> list[str]:
    """Return the roles of the clocks that carry no data."""
    roles = (pin.role for pin in part.chip.pins if pin.job in ("hsync", "other"))
    edges = {role: last_edges.get(role, ()) for role in roles}
    return [
        role
        for role, times in edges.items()
        if len(times) >= _CLOCK_EDGES
        and np.median(np.subtract(times[2:], times[:-2])) < _LONGEST_CYCLE
    ]


class PinWaves:
    """Declares a track for each pin, and turns chunks into their changes."""

    def __init__(self, tracks: Tracks, scale: StampScale) -> None:
        self._tracks, self._scale = tracks, scale
        self._numbers: dict[tuple[str, bool], int] = {}
        """By channel, and whether it is inverted."""

    def add(self, scope: str, part: Part, pins: Mapping[str, str]) -> None:
        for role, channel in pins.items():
            key = channel, role in part.settings.invert
            if key not in self._numbers:
                self._numbers[key] = self._tracks.add(Track([], "level"))
            self._tracks.listed[self._numbers[key]].paths.append((scope, role.upper()))

    def changes(self, chunks: Iterable[Chunk]) -> Iterator[Changes]:
        for chunk in chunks:
            batches = []
            for (channel, inverted), number in self._numbers.items():
                wave = chunk.waves[channel]
                ticks, levels = wave.inverted() if inverted else wave
                stamps, tracks = self._scale.of_ticks(ticks), np.full(len(ticks), number)
                batches.append(Changes(stamps, tracks, levels.astype(np.int64)))
            yield from [Changes.in_order(batches)] if batches else ()
