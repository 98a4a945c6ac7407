"""Cuts the rows of a CSV into cells, and parses them a block at a time."""

import re
from collections.abc import Generator, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ... import input_limits as limits
from ...errors import CaptureError
from ...signals.edges import UNDEFINED, Levels, Ticks
from ..digits import PADDING, Mask, Positions, Spans, Text
from ..dump import LEVEL_OF_LETTER
from ..source import CUT_SHORT, Source, decode, excerpt, over_limit
from ..waves import differs
from .columns import CsvLayout, Vector

Floats = NDArray[np.float64]

_NOT_A_LEVEL = 255
_LEVELS = np.full(256, _NOT_A_LEVEL, np.uint8)
_LEVELS[list(b"01xXzZ")] = list(b"01xXzZ".translate(LEVEL_OF_LETTER))
_DIGITS = np.full(256, _NOT_A_LEVEL, np.uint8)
_DIGITS[list(b"0123456789abcdefABCDEF")] = *range(16), *range(10, 16)
_PREFIXES = np.zeros(256, np.int64)
_PREFIXES[list(b"munp")] = -3, -6, -9, -12
_TYPESET = {"µ": b"u", "μ": b"u", "−": b"-", "\xa0": b" ", "\u202f": b" "}
_LARGEST_EXPONENT = 99
_MOST_DECIMALS_KEPT = 4096
_POWERS = 10.0 ** np.arange(-2 * _LARGEST_EXPONENT, 2 * _LARGEST_EXPONENT + 1)


class Numbers(NamedTuple):
    """Numbers as `whole + part`. One float would lose the nanoseconds of a long capture."""

    whole: Floats
    part: Floats
    last_place: Ticks
    """The power of ten of the last digit that was written."""


