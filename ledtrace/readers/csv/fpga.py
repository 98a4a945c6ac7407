"""Reads the header of a CSV from an analyser inside an FPGA: Vivado's ILA or Quartus' SignalTap.

A row is one clock of the design. A column is a probe, which may be a vector in any radix.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

from ...errors import CaptureError
from ..names import unique
from ..reader import ILA_HAS_NO_RATE, Overrides
from ..source import Source, check_channel_count, decode
from .columns import Channel, CsvLayout, TimeColumn, Vector
from .header import SECONDS, Header, header_at, is_wrapped, split_cells, trimmed
from .rows import distinct_cells

_TITLES = re.compile(rb"sample in (?:buffer|window)|time unit:", re.IGNORECASE)
_BYTES_SEARCHED = 1 << 18
_BUFFER, _WINDOW = _COUNTERS = "sample in buffer", "sample in window"
_RADIXES = {"BINARY": 2, "OCTAL": 8, "HEX": 16, "UNSIGNED": 10, "SIGNED": 10}
_DIGITS = {2: "[01x]+", 8: "[0-7x]+", 10: r"-?\d{1,19}|x+", 16: "[0-9a-fx]+h?"}
_RANGE = re.compile(r"(.+?) ?\[(\d{1,4})(?::|\.\.)(\d{1,4})\]")
_FASTEST_CLOCK = 1e9
_SIGNALTAP_HAS_NO_RATE = (
    "SignalTap's times only count its samples. Add --sample-rate with the frequency of its "
    "acquisition clock."
)


def read_fpga_layout(source: Source, head: bytes, overrides: Overrides) -> CsvLayout | None:
    """Return the layout, or None if the file is of another kind."""
    if not (found := _TITLES.search(head, 0, _BYTES_SEARCHED)):
        return None
    start = max(head.rfind(end, 0, found.start()) for end in (b"\n", b"\r")) + 1
    line = head[start:].splitlines(keepends=True)[0]
    separator = max(",;\t", key=decode(line).count)
    titles, units = trimmed(split_cells(decode(line), separator)), []
    check_channel_count(len(titles))
    folded = [title.lower() for title in titles]
    time = next((n for n, title in enumerate(folded) if title.startswith("time unit:")), None)
    if time is None and not {_BUFFER, _WINDOW} & {*folded}:
        return None
    header = header_at(head, start + len(line), separator)
    second = header.first_rows[0]
    if time is None and any(cell.upper().removeprefix("RADIX - ") in _RADIXES for cell in second):
        units, header = [cell.upper() for cell in second], _without_first_row(head, header)
    elif time is not None and not any(map(_is_defined, second[:time] + second[time + 1 :])):
        header = _without_first_row(head, header)  # SignalTap's first row is no sample
    wrapped = is_wrapped(decode(line), separator)
    header = header._replace(titles=titles, units=units, wrapped=wrapped)
    return _vivado(source, header) if time is None else _signaltap(source, header, time, overrides)


def _vivado(source: Source, header: Header) -> CsvLayout:
    folded = [title.lower() for title in header.titles]
    places = {title: folded.index(title) for title in (*_COUNTERS, "trigger") if title in folded}
    if header.titles[2:4] == ["TRIGGER", "GAP"]:
        places["gap"] = 3
        header.units[3:3] = [""] * (len(trimmed(header.units)) < len(folded))  # it has no radix
    time = TimeColumn("samples", places[_BUFFER]) if _BUFFER in places else TimeColumn("rows")
    counters = [places[title] for title in _COUNTERS if title in places]
    layout = CsvLayout("vivado-csv", header, len(folded), time, {}, counters=counters)
    return _with_probes(source, replace(layout, how_to_time=ILA_HAS_NO_RATE), places.values())


def _is_defined(cell: str) -> bool:
    return bool(re.fullmatch("[0-9a-fA-F]+h?", cell))


def _without_first_row(head: bytes, header: Header) -> Header:
    row = re.compile(rb'[\s,;"]*[^\r\n]*(?:\r\n|\r|\n)?').match(head, header.size)
    assert row
    return header_at(head, row.end(), header.separator)


def _signaltap(source: Source, header: Header, place: int, overrides: Overrides) -> CsvLayout:
    """Return SignalTap's layout. Its period was typed at the export, so --sample-rate wins."""
    unit = header.titles[place].partition(":")[2].strip().lower()
    if unit not in SECONDS:
        raise CaptureError(f"The CSV's times are in {unit!r}. Export them in nanoseconds.")
    times = header.cells(place)[: len(header.first_rows)]
    whole = [int(time) for time in times if re.fullmatch("[0-9]{1,19}", time)]
    step = min((later - earlier for earlier, later in pairwise(whole)), default=0)
    counts = len(whole) == len(times) and (
        unit == "s" or step * _FASTEST_CLOCK <= 10 ** -SECONDS[unit]
    )
    time_column = TimeColumn("seconds", place, SECONDS[unit])
    if counts or overrides.sample_rate:
        time_column = TimeColumn("samples" if counts and step == 1 else "rows", place)
    layout = CsvLayout("signaltap-csv", header, len(header.titles), time_column, {})
    layout = replace(layout, counters=[place], how_to_time=_SIGNALTAP_HAS_NO_RATE)
    return _with_probes(source, layout, [place])


