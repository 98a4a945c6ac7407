"""What the top of a CSV says about the rest: its separator, its columns and its time axis.

The dialects differ only here. Each may also have been through a spreadsheet.
"""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from .. import limits
from ..errors import CaptureError
from . import refusals
from .base import no_samples, parse_rate
from .names import unique
from .source import check_channel_count, decode, over_limit

TimeKind = Literal["seconds", "date", "samples", "rows"]
"""What the time column holds. With `rows` there is none, and each row is a sample."""

_ROWS_STUDIED = 200
_NUMBER = r"[-+]?(?:\d[\d ]*(?:[.,][\d ]*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_DATE = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d\S*"
_LEVEL = re.compile(r"[01xXzZ]")
_VALUE = re.compile(rf"{_NUMBER}(?:[munpµμ]?s)?|{_DATE}|{_LEVEL.pattern}")
_TIME_NAME = re.compile(r"times?(?:[ _]?stamps?)?|x-axis|[xt]", re.IGNORECASE)
_SAMPLE_NAME = re.compile(r"samples?(?: ?(?:number|num|index|#))?|sequence|index", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.*?) ?(?:[(\[]|_| in )([^()\[\]_]+)[)\]]?")
_VOLTS = {"v": 0, "volt": 0, "volts": 0, "v dc": 0, "mv": -3}
_SECONDS = {"s": 0, "sec": 0, "ms": -3, "us": -6, "µs": -6, "μs": -6, "ns": -9, "ps": -12} | {
    f"{prefix}second{plural}": -3 * thousands
    for thousands, prefix in enumerate(["", "milli", "micro", "nano", "pico"])
    for plural in ("", "s")
}
_RATE = re.compile(r"sample ?rate[:=,;\s]+(\d[\d.,]*(?:e[-+]?\d+)? ?[kMG]?(?:Hz)?)", re.IGNORECASE)
_SIGROK_CHANNELS = re.compile(r"Channels \(\d+/\d+\):(.*)")
_DECODED = {"start_time", "analyzer name", "packet id", "decoded protocol result", "parity error"}


class Column(NamedTuple):
    place: int
    volts: int | None
    """The power of ten that makes volts of its numbers; None for a column of levels."""


@dataclass(frozen=True)
class Layout:
    format: str
    first_line: int
    """The number of the first line below the header, and `offset` is where it starts."""
    offset: int
    separator: str
    quoted_commas: bool
    """Whether a comma between quotes is a decimal comma."""
    width: int
    columns: dict[str, Column]
    time: TimeKind
    time_place: int
    time_exponent: int | None
    """The power of ten that makes seconds of the times, if the header gives their unit."""
    rate: float | None
    first_time: float
    """For `samples`: the time in seconds of sample 0."""


class _Row(NamedTuple):
    separator: str
    cells: list[str]


