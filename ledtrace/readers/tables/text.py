"""The lines, cells and times of a table, however an editor or a spreadsheet has saved it."""

import csv
import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

from ... import input_limits as limits
from ...errors import CaptureError
from ..csv.header import DATE, SECONDS, is_wrapped, name_and_unit, split_cells
from ..source import Source, decode, excerpt, over_limit

_LINES_ABOVE_A_HEADER = 100
_CALENDAR_NANOSECONDS = 10**17
"""Times beyond this count from 1970 or the like, and are shown from the first row instead."""
_FRACTION = re.compile(r"(?<=:\d\d)[.,](\d+)")
_TRUTH = dict.fromkeys(("1", "true", "read", "ack"), True)
_TRUTH |= dict.fromkeys(("0", "false", "write", "nak", "nack", "missing ack/nak"), False)
_INVISIBLE = str.maketrans({"\ufeff": None, "\u200b": None, "\xa0": " "})


class BadLineError(CaptureError):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"Line {line:,}: {problem}")
        self.line = line


def shown(cell: str) -> str:
    return excerpt(cell.encode())


class Lines:
    """A text file's lines with their numbers, without the empty ones. It can be read again."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.unfinished: int | None = None
        """The number of a last line that has no line end, once it is reached."""
        self.cut_short = False
        """Set this to leave that line out."""
        self._remarks: set[str] = set()

    def remark(self, line: int, text: str) -> None:
        """Add a note about a line, unless an earlier line has had the same."""
        if text not in self._remarks:
            self._remarks.add(text)
            self.source.note(f"Line {line:,}: {text}")

    def __iter__(self) -> Iterator[tuple[int, str]]:
        number, size, rest = 0, 0, b""
        for block in self.source.text_blocks():
            size += len(block)
            if max(size, self.source.size) > limits.MAX_TABLE_BYTES:
                raise over_limit("The table", limits.MAX_TABLE_BYTES, "bytes", "Export less of it.")
            *lines, rest = (rest + block).splitlines(keepends=True) or [b""]
            if len(rest) > limits.MAX_LINE_BYTES:
                raise over_limit("A line", limits.MAX_LINE_BYTES, "bytes", "Export it again.")
            for line in lines:
                number += 1
                if text := _text(line):
                    yield number, text
        if not rest.endswith((b"\r", b"\n")):
            self.unfinished = number + 1
        if (text := _text(rest)) and not self.cut_short:
            yield number + 1, text


def _text(line: bytes) -> str:
    if not line.strip(b' \t\r\n,;"`\x1a'):
        return ""
    text = decode(line.rstrip(b"\r\n"))
    return text if text.isascii() else text.translate(_INVISIBLE)


class Heading(NamedTuple):
    """A line of a CSV, taken as its header."""

    line: int
    separator: str
    wrapped: bool
    """Whether a spreadsheet took each line for one cell, and put quotes round it."""
    places: Mapping[str, int]
    """By title, in lower case and without a unit of time."""
    exponents: Mapping[str, int]
    """The power of ten of each unit of time that a title gives."""

    def has(self, *titles: str) -> bool:
        return all(title in self.places for title in titles)


def headings(head: bytes) -> Iterator[Heading]:
    """Yield the first lines of a file as the headers that they could be."""
    for number, raw in enumerate(islice(head.splitlines(), _LINES_ABOVE_A_HEADER), start=1):
        line = _text(raw)
        if not re.search("[A-Za-z]", line):
            continue
        separator = max(",;\t", key=lambda mark: len([*filter(None, split_cells(line, mark))]))
        places: dict[str, int] = {}
        exponents = {}
        for place, title in enumerate(split_cells(line, separator)):
            name, unit = name_and_unit(title := title.lower().strip("'"))
            if unit in SECONDS:
                title, exponents[name] = name, SECONDS[unit]
            places.setdefault(title.replace("start time", "start_time"), place)
        yield Heading(number, separator, is_wrapped(line, separator), places, exponents)


class Row(NamedTuple):
    line: int
    cells: dict[str, str]
    """By title."""
    heading: Heading

    def text(self, title: str) -> str:
        return self.cells.get(title, "").strip()

    def bad(self, title: str, wanted: str) -> BadLineError:
        cell = self.text(title)
        problem = f"{shown(cell)} under {title} is not" if cell else f"{title} is empty. It must be"
        return BadLineError(self.line, f"{problem} {wanted}.")

    def truth(self, title: str) -> bool:
        """Return whether a cell says read, or acknowledged."""
        if (word := self.text(title).lower().removesuffix(".0")) not in _TRUTH:
            raise self.bad(title, "0 or 1, or a word for one of them")
        return _TRUTH[word]

    def count(self, title: str) -> int:
        """Return a number from 1 up."""
        if not (digits := re.fullmatch(r"0*([1-9][0-9]{0,8})(?:[.,]0+)?", self.text(title))):
            raise self.bad(title, "a number from 1 up")
        return int(digits[1])

    def nanoseconds(self, title: str) -> int:
        cell = self.text(title)
        try:
            if ":" in cell and DATE.match(cell):
                return _date(cell)
            number = Decimal(cell.replace(",", ".").replace("−", "-").removesuffix("s"))
            if number.is_finite() and number.adjusted() < 20:
                return round(number.scaleb(9 + self.heading.exponents.get(title, 0)))
        except (ArithmeticError, ValueError):
            pass
        raise self.bad(title, "a time in seconds, or an ISO 8601 date")


def _date(cell: str) -> int:
    """Return the nanoseconds since 1970, which `datetime` would round to microseconds."""
    fraction = digits[1] if (digits := _FRACTION.search(cell)) else ""
    moment = datetime.fromisoformat(_FRACTION.sub("", cell))
    seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return int(seconds) * 10**9 + int(fraction[:9].ljust(9, "0"))


class Rows:
    """The rows below a header, without comments and repeats of the header."""

    def __init__(self, lines: Lines, heading: Heading) -> None:
        self.lines, self.heading = lines, heading
        self._origin: int | None = None

    def __iter__(self) -> Iterator[Row]:
        heading, header = self.heading, None
        width = 1 + max(place for title, place in heading.places.items() if title)
        by_place = {place: title for title, place in heading.places.items()}
        titles = [by_place.get(place, "") for place in range(width)]
        for number, line in self.lines:
            header = line if number == heading.line else header
            if number <= heading.line or line == header or line.startswith("# "):
                continue
            cells = self._cells(number, line)
            cells = self._cells(number, cells[0]) if heading.wrapped else cells
            short = len(cells) < width and number == self.lines.unfinished
            if short or "".join(cells[width:]).strip():
                raise BadLineError(number, f"it has {len(cells)} cells, and the header {width}.")
            yield Row(number, dict(zip(titles, cells, strict=False)), heading)

    def ticks(self, row: Row, title: str) -> int:
        """Return a time in nanoseconds. Dates count from the first row."""
        time = row.nanoseconds(title)
        if self._origin is None:
            self._origin = time if abs(time) > _CALENDAR_NANOSECONDS else 0
        if abs(time - self._origin) > _CALENDAR_NANOSECONDS:
            raise row.bad(title, "a time like those above it")
        return time - self._origin

    def _cells(self, number: int, line: str) -> list[str]:
        separator = self.heading.separator
        pieces = line.split('"')
        if len(pieces) % 2 and '""' not in line and separator not in "".join(pieces[1::2]):
            return "".join(pieces).split(separator)  # several times as fast as the csv module
        try:
            spaced = f'{separator} "' in line
            return next(csv.reader([line], delimiter=separator, skipinitialspace=spaced))
        except csv.Error:
            raise BadLineError(number, "its quotes do not pair up.") from None
