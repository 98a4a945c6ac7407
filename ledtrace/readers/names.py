"""Makes channel names unique, and finds the one that a user means."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from ..errors import CaptureError
from .capture import Capture

NUMBERING = r"(?:d|ch|channel|chan|dio|io|digital|logic|probe|gpio|gp|pin|a|p[a-k]?)"
"""What instruments and controllers put before the number of a channel."""
_LISTED = 24
_BIT_SELECT = re.compile(r"(.*\S)\s*\[(-?\d{1,9})\]")


def find_channel(capture: Capture, wanted: str) -> str:
    """The name that `chunks` takes for a full path, an ending of one, or `bus[3]`, in any case."""
    names = list(capture.channels)
    typed = wanted.strip()
    if select := _BIT_SELECT.fullmatch(typed):
        bit = int(select[2])
        names += [f"{name}[{bit}]" for name, bits in capture.vectors.items() if bit in bits]
        if typed not in names:
            typed = f"{select[1]}[{bit}]"
    matches = _matches(list(dict.fromkeys(names)), typed) or _numbered(names, typed)
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise CaptureError(f"{wanted!r} could be any of {listing(matches)}. Give its full name.")
    if vectors := _matches(list(capture.vectors), select[1] if select else typed):
        bits = capture.vectors[vectors[0]]
        raise CaptureError(
            f"{vectors[0]} is a vector with bits {bits[0]} to {bits[-1]}. "
            f"Choose one, such as {vectors[0]}[{bits[-1]}]."
        )
    found = [*capture.channels, *(f"{n}[{b[0]}:{b[-1]}]" for n, b in capture.vectors.items())]
    raise CaptureError(f"There is no channel {wanted!r}. The capture has {listing(found)}.")


def _matches(names: Sequence[str], typed: str) -> list[str]:
    """The best matches: the typed case before any other, and then the shallowest scope."""
    for fold in str, str.casefold:
        ending = fold(f".{typed}")
        if found := [name for name in names if fold(f".{name}").endswith(ending)]:
            depth = min(name.count(".") for name in found)
            return [name for name in found if name.count(".") == depth]
    return []


def _numbered(names: Sequence[str], typed: str) -> list[str]:
    """Return the channels that a bare number stands for: `0` is `D0` or `Channel 0`."""
    if not typed.isdecimal():
        return []
    pattern = re.compile(rf"(?i)(.*\.)?{NUMBERING}[ _]?0*{typed.lstrip('0') or 0}")
    return [name for name in names if pattern.fullmatch(name)]


def listing(names: Sequence[str], most: int = _LISTED) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def vector_bit(name: str, vectors: Mapping[str, range]) -> tuple[str, int]:
    """The vector that `bus[3]` names, and the bit's place in it, counted from the right."""
    vector, _, bit = name.removesuffix("]").rpartition("[")
    return vector, vectors[vector][::-1].index(int(bit))


def unique(names: Iterable[str]) -> list[str]:
    """Printable names, of which a repeated one becomes `name (2)`."""
    taken: dict[str, None] = {}
    uses: Counter[str] = Counter()
    for name in names:
        if not name.isprintable():
            name = "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in name)
        numbered = name
        while numbered in taken:
            uses[name] += 1
            numbered = f"{name} ({uses[name] + 1})"
        taken[numbered] = None
    return list(taken)
