"""Recognises the decoded tables that have no reader, so that they are not taken for signals."""

import re

from ..csv.header import are_units, split_cells
from ..source import decode
from .text import Heading, headings

_LOG = re.compile(r"(?m)^(?:# Total Phase|(?:\d+-\d+ )?(?:spi|i2c)-\d+: )")
"""Total Phase's Data Center, and the annotations that sigrok-cli prints."""
_TITLE = re.compile(
    r"(?:.*[ :_])?(?:addr(?:ess)?|data|record|transaction|r/?w|read/write|n?ac?k|mosi|miso|value"
    r"|protocol|packet|bytes?|len|dur|decoded?|result)(?: ?[(\[].*| id)?"
)
_SIGNAL = re.compile(r"[xXzZ]?|[-+]?[\d.,]+(?:[eE][-+]?\d+)?")
"""A level, a voltage or the number of a vector."""


def is_decoded(head: bytes) -> bool:
    return bool(_LOG.search(decode(head))) or any(_heads_bytes(h, head) for h in headings(head))


def _heads_bytes(heading: Heading, head: bytes) -> bool:
    """Whether a decoder's title stands above hex or words, in a table with times and no pins."""
    places = [place for title, place in heading.places.items() if _TITLE.fullmatch(title)]
    if not (places and any(re.search("time|start|index|^id$", title) for title in heading.places)):
        return False
    lines = head.splitlines()[heading.line :][:50]
    rows = [split_cells(decode(line), heading.separator) for line in lines]
    rows = rows[1:] if rows and are_units(rows[0]) else rows
    columns = {p: {"".join(row[p : p + 1]) for row in rows} for p in heading.places.values()}
    pins = sum({"0", "1"} >= cells for cells in columns.values())
    worded = any(not _SIGNAL.fullmatch(cell) for place in places for cell in columns[place])
    return worded and pins < 2 and len(columns) > 1
