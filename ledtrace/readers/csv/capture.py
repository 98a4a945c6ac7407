"""Reads a CSV that has a row for each change or for each sample."""

import dataclasses
from collections import deque
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from ... import input_limits as limits
from ...signals.edges import UNDEFINED, Chunk, Levels, Ticks, Timebase, Wave
from ...units import format_duration, plural
from ..analog import Comparator, Histogram, threshold_note
from ..digits import Mask
from ..grid import recover_timebase
from ..names import listing, vector_bit
from ..reader import NANOSECOND, Overrides, Reader, no_samples
from ..source import Source
from ..waves import differs, ended, settle
from .columns import Channel, CsvLayout
from .gaps import stretches
from .layout import WAVEFORMS_RAW, read_layout
from .rows import Numbers, Rows, read_rows
from .time_steps import TimeSurvey

_PICOSECOND = NANOSECOND / 1000
_CALENDAR_SECONDS = 1e8
"""Times beyond this count from 1970 or the like, and are shown from the first row instead."""


class Csv(Reader):
    def __init__(self, source: Source, overrides: Overrides) -> None:
        super().__init__(source, overrides)
        head = source.text_head(limits.MAX_PREAMBLE_BYTES + 1)
        self._layout = layout = _with_sized_vectors(source, read_layout(source, head, overrides))
        self.format, self.how_to_time = layout.format, layout.how_to_time or self.how_to_time
        self.channels = list(layout.channels)
        self._vector_bits = {name: v.bits for name, v in layout.vectors.items() if v.bits}
        if self.format == WAVEFORMS_RAW:
            self.channels = [f"Data[{bit}]" for bit in reversed(self._vector_bits["Data"])]
        else:
            self.vectors = self._vector_bits
        self._histograms = {
            n: Histogram() for n, c in layout.channels.items() if c.volts is not None
        }
        if not (first := next(read_rows(source, layout), None)):
            raise no_samples()

        if layout.ignored:
            source.note(
                f"Columns with text or nothing in them are ignored: {listing(layout.ignored)}."
            )

        self._origin = (0.0, 0.0)
        self._shift = 0
        self._scale: float
        """Ticks for each unit of the time column."""
        if layout.time_column.kind in ("seconds", "date"):
            self._open_timed(first)
        else:
            self._open_counted(first)
        self.start = self._first_tick
        if layout.counters:
            self._keep_longest(stretches(layout, self._rows()))
        self._comparators = {
            name: Comparator(histogram, overrides.threshold)
            for name, histogram in self._histograms.items()
        }
        self._histograms.clear()
        if self._comparators and overrides.threshold is None:
            source.note(threshold_note(self._comparators))

    def _open_counted(self, first: Rows) -> None:
        layout = self._layout
        self.timebase = self._sample_timebase(layout.rate)
        self._scale = 1.0
        self._shift = round(layout.first_time / self.timebase.tick)
        self._first_tick = 0
        if layout.time_column.kind == "samples":
            written = self._written(first)
            if layout.format == "sigrok-csv" and layout.rate:
                self._scale = 1 / _sigrok_step(layout.rate, written)
                self._origin = (written.whole[0], written.part[0])
            self._first_tick = int(self._ticks(first, written)[0])
        if self._histograms:
            for rows in read_rows(self._source, layout):
                self._count_volts(rows)

    def _open_timed(self, first: Rows) -> None:
        layout, written = self._layout, self._written(first)
        if layout.time_column.exponent is None and self.format == "csv":
            self._source.note(
                "No header gives the unit of the times, so they are taken as seconds. "
                "If they are not, head their column as in Time [ms]."
            )
        if abs(written.whole[0]) > _CALENDAR_SECONDS:
            self._origin = (written.whole[0], written.part[0])
        tick = _PICOSECOND if _needs_picoseconds(written, layout.rate) else NANOSECOND
        self._scale = float(1 / tick)
        self._first_tick = int(self._ticks(first, written)[0])

        survey = TimeSurvey()
        times = self._survey(survey)
        stated = self._stated_timebase(tick, layout.rate)
        self.timebase = stated or recover_timebase(tick, times, rounding=1)
        deque(times, maxlen=0)
        if not stated and self._histograms and (step := survey.even_step()):
            # An oscilloscope's times carry the noise of a float, and lie on no exact grid.
            self.timebase = Timebase(tick, float(f"{step * tick:.5g}"), "grid")
        if (rounding := survey.rounding()) > tick:
            self._allow_for(rounding)
        if survey.merged:
            self._source.note(
                "The times are rounded so far that edges merge, in "
                f"{plural(survey.merged, 'row')}; a spreadsheet does this. Pulses and bits may be "
                f"lost, and times are good only to {format_duration(self.timebase.resolution)}. "
                "Use the instrument's own export."
            )

    def _allow_for(self, rounding: Fraction) -> None:
        """Coarsen the resolution, unless samples that far apart lose nothing by this rounding."""
        timebase = self.timebase
        steps = timebase.resolution / rounding
        if abs(steps - max(1, round(steps))) < 1e-6:
            return
        if timebase.source in ("flag", "file"):
            resolution = timebase.resolution + float(rounding)
            self.timebase = dataclasses.replace(timebase, resolution=resolution)
        elif steps < 1:
            times = _inner(ticks for _, _, ticks in self._timed_rows())
            self.timebase = recover_timebase(timebase.tick, times, int(rounding / timebase.tick))

    def _survey(self, survey: TimeSurvey) -> Iterator[Ticks]:
        """The edges' times. On the way, this fills in the survey and the histograms."""

        def row_times() -> Iterator[Ticks]:
            before = None
            for rows, written, ticks in self._timed_rows():
                merged = survey.steps(ticks) == 0
                if merged.any() and not self._histograms:
                    merged &= self._changes(rows, before)
                survey.add(ticks, written, merged)
                self._count_volts(rows)
                before = rows
                yield ticks

        return _inner(row_times())

    def _changes(self, rows: Rows, before: Rows | None) -> Mask:
        """Which rows have other levels than the row before them."""
        changes = np.zeros(rows.count, np.bool_)
        for place, _ in self._layout.channels.values():
            changes |= differs(rows.levels(place), int(before.levels(place)[-1]) if before else -1)
        return changes

    def _count_volts(self, rows: Rows) -> None:
        for name, histogram in self._histograms.items():
            place, exponent = self._layout.channels[name]
            histogram.add(rows.volts(place, exponent or 0))

    def _written(self, rows: Rows) -> Numbers:
        layout = self._layout
        if layout.time_column.kind == "date":
            return rows.dates(layout.time_column.place)
        exponent = layout.time_column.exponent if layout.time_column.kind == "seconds" else 0
        return rows.times(layout.time_column.place, exponent or 0)

    def _ticks(self, rows: Rows, written: Numbers) -> Ticks:
        whole, part = written.whole - self._origin[0], written.part - self._origin[1]
        in_range = (abs(whole) + abs(part)) * self._scale < limits.MAX_TICK / 2
        rows.require(in_range, "is too large a time", self._layout.time_column.place)
        # Whole units are scaled as integers, which keeps every digit of a long capture.
        units = np.trunc(whole) if self._scale.is_integer() else np.zeros_like(whole)
        ticks: Ticks = np.rint((whole - units + part) * self._scale).astype(np.int64)
        return ticks + units.astype(np.int64) * int(self._scale) + self._shift

    def _timed_rows(self) -> Iterator[tuple[Rows, Numbers, Ticks]]:
        step = int(self._layout.time_column.kind == "samples")  # a sample's number never repeats
        last = self._first_tick - step
        for rows in read_rows(self._source, self._layout):
            written = self._written(rows)
            ticks = self._ticks(rows, written)
            in_order = np.diff(ticks, prepend=last) >= step
            rows.require(
                in_order, "does not follow the time before it", self._layout.time_column.place
            )
            last = int(ticks[-1])
            yield rows, written, ticks

    def _rows(self) -> Iterator[tuple[Rows, Ticks]]:
        if self._layout.time_column.kind != "rows":
            yield from ((rows, ticks) for rows, _, ticks in self._timed_rows())
            return
        count = 0
        for rows in read_rows(self._source, self._layout):
            yield rows, np.arange(count, count + rows.count)
            count += rows.count

    def _pieces(self, names: Sequence[str]) -> Iterator[Chunk]:
        pieces = self._kept(settle(self._first_tick, names, self._assignments(names)))
        return ended(pieces) if self._layout.time_column.kind in ("rows", "samples") else pieces

    def _assignments(self, names: Sequence[str]) -> Iterator[Chunk]:
        before = dict.fromkeys(names, UNDEFINED)
        for rows, ticks in self._rows():
            waves = {}
            for name in names:
                levels = self._levels(rows, name, before[name])
                changes = np.flatnonzero(differs(levels, before[name]))
                waves[name] = Wave(ticks.take(changes), levels.take(changes))
                before[name] = int(levels[-1])
            yield Chunk(int(ticks[-1]), waves)

    def _levels(self, rows: Rows, name: str, before: int) -> Levels:
        if name not in self._layout.channels:
            vector, place = vector_bit(name, self._vector_bits)
            return rows.bit(self._layout.vectors[vector], place)
        place, exponent = self._layout.channels[name]
        if exponent is None:
            return rows.levels(place)
        return self._comparators[name].compare(rows.volts(place, exponent), before)


