"""The values of a Saleae table. They are in the display radix, and their width is not stated."""

import re
from collections.abc import Mapping

from ...errors import CaptureError
from ..source import Source
from .text import BadLineError, shown

_IN_HEX = "Set the analyzer's radix to hexadecimal, and export again."
_NAMED = {"\\0": 0, "\\t": 9, "\\n": 10, "\\r": 13, "\\\\": 92, "' '": 32, "COMMA": 44}
_SPELLINGS = (
    ("hex", r"(?:.* \()?0[xX]([0-9A-Fa-f]{1,16})\)?", 16),  # Logic 1 also has `H (0x48)`
    ("binary", r"0b((?: *[01]){1,64})", 2),
    ("decimal", r"([0-9]{1,19})", 10),
    ("ASCII", r"\\x([0-9A-Fa-f]{2})", 16),
    ("ASCII", r"'([0-9]{1,3})'", 10),
)


def words_of(cells: Mapping[str, int], source: Source, *, bytes_only: bool) -> dict[str, bytes]:
    """Return the bytes that each cell of an analyzer means. `cells` have their first lines."""
    readings = _readings(cells)
    radix = max(readings, key=lambda name: len(readings[name]))
    words, bytes_only = readings[radix], bytes_only or radix == "ASCII"
    for cell, line in cells.items():
        if cell not in words or (bytes_only and words[cell][0] > 0xFF):
            problem = f"{shown(cell)} is not a {'byte' if bytes_only else 'number'} in {radix}."
            raise BadLineError(line, problem if radix == "hex" else f"{problem} {_IN_HEX}")
    if radix == "decimal" and len(readings["ASCII"]) == len(cells):
        raise CaptureError(f"All values are single digits, in decimal or in ASCII. {_IN_HEX}")
    widths = {8} if bytes_only else {bits for _, bits in words.values()}
    if len(widths) != 1 or not (bits := widths.pop()):
        largest = max((value for value, _ in words.values()), default=0)
        bits = 8 * max(1, -(-largest.bit_length() // 8))
        source.note(
            f"The table does not show the word width. Its largest value is {largest:,}, so words "
            f"are taken to have {bits} bits. An export in hexadecimal settles it."
        )
    if bits % 8:
        raise CaptureError(
            f"The words have up to {bits} bits, which is no whole number of bytes. Set the "
            "analyzer to 8 bits per transfer, and export again."
        )
    return {cell: value.to_bytes(bits // 8) for cell, (value, _) in words.items()}


def _readings(cells: Mapping[str, int]) -> dict[str, dict[str, tuple[int, int]]]:
    """Return by radix the cells that fit it, each with its value and the bits that it shows."""
    readings: dict[str, dict[str, tuple[int, int]]] = {name: {} for name, _, _ in _SPELLINGS}
    for cell in cells:
        if cell in _NAMED or (len(cell) == 1 and cell.isascii()):
            readings["ASCII"][cell] = _NAMED[cell] if cell in _NAMED else ord(cell), 8
        for radix, pattern, base in _SPELLINGS:
            if match := re.fullmatch(pattern, cell):
                digits = match[1].replace(" ", "")
                readings[radix][cell] = int(digits, base), len(digits) * {2: 1, 10: 0, 16: 4}[base]
    return readings