class Rows:
    """Whole lines, with `,` between cells, `.` for the decimal point, and no quotes or spaces."""

    def __init__(self, lines: bytes, layout: CsvLayout, first_line: int) -> None:
        self._text = text = Text(_normalised(lines, layout))
        self._first_line = first_line
        body = text.bytes[:-PADDING]
        self._marks = np.flatnonzero((body == ord(",")) | (body == ord("\n")))[PADDING - 1 :]
        breaks = np.flatnonzero(body.take(self._marks) == ord("\n"))
        self.line_count = breaks.size - 1
        cells, lengths = np.diff(breaks), np.diff(self._marks.take(breaks))
        self._lines = np.flatnonzero(lengths > cells)
        self.count = self._lines.size
        self._before = breaks.take(self._lines)

        cells = cells.take(self._lines)
        self.require(cells >= layout.width, f"has fewer than the header's {layout.width} cells")
        if (cells > layout.width).any():
            beyond = self._marks[self._before + cells] - self._marks[self._before + layout.width]
            fault = f"has more than the header's {layout.width} cells"
            self.require(beyond == cells - layout.width, fault)

    def require(self, sound: Mask, fault: str, place: int | None = None) -> None:
        """Refuse the first row that is not sound. `place` is the column of the cell to quote."""
        if sound.all():
            return
        row = sound.argmin()
        if place is not None:
            starts, ends = self._cells(place)
            fault = f"has {excerpt(self._text.raw[starts[row] : ends[row]])}, which {fault}"
        raise CaptureError(
            f"Line {self._first_line + self._lines[row]:,} {fault}. Use the instrument's own "
            "export, since editors and spreadsheets can change a file."
        )

    def levels(self, place: int) -> Levels:
        starts, ends = self._cells(place)
        levels = _LEVELS.take(self._text.bytes.take(starts))
        self.require((levels != _NOT_A_LEVEL) & (ends - starts == 1), "is not 0, 1 or X", place)
        return levels

    def bit(self, vector: Vector, place: int) -> Levels:
        """Return the levels of the bit at `place`, counted from the right of a vector's values."""
        starts, ends = self._cells(vector.place)
        letters = self._text.bytes
        if vector.radix == 10:
            negative, first = self._signs(starts)
            values, valid = self._text.integers(ends, ends - first)
            if not valid.all():  # a spreadsheet or a script may have written 5 as 5.0
                numbers, valid = self._numbers(Spans(first, ends), 0)
                exact = numbers.whole + numbers.part
                valid &= (abs(exact - np.rint(exact)) < 1e-6) & (exact < 2**53)
                values = np.rint(np.where(valid, exact, 0)).astype(np.uint64)
            levels = np.where(negative, -values, values) >> np.uint64(min(place, 63)) & np.uint64(1)
            letter = letters.take(starts)
        else:
            digit_place, shift = divmod(place, vector.radix.bit_length() - 1)
            at = ends - 1 - digit_place - (letters.take(ends - 1) == ord("h"))
            letter = np.where(at < starts, np.uint8(ord("0")), letters.take(np.maximum(at, starts)))
            digits = _DIGITS.take(letter)
            levels, valid = digits >> shift & 1, digits < vector.radix
        undefined = _LEVELS.take(letter) == UNDEFINED
        fault = f"is not a whole number in base {vector.radix}"
        self.require((valid | undefined) & (starts < ends), fault, vector.place)
        return np.where(undefined, UNDEFINED, levels).astype(np.uint8)

    def undefined(self, places: Iterable[int]) -> Mask:
        """Which rows have an `X` in all of these columns."""
        letters = (self._text.bytes.take(self._cells(place).starts) for place in places)
        blank: Mask = np.all([_LEVELS.take(letter) == UNDEFINED for letter in letters], axis=0)
        return blank

    def distinct(self, place: int) -> set[str]:
        """The texts in a column. Of those that end in the same eight bytes, it gives one."""
        starts, ends = self._cells(place)
        tails = self._text.tails(ends, ends - starts)
        changes = np.flatnonzero(differs(tails, -1))
        rows = changes[np.unique(tails[changes], return_index=True)[1]]
        return {decode(self._text.raw[starts[row] : ends[row]]) for row in rows}

    def volts(self, place: int, exponent: int) -> Floats:
        """Parse a column of volts. An empty cell or an `X` gives NaN."""
        cells = self._cells(place)
        numbers, valid = self._numbers(cells, exponent)
        empty = (cells.starts == cells.ends) | self.undefined([place])
        self.require(valid | empty, "is not a voltage", place)
        return np.where(empty, np.nan, numbers.whole + numbers.part)

    def times(self, place: int, exponent: int) -> Numbers:
        """Parse a column of times. A cell may have a unit of its own, as in `4.860 530 ms`."""
        starts, ends = self._cells(place)
        exponents: Ticks | int = exponent
        if (has_unit := self._text.bytes.take(ends - 1) == ord("s")).any():
            prefixes = _PREFIXES.take(self._text.bytes.take(ends - 2)) * has_unit
            exponents = np.where(has_unit, prefixes, exponent)
            ends = ends - has_unit - (prefixes != 0)
        numbers, valid = self._numbers(Spans(starts, ends), exponents)
        self.require(valid, "is not a time", place)
        return numbers

    def dates(self, place: int) -> Numbers:
        """Parse a column of ISO 8601 times into seconds since 1970, with all their decimals."""
        starts, ends = self._cells(place)
        letters = self._text.bytes
        valid = ends - starts >= 18

        def field(positions: Positions, digits: int = 2, needed: Mask | bool = True) -> Ticks:
            values, are_digits = self._text.integers(positions + digits, digits)
            np.logical_and(valid, are_digits, out=valid, where=needed)
            return values.view(np.int64) * (are_digits & needed)

        months = (field(starts, 4) - 1970) * 12 + field(starts + 5) - 1
        days = months.astype("M8[M]").astype("M8[D]").view(np.int64) + field(starts + 8) - 1
        clock = starts + 10 + (letters.take(starts + 10) == ord("T"))
        minutes = (days * 24 + field(clock)) * 60 + field(clock + 3)
        zone = letters.take(ends - 6)
        zoned = ((zone == ord("+")) | (zone == ord("-"))) & (ends - 6 > clock)
        ahead = field(ends - 5, needed=zoned) * 60 + field(ends - 2, needed=zoned)
        minutes -= np.where(zone == ord("-"), -ahead, ahead)
        ends = ends - 6 * zoned - (letters.take(ends - 1) == ord("Z"))
        seconds, are_numbers = self._numbers(Spans(np.minimum(clock + 6, ends), ends), 0)
        self.require(valid & are_numbers, "is not an ISO 8601 time", place)
        return seconds._replace(whole=seconds.whole + minutes * 60)

    def _cells(self, place: int) -> Spans:
        marks = self._before + place
        return Spans(self._marks.take(marks) + 1, self._marks.take(marks + 1))

    def _numbers(self, cells: Spans, exponent: Ticks | int) -> tuple[Numbers, Mask]:
        text = self._text
        negative, starts = self._signs(cells.starts)
        ends, valid = cells.ends, np.ones(self.count, np.bool_)
        if b"e" in text.raw:
            ends = self._find("e", starts, cells.ends)
            falls, first = self._signs(ends + 1)
            written, valid = text.integers(cells.ends, cells.ends - first)
            valid &= (written <= _LARGEST_EXPONENT) & ((ends == cells.ends) | (first < cells.ends))
            exponent = exponent + np.where(falls, -1, 1) * written.view(np.int64) * valid
        point = self._find(".", starts, ends)
        decimals = (ends - point - 1).clip(0, 19)
        whole, whole_valid = text.integers(point, point - starts)
        part, part_valid = text.integers(point + 1 + decimals, decimals)
        valid &= whole_valid & part_valid & (point - starts + decimals > 0)
        sign = np.where(negative, -1.0, 1.0)
        last_place = exponent - decimals
        scaled = whole * sign * _power(exponent), part * sign * _power(last_place)
        return Numbers(*scaled, last_place), valid

    def _signs(self, starts: Positions) -> tuple[Mask, Positions]:
        first = self._text.bytes.take(starts)
        negative = first == ord("-")
        return negative, starts + (negative | (first == ord("+")))

    def _find(self, letter: str, starts: Positions, ends: Positions) -> Positions:
        """Where each span first has the letter, or else its end."""
        found: Positions = np.append(
            np.flatnonzero(self._text.bytes == ord(letter)), len(self._text.raw)
        )
        if (
            found.size != starts.size + 1
            or not ((starts <= found[:-1]) & (found[:-1] < ends)).all()
        ):
            return np.minimum(found.take(found.searchsorted(starts)), ends)
        return found[:-1]


