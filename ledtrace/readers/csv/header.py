"""Splits the top of a CSV: finds where the rows start, their separator, and the titles."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from ... import input_limits as limits
from .. import refusals
from ..reader import no_samples
from ..source import decode, over_limit

DATE = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d\S*")
LEVEL = re.compile(r"[01xXzZ]")
SAMPLE_TITLE = re.compile(r"samples?(?: ?(?:number|num|index|#))?|sequence|index", re.IGNORECASE)
VOLTS = {"v": 0, "volt": 0, "volts": 0, "v dc": 0, "mv": -3}
SECONDS = {"s": 0, "sec": 0, "ms": -3, "us": -6, "µs": -6, "μs": -6, "ns": -9, "ps": -12} | {
    f"{prefix}second{plural}": -3 * thousands
    for thousands, prefix in enumerate(["", "milli", "micro", "nano", "pico"])
    for plural in ("", "s")
}
"""Units, and the power of ten that each stands for."""

_ROWS_STUDIED = 100
_NUMBER = r"[-+−]?(?:\d[\d\s]*(?:[.,][\d\s]*)?|[.,]\d+)(?:[eE][-+−]?\d+)?"
_VALUE = re.compile(rf"{_NUMBER}(?:[munpµμ]?s)?|{DATE.pattern}|{LEVEL.pattern}")
_TIME_TITLE = re.compile(r"times?(?:[ _]?stamps?)?|x-axis|[xt]", re.IGNORECASE)
_WITH_UNIT = re.compile(r"(.*?) ?(?:[(\[]|_| in |/ ?(?=[munpµμ]?s$))([^()\[\]_]+)[)\]]?")
_SIGROK_CHANNELS = re.compile(r"Channels \(\d+/\d+\):(.*)")
_DECODED = {"start_time", "analyzer name", "packet id", "decoded protocol result", "parity error"}


class Header(NamedTuple):
    preamble: str
    titles: list[str]
    units: list[str]
    """From a second row of the header, if there is one."""
    sigrok_names: list[str]
    """sigrok names the channels in a comment, and may give the columns other titles."""
    lines: int
    size: int
    separator: str
    wrapped: bool
    """Whether a spreadsheet took each line for one cell, and put quotes round it."""
    first_rows: list[list[str]]
    later_rows: list[list[str]]

    def cells(self, place: int) -> list[str]:
        """Return those of a column's cells in the studied rows that are not empty."""
        rows = (*self.first_rows, *self.later_rows)
        return [row[place] for row in rows if place < len(row) and row[place]]


def read_header(head: bytes) -> Header:
    """Parse the header. `head` is one byte more than a preamble may have, or the whole file."""
    lines = head.splitlines(keepends=True)
    if lines and len(lines[0]) > limits.MAX_LINE_BYTES:
        raise over_limit("The first line", limits.MAX_LINE_BYTES, "bytes", refusals.FORMATS)
    first, separator = _first_row(lines, more=len(head) > limits.MAX_PREAMBLE_BYTES)
    above = {n: decode(line).strip("\r\n") for n, line in enumerate(lines[:first]) if _filled(line)}
    preamble = "\n".join(above.values()).replace('"', "")
    named = _SIGROK_CHANNELS.search(preamble)
    names = trimmed([name.strip() for name in re.split("[,;\t]", named[1])]) if named else []
    first_line = decode(lines[first])
    if trimmed(split_cells(first_line, separator)) == names and "logic," not in preamble:
        above[first] = first_line  # the channels are called 0, 1, 2, ...
    count, titles, units = _titles(above, separator, first)
    header = header_at(head, sum(map(len, lines[:count])), separator)
    wrapped = is_wrapped(first_line, separator)
    return header._replace(
        preamble=preamble, titles=titles, units=units, sigrok_names=names, wrapped=wrapped
    )


