"""Logic 2's data table, with a row for each event of each analyzer.

It is read twice, since only all of an analyzer's values together show their radix and width.
"""

from collections import defaultdict
from collections.abc import Mapping

from ...errors import CaptureError
from .. import refusals
from ..names import listing, unique
from .radix import value_cell, words_of
from .table import Table
from .text import Clock, Heading, Lines, Remarks, Row, rows
from .traffic import UNKNOWN, Traffic, i2c_levels, levels

_FIELDS = {"result": ("mosi", "miso"), "address": ("address",), "data": ("data",)}
"""The values that each type of row has."""
_TRUTH = {"true": True, "false": False, "1": True, "0": False}


def read_data_table(lines: Lines, heading: Heading) -> Table:
    types: dict[str, set[str]] = defaultdict(set)
    cells: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for row in rows(lines, heading):
        name, kind = row.text("name"), row.text("type").lower()
        types[name].add(kind)
        for field in _FIELDS.get(kind, ()):
            cells[name, field].setdefault(value_cell(row, field), row.line)

    def values(name: str, *fields: str) -> dict[str, int]:
        """The cells of those fields that the analyzer has at all."""
        used = (cells[name, field] for field in fields if any(cells[name, field]))
        return {cell: line for some in used for cell, line in some.items()}

    source, remarks = lines.source, Remarks()
    analyzers: dict[str, _Spi | _I2c] = {}
    for name, own in types.items():
        if "address" in own and heading.has("address", "read", "ack"):
            words = words_of(values(name, "address", "data"), source, bytes_only=True)
            analyzers[name] = _I2c(words, remarks)
        elif own & {"enable", "disable"} and (found := values(name, "mosi", "miso")):
            analyzers[name] = _Spi(words_of(found, source, bytes_only=False), remarks)
    _account_for_others([name for name in types if name not in analyzers], types, lines)
    clock = Clock()
    for row in rows(lines, heading):
        time = clock.ticks(row, "start_time")
        if analyzer := analyzers.get(row.text("name")):
            analyzer.take(row, row.text("type").lower(), time)
    for analyzer in analyzers.values():
        analyzer.close(analyzer.latest, cut=True)
    remarks.tell(source)
    table = Table(source, "saleae-table", {name: a.traffic for name, a in analyzers.items()})
    table.has_ends = True
    return table


def _account_for_others(others: list[str], types: Mapping[str, set[str]], lines: Lines) -> None:
    """Say which analyzers are left out, or refuse a table that has no others."""
    unframed = unique(name for name in others if "result" in types[name])
    lost = (
        f"{listing(unframed)} has no enable rows, so its frames are lost. Give the SPI analyzer "
        "its Enable channel (select or latch) and export again, or export the raw data."
    )
    if others and len(others) == len(types):
        raise CaptureError(lost) if unframed else refusals.decoded_table()
    if unframed:
        lines.source.note(lost)
    if foreign := unique(name for name in others if "result" not in types[name]):
        lines.source.note(f"Analyzers other than SPI and I2C are left out: {listing(foreign)}.")


class _Analyzer:
    """Gathers the rows of one analyzer into frames."""

    traffic: Traffic

    def __init__(self, words: Mapping[str, bytes], remarks: Remarks) -> None:
        self._words, self._remarks = words, remarks
        self._opened: tuple[int, int] | None = None
        """The line and the time at which the present frame began."""
        self._sent, self._reply = bytearray(), bytearray()
        self.latest = 0

    def close(self, time: int, cut: bool = False) -> None:
        if self._opened and self._sent:
            line, start = self._opened
            self.traffic.add(line, start, time, bytes(self._sent), bytes(self._reply))
            self.traffic.cut_end = cut
        self._opened, self._sent, self._reply = None, bytearray(), bytearray()

    def _lose(self, row: Row, time: int, why: str) -> None:
        """Take the present frame, or a new one, as one whose bytes are not all known."""
        self._remarks.add(row.line, f"{why}, so registers are unknown from there on.")
        self._opened = self._opened or (row.line, time)
        self._sent += levels([UNKNOWN])


class _Spi(_Analyzer):
    def __init__(self, words: Mapping[str, bytes], remarks: Remarks) -> None:
        super().__init__({cell: levels(word) for cell, word in words.items()}, remarks)
        self.traffic = Traffic("spi")
        self._unknown = levels([UNKNOWN] * len(next(iter(words.values()))))
        self._selected = False
        """Whether there has been an enable row."""

    def take(self, row: Row, kind: str, time: int) -> None:
        if kind == "result":
            if not (self._opened or self._selected or len(self.traffic)):
                self._opened, self.traffic.cut_start = (row.line, time), True
            elif not self._opened:
                self._lose(row, time, "A frame has lost its enable row")
            self._sent += self._words.get(value_cell(row, "mosi"), self._unknown)
            self._reply += self._words.get(value_cell(row, "miso"), self._unknown)
        elif kind == "enable":
            self.close(self.latest)
            self._opened, self._selected = (row.line, time), True
        elif kind == "disable":
            self.close(time)
        elif kind == "error":
            self._lose(row, time, "The analyzer's clock polarity did not fit a frame")
        else:
            raise row.bad("type", "enable, result, disable or error")
        self.latest = time

    def close(self, time: int, cut: bool = False) -> None:
        self._reply = self._reply.rjust(len(self._sent), self._unknown[:1])
        super().close(time, cut)


class _I2c(_Analyzer):
    def __init__(self, words: Mapping[str, bytes], remarks: Remarks) -> None:
        super().__init__(words, remarks)
        self.traffic = Traffic("i2c")

    def take(self, row: Row, kind: str, time: int) -> None:
        if kind in ("start", "stop"):
            self.close(time)
            self._opened = (row.line, time) if kind == "start" else None
        elif kind == "address":
            if self._sent or not self._opened:
                self.close(time)
                self._opened = row.line, time
            if (address := self._byte(row, "address")) > 0x7F:
                raise row.bad("address", "a 7-bit address")
            self._sent += i2c_levels(address, row.choice("read", _TRUTH, "true or false"), [], [])
            self._acknowledge(row)
        elif kind != "data":
            raise row.bad("type", "start, address, data or stop")
        elif self._sent or len(self.traffic):  # otherwise the table begins inside a message
            if not self._sent:
                self._lose(row, time, "A message has lost its address row")
                self._sent.append(0)
            self._sent += levels([self._byte(row, "data")])
            self._acknowledge(row)
        self.latest = time

    def _byte(self, row: Row, field: str) -> int:
        if (cell := value_cell(row, field)) not in self._words:
            raise row.bad(field, "a byte")
        return self._words[cell][0]

    def _acknowledge(self, row: Row) -> None:
        # A START or STOP has come in its place if the row has an error.
        if row.text("ack") or not row.text("error"):
            self._sent.append(not row.choice("ack", _TRUTH, "true or false"))
