"""What buses have in common: they turn windows of edges into items, each settled at some tick.

A stage must give the same items however the capture is cut into windows. So it keeps the edges
of whatever is unfinished, and gives an item only in the window that holds its tick.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..model.events import Finding
from ..model.timing import Violations
from ..signals.edges import Ticks, Timebase
from ..signals.two_level import Window

Item_co = TypeVar("Item_co", covariant=True)

SLOT = 100e-6


class Stage(Protocol[Item_co]):
    """Turns windows into items, each with the tick at which it is settled."""

    def feed(self, window: Window) -> Iterable[tuple[int, Item_co]]: ...


class Slots:
    """Bundles the findings of a signal that has no frames: one for each time slot that has any.

    A bad clock breaks its limit millions of times a second, which is too many to list.
    """

    def __init__(self, timebase: Timebase, length: float = SLOT) -> None:
        self._length = max(1, timebase.ticks(length))
        self._start = 0
        self._open: dict[tuple[int, str, str | None], Finding] = {}

    def start_at(self, tick: int) -> None:
        self._start = tick

    def grouping(self, begin: Ticks, end: Ticks) -> NDArray[np.int64]:
        """The slot of each interval. `end` must lie in the current window."""
        return (end - self._start) // self._length

    def add(self, violations: Violations) -> None:
        """Take violations whose groups are slots."""
        for slot, found in violations.by_group().items():
            self.count(slot, found)

    def count(self, slot: int, found: Finding) -> None:
        """Merge a finding into the slot's earlier repeats of it."""
        key = slot, found.rule, found.subject
        if first := self._open.get(key):
            worst = found if found.excess > first.excess else first
            found = replace(
                worst,
                time=first.time,
                end=found.end,
                count=first.count + found.count,
                worst=worst.worst or (worst.time, worst.end),
            )
        self._open[key] = found

    def close(self, window: Window) -> list[tuple[int, Finding]]:
        """The findings of the slots that are over, each with its slot's last tick."""
        closed = []
        for key in sorted(self._open):
            last_tick = self._start + (key[0] + 1) * self._length - 1
            if last_tick <= window.until or window.last:
                closed.append((min(last_tick, window.until), self._open.pop(key)))
        return closed
