"""Recognises the decoded tables that have no reader, so that they are not taken for signals."""

import re

from ..csv.header import split_cells
from ..source import decode
from .text import Heading, headings

_TITLE = re.compile(
    r"(?:.*[ :_])?(?:addr(?:ess)?|data|record|transaction|r/?w|read/write|n?ac?k|mosi|miso|value"
    r"|protocol|packet|bytes?|len|dur|decoded?|result|analyzer name)(?: ?[(\[].*| id)?"
)
_LOG = re.compile(r"(?m)^(?:# Total Phase|(?:\d+-\d+ )?(?:spi|i2c)-\d+: )")
"""Total Phase's Data Center, and the annotations that sigrok-cli prints."""
_BYTES = re.compile(r"(?i).*\b(?:0x[0-9a-f]+|[0-9a-f]{2}h?)\b.*|read|write|n?ac?k")
_SIGNAL = re.compile(r"[01xXzZ]|[-+]?\d*[.,]\d+(?:[eE][-+]?\d+)?|[-+]?\d[eE][-+]?\d+")
"""A level or a voltage."""
_ROWS_STUDIED = 50


def is_decoded(head: bytes) -> bool:
    return bool(_LOG.search(decode(head))) or any(_heads_bytes(h, head) for h in headings(head))


def _heads_bytes(heading: Heading, head: bytes) -> bool:
    """Whether a title of a decoder stands above bytes, and the table has no bus's worth of pins."""
    places = [place for title, place in heading.places.items() if _TITLE.fullmatch(title)]
    timed = any(re.search("time|start|index|^id$", title) for title in heading.places)
    if not (places and timed and len(heading.places) > 1):
        return False
    lines = head.splitlines()[heading.line :][:_ROWS_STUDIED]
    rows = [split_cells(decode(line), heading.separator) for line in lines]

    def cells(place: int) -> list[str]:
        return [row[place] for row in rows if place < len(row) and row[place]]

    def holds_bytes(place: int) -> bool:
        return any(_BYTES.fullmatch(c[:200]) and not _SIGNAL.fullmatch(c) for c in cells(place))

    def has_letters(place: int) -> bool:
        return any(re.search("[a-zA-Z]|. .", c) and not _SIGNAL.fullmatch(c) for c in cells(place))

    pins = sum({"0", "1"} >= {*cells(place)} > set() for place in heading.places.values())
    decoded = [place for place in places if holds_bytes(place)]
    return pins < 2 and (len(decoded) > 1 or any(map(has_letters, decoded)))
