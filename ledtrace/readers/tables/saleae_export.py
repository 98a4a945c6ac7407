"""The export of one Saleae analyzer: a row for each word, with a Packet ID for its frame."""

from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from ...errors import CaptureError
from ..source import CUT_SHORT, Source
from .radix import value_cell, words_of
from .table import Table
from .text import Clock, Heading, Lines, rows
from .traffic import UNKNOWN, Traffic, i2c_levels, levels

_DATA_TABLE = "export Logic 2's data table, or the raw data"
_READ = {"read": True, "write": False}
_ACK = {"ack": True, "nak": False, "nack": False, "missing ack/nak": False}
_NEW_MESSAGE = 1.9
"""In bytes' times. Between the data of two messages there is at least an address byte."""


class _Byte(NamedTuple):
    line: int
    time: int
    packet: str
    address: int
    read: bool
    data: bytes
    """Empty in the row of an address that is not acknowledged."""
    ack: bool


def read_spi_export(lines: Lines, heading: Heading) -> Table:
    columns, packets = _survey(lines, heading, "mosi", "miso")
    cells = {cell: line for column in columns if any(column) for cell, line in column.items()}
    if cells and packets < 2:
        raise CaptureError(
            "Packet ID never changes, as in Logic 2, so the table has lost its frames. "
            f"Give the SPI analyzer its Enable channel, and {_DATA_TABLE}."
        )
    words = words_of(cells, lines.source, bytes_only=False) if cells else {}
    unknown = [UNKNOWN] * max(map(len, words.values()), default=0)
    traffic, clock = Traffic("spi"), Clock()
    for _, packet in groupby(rows(lines, heading), lambda row: row.text("packet id")):
        sent, reply, times = bytearray(), bytearray(), []
        for row in packet:
            times.append(clock.ticks(row, "time"))
            sent += levels(words.get(value_cell(row, "mosi"), unknown))
            reply += levels(words.get(value_cell(row, "miso"), unknown))
        traffic.add(row.line, times[0], times[-1], bytes(sent), bytes(reply))
    # Logic gives no number to a frame that the capture ends in.
    traffic.cut_end = bool(cells) and (CUT_SHORT in lines.source.notes or not row.text("packet id"))
    return Table(lines.source, "saleae-export", {"": traffic})


def read_i2c_export(lines: Lines, heading: Heading) -> Table:
    (addresses, data), packets = _survey(lines, heading, "address", "data")
    data.pop("", None)
    words = words_of(data | addresses, lines.source, bytes_only=True) if addresses else {}

    def listed() -> Iterator[_Byte]:
        clock = Clock()
        for row in rows(lines, heading):
            byte = _Byte(
                row.line,
                clock.ticks(row, "time"),
                row.text("packet id"),
                words[value_cell(row, "address")][0],
                row.choice("read/write", _READ, "Read or Write"),
                words.get(value_cell(row, "data"), b""),
                row.choice("ack/nak", _ACK, "ACK or NAK"),
            )
            if byte.ack and not byte.data:
                raise row.bad("data", "a byte, which an export in hexadecimal always shows")
            yield byte

    shift = _address_shift({(byte.address, byte.read) for byte in listed()}, lines.source)
    pause = _longest_pause(listed(), lines.source) if packets < 2 else float("inf")
    traffic = Traffic("i2c")
    for message in _messages(listed(), pause):
        first, values = message[0], b"".join(byte.data for byte in message)
        acks = [True] * bool(values) + [byte.ack for byte in message]
        sent = i2c_levels(first.address >> shift, first.read, values, acks)
        traffic.add(first.line, first.time, message[-1].time, sent)
    return Table(lines.source, "saleae-export", {"": traffic})


def _survey(lines: Lines, heading: Heading, *titles: str) -> tuple[list[dict[str, int]], int]:
    """Return the different cells of some columns with their first lines, and up to 2 packets."""
    columns: list[dict[str, int]] = [{} for _ in titles]
    packets: set[str] = set()
    for row in rows(lines, heading):
        if (packet := row.text("packet id")) and not packet.isdecimal():
            raise row.bad("packet id", "a number")
        packets |= {packet} if packet and len(packets) < 2 else set()
        for title, column in zip(titles, columns, strict=True):
            column.setdefault(value_cell(row, title), row.line)
    return columns, len(packets)


def _address_shift(targets: set[tuple[int, bool]], source: Source) -> int:
    """Return 1 if addresses have 8 bits, as Logic 1 can show them, or 0 if they have 7."""
    if any(address & 1 and not read for address, read in targets):
        if any(address > 0x7F for address, _ in targets):
            raise CaptureError("The addresses have neither 7 bits nor 8. Export the table again.")
        return 0
    if any(address > 0x7F for address, _ in targets):
        return 1
    reads = [address for address, read in targets if read]
    shift = int(bool(reads) and all(address & 1 for address in reads))
    source.note(
        f"Logic 1 can show addresses with 7 bits or 8, and these are taken to have {7 + shift}. "
        f"To settle it, {_DATA_TABLE}."
    )
    return shift


def _longest_pause(listed: Iterator[_Byte], source: Source) -> float:
    """Return the longest time between two bytes of a message, where no Packet ID parts them."""
    source.note(
        "Packet ID never changes, as in Logic 2, so messages are told apart by the pauses between "
        f"their bytes. To settle it, {_DATA_TABLE}."
    )
    gaps = (b.time - a.time for a, b in pairwise(listed) if a.data and b.data)
    return _NEW_MESSAGE * min(gaps, default=0)


def _messages(listed: Iterator[_Byte], pause: float) -> Iterator[list[_Byte]]:
    message: list[_Byte] = []
    for byte in listed:
        if message and not _goes_on(message[-1], byte, pause):
            yield message
            message = []
        message.append(byte)
    if message:
        yield message


def _goes_on(last: _Byte, byte: _Byte, pause: float) -> bool:
    alike = (last.packet, last.address, last.read) == (byte.packet, byte.address, byte.read)
    ended = not (last.data and byte.data) or (last.read and not last.ack)
    return alike and not ended and byte.time - last.time <= pause