def header_at(head: bytes, size: int, separator: str) -> Header:
    """Return a header of `size` bytes, with no titles yet, and some of the rows that follow it."""
    body = head[size:].splitlines(keepends=True)
    if len(body) > 1 and not body[-1].endswith((b"\r", b"\n")):
        body.pop()  # it may be cut short
    if not (body := list(filter(_filled, body))):
        raise no_samples()
    first_rows, later_rows = (
        [split_cells(decode(line), separator) for line in lines]
        for lines in (body[:_ROWS_STUDIED], body[_ROWS_STUDIED :: 1 + len(body) // _ROWS_STUDIED])
    )
    lines = len(head[:size].splitlines())
    return Header("", [], [], [], lines, size, separator, False, first_rows, later_rows)


def trimmed(cells: list[str]) -> list[str]:
    return cells[: max((place + 1 for place, cell in enumerate(cells) if cell), default=0)]


def is_value(cell: str) -> bool:
    return len(cell) < 64 and bool(_VALUE.fullmatch(cell))


def bare_unit(text: str) -> str:
    return text.strip("()[] ").lower()


def name_and_unit(title: str) -> tuple[str, str]:
    """Split a title into its name and its unit: `Time [s]` is `Time` in `s`."""
    if len(title) > 3 and (unit := bare_unit(title)) in SECONDS | VOLTS:
        return "", unit
    match = _WITH_UNIT.fullmatch(title[:100])
    return (match[1], bare_unit(match[2])) if match else (title, "")


def is_time(title: str) -> bool:
    name, unit = name_and_unit(title)
    return unit in SECONDS or any(_TIME_TITLE.fullmatch(text) for text in (name, title))


def _is_time_title(title: str) -> bool:
    return is_time(title) or bool(SAMPLE_TITLE.fullmatch(title))


def _filled(line: bytes) -> bool:
    return bool(line.strip(b' \t\r\n,;"'))


def _cells(line: str, separator: str) -> list[str]:
    line = line.rstrip("\r\n" if separator == ";" else "\r\n;")
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def is_wrapped(line: str, separator: str) -> bool:
    cells = trimmed(_cells(line, separator))
    return len(cells) == 1 and separator in cells[0]


def split_cells(line: str, separator: str) -> list[str]:
    cells = _cells(line, separator)
    return _cells(cells[0], separator) if is_wrapped(line, separator) else cells


def _separator(line: bytes, headed: bool) -> str | None:
    """The separator, if this is a line of values. Below a header it may also have a remark."""
    if not re.match(rb'[\s,;"]*[-+.\d\xe2]', line):
        return None
    for separator in ";\t,":
        cells = [cell for cell in split_cells(decode(line), separator) if cell]
        values = sum(map(is_value, cells))
        enough = values > 1 or (separator == "," and cells in (["0"], ["1"]))
        if enough and (values == len(cells) or (headed and is_value(cells[0]))):
            return separator
    return None


def _first_row(lines: Sequence[bytes], more: bool) -> tuple[int, str]:
    """The first line of values, other than a title that looks like one, and its separator."""
    headed, candidate = False, None
    for number, line in enumerate(lines):
        if not _filled(line):
            continue
        if separator := _separator(line, headed):
            if candidate or headed:
                return candidate or (number, separator)
            candidate = number, separator
            continue
        cells = [cell.strip(' "\r\n') for cell in re.split("[,;\t]", decode(line[:500]))]
        if _DECODED & {cell.lower() for cell in cells}:
            raise refusals.decoded_table()
        headed, candidate = any(map(_is_time_title, cells[:2])), None
    if candidate:
        return candidate
    if headed:
        raise no_samples()
    if more:
        limit = limits.MAX_PREAMBLE_BYTES
        raise over_limit("The text before any row of samples", limit, "bytes", refusals.FORMATS)
    raise refusals.unknown()


def _titles(above: dict[int, str], separator: str, first: int) -> tuple[int, list[str], list[str]]:
    """The lines up to the header's end, the columns' titles, and their units."""
    rows = [(number, split_cells(line, separator)) for number, line in list(above.items())[-4:]]
    for index, (number, titles) in enumerate(rows):
        if not any(map(_is_time_title, titles[:2])) or len(trimmed(titles)) < 2:
            continue
        after = rows[index + 1 :]
        if len(after) == 1 and are_units(after[0][1]):
            return after[0][0] + 1, titles, after[0][1]
        if not any(_is_time_title(cell) for _, cells in after for cell in cells[:2]):
            # A line between here and `first` is a damaged row.
            return number + 1, *_names_and_units(titles, rows[index - 1][1] if index else [])
    if not rows or re.match(r'"?(;[;"\s]*[A-Z][a-z]+.*:|#)', above[rows[-1][0]]):
        return first, [], []
    return rows[-1][0] + 1, rows[-1][1], []


def _names_and_units(titles: list[str], above: list[str]) -> tuple[list[str], list[str]]:
    """Return the columns' names and units. Above `Second,Volt`, the names are in `Source,CH1`."""
    units = [bare_unit(title) for title in titles]
    time = next((place for place, unit in enumerate(units) if unit in SECONDS), None)
    if time is None:
        return titles, []
    names = above + [""] * len(titles)
    if names[time].lower() not in ("", "source"):
        names = [""] * len(titles)
    unnamed = [unit in VOLTS or unit == "value" for unit in units]
    return (
        [names[place] if unnamed[place] else title for place, title in enumerate(titles)],
        [unit if unnamed[place] else "" for place, unit in enumerate(units)],
    )


def are_units(cells: list[str]) -> bool:
    return any(bare_unit(cell) in VOLTS | SECONDS for cell in cells)
