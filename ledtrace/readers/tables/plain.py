"""The plain table that `frames --format csv` writes: a row for each frame, its bytes in hex."""

import re
from typing import NamedTuple

from ...signals.edges import UNDEFINED
from ..names import listing, unique
from .table import Table
from .text import BadLineError, Row, Rows
from .traffic import UNKNOWN, Traffic, i2c_levels, levels, usual_acks

CUT = ".."
"""Stands before or after the bytes of a frame that the capture has cut."""

_CELL = re.compile(r"(\.\.)?([^+.]*)(?:\+([01x]{1,7}))? *(\.\.)?")
_WORD = re.compile(r"(?:[0-9a-f]{2}|xx)+")
_TAIL = bytes.maketrans(b"01x", bytes([0, 1, UNDEFINED]))
_TITLES = {"time", "end", "mosi", "miso", "address", "read", "data", "acks", ""}


class _Bytes(NamedTuple):
    values: list[int]
    tail: bytes
    """The levels after the last whole byte."""
    cut_start: bool
    cut_end: bool


def read_plain(rows: Rows) -> Table:
    traffic, source = Traffic("spi" if rows.heading.has("mosi") else "i2c"), rows.lines.source
    has_ends = has_acks = one_byte_each = True
    for row in rows:
        time = rows.ticks(row, "time")
        end = rows.ticks(row, "end") if row.text("end") else time
        has_ends &= bool(row.text("end"))
        if traffic.bus == "spi":
            cell = _bytes(row, "mosi")
            sent, reply = levels(cell.values) + cell.tail, _reply(row, len(cell.values))
        else:
            cell = _bytes(row, "data")
            sent, reply = _message(row, cell), b""
            has_acks &= bool(row.text("acks"))
        if cell.cut_start and len(traffic):
            raise BadLineError(row.line, f"only the first frame may open with {CUT}")
        traffic.add(row.line, time, end, sent, reply)
        traffic.cut_start |= cell.cut_start
        traffic.cut_end, one_byte_each = cell.cut_end, one_byte_each and len(sent) == 8
    if ignored := sorted(rows.heading.places.keys() - _TITLES):
        source.note(f"These columns are ignored: {listing(unique(ignored))}.")
    if one_byte_each and len(traffic) > 1:
        source.note("Each row is taken as a frame, of one byte. Join the rows of a frame.")
    unseen = dict.fromkeys(() if has_acks else ("nack", "last-read-acked"), "the table has no acks")
    return Table(source, "table", {"": traffic}, has_ends=has_ends, unchecked=unseen)


def _bytes(row: Row, title: str) -> _Bytes:
    parts = _CELL.fullmatch(row.text(title).lower())
    words = parts[2].replace("0x", " ").split() if parts else []
    # Between spaces a lone digit is a byte. Alone, it may be what a spreadsheet left of 0006.
    padded = parts and (len(words) > 1 or "0x" in parts[2])
    words = [word.zfill(2) if padded else word for word in words]
    if not (parts and all(map(_WORD.fullmatch, words))):
        raise row.bad(title, "bytes in hex, two digits each. A spreadsheet may have changed it")
    digits = re.findall("..", "".join(words))
    values = [UNKNOWN if pair == "xx" else int(pair, 16) for pair in digits]
    return _Bytes(
        values, (parts[3] or "").encode().translate(_TAIL), bool(parts[1]), bool(parts[4])
    )


def _reply(row: Row, length: int) -> bytes:
    values = _bytes(row, "miso").values
    if values and len(values) != length:
        raise BadLineError(row.line, f"mosi has {length} bytes, and miso {len(values)}.")
    return levels(values)


def _message(row: Row, data: _Bytes) -> bytes:
    if not (address := re.fullmatch(r"(?:0x)?(0*[0-7]?[0-9a-f]|xx)", row.text("address").lower())):
        raise row.bad("address", "a 7-bit address in hex, such as 0x40")
    read, length = row.truth("read"), len(data.values)
    digits = "".join(row.text("acks").split())
    counts = (length + 1, length) if data.cut_end else (length + 1,)
    if digits and (digits.strip("01") or len(digits) not in counts):
        raise row.bad("acks", f"{length + 1} digits of 0 or 1: the address's, and one a byte")
    acks = [digit == "1" for digit in digits] or usual_acks(read, length)
    target = UNKNOWN if address[1] == "xx" else int(address[1], 16)
    return i2c_levels(target, read, data.values, acks) + data.tail