def _power(exponents: Ticks | int) -> Floats:
    return np.asarray(_POWERS.take(exponents + 2 * _LARGEST_EXPONENT), np.float64)


def _normalised(lines: bytes, layout: CsvLayout) -> bytes:
    separator = layout.header.separator
    for place, length in layout.ascii_probes.items():  # they may hold bare quotes and separators
        cell = rf'(?m)^((?:[^{separator}\n]*{separator}){{{place}}})"(?:.{{{length}}}|.*?)"'
        lines = re.sub(rf"{cell}(?={separator}|\r?$)".encode(), rb"\1", lines)
    if b"\r" in lines:
        lines = lines.replace(b"\r\n", b"\n")
    if not lines.isascii():
        lines = decode(lines).encode()
        for typeset, plain in _TYPESET.items():
            lines = lines.replace(typeset.encode(), plain)
    if separator == "," and not layout.header.wrapped and b'"' in lines:
        letters = np.frombuffer(lines, np.uint8)
        quoted = np.logical_xor.accumulate(letters == ord('"'))
        lines = np.where(quoted & (letters == ord(",")), np.uint8(ord(".")), letters).tobytes()
    if separator == ",":
        table, blanks = bytes.maketrans(b"\rE;", b"\ne,"), b"\t"
    else:
        table = bytes.maketrans(b"\rE," + separator.encode(), b"\ne.,")
        blanks = b"\t" if separator == ";" else b""
    return lines.translate(table, blanks + b' "\x1a')


def read_rows(source: Source, layout: CsvLayout) -> Iterator[Rows]:
    """Yield the rows in blocks, none of them empty, and note if some are missing."""
    count = 0
    for rows in _all_rows(source, layout):
        count += rows.count
        yield rows
    if count < layout.length:
        source.note(CUT_SHORT)


def distinct_cells(source: Source, layout: CsvLayout, places: list[int]) -> dict[int, list[str]]:
    """Return the texts that these columns have anywhere in the file, in lower case."""
    found = {place: set(layout.header.cells(place)[:1]) for place in places}
    for rows in _ended_rows(source, layout):
        for place, seen in found.items():
            room = len(seen) < _MOST_DECIMALS_KEPT
            seen |= {cell for cell in rows.distinct(place) if room or not cell.isdecimal()}
    return {place: sorted({cell.lower() for cell in seen}) for place, seen in found.items()}


def _ended_rows(source: Source, layout: CsvLayout) -> Generator[Rows, None, tuple[bytes, int]]:
    """Yield the rows that have a line end. Return what follows them, and its line number."""
    line, rest = layout.header.lines + 1, b""
    for block in source.text_blocks(skip=layout.header.size):
        rest += block
        if end := rest.rfind(b"\n") + 1 or rest.rfind(b"\r", 0, -1) + 1:
            rows = Rows(rest[:end], layout, line)
            line, rest = line + rows.line_count, rest[end:]
            if rows.count:
                yield rows
        if len(rest) > limits.MAX_LINE_BYTES:
            advice = "The file is probably damaged; export it again."
            raise over_limit(f"Line {line:,}", limits.MAX_LINE_BYTES, "bytes", advice)
    return rest, line


def _all_rows(source: Source, layout: CsvLayout) -> Iterator[Rows]:
    rest, line = yield from _ended_rows(source, layout)
    try:
        last = _unended_row(rest, layout, line)
    except CaptureError:
        source.note(CUT_SHORT)
    else:
        if last.count:
            yield last


def _unended_row(text: bytes, layout: CsvLayout, line: int) -> Rows:
    """Parse a last line that has no line end. It is a CaptureError if the line is cut short."""
    rows = Rows(text + b"\n", layout, line)
    last = max(layout.signals, key=lambda column: column.place)
    if isinstance(last, Vector):
        rows.bit(last, 0)
    elif last.volts is None:
        rows.levels(last.place)
    else:
        rows.volts(last.place, last.volts)
    return rows
