"""Sorts a board's events by time. The engine gives them in the order in which they settle."""

import heapq
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count
from typing import Protocol, TypeVar

from ..board.part import Part
from ..model.events import Block, Command, Finding, Reset, Revision, Stretch, Sync
from .spool import Spool

Listed = Block | Command | Reset | Sync | Stretch | Finding

_PAGE_LENGTH = 256

_Entry = tuple[float, int, int, Listed]
"""An event's time, its serial number, the index of its part, and the event."""


class _HasTime(Protocol):
    @property
    def time(self) -> float: ...


Piece = TypeVar("Piece", bound=_HasTime)


class EventSorter:
    """An external sort: `add` all events, then iterate. Those with one time keep their order.

    Events are spooled in pages. They arrive nearly in order, so few pages overlap in time, and
    only those are in memory together.
    """

    def __init__(self, parts: Sequence[Part], spool: Spool[list[_Entry]]) -> None:
        self._parts, self._spool = parts, spool
        self._indices = {part: index for index, part in enumerate(parts)}
        self._page: list[_Entry] = []
        self._page_starts: list[float] = []
        self._serials = count()
        self._revised: dict[object, Finding] = {}

    def add(self, part: Part, event: Listed | Revision) -> None:
        """Take an event. A revision takes the place of the finding that it revises."""
        if isinstance(event, Revision):
            self._revised[_identity(event.finding)] = event.finding
            return
        self._page.append((event.time, next(self._serials), self._indices[part], event))
        if len(self._page) >= _PAGE_LENGTH:
            self._spool.append(self._page)
            self._page_starts.append(min(self._page)[0])
            self._page = []

    def __iter__(self) -> Iterator[tuple[Part, Listed]]:
        for _, _, index, event in self._merged():
            if isinstance(event, Finding):
                event = self._revised.get(_identity(event), event)
            yield self._parts[index], event

    def _merged(self) -> Iterator[_Entry]:
        waiting = sorted(self._page)
        for start, number in sorted(zip(self._page_starts, count())):
            ready = bisect_left(waiting, (start,))
            yield from waiting[:ready]
            waiting = sorted(waiting[ready:] + self._spool[number])
        yield from waiting


def _identity(found: Finding) -> object:
    return found.part, found.rule, found.device, found.time, found.end


def in_pieces(
    events: Iterable[tuple[Part, Listed]], cut: Callable[[Part, Listed], Iterable[Piece]]
) -> Iterator[tuple[Part, Piece]]:
    """Cut each event into pieces, and yield all the pieces in order of time."""
    waiting: list[tuple[float, int, Part, Piece]] = []
    numbers = count()
    for part, event in events:
        time = event.time
        while waiting and waiting[0][0] <= time:
            yield heapq.heappop(waiting)[2:]
        for piece in cut(part, event):
            heapq.heappush(waiting, (piece.time, next(numbers), part, piece))
    while waiting:
        yield heapq.heappop(waiting)[2:]