def _with_sized_vectors(source: Source, layout: CsvLayout) -> CsvLayout:
    """Settle what each column of whole numbers is, by a pass over all of its values.

    One with fractions further down, or with only two values such as 0 and 5, is one channel.
    """
    if not (unsized := {name: v for name, v in layout.vectors.items() if v.bits is None}):
        return layout
    seen = {name: np.empty(0) for name in unsized}  # the lowest and highest few of each
    fractional = set()
    for rows in read_rows(source, layout):
        for name, vector in unsized.items():
            values = np.unique(np.append(seen[name], np.nan_to_num(rows.volts(vector.place, 0))))
            fractional |= {name} if (values % 1).any() else set()
            seen[name] = np.append(values[:2], values[2:][-1:])
    channels, vectors = dict(layout.channels), {}
    for name, vector in unsized.items():
        # WaveForms gives its volts a unit, and a protocol may have said only one word.
        two_levels = seen[name].size < 3 and layout.format != "digilent-csv"
        if layout.format != WAVEFORMS_RAW and (name in fractional or two_levels):
            channels[name] = Channel(vector.place, 0)
            continue
        width = min(64, max(1, int(abs(seen[name]).max(initial=0)).bit_length()))
        vectors[name] = vector._replace(bits=range(width - 1, -1, -1))
    if vectors and layout.format != WAVEFORMS_RAW:
        source.note(
            f"Columns of whole numbers are read as vectors of bits: {listing(list(vectors))}. "
            "If they are voltages, give --threshold."
        )
    channels = dict(sorted(channels.items(), key=lambda item: item[1].place))
    return dataclasses.replace(layout, channels=channels, vectors=vectors)


def _inner(blocks: Iterator[Ticks]) -> Iterator[Ticks]:
    """Yield the times without the first and the last, which need not be those of samples."""
    held = None
    for ticks in blocks:
        ticks = ticks[1:] if held is None else np.append(held, ticks)
        held = ticks[-1:]
        yield ticks[:-1]


def _needs_picoseconds(written: Numbers, rate: float | None) -> bool:
    nanoseconds = (written.whole % 1 + written.part) * 1e9
    steps = np.diff(written.whole + written.part)
    shortest = min(1 / rate if rate else 1.0, steps[steps > 0].min(initial=1.0))
    return bool(shortest < 5e-9 and (abs(nanoseconds - np.rint(nanoseconds)) > 1e-3).any())


def _sigrok_step(rate: float, written: Numbers) -> float:
    """What sigrok adds to its time column for each sample. It may drop the period's fraction."""
    period = next(1000**n / rate for n in range(6) if 1000**n >= rate)
    return float(period // 1 if (written.whole % (period // 1) == 0).all() else period)
