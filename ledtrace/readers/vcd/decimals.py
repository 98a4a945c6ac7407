"""Handles times such as `#3.2`, which the standard forbids and Migen writes."""

import re

from ..source import Source

_TIME = re.compile(rb"#(\d{1,19})(\.\d*)?")
_DECIMALS = re.compile(rb"[\r\n]#\d{1,19}(\.\d+)(?=\s)")
_FINEST = 10**6
"""Parts of a step. Digits beyond these are the noise of a float."""
_BYTES_SEARCHED, _LONGEST_TIME = 1 << 18, 64


def parts_of_a_step(source: Source, header_size: int) -> int:
    """The power of ten that makes all times whole. It is 1 unless an early time has a point."""
    if not _DECIMALS.search(source.text_head(header_size + _BYTES_SEARCHED), header_size):
        return 1
    parts, tail = 1, b""
    for block in source.text_blocks(skip=header_size):
        for decimals in set(_DECIMALS.findall(text := tail + block)):
            while _finest_parts(decimals) * parts % _FINEST:
                parts *= 10
        tail = text[-_LONGEST_TIME:]
    return parts


def ticks_of(word: bytes, parts: int) -> int | None:
    """Return a timestamp in ticks, or None if the word is not a whole number of them."""
    if not (time := _TIME.fullmatch(word)):
        return None
    ticks, rest = divmod(_finest_parts(time[2] or b"") * parts, _FINEST)
    return None if rest else int(time[1]) * parts + ticks


def _finest_parts(decimals: bytes) -> int:
    return round(float(b"0" + decimals) * _FINEST)