def read_layout(head: bytes) -> Layout:
    raw_lines = head.splitlines(keepends=True)
    if any(len(line) > limits.MAX_LINE_BYTES for line in raw_lines[-2:]):
        raise over_limit("A line", limits.MAX_LINE_BYTES, "bytes", refusals.FORMATS)
    first, sample_row = _first_row(raw_lines, len(head) > limits.MAX_PREAMBLE_BYTES)
    separator = sample_row.separator
    above = {n: decode(line).strip() for n, line in enumerate(raw_lines[:first]) if _filled(line)}
    preamble = "\n".join(above.values()).replace('"', "")
    commented = _sigrok_names(preamble)
    if commented and _trimmed(sample_row.cells) == commented and "logic" not in preamble:
        above[first] = decode(raw_lines[first]).strip()  # channels that are called 0, 1, 2, ...
    below, names, units = _header(above, separator, first)

    rows = [_split(decode(line), separator) for line in raw_lines[below:][:_ROWS_STUDIED]]
    rows = [row for row in rows if any(row)]
    if not rows:
        raise no_samples()
    rows = rows[:-1] or rows  # the last may be cut short
    sequence = _rigol_sequence(names, units)
    width = len(_trimmed(names)) or len(_trimmed(rows[0]))
    check_channel_count(width - 1)
    names, units = ([*cells, *[""] * width][:width] for cells in (names, units))
    cells = [[row[i] for row in rows if i < len(row) and row[i]] for i in range(width)]
    places = [place for place in range(width) if names[place] or cells[place]]

    sigrok = bool(commented)
    timeless = len(places) == len(commented)
    time, time_place, exponent = _time_column(names, units, cells, [] if timeless else places)
    places = [p for p in places if p > time_place]
    if not places:
        raise CaptureError("The CSV has no channel beside its times. Export the channels too.")
    if len(commented) != len(places):
        commented = [names[p] or f"Channel {n}" for n, p in enumerate(places)]
    stated = _RATE.search(preamble)
    rate = sequence[1] if sequence else parse_rate(stated[1].rstrip(",")) if stated else None
    columns = [Column(p, _volts(names[p], units[p], cells[p])) for p in places]
    return Layout(
        format="sigrok-csv" if sigrok else _format(preamble, names[max(0, time_place)]),
        first_line=below + 1,
        offset=sum(map(len, raw_lines[:below])),
        separator=separator,
        quoted_commas=separator == "," and not _is_wrapped(decode(raw_lines[first]), separator),
        width=width,
        columns=dict(zip(unique(commented), columns, strict=True)),
        time="samples" if sigrok and rate and time != "rows" else time,
        time_place=time_place,
        time_exponent=exponent,
        rate=rate,
        first_time=sequence[0] if sequence else 0.0,
    )


def _filled(line: bytes) -> bool:
    return bool(line.strip(b' \t\r\n,;"'))


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=0)]


def _cells(line: str, separator: str) -> list[str]:
    line = line.rstrip("\r\n" if separator == ";" else "\r\n;")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _is_wrapped(line: str, separator: str) -> bool:
    """Whether a spreadsheet took the whole line for one cell, and put quotes round it."""
    cells = _trimmed(_cells(line, separator))
    return len(cells) == 1 and separator in cells[0]


def _split(line: str, separator: str) -> list[str]:
    cells = _cells(line, separator)
    return _cells(cells[0], separator) if _is_wrapped(line, separator) else cells


def _as_row(line: bytes) -> _Row | None:
    """The line's separator and cells, if it holds nothing but values."""
    if not re.match(rb"""[\s,;"]*[-+.\dxXzZ]""", line):
        return None
    for separator in ";\t,":
        cells = _split(decode(line), separator)
        values = [cell for cell in cells if cell]
        enough = len(values) > 1 or (separator == "," and values in (["0"], ["1"]))
        if enough and all(len(value) < 64 and _VALUE.fullmatch(value) for value in values):
            # `X,1,2` is a header, and `x` is a level only in the first of many level columns.
            return _Row(separator, cells) if not values[0].isalpha() else None
    return None


def _first_row(lines: Sequence[bytes], more: bool) -> tuple[int, _Row]:
    """The first line of values, other than a title that happens to look like one."""
    filled = [(number, line) for number, line in enumerate(lines) if _filled(line)]
    headed = False
    for index, (number, line) in enumerate(filled):
        if row := _as_row(line):
            following = filled[index + 1 : index + 2]
            if headed or not following or _as_row(following[0][1]):
                return number, row
            continue
        cells = [cell.strip(' "\r\n') for cell in re.split("[,;\t]", decode(line[:500]))]
        if _DECODED & {cell.lower() for cell in cells}:
            raise refusals.decoded_table()
        headed = _is_axis(cells[0])
    if headed:
        raise no_samples()
    if more:
        limit = limits.MAX_PREAMBLE_BYTES
        raise over_limit("The text before any row of samples", limit, "bytes", refusals.FORMATS)
    raise refusals.unknown()


def _header(above: dict[int, str], separator: str, first: int) -> tuple[int, list[str], list[str]]:
    """The line below the header, the columns' names, and their units if a second row has them."""
    rows = [(number, _split(line, separator)) for number, line in list(above.items())[-4:]]
    for index, (number, names) in enumerate(rows):
        if not any(map(_is_axis, names[:2])) or (len(_trimmed(names)) < 2):
            continue
        after = rows[index + 1 :]
        if len(after) == 1 and any(_unit(cell) in _VOLTS | _SECONDS for cell in after[0][1]):
            return after[0][0] + 1, names, after[0][1]
        if not any(_is_axis(cell) for _, cells in after for cell in cells[:2]):
            return number + 1, names, []  # a line between here and `first` is a damaged row
    if not rows or above[rows[-1][0]].lstrip('"').startswith(("; ", "#")):
        return first, [], []
    return rows[-1][0] + 1, rows[-1][1], []