def _with_probes(source: Source, layout: CsvLayout, others: Collection[int]) -> CsvLayout:
    """Add all columns but `others`. What each holds may show only in its last row."""
    titles = {n: title for n, title in enumerate(layout.header.titles) if title and n not in others}
    paths, ranges = zip(*map(_path_and_bits, titles.values()), strict=True) if titles else ((), ())
    units = dict(enumerate(layout.header.units))
    lengths = {place: -(-len(bits) // 8) for place, bits in zip(titles, ranges, strict=True)}
    layout = replace(
        layout, ascii_probes={n: lengths[n] for n in titles if units.get(n) == "ASCII"}
    )
    distinct = distinct_cells(source, layout, list(titles))
    channels, vectors, ignored = {}, {}, []
    for place, name, bits in zip(titles, unique(paths), ranges, strict=True):
        if all(f"{name}[{bit}]" in paths for bit in bits):
            continue  # SignalTap lists a bus, and then each of its bits
        cells, stated = distinct[place], units.get(place)
        radix = _RADIXES.get(stated) if stated else _radix_of(cells, len(bits))
        if not radix or _is_text(cells, radix):
            ignored.append(name)
        elif len(bits) == 1 and "-1" not in cells:
            channels[name] = Channel(place, None)
        else:
            vectors[name] = Vector(place, radix, bits)
    if not (channels or vectors):
        raise CaptureError("None of the probes has numbers. Export them in binary or hexadecimal.")
    return replace(layout, channels=channels, vectors=vectors, ignored=ignored)


def _is_text(cells: Sequence[str], radix: int) -> bool:
    """Whether a probe shows names, or mostly no numbers. Other strays are reported as damage."""
    strays = [cell for cell in cells if not re.fullmatch(_DIGITS[radix], cell)]
    return any(map(str.isidentifier, strays)) or 2 * len(strays) > len(cells)


def _path_and_bits(title: str) -> tuple[str, range]:
    """Turn `a/b[3:0]` or `entity:a|b[3..0]` into `a.b` and its bit numbers, from the left."""
    bits = range(1)
    if match := _RANGE.fullmatch(title):
        title, left, right = match[1], int(match[2]), int(match[3])
        bits = range(left, right + 1) if left < right else range(left, right - 1, -1)
    return re.sub(r"[|/]", ".", re.sub(r"[^|:]+:(?=[^|]*\|)", "", title)).lstrip("."), bits


def _radix_of(cells: Sequence[str], width: int) -> int | None:
    """Tell the radix of a probe from its values. None if they could be hexadecimal or decimal."""
    known = [cell for cell in cells if cell and "x" not in cell]
    if all(len(cell) == width and re.fullmatch("[01]+", cell) for cell in known):
        return 2
    lengths, top = {len(cell) for cell in known}, "a248"[width % 4]
    if any(re.search("[a-fh]", cell) for cell in known):
        return 16
    # Hexadecimal is padded to the probe's width, has no sign, and fits in its bits.
    if lengths != {-(-width // 4)} or any(not "0" <= cell[:1] < top for cell in known):
        return None if any(re.match(r"0\d", cell) for cell in known) else 10
    return 16 if width <= 4 or any(cell.startswith("0") for cell in known) else None
