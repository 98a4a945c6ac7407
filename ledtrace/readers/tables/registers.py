"""Register dumps: a CSV, i2cdump's grid, and the `registers` file of a regmap."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from ... import input_limits as limits
from ...errors import CaptureError
from ...signals.edges import HIGH, Chunk, Timebase
from ..capture import Capture, Dumped
from ..reader import NANOSECOND
from ..source import Source, over_limit
from ..waves import alternating
from .text import BadLineError, Lines, Row, Rows, shown

I2CDUMP_HEADER = re.compile(r"\s*" + r"\s+".join("0123456789abcdef") + r"\b", re.IGNORECASE)
REGMAP_LINE = re.compile(r"\s*([0-9a-f]{1,8}): +([0-9a-f]{2,16}|x{2,16})\s*", re.IGNORECASE)

_I2CDUMP_ROW = re.compile(r"\s*([0-9a-f]0):(.*)", re.IGNORECASE)
_I2CDUMP_CELL = re.compile(r"[0-9a-f]{2}|xx|", re.IGNORECASE)
_BARE_HEX = re.compile(r"[0-9a-f]*[a-f][0-9a-f]*|0[0-9]+")
_NUMBER = re.compile(r"0x[0-9a-f]{1,16}|0b[01]{3,64}|[0-9a-f]{1,16}")


class RegisterDump(Capture):
    """The registers at one moment, which is time 0. It has no channels."""

    def __init__(self, source: Source, kind: str, entries: Iterator[Dumped]) -> None:
        self.format, self.notes = kind, source.notes
        self.timebase, self.start, self.channels = Timebase(NANOSECOND, 0.0, "registers"), 0, []
        self.registers = list(islice(entries, limits.MAX_DUMPED_REGISTERS + 1))
        if len(self.registers) > limits.MAX_DUMPED_REGISTERS:
            advice = "Dump only the chip's own."
            raise over_limit("The dump", limits.MAX_DUMPED_REGISTERS, "registers", advice)
        if not self.registers:
            raise CaptureError(
                "The dump has no value: it is empty, or every read has failed. Check the chip's "
                "address, its supply and its reset."
            )

    def chunks(self, channels: Sequence[str]) -> Iterator[Chunk]:
        """Yield any channel as a line at rest, since the engine wants its chip's bus."""
        yield Chunk(0, dict.fromkeys(channels, alternating(np.zeros(1, np.int64), HIGH)))


def read_register_csv(rows: Rows) -> RegisterDump:
    return RegisterDump(rows.lines.source, "register-csv", _csv_entries(rows))


def read_i2cdump(lines: Lines) -> RegisterDump:
    return RegisterDump(lines.source, "i2cdump", _i2cdump_entries(lines))


def read_regmap(lines: Lines) -> RegisterDump:
    lines.source.note(
        "A regmap may show the driver's cache, and not what the chip holds. "
        "To read the chip, set cache_bypass beside it to Y."
    )
    return RegisterDump(lines.source, "regmap", _regmap_entries(lines))


def _csv_entries(rows: Rows) -> Iterator[Dumped]:
    place = "address" if rows.heading.has("address") else "register"
    radix = {title: _bare_radix(rows, title) for title in (place, "value")}
    for row in rows:
        device = row.count("device") if rows.heading.has("device") else 1
        named = place == "register" and not row.text(place)[:1].isdigit() and row.text(place)
        if row.text("value").lower().strip("x"):  # otherwise it could not be read
            register = named or _number(row, place, radix[place])
            yield Dumped(row.line, device, register, _number(row, "value", radix["value"]))


def _bare_radix(rows: Rows, title: str) -> int:
    """Return the radix of a column's numbers that have no prefix."""
    cells = (row.text(title).lower() for row in rows)
    doubtful = False
    for cell in cells:
        if _BARE_HEX.fullmatch(cell) and not re.fullmatch("0b[01]{3,}", cell):
            return 16
        doubtful |= cell.isdecimal() and len(cell) > 1
    if doubtful:
        rows.lines.source.note(
            f"Numbers under {title} have no 0x, so they are taken as decimal. "
            "If they are hex, write them with 0x."
        )
    return 10


def _number(row: Row, title: str, bare_radix: int) -> int:
    if not _NUMBER.fullmatch(cell := row.text(title).lower()):
        raise row.bad(title, "a number, such as 0x1F")
    return int(cell, 0 if re.fullmatch("0x.+|0b[01]{3,}", cell) else bare_radix)


def _i2cdump_entries(lines: Lines) -> Iterator[Dumped]:
    for number, line in lines:
        if not (row := _I2CDUMP_ROW.fullmatch(line)):
            if len(re.findall(r"(?i) (?:[0-9a-f]{2}|xx)\b", line)) > 8:
                raise BadLineError(number, f"{shown(line)} does not open with an address.")
            continue
        cells = row[2].split()[:16]
        if len(cells) < 16 or not all(map(_I2CDUMP_CELL.fullmatch, cells)):
            # With -r, the places outside the range are blank.
            cells = [row[2][3 * column : 3 * column + 3].strip() for column in range(16)]
        whole = len(row[2]) >= 3 * 16 or number != lines.unfinished
        if not (whole and all(map(_I2CDUMP_CELL.fullmatch, cells))):
            raise BadLineError(number, "it is not a row of 16 bytes in hex, or XX.")
        for address, cell in enumerate(cells, int(row[1], 16)):
            if cell.lower().strip("x"):
                yield Dumped(number, 1, address, int(cell, 16))


def _regmap_entries(lines: Lines) -> Iterator[Dumped]:
    digits = 0
    for number, line in lines:
        entry = REGMAP_LINE.fullmatch(line)
        if entry and len(entry[2]) == (digits := digits or len(entry[2])):
            if entry[2].lower().strip("x"):
                yield Dumped(number, 1, int(entry[1], 16), int(entry[2], 16))
        elif digits and re.match(r"\s*\w{1,8}(:|$)", line):  # a shell's prompt may follow
            raise BadLineError(
                number, f"{shown(line)} is not an address and a value like the rest."
            )
