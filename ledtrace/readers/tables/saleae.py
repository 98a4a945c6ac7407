"""Logic 2's data table, and the export of one Saleae analyzer. Both have a row for each word.

Rows are first gathered into packets as text, since only all of an analyzer's values together show
their radix and width.
"""

import sys
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from ...errors import CaptureError
from .. import refusals
from ..names import listing, unique
from ..source import CUT_SHORT, Source
from .radix import words_of
from .table import Table
from .text import Lines, Row, Rows
from .traffic import UNKNOWN, Traffic, i2c_levels, levels

_DATA_TABLE = "export Logic 2's data table, or the raw data"
_TYPES = {
    "spi": {"enable", "result", "disable", "error"},
    "i2c": {"start", "address", "data", "stop"},
}
_NEW_MESSAGE = 1.9
"""In bytes' times. Between the data of two messages there is at least an address byte."""


@dataclass(slots=True)
class _Packet:
    line: int
    time: int
    end: int
    sent: list[str] = field(default_factory=list)
    """The cells of MOSI, or an I2C address and its data."""
    reply: list[str] = field(default_factory=list)
    acks: list[bool] = field(default_factory=list)
    read: bool = False
    lost: bool = False


class _Analyzer:
    def __init__(self, lines: Lines) -> None:
        self._lines, self.packets = lines, list[_Packet]()
        self._columns: dict[str, dict[str, int]] = defaultdict(dict)
        """By title: the different cells, each with its first line."""
        self.open: _Packet | None = None
        self.types: dict[str, Row] = {}
        """The first row of each type."""

    def begin(self, row: Row, time: int) -> _Packet:
        self.open = _Packet(row.line, time, time)
        self.packets.append(self.open)
        return self.open

    def take_word(self, row: Row, packet: _Packet) -> None:
        packet.sent.append(self.cell(row, "mosi"))
        packet.reply.append(self.cell(row, "miso"))

    def cell(self, row: Row, title: str) -> str:
        cell = row.cells.get(title, "")
        cell = sys.intern(cell.strip() or cell)  # in ASCII, a lone space is a value
        self._columns[title].setdefault(cell, row.line)
        return cell

    def take_event(self, row: Row, time: int) -> None:
        """Take a row of the data table."""
        self.types.setdefault(kind := row.text("type").lower(), row)
        packet = self.open
        if kind in ("enable", "start") or (kind == "address" and not (packet and not packet.sent)):
            packet = self.begin(row, time)
        elif not packet and kind in ("result", "data", "error"):
            packet = self.begin(row, time)
            packet.lost = True
        if not packet:
            return
        packet.end, packet.lost = time, packet.lost or kind == "error"
        if kind in ("disable", "stop"):
            self.open = None
        elif kind == "result":
            self.take_word(row, packet)
        elif kind in ("address", "data") and row.heading.has("ack"):
            packet.lost |= not packet.sent and kind == "data"
            packet.read = row.truth("read") if kind == "address" else packet.read
            packet.sent.append(self.cell(row, kind))
            packet.acks += [row.truth("ack")] if row.text("ack") else []

    def words(self, *titles: str) -> dict[str, bytes]:
        """Return the bytes of each cell. A column that is always empty is a line not probed."""
        used = (cells for title in titles if any(cells := self._columns[title]))
        cells = {cell: line for some in used for cell, line in some.items()}
        return words_of(cells, self._lines.source, bytes_only="data" in titles) if cells else {}

    def spi(self) -> Traffic:
        traffic, words = Traffic("spi"), self.words("mosi", "miso")
        spelled = {cell: levels(word) for cell, word in words.items()}
        unknown = levels([UNKNOWN] * max(map(len, words.values()), default=1))
        for packet in self.packets:
            sent = b"".join(spelled.get(cell, unknown) for cell in packet.sent)
            reply = b"".join(spelled.get(cell, unknown) for cell in packet.reply)
            self._add(traffic, packet, sent, reply)
        return traffic

    def i2c(self, words: dict[str, bytes], shift: int = 0) -> Traffic:
        traffic = Traffic("i2c")
        for packet in (packet for packet in self.packets if packet.sent):
            address, *data = (words[cell][0] if cell in words else UNKNOWN for cell in packet.sent)
            packet.lost |= address >> shift > 0x7F or len(packet.acks) < len(data)
            self._add(
                traffic, packet, i2c_levels(address >> shift & 0x7F, packet.read, data, packet.acks)
            )
        return traffic

    def _add(self, traffic: Traffic, packet: _Packet, sent: bytes, reply: bytes = b"") -> None:
        if not packet.lost:
            traffic.add(packet.line, packet.time, packet.end, sent, reply)
            traffic.cut_end = packet is self.open and bool(sent)
        elif packet is self.packets[0] and packet.sent:
            self._lines.remark(packet.line, "The table starts inside a frame, which is left out.")
        else:
            self._lines.remark(
                packet.line,
                "The analyzer has lost a frame, so registers are unknown from there on. "
                "Check its clock polarity, or export the raw data.",
            )
            traffic.add_lost(packet.line, packet.time)


