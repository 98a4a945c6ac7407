"""The values of a Saleae table. They are in the display radix, and their width is not stated."""

import re
from collections.abc import Mapping

from ...errors import CaptureError
from ..source import Source
from .text import BadLineError, Row, shown

_IN_HEX = "Set the analyzer's radix to hexadecimal, and export again."
_HEX = re.compile(r"0x([0-9a-f]{1,16})|.* \(0x([0-9a-f]{1,16})\)", re.IGNORECASE)
"""Logic 1 can show both ASCII and hex, as in `H (0x48)`."""
_BINARY = re.compile(r"0b((?: *[01]){1,64})")
_DECIMAL = re.compile(r"[0-9]{1,19}")
_ESCAPE = re.compile(r"\\x([0-9A-Fa-f]{2})|'([0-9]{1,3})'")
_NAMED = {"\\0": 0, "\\t": 9, "\\n": 10, "\\r": 13, "\\\\": 92, "' '": 32, "COMMA": 44}

_Word = tuple[int, int | None]
"""A value, and the bits that its digits show."""


def value_cell(row: Row, title: str) -> str:
    """Return a cell without its padding. In ASCII, a lone space is a value."""
    return row.text(title) or row.raw(title)


def words_of(cells: Mapping[str, int], source: Source, *, bytes_only: bool) -> dict[str, bytes]:
    """Return the bytes that each cell of an analyzer means. `cells` have their first lines."""
    radixes = {"hex": _hex, "binary": _binary, "decimal": _decimal, "ASCII": _ascii}
    readings = {name: {cell: read(cell) for cell in cells} for name, read in radixes.items()}
    counts = {name: sum(map(bool, words.values())) for name, words in readings.items()}
    radix = max(counts, key=counts.__getitem__)
    words = {}
    for cell, word in readings[radix].items():
        if word is None or (bytes_only and word[0] > 0xFF):
            what = "a byte" if bytes_only or radix == "ASCII" else "a number"
            advice = _IN_HEX if radix != "hex" else "Export the table again."
            problem = f"{shown(cell)} is not {what} in {radix}" if cell else "a value is missing"
            raise BadLineError(cells[cell], f"{problem}. {advice}")
        words[cell] = word
    if radix == "decimal" and counts["ASCII"] == len(cells):
        raise CaptureError(f"All values are single digits, in decimal or in ASCII. {_IN_HEX}")
    size = 1 if bytes_only else _word_size(words, source)
    return {cell: value.to_bytes(size) for cell, (value, _) in words.items()}


def _word_size(words: Mapping[str, _Word], source: Source) -> int:
    widths = {bits for _, bits in words.values()}
    if len(widths) == 1 and (bits := widths.pop()):
        if bits % 8:
            raise CaptureError(
                f"The words have up to {bits} bits, which is no whole number of bytes. Set the "
                "analyzer to 8 bits per transfer, and export again."
            )
        return bits // 8
    largest = max((value for value, _ in words.values()), default=0)
    size = max(1, -(-largest.bit_length() // 8))
    source.note(
        f"The table does not show the word width. Its largest value is {largest:,}, so words are "
        f"taken to have {8 * size} bits. An export in hexadecimal settles it."
    )
    return size


def _hex(cell: str) -> _Word | None:
    if not (match := _HEX.fullmatch(cell)):
        return None
    digits = match[1] or match[2]
    return int(digits, 16), 4 * len(digits)


def _binary(cell: str) -> _Word | None:
    if not (match := _BINARY.fullmatch(cell)):
        return None
    digits = match[1].replace(" ", "")
    return int(digits, 2), len(digits)


def _decimal(cell: str) -> _Word | None:
    return (int(cell), None) if _DECIMAL.fullmatch(cell) else None


def _ascii(cell: str) -> _Word | None:
    if escape := _ESCAPE.fullmatch(cell):
        value = int(escape[1], 16) if escape[1] else int(escape[2])
        return (value, 8) if value <= 0xFF else None
    if len(cell) == 1 and cell.isascii():
        return ord(cell), 8
    return (_NAMED[cell], 8) if cell in _NAMED else None
