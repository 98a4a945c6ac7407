"""Tracks, their changes, and the time stamps of these."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...signals.edges import Ticks, Timebase

Numbers = NDArray[np.int64]
Path = tuple[str, ...]

UNKNOWN = -1
BATCH = 1 << 16
"""Changes that are worth handling at once."""

_NANOSECOND = Fraction(1, 10**9)
_FEMTOSECOND = Fraction(1, 10**15)
_LATEST_STAMP = 1 << 62


class Track(NamedTuple):
    paths: list[Path]
    """Its scopes and its name. A pin has a path in each part that shares it."""
    kind: Literal["level", "word", "number", "text"]
    width: int = 1


@dataclass
class Tracks:
    """Numbers the tracks and texts of a dump.

    A track is known by its place in `listed`, and a text by its place in `texts`.
    """

    listed: list[Track] = field(default_factory=list)
    texts: dict[str, int] = field(default_factory=dict)

    def add(self, track: Track) -> int:
        self.listed.append(track)
        return len(self.listed) - 1

    def text(self, text: str) -> int:
        return self.texts.setdefault(text, len(self.texts))


class Changes(NamedTuple):
    stamps: Numbers
    tracks: Numbers
    values: Numbers

    @staticmethod
    def in_order(batches: Iterable["Changes"]) -> "Changes":
        """Join batches and sort them by stamp. Changes with one stamp keep their order."""
        joined = Changes(*map(np.concatenate, zip(NO_CHANGES, *batches, strict=True)))
        return joined.picked(joined.stamps.argsort(kind="stable"))

    def picked(self, which: slice | Numbers | NDArray[np.bool_]) -> "Changes":
        return Changes(self.stamps[which], self.tracks[which], self.values[which])

    def split(self, stamp: int) -> tuple["Changes", "Changes"]:
        """Return the changes up to `stamp`, and the rest. They must be in order."""
        place = self.stamps.searchsorted(stamp, "right")
        return self.picked(slice(place)), self.picked(slice(place, None))


NO_CHANGES = Changes(*np.empty((3, 0), np.int64))


def merged(sources: Sequence[Iterable[Changes]]) -> Iterator[Changes]:
    """Merge sources, each in order of stamps, into one."""
    rests = [(batch for batch in source if len(batch.stamps)) for source in sources]
    heads = {rest: head for rest in rests if (head := next(rest, None))}
    while heads:
        horizon, ready = min(head.stamps.item(-1) for head in heads.values()), []
        for rest, head in list(heads.items()):
            early, heads[rest] = head.split(horizon)
            ready.append(early)
            if not len(heads[rest].stamps):
                heads[rest] = next(rest, NO_CHANGES)
            if heads[rest] is NO_CHANGES:
                del heads[rest]
        yield Changes.in_order(ready)


class StampScale:
    """Converts times to stamps, which count a `unit` (a power of ten) from the capture's zero."""

    def __init__(self, timebase: Timebase, furthest: float) -> None:
        """Choose a unit in which the time `furthest` still fits.

        Values take effect between samples too, so the unit is 1 ns or finer.
        """
        self.timebase, self.unit = timebase, _NANOSECOND
        finest = max(_FEMTOSECOND, min(_NANOSECOND, timebase.tick) / 1000)
        while (
            timebase.tick % self.unit
            and self.unit > finest
            and furthest * 10 / self.unit < _LATEST_STAMP
        ):
            self.unit /= 10
        self._per_tick, self._per_second = timebase.tick / self.unit, float(1 / self.unit)

    def of_ticks(self, ticks: Ticks) -> Numbers:
        if self._per_tick.denominator == 1:
            return ticks * self._per_tick.numerator
        return self.of_times(self.timebase.all_seconds(ticks))

    def of_times(self, times: ArrayLike) -> Numbers:
        stamps: Numbers = np.rint(np.multiply(times, self._per_second)).astype(np.int64)
        return stamps

    def of_time(self, time: float) -> int:
        return round(time * self._per_second)
