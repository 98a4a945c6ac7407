"""What VCD, FST and GHW have in common: declared signals, and the letters of their values."""

import re
from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from typing import Generic, NamedTuple, TypeVar

from .. import input_limits as limits
from ..errors import CaptureError
from ..signals.edges import FLOATING, HIGH, LOW, UNDEFINED
from .names import unique, vector_bit
from .reader import Overrides, Reader
from .source import Source, over_limit

Handle = TypeVar("Handle")

_LETTERS = dict.fromkeys(b"0lL", LOW) | dict.fromkeys(b"1hH", HIGH) | dict.fromkeys(b"zZ", FLOATING)
LEVEL_OF_LETTER = bytes(_LETTERS.get(byte, UNDEFINED) for byte in range(256))
"""A table for `bytes.translate`."""

_RANGE = re.compile(r"\[(-?\d{1,9}):(-?\d{1,9})\]$")


class Declaration(NamedTuple, Generic[Handle]):
    path: str
    """With its range, if it has one: `top.bus[7:0]`."""
    width: int
    handle: Handle


class Signals(Generic[Handle]):
    """The channels and vectors of a dump, and what its format knows each of them by."""

    def __init__(self, declarations: Iterable[Declaration[Handle]]) -> None:
        declared: dict[tuple[str, Handle], range] = {}
        for count, (path, width, handle) in enumerate(declarations):
            if count == limits.MAX_SIGNALS:
                raise over_limit("The dump", count, "signals", "Dump only the scope with the bus.")
            name, bits = _split_range(path, width)
            declared[name, handle] = bits
        if not declared:
            raise CaptureError("The file declares no logic signals. Dump or export the bus's pins.")
        names = unique(name for name, _ in declared)
        self.handles = {name: handle for name, (_, handle) in zip(names, declared, strict=True)}
        widths = dict(zip(names, declared.values(), strict=True))
        self.channels = [name for name, bits in widths.items() if len(bits) == 1]
        self.vectors = {name: bits for name, bits in widths.items() if len(bits) > 1}

    def tap(self, name: str) -> tuple[Handle, int]:
        """The signal that a name is a bit of, and the bit's place from the right."""
        signal, place = (name, 0) if name in self.handles else vector_bit(name, self.vectors)
        return self.handles[signal], place

    def taps(self, names: Sequence[str]) -> dict[Handle, list[tuple[str, int]]]:
        """For each signal that is needed, the names it serves and their places from the right."""
        taps: dict[Handle, list[tuple[str, int]]] = {}
        for name in names:
            handle, place = self.tap(name)
            taps.setdefault(handle, []).append((name, place))
        return taps


class Dump(Reader, Generic[Handle]):
    """A capture of declared signals, whose times count the steps of a timescale."""

    how_to_time = (
        "The file has no timescale. Add --timescale with the length of one of its steps, or for "
        "a capture of samples, --sample-rate."
    )

    def __init__(self, source: Source, overrides: Overrides, signals: Signals[Handle]) -> None:
        super().__init__(source, overrides)
        self._signals = signals
        self.channels, self.vectors = signals.channels, signals.vectors

    def net(self, name: str) -> Hashable:
        return self._signals.tap(name)

    def _timescale(self, stated: Fraction | None) -> Fraction | None:
        """A step in seconds, if the user or the file gives it."""
        if self._overrides.timescale is None:
            return stated
        return Fraction(f"{self._overrides.timescale:.12g}")


def _split_range(path: str, width: int) -> tuple[str, range]:
    bits = range(width - 1, -1, -1)
    if not (match := _RANGE.search(path)):
        return path, bits
    left, right = int(match[1]), int(match[2])
    if abs(left - right) + 1 == width:
        bits = range(left, right + 1) if left < right else range(left, right - 1, -1)
    return path[: match.start()], bits
