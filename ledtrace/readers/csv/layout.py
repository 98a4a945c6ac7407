"""Works out what a CSV's columns hold, from their titles and some of their cells."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from ...errors import CaptureError
from .. import refusals
from ..names import unique
from ..reader import Overrides, parse_rate
from ..source import Source, check_channel_count
from . import header as text
from . import tektronix
from .columns import Channel, CsvLayout, TimeColumn, Vector
from .fpga import read_fpga_layout
from .header import LEVEL, SECONDS, VOLTS, Header
from .rows import distinct_cells

WAVEFORMS_RAW = "digilent-raw-csv"

_RATE = re.compile(r"sample ?rate[:=,;\s]+(\d(?:[\d.,]*\d)?[^,;\t\n]*)", re.IGNORECASE)
"""To the end of the cell, since a number without the unit after it is another rate."""
_WHOLE = re.compile(r"[-+]?\d+|[xX]")
_MAKERS_BY_PREAMBLE = {
    "libsigrok4DSL": "dsview",
    "Digilent": "digilent",
    "SDS": "siglent",
    "Horizontal Scale": "tektronix",
}
_MAKERS_BY_TITLE = {"Time [s]": "saleae", "Times": "ikalogic", "x-axis": "keysight", "X": "rigol"}


class _Column(NamedTuple):
    place: int
    title: str
    unit: str
    cells: list[str]
    """Some of those that are not empty."""

    @property
    def is_levels(self) -> bool:
        return all(LEVEL.fullmatch(cell) for cell in self.cells)

    @property
    def is_signal(self) -> bool:
        return self.unit in VOLTS or 2 * sum(map(text.is_value, self.cells)) > len(self.cells)

    @property
    def is_whole_numbers(self) -> bool:
        return all(_WHOLE.fullmatch(cell) for cell in self.cells)

    @property
    def may_be_a_vector(self) -> bool:
        """Whether it has whole numbers with no unit, other than levels and one stray value."""
        several = len({*self.cells} - {"0", "1"}) > 1
        unitless = self.unit not in VOLTS and self.is_whole_numbers
        return unitless and (several or self.volts is not None)

    @property
    def volts(self) -> int | None:
        if self.unit in VOLTS:
            return VOLTS[self.unit]
        others = sum(not LEVEL.fullmatch(cell) for cell in self.cells)
        # A stray value among levels is damage, to be reported, and does not make them volts.
        return None if not others or others < self.cells.count("1") else 0


def read_layout(source: Source, head: bytes, overrides: Overrides) -> CsvLayout:
    if layout := read_fpga_layout(source, head, overrides):
        return layout
    if found := tektronix.read_traces(head):
        return _tektronix_layout(*found)
    header = text.read_header(head)
    titles, first_time, rate = _without_increment(header)
    if not rate and (stated := _RATE.search(header.preamble)):
        rate = parse_rate(stated[1])
    width = len(text.trimmed(titles)) or len(text.trimmed(header.first_rows[0]))
    width = max(width, len(text.trimmed(header.units[: len(titles)])))  # a unit with no name
    check_channel_count(width - 1)
    columns = _columns(header, titles, width)

    names = header.sigrok_names
    untimed = names and len(columns) == len(names) and not any(map(_is_time, columns))
    time_column = TimeColumn("rows") if untimed else _time_column(columns)
    title = next((column.title for column in columns if column.place == time_column.place), "")
    columns = [c for c in columns if c.place != time_column.place and not _is_index(c, time_column)]
    sigrok = bool(names) and "(s)" not in title
    if sigrok and rate and time_column.kind != "rows":
        time_column = TimeColumn(
            "rows" if _repeats(header, columns) else "samples", time_column.place
        )
    # A spreadsheet moves a title with its column, but not the names in sigrok's comment.
    if len(names) != len(columns) or sorted(names) == sorted(c.title for c in columns):
        names = [column.title or f"Channel {n}" for n, column in enumerate(columns)]
    kind = "sigrok-csv" if sigrok else _format(header.preamble, title)
    layout = CsvLayout(kind, header, width, time_column, {}, rate=rate, first_time=first_time)
    if kind == "digilent-csv":
        sampled = rate and time_column.kind == "seconds"
        layout = replace(layout, counters=[time_column.place] if sampled else [])
        columns = list(_waveforms_columns(source, layout, columns))
    named = dict(zip(unique(names), columns, strict=True))
    channels = {name: Channel(c.place, c.volts) for name, c in named.items() if c.is_signal}
    if not channels:
        raise refusals.decoded_table() if any(c.cells for c in columns) else refusals.unknown()
    ignored = [name for name in named if name not in channels]
    if kind == "digilent-csv" and list(channels) == ["Data"]:  # the bits of `Data` are the pins
        kind, numbers = WAVEFORMS_RAW, ["Data"]
    else:
        volts_given = overrides.threshold is not None
        numbers = [name for name in channels if named[name].may_be_a_vector and not volts_given]
    vectors = {name: Vector(channels.pop(name).place, 10, None) for name in numbers}
    return replace(layout, format=kind, channels=channels, vectors=vectors, ignored=ignored)


def _waveforms_columns(
    source: Source, bare: CsvLayout, columns: list[_Column]
) -> Iterator[_Column]:
    """Yield the columns with all their values, since a protocol may look like a pin at first."""
    distinct = distinct_cells(source, bare, [c.place for c in columns if c.unit not in VOLTS])
    for column in columns:
        cells = distinct.get(column.place, column.cells)
        texts = {cell for cell in cells if len(cell) > 19 or not text.is_value(cell)}
        damaged_pin = len(texts) == 1 and {*cells} - texts == {"0", "1"}
        if not damaged_pin:
            column = column._replace(cells=[] if texts else cells)
        yield column


def _tektronix_layout(header: Header, traces: list[tektronix.ChannelSettings]) -> CsvLayout:
    check_channel_count(len(traces))
    tektronix.check_traces(traces)
    names = unique(trace.source or f"Channel {n}" for n, trace in enumerate(traces))
    places = [trace.place + tektronix.VOLTS_PLACE for trace in traces]
    channels = {name: Channel(place, 0) for name, place in zip(names, places, strict=True)}
    time_column = TimeColumn("seconds", traces[0].place + tektronix.TIME_PLACE, 0)
    width = max(places[-1] + 1, *(len(text.trimmed(row)) for row in header.first_rows))
    return CsvLayout("tektronix-csv", header, width, time_column, channels, length=traces[0].length)


def _columns(header: Header, titles: list[str], width: int) -> list[_Column]:
    columns = []
    for place in range(width):
        title, unit = ("".join(cells[place : place + 1]) for cells in (titles, header.units))
        cells = header.cells(place)
        if title or cells:
            unit = text.bare_unit(unit) or text.name_and_unit(title)[1]
            columns.append(_Column(place, title, unit, cells))
    return columns


def _is_time(column: _Column) -> bool:
    """Whether a column holds times. A channel may be called X or T, but then has only levels."""
    return text.is_time(column.title) and (len(column.cells) < 3 or not column.is_levels)


def _time_column(columns: list[_Column]) -> TimeColumn:
    if not columns:
        raise refusals.unknown()
    column = next(filter(_is_time, columns), columns[0])
    place, title, unit, cells = column
    if text.SAMPLE_TITLE.fullmatch(unit or title):
        return TimeColumn("samples", place)
    if cells and text.DATE.fullmatch(cells[0]):
        return TimeColumn("date", place, 0)
    is_time = text.is_time(title) and not (len(title) == 1 and column.is_levels)
    if is_time and unit:
        if unit not in SECONDS:
            raise CaptureError(f"The CSV's times are in {unit!r}. Export them in seconds.")
        return TimeColumn("seconds", place, SECONDS[unit])
    if column.is_levels and not is_time:
        return TimeColumn("rows")
    return TimeColumn("samples" if column.is_whole_numbers else "seconds", place)


def _is_index(column: _Column, time_column: TimeColumn) -> bool:
    """Whether the column only numbers the rows."""
    untitled = not column.title and column.place < time_column.place
    return not column.is_levels and (untitled or bool(text.SAMPLE_TITLE.fullmatch(column.title)))


def _repeats(header: Header, columns: list[_Column]) -> bool:
    """Whether most rows repeat the levels before them, as only a row for each sample does."""
    levels = [[row[c.place : c.place + 1] for c in columns] for row in header.first_rows]
    return 2 * sum(a == b for a, b in pairwise(levels)) > len(levels)


def _without_increment(header: Header) -> tuple[list[str], float, float | None]:
    """The titles without Rigol's `Start` and `Increment`, and the first time and rate they give."""
    pairs = list(pairwise(title.lower() for title in header.titles))
    if ("start", "increment") not in pairs:
        return header.titles, 0.0, None
    place = pairs.index(("start", "increment"))
    try:
        start, step = (float(cell.replace(",", ".")) for cell in header.units[place : place + 2])
        rate = parse_rate(f"{1 / step:.12g}") if abs(start / step) < 1e15 else None
    except (ValueError, ZeroDivisionError):
        rate = None
    if not rate:
        raise CaptureError("The CSV's Start and Increment are not times. Export it again.")
    return header.titles[:place], start, rate


def _format(preamble: str, time_title: str) -> str:
    makers = (maker for mark, maker in _MAKERS_BY_PREAMBLE.items() if mark in preamble)
    maker = next(makers, _MAKERS_BY_TITLE.get(time_title))
    return f"{maker}-csv" if maker else "csv"
