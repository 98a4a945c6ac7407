"""Reads the settings in a CSV of Tektronix's TBS and TDS oscilloscopes, which has no header.

A row is a setting's name, value and unit, and then a time and a voltage. The oscilloscope saves a
file for each channel; Tektronix's desktop software puts such columns side by side.
"""

import re
from typing import NamedTuple

from ...errors import CaptureError
from ..source import decode
from .header import Header, is_value, is_wrapped, split_cells

TIME_PLACE, VOLTS_PLACE = 3, 4
"""From the column that has the settings' names."""

_OPENING = re.compile(rb'(?m)^[" ]*Record Length[" ]*([,;\t])')
_ROWS_OF_SETTINGS = 20
_TIME_BASE = "Record Length", "Sample Interval", "Trigger Point", "Horizontal Units"


class ChannelSettings(NamedTuple):
    place: int
    """Of its first column."""
    settings: dict[str, str]
    first_time: str

    @property
    def source(self) -> str:
        return self.settings.get("Source", "")

    @property
    def length(self) -> int:
        """The number of rows that the settings promise, or 0."""
        stated = _number(self.settings["Record Length"])
        return int(stated) if isinstance(stated, float) and 0 < stated < 1e12 else 0

    @property
    def time_base(self) -> list[float | str]:
        """The first time and the horizontal settings, which traces of one acquisition share."""
        cells = [self.first_time, *(self.settings.get(key, "") for key in _TIME_BASE)]
        return [_number(cell) for cell in cells]


def read_traces(head: bytes) -> tuple[Header, list[ChannelSettings]] | None:
    """Return the header and the traces, or None if the file is of another kind."""
    if not (opening := _OPENING.search(head, 0, 1024)):
        return None
    separator, size = opening[1].decode(), opening.start()
    lines = [decode(line) for line in head[size : 1 << 16].splitlines() if line.strip()]
    rows = [split_cells(line, separator) for line in lines[:_ROWS_OF_SETTINGS]]
    traces = []
    for place in (place for place, cell in enumerate(rows[0]) if cell == "Record Length"):
        sample = rows[0][place + TIME_PLACE : place + VOLTS_PLACE + 1]
        if len(sample) < 2 or not all(map(is_value, sample)):
            return None
        settings = {row[place]: row[place + 1] for row in rows if len(row) > place + 1}
        traces.append(ChannelSettings(place, settings, sample[0]))
    above, wrapped = head.count(b"\n", 0, size), is_wrapped(lines[0], separator)
    header = Header("", [], [], [], above, size, separator, wrapped, rows, [])
    return (header, traces) if traces else None


def check_traces(traces: list[ChannelSettings]) -> None:
    if any(trace.settings.get("Horizontal Units", "s").lower() != "s" for trace in traces):
        raise CaptureError("The file is not a trace over time. Save the channels, not an FFT.")
    if any(trace.time_base != traces[0].time_base for trace in traces):
        raise CaptureError("The file's traces have different time bases. Save one acquisition.")


def _number(cell: str) -> float | str:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return cell
