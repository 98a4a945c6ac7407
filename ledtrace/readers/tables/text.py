"""The lines, cells and times of a table, however an editor or a spreadsheet has saved it."""

import csv
import re
from collections import Counter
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
_INVISIBLE = str.maketrans({"\ufeff": None, "\u200b": None, "\xa0": " "})


class BadLineError(CaptureError):
    def __init__(self, line: int, problem: str) -> None:
        super().__init__(f"Line {line:,}: {problem}")
        self.line = line


def shown(cell: str) -> str:
    return excerpt(cell.encode())


class Remarks:
    """Notes about lines. Each is told once, with its first line and how many more have it."""

    def __init__(self) -> None:
        self._first: dict[str, int] = {}
        self._counts: Counter[str] = Counter()

    def add(self, line: int, text: str) -> None:
        self._first.setdefault(text, line)
        self._counts[text] += 1

    def tell(self, source: Source) -> None:
        for text, line in self._first.items():
            more = f" and {self._counts[text] - 1:,} more" * (self._counts[text] > 1)
            source.note(f"Line {line:,}{more}: {text}")


class Lines:
    """A text file's lines with their numbers, without the empty ones. It can be read again."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.unfinished: int | None = None
        """The number of a last line that has no line end, once it is reached."""
        self.cut_short = False
        """Set this to leave that line out."""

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
    if not line.strip(b' \t\r\n,;"\x1a'):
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
            places.setdefault(title, place)
        yield Heading(number, separator, is_wrapped(line, separator), places, exponents)


class Row(NamedTuple):
    line: int
    cells: list[str]
    heading: Heading

    def raw(self, title: str) -> str:
        """Return a cell with its spaces. It is empty if the table has no such column."""
        place = self.heading.places.get(title, len(self.cells))
        return self.cells[place] if place < len(self.cells) else ""

    def text(self, title: str) -> str:
        return self.raw(title).strip()

    def bad(self, title: str, wanted: str) -> BadLineError:
        cell = self.text(title)
        problem = f"{shown(cell)} under {title} is not" if cell else f"{title} is empty. It must be"
        return BadLineError(self.line, f"{problem} {wanted}.")

    def choice(self, title: str, words: Mapping[str, bool], wanted: str) -> bool:
        if (word := self.text(title).lower()) not in words:
            raise self.bad(title, wanted)
        return words[word]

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
            number = Decimal(cell.replace(",", ".").replace("−", "-"))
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


def rows(lines: Lines, heading: Heading) -> Iterator[Row]:
    """Yield the rows below a header, without comments and repeats of the header."""
    separator, header = heading.separator, None
    width = 1 + max(place for title, place in heading.places.items() if title)
    for number, line in lines:
        if number == heading.line:
            header = line
        if number <= heading.line or line == header or line.startswith("#"):
            continue
        try:
            cells = _cells(line, separator)
            cells = _cells(cells[0], separator) if heading.wrapped else cells
        except csv.Error:
            raise BadLineError(number, "its quotes do not pair up.") from None
        if (len(cells) < width and number == lines.unfinished) or "".join(cells[width:]).strip():
            raise BadLineError(number, f"it has {len(cells)} cells, and the header {width}.")
        yield Row(number, cells, heading)


def _cells(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    spaced = f'{separator} "' in line
    return next(csv.reader([line], delimiter=separator, skipinitialspace=spaced))


class Clock:
    """Reads the times of a table's rows as ticks of 1 ns. Dates count from the first row."""

    def __init__(self) -> None:
        self._origin: int | None = None

    def ticks(self, row: Row, title: str) -> int:
        time = row.nanoseconds(title)
        if self._origin is None:
            self._origin = time if abs(time) > _CALENDAR_NANOSECONDS else 0
        if abs(time - self._origin) > _CALENDAR_NANOSECONDS:
            raise row.bad(title, "a time like those above it")
        return time - self._origin
