"""Reads value change dumps, from simulators and from logic analysers."""

import dataclasses
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...signals.edges import HIGH, LOW, Chunk, Levels, Ticks, Timebase, Wave
from ..digits import PADDING, Positions, Spans, Text
from ..dump import LEVEL_OF_LETTER, Dump
from ..read_ahead import read_ahead
from ..reader import ILA_HAS_NO_RATE, Overrides, no_samples
from ..source import Source
from ..waves import join, settle
from .body import Body, Keys, ParsedText, id_keys
from .decimals import parts_of_a_step
from .header import Header
from .origin import Origin, origin_of

_FEW_SIGNALS = 16
_BYTES_WITH_MARKS = 1 << 18
_HOW_TO_TIME = {
    Origin.VIVADO_ILA: ILA_HAS_NO_RATE,
    Origin.MIGEN: (
        "Migen writes no timescale. Add --timescale 1ns if the simulation was given its clocks' "
        "periods in nanoseconds. If it was given none, a period is 10 steps, so give a tenth of "
        "the real one: --timescale 2ns for 50 MHz."
    ),
}


class Vcd(Dump[bytes]):
    format = "vcd"

    def __init__(self, source: Source, overrides: Overrides) -> None:
        self._header = Header(source.text_blocks())
        super().__init__(source, overrides, self._header.signals)
        self._parts = parts_of_a_step(source, self._header.size)
        self.start = self._first_tick = self._first_time()
        origin = origin_of(source.text_head(_BYTES_WITH_MARKS))
        self.timebase = self._timebase(origin)
        if origin is Origin.VIVADO_ILA:
            self._keep_longest(self._ila_stretches())

    def _ila_stretches(self) -> list[tuple[int, int]]:
        """Vivado's `_WINDOW` toggles at each trigger window, and `_GAP` is high in a gap."""
        marks = [name for name in self.channels if name.endswith(("._WINDOW", "._GAP"))]
        chunks = list(self.chunks(marks))
        waves = {name: join([chunk.waves[name] for chunk in chunks]) for name in marks}
        firsts = sorted({self.start}.union(*(wave.ticks.tolist() for wave in waves.values())))
        gaps = [wave for name, wave in waves.items() if name.endswith("_GAP")]
        return [
            (first, following - 1)
            for first, following in pairwise([*firsts, chunks[-1].until + 1])
            if not any(gap.until(first).levels[-1] == HIGH for gap in gaps)
        ]

    def _first_time(self) -> int:
        for block in self._blocks():
            if block.moments.size and block.moments[0] == 0:
                return 0
            if block.times.size > 1:
                return int(block.times[1])
        raise no_samples()

    def _timebase(self, origin: Origin) -> Timebase:
        stated_step = None if origin is Origin.VIVADO_ILA else self._header.tick
        if (step := self._timescale(stated_step)) is None:
            self.how_to_time = _HOW_TO_TIME.get(origin, self.how_to_time)
            timebase = self._sample_timebase(None)
            return dataclasses.replace(timebase, tick=timebase.tick / self._parts)
        tick = step / self._parts
        rate = self._header.rate if step == self._header.tick else None
        if stated := self._stated_timebase(tick, rate):
            return stated
        # An instrument knows its own timescale, so a dump that lacks one is a simulator's.
        unscaled = origin is Origin.UNKNOWN and stated_step is None
        if unscaled or origin in (Origin.SIMULATOR, Origin.MIGEN):
            return Timebase(tick, 0.0, "simulator")
        from ..grid import recover_timebase

        return recover_timebase(tick, self._edge_times())

    def _edge_times(self) -> Iterator[Ticks]:
        for block in self._blocks():
            times = block.times[block.moments]
            yield times[times.searchsorted(self.start, "right") :]

    def _blocks(self) -> Iterator[ParsedText]:
        return read_ahead(self._parsed())

    def _parsed(self) -> Iterator[ParsedText]:
        body = Body(set(self._signals.handles.values()), self._parts, self._source.note)
        return body.blocks(self._source.text_blocks(skip=self._header.size))

    def _pieces(self, names: Sequence[str]) -> Iterator[Chunk]:
        return self._kept(settle(self._first_tick, names, self._assignments(names)))

    def _assignments(self, names: Sequence[str]) -> Iterator[Chunk]:
        taps = self._signals.taps(names)
        lengths = np.array([len(code) for code in taps], np.intp)
        ends = PADDING + np.cumsum(lengths)
        wanted = id_keys(Text(*taps), Spans(ends - lengths, ends))
        for block in self._blocks():
            waves = {}
            block_levels = _translate(block.letters)
            for users, rows in zip(taps.values(), _groups(block.keys, wanted), strict=True):
                if rows.size:
                    ticks = block.times.take(block.moments.take(rows))
                    levels = block_levels.take(rows)
                    higher = any(place for _, place in users)
                    values = block.values.pick(rows) if block.values and higher else None
                    for name, place in users:
                        bit = _bit(block.text, values, levels, place) if place else levels
                        waves[name] = Wave(ticks, bit)
            yield Chunk(max(self._first_tick, int(block.times[-1])), waves)


def _groups(keys: Keys, wanted: Keys) -> list[Positions]:
    """For each wanted key, where it stands in `keys`."""
    if wanted.size <= _FEW_SIGNALS:
        return [np.flatnonzero(keys == key) for key in wanted.tolist()]
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    bounds = zip(ordered.searchsorted(wanted), ordered.searchsorted(wanted, "right"), strict=True)
    return [order[first:last] for first, last in bounds]


def _bit(text: Text, values: Spans | None, lowest: Levels, place: int) -> Levels:
    """A higher bit of some values. A short one is extended with its first letter, but 1 with 0."""
    levels, extended = lowest, np.ones(lowest.size, np.bool_)
    if values:
        places = values.ends - (1 + place)
        levels = _translate(text.bytes.take(np.maximum(places, values.starts)))
        extended = places < values.starts
    return np.where(extended & (levels == HIGH), np.uint8(LOW), levels)


def _translate(letters: NDArray[np.uint8]) -> Levels:
    return np.frombuffer(bytearray(letters).translate(LEVEL_OF_LETTER), np.uint8)
