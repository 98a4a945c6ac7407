"""Value change dumps, from simulators and from logic analysers."""

from collections.abc import Iterator, Sequence

import numpy as np

from .. import limits
from ..edges import HIGH, LOW, Chunk, Levels, Ticks, Timebase, Wave
from .base import Overrides, Reader, no_samples
from .digits import PADDING, Positions, Spans, Text, Words
from .dump import LEVEL_OF_LETTER
from .source import Source
from .vcd_body import Block, Body
from .vcd_header import Header
from .waves import settle

_FEW_SIGNALS = 16
_MIXER = np.uint64(0x9E3779B97F4A7C15)


class Vcd(Reader):
    format = "vcd"

    def __init__(self, source: Source, overrides: Overrides) -> None:
        super().__init__(source, overrides)
        self._header = Header(source.text_blocks())
        self.channels = self._header.signals.channels
        self.vectors = self._header.signals.vectors
        self.start = self._first_time()
        self.timebase = self._timebase()

    def _first_time(self) -> int:
        for block in self._blocks():
            if block.moments.size and block.moments[0] == 0:
                return 0
            if block.times.size > 1:
                return int(block.times[1])
        raise no_samples()

    def _timebase(self) -> Timebase:
        tick, rate = self._header.tick, self._header.rate
        if tick is None:
            return self._sample_timebase(None)
        if stated := self._stated_timebase(tick, rate):
            return stated
        if self._header.simulated:
            return Timebase(tick, 0.0, "simulator")
        from .grid import recover_timebase

        return recover_timebase(tick, self._edge_times())

    def _edge_times(self) -> Iterator[Ticks]:
        for block in self._blocks():
            times = block.times[block.moments]
            yield times[times.searchsorted(self.start, "right") :]

    def _blocks(self) -> Iterator[Block]:
        body = Body(set(self._header.signals.handles.values()), self._source.note)
        return body.blocks(self._source.text_blocks(skip=self._header.size))

    def _pieces(self, names: Sequence[str]) -> Iterator[Chunk]:
        return settle(self.start, names, self._assignments(names))

    def _assignments(self, names: Sequence[str]) -> Iterator[Chunk]:
        taps = self._header.signals.taps(names)
        lengths = np.array([len(code) for code in taps], np.intp)
        ends = PADDING + np.cumsum(lengths)
        wanted = _keys(Text(*taps), Spans(ends - lengths, ends))
        for block in self._blocks():
            waves = {}
            groups = _groups(_keys(block.text, block.ids), wanted)
            for users, rows in zip(taps.values(), groups, strict=True):
                if rows.size:
                    ticks = block.times.take(block.moments.take(rows))
                    for name, place in users:
                        waves[name] = Wave(ticks, _levels(block, rows, place))
            yield Chunk(max(self.start, int(block.times[-1])), waves)


def _keys(text: Text, ids: Spans) -> Words:
    """A number for each id: its own bytes up to eight of them, and a hash of a longer one."""
    lengths = ids.ends - ids.starts
    longest = min(int(lengths.max(initial=0)), limits.MAX_ID_CHARACTERS + 1)
    if longest == 1:
        return text.bytes.take(ids.starts).astype(np.uint64) << np.uint64(56)
    keys = text.tails(ids.ends, lengths)
    for skipped in range(8, longest, 8):
        (long,) = np.nonzero(lengths > skipped)
        mixed = keys[long] * _MIXER
        mixed ^= mixed >> np.uint64(29)
        keys[long] = mixed + text.tails(ids.ends[long] - skipped, lengths[long] - skipped)
    return keys


def _groups(keys: Words, wanted: Words) -> list[Positions]:
    """For each wanted key, where it stands in `keys`."""
    if wanted.size <= _FEW_SIGNALS:
        return [np.flatnonzero(keys == key) for key in wanted]
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    bounds = zip(ordered.searchsorted(wanted), ordered.searchsorted(wanted, "right"), strict=True)
    return [order[first:last] for first, last in bounds]


def _levels(block: Block, rows: Positions, place: int) -> Levels:
    """One bit of some values. A short value is extended with its first letter, but 1 with 0."""
    positions = block.values.ends.take(rows) - (place + 1)
    if not place:
        return _translate(block.text, positions)
    starts = block.values.starts.take(rows)
    levels = _translate(block.text, np.maximum(positions, starts))
    return np.where((positions < starts) & (levels == HIGH), np.uint8(LOW), levels)


def _translate(text: Text, positions: Positions) -> Levels:
    return np.frombuffer(bytearray(text.bytes.take(positions)).translate(LEVEL_OF_LETTER), np.uint8)