def _unit(text: str) -> str:
    return text.strip("()[] ").lower()


def _name_and_unit(title: str) -> tuple[str, str]:
    if _unit(title) in _SECONDS | _VOLTS and len(title) > 1:
        return "", _unit(title)
    match = _WITH_UNIT.fullmatch(title[:100])
    return (match[1], _unit(match[2])) if match else (title, "")


def _is_time(title: str) -> bool:
    name, unit = _name_and_unit(title)
    return unit in _SECONDS or bool(_TIME_NAME.fullmatch(name) or _TIME_NAME.fullmatch(title))


def _is_axis(title: str) -> bool:
    return _is_time(title) or bool(_SAMPLE_NAME.fullmatch(title))


def _time_column(
    names: list[str], units: list[str], cells: list[list[str]], places: list[int]
) -> tuple[TimeKind, int, int | None]:
    """What kind of time the rows have, in which column, and its unit as a power of ten."""
    if not places:
        return "rows", -1, None
    place = next(
        (p for p in places[:2] if _is_time(names[p]) and _may_be_time(cells[p])), places[0]
    )
    unit = _unit(units[place]) or _name_and_unit(names[place])[1]
    if _SAMPLE_NAME.fullmatch(unit or names[place]):
        return "samples", place, None
    if cells[place] and re.fullmatch(_DATE, cells[place][0]):
        return "date", place, 0
    if _is_time(names[place]):
        if unit and unit not in _SECONDS:
            raise CaptureError(f"The CSV's times are in {unit!r}. Export them in seconds.")
        return "seconds", place, _SECONDS.get(unit, 0)
    if all(_LEVEL.fullmatch(cell) for cell in cells[place]):
        return "rows", -1, None
    return "seconds", place, None


def _may_be_time(cells: list[str]) -> bool:
    return len(cells) < 3 or not all(_LEVEL.fullmatch(cell) for cell in cells)


def _volts(name: str, unit: str, cells: list[str]) -> int | None:
    if (unit := _unit(unit) or _name_and_unit(name)[1]) in _VOLTS:
        return _VOLTS[unit]
    others = sum(not _LEVEL.fullmatch(cell) for cell in cells)
    # A stray value among levels is damage, to be reported, and does not make them volts.
    return None if cells and (not others or others < cells.count("1")) else 0


def _sigrok_names(preamble: str) -> list[str]:
    match = _SIGROK_CHANNELS.search(preamble)
    return _trimmed([name.strip() for name in re.split("[,;\t]", match[1])]) if match else []


def _rigol_sequence(names: list[str], units: list[str]) -> tuple[float, float] | None:
    """Take `Start` and `Increment` out of the header, and give the first time and the rate."""
    if "Start" not in names[:-1] or names[(place := names.index("Start")) + 1] != "Increment":
        return None
    try:
        start, step = (float(cell.replace(",", ".")) for cell in units[place : place + 2])
        rate = parse_rate(f"{1 / step:.12g}") if abs(start / step) < 1e15 else None
    except (ValueError, ZeroDivisionError):
        rate = None
    if not rate:
        raise CaptureError("The CSV's Start and Increment are not times. Export it again.")
    del names[place:]
    return start, rate


def _format(preamble: str, time_name: str) -> str:
    marks = {"libsigrok4DSL": "dsview", "DSView": "dsview", "Digilent": "digilent"}
    marks |= {"Horizontal Scale": "tektronix", "x-axis": "keysight"}
    titles = {"Time [s]": "saleae", "Times": "ikalogic", "X": "rigol"}
    maker = next((marks[mark] for mark in marks if mark in preamble), titles.get(time_name))
    return f"{maker}-csv" if maker else "csv"
