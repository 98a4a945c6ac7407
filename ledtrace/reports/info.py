"""Formats what `info` prints."""

from collections.abc import Iterator

from ..analysis.edge_counts import Overview
from ..readers.capture import Capture
from ..signals.edges import Timebase
from ..units import format_duration, format_quantity, format_time
from .records import document, seconds
from .text import bold, dim, printable, table

_SOURCES = {
    "flag": "from --sample-rate",
    "file": "stated in the file",
    "grid": "recovered from the timestamps",
    "ticks": "the step of the timestamps; the file states no rate",
}


_DECODED = {
    "table": "none: a decoded table has no edges, and times inside its frames are estimates",
    "registers": "none: a register dump has no edges and no times",
}


def describe_resolution(timebase: Timebase) -> str:
    if timebase.decoded:
        return _DECODED[timebase.source]
    if not timebase.resolution:
        return "exact: a simulator's dump"
    rate = format_quantity(1 / timebase.resolution, "Hz", digits=6)
    return f"{format_duration(timebase.resolution)} ({rate}), {_SOURCES[timebase.source]}"


def info_text(path: str, capture: Capture, overview: Overview) -> Iterator[str]:
    yield bold(printable(path))
    facts = [("Format", capture.format)]
    if capture.timed:
        span = f"{format_time(overview.start)} to {format_time(overview.end)}"
        facts.append(("Duration", f"{format_duration(overview.end - overview.start)}, from {span}"))
        facts.append(("Resolution", describe_resolution(capture.timebase)))
    else:
        facts.append(("Resolution", "unknown; give --sample-rate, or --timescale for a dump"))
    if capture.registers:
        facts[1] = "Values", f"{len(capture.registers):,}"
    elif capture.timebase.decoded:
        facts.append(("Channels", printable(", ".join(capture.channels))))
    yield from table(facts)
    if capture.timebase.decoded:
        return
    yield ""
    rows = [(name, f"{edges:,}") for name, edges in overview.edges.items()]
    rows += [(f"{name}[{bits[0]}:{bits[-1]}]", "vector") for name, bits in capture.vectors.items()]
    yield from table([(dim("Channel"), dim("Edges")), *rows], right=(1,))


def info_document(capture: Capture, overview: Overview) -> list[str]:
    timebase, timed = capture.timebase, capture.timed
    return document(
        format=capture.format,
        start=seconds(overview.start) if timed else None,
        end=seconds(overview.end) if timed else None,
        resolution=timebase.resolution if timed and not timebase.decoded else None,
        resolution_source=timebase.source if timed else None,
        channels=[
            {"name": name, "edges": None if timebase.decoded else edges}
            for name, edges in overview.edges.items()
        ],
    )