def read_data_table(rows: Rows) -> Table:
    source = rows.lines.source
    analyzers: dict[str, _Analyzer] = defaultdict(lambda: _Analyzer(rows.lines))
    for row in rows:
        analyzers[row.text("name")].take_event(row, rows.ticks(row, "start_time"))
    buses, unframed = {}, []
    for name, own in analyzers.items():
        if "address" in own.types and rows.heading.has("ack"):
            buses[name] = own.i2c(own.words("address", "data"))
        elif own.types.keys() & {"enable", "disable"}:
            buses[name] = own.spi()
        elif "result" in own.types:
            unframed.append(name)
        for kind in own.types.keys() - _TYPES[buses[name].bus] if name in buses else ():
            raise own.types[kind].bad("type", f"one of {listing(sorted(_TYPES[buses[name].bus]))}")
    lost = (
        f"{listing(unique(unframed))} has no enable rows, so its frames are lost. Give the SPI "
        "analyzer its Enable channel (select or latch) and export again, or export the raw data."
    )
    if analyzers and not buses:
        raise CaptureError(lost) if unframed else refusals.decoded_table()
    if unframed:
        source.note(lost)
    if others := unique(name for name in analyzers if name not in (*buses, *unframed)):
        source.note(f"Analyzers other than SPI and I2C are left out: {listing(others)}.")
    return Table(source, "saleae-table", buses, has_ends=True)


def read_spi_export(rows: Rows) -> Table:
    own, numbers = _Analyzer(rows.lines), list[str]()
    for row in rows:
        time, number = rows.ticks(row, "time"), _packet_id(row)
        if not own.open or number != numbers[-1]:
            numbers.append(number)
            packet = own.begin(row, time)
        packet.end = time
        own.take_word(row, packet)
    if numbers and len({*numbers} - {""}) < 2:
        raise CaptureError(
            "Packet ID never changes, as in Logic 2, so the table has lost its frames. "
            f"Give the SPI analyzer its Enable channel, and {_DATA_TABLE}."
        )
    # Logic gives no number to a frame that the capture ends in.
    if numbers and numbers[-1] and CUT_SHORT not in rows.lines.source.notes:
        own.open = None
    return Table(rows.lines.source, "saleae-export", {"": own.spi()})


def read_i2c_export(rows: Rows) -> Table:
    own, source, pause = _Analyzer(rows.lines), rows.lines.source, _longest_pause(rows)
    goes_on = None
    for row in rows:
        time, read, ack = rows.ticks(row, "time"), row.truth("read/write"), row.truth("ack/nak")
        address = own.cell(row, "address")
        message = _packet_id(row), address, read
        refused = not (ack or row.cells.get("data"))  # the address, which otherwise has no row
        if refused or not own.open or message != goes_on or time - own.open.end > pause:
            packet = own.begin(row, time)
            packet.sent, packet.acks, packet.read = [address], [not refused], read
        if not refused:
            packet.sent.append(own.cell(row, "data"))
            packet.acks.append(ack)
        packet.end, goes_on = time, None if refused or (read and not ack) else message
    own.open, words = None, own.words("address", "data")
    targets = {(words[p.sent[0]][0], p.read) for p in own.packets if p.sent[0] in words}
    return Table(source, "saleae-export", {"": own.i2c(words, _address_shift(targets, source))})


def _packet_id(row: Row) -> str:
    if (number := row.text("packet id").removesuffix(".0")) and not number.isdecimal():
        raise row.bad("packet id", "a number")
    return number


def _longest_pause(rows: Rows) -> float:
    """Return the longest time between two bytes of a message, if no Packet ID parts them."""
    numbers, times = set(), []
    for row in rows:
        numbers.add(_packet_id(row))
        if len(numbers - {""}) > 1:
            return float("inf")
        times += [rows.ticks(row, "time")] if row.cells.get("data") else []
    rows.lines.source.note(
        "Packet ID never changes, as in Logic 2, so messages are told apart by the pauses between "
        f"their bytes. To settle it, {_DATA_TABLE}."
    )
    return _NEW_MESSAGE * min((b - a for a, b in pairwise(times)), default=0)


def _address_shift(targets: set[tuple[int, bool]], source: Source) -> int:
    """Return 1 if addresses have 8 bits, as Logic 1 can show them, or 0 if they have 7."""
    if any(address > 0x7F for address, _ in targets):
        return 1
    if any(address & 1 and not read for address, read in targets):
        return 0
    shift = int({address & 1 for address, read in targets if read} == {1})
    source.note(
        f"Logic 1 can show addresses with 7 bits or 8, and these are taken to have {7 + shift}. "
        f"To settle it, {_DATA_TABLE}."
    )
    return shift
