"""Tells tables and register dumps by the start of their text, and opens them."""

from collections.abc import Callable

from ..capture import Capture
from ..source import CUT_SHORT, Source, decode
from .ftrace import EVENT, read_ftrace
from .plain import read_plain
from .registers import I2CDUMP_HEADER, REGMAP_LINE, read_i2cdump, read_register_csv, read_regmap
from .saleae import read_data_table, read_i2c_export, read_spi_export
from .text import BadLineError, Heading, Lines, Rows, headings

Read = Callable[[Lines], Capture]

_BY_TITLES: dict[tuple[str, ...], Callable[[Rows], Capture]] = {
    ("name", "type", "start_time"): read_data_table,
    ("time", "packet id", "mosi", "miso"): read_spi_export,
    ("time", "packet id", "address", "data", "read/write", "ack/nak"): read_i2c_export,
    ("time", "address", "read", "data"): read_plain,
    ("time", "mosi"): read_plain,
    ("address", "value"): read_register_csv,
    ("register", "value"): read_register_csv,
}


def reader_for(head: bytes) -> Read | None:
    """Return what reads a file that starts with this text, if it is a table or a dump."""
    lines = [line for line in decode(head).splitlines() if line.strip()]
    if any(line.startswith("# tracer:") or ("_" in line and EVENT.search(line)) for line in lines):
        return read_ftrace
    if any(map(I2CDUMP_HEADER.match, lines[:20])):
        return read_i2cdump
    if 2 * sum(bool(REGMAP_LINE.fullmatch(line)) for line in lines[:20]) > len(lines[:20]):
        return read_regmap
    for heading in headings(head):
        for titles, read in _BY_TITLES.items():
            if heading.has(*titles) and _is_meant(read, heading, head):
                return lambda lines: read(Rows(lines, heading))
    return None


def _is_meant(read: object, heading: Heading, head: bytes) -> bool:
    """Whether the rest bears a header out. A capture's channel may be called MOSI too."""
    if read is read_register_csv:  # a list of accesses, such as `decode` writes, has times
        return not heading.has("time")
    if read is not read_plain or heading.has("end"):
        return True
    rows = (line.split(heading.separator.encode()) for line in head.splitlines()[heading.line :])
    place = heading.places.get("mosi", heading.places.get("address", 0))
    cells = (cell.strip(b' "') for row in rows for cell in row[place : place + 1])
    has_bytes = any(len(cell) > 1 and cell.replace(b" ", b"").isalnum() for cell in cells)
    return has_bytes and not any("cl" in title or "sck" in title for title in heading.places)


def open_table(source: Source, read: Read) -> Capture:
    """Read a table. One whose last line is unfinished and makes no sense is cut short there."""
    lines = Lines(source)
    try:
        return read(lines)
    except BadLineError as error:
        if error.line != lines.unfinished:
            raise
    lines.cut_short = True
    source.note(CUT_SHORT)
    return read(lines)
