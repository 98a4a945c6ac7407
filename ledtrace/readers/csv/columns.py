"""Describes a CSV's columns: which holds the time, and which hold levels, volts or vectors."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from .header import Header


class TimeColumn(NamedTuple):
    kind: Literal["seconds", "date", "samples", "rows"]
    """What the time column holds. With `rows` there is none to use, and each row is a sample."""
    place: int = -1
    exponent: int | None = None
    """The power of ten that makes seconds of the times, if the header gives their unit."""


class Channel(NamedTuple):
    place: int
    volts: int | None
    """The power of ten that makes volts of its numbers; None for a column of levels."""


class Vector(NamedTuple):
    """A column of numbers whose bits are signals."""

    place: int
    radix: int
    bits: range | None
    """None if the header does not say that it is a vector, so that its values must decide."""


@dataclass(frozen=True)
class CsvLayout:
    format: str
    header: Header
    width: int
    time_column: TimeColumn
    channels: dict[str, Channel]
    vectors: dict[str, Vector] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)
    """The titles of columns that hold text or nothing."""
    rate: float | None = None
    first_time: float = 0.0
    """For `samples`: the time in seconds of sample 0."""
    length: int = 0
    """The number of rows, if the header gives it."""
    counters: Sequence[int] = ()
    """The places of the columns that rise by one step a row, unless there is a gap."""
    ascii_probes: dict[int, int] = field(default_factory=dict)
    """How many characters stand between the quotes, by place."""
    how_to_time: str | None = None
    """This format's advice to a user whose capture has no real times."""

    @property
    def signals(self) -> list[Channel | Vector]:
        return [*self.channels.values(), *self.vectors.values()]
