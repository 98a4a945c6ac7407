"""A board's events in order of time. The engine gives them in the order in which they settle."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import count
from operator import itemgetter
from typing import Protocol, TypeVar

from ..board.part import Part
from ..errors import CaptureError
from ..model.events import Block, Command, Finding, Reset, Revision, Stretch, Sync, Transfer
from .run import Run

Listed = Block | Command | Reset | Sync | Stretch | Finding

_LOOK_AHEAD = 1024
"""Most events are moved back by fewer than this many."""

_Timed = tuple[float, Part, Listed]


class _HasTime(Protocol):
    @property
    def time(self) -> float: ...


Piece = TypeVar("Piece", bound=_HasTime)


def in_time_order(run: Run) -> Iterator[tuple[Part, Listed]]:
    """A rehearsal finds the few that settle long after they begin, and the causes of findings."""
    late: list[_Timed] = []
    revised: dict[object, Finding] = {}
    with suppress(CaptureError):  # the run itself will meet it, after what comes before
        for timed, is_late in _nearly_sorted(Run(run.board, narrating=False), revised):
            late += [timed] if is_late else []
    punctual = (timed for timed, is_late in _nearly_sorted(run, {}) if not is_late)
    late.sort(key=itemgetter(0))
    for _, part, event in heapq.merge(punctual, late, key=itemgetter(0)):
        if isinstance(event, Finding) and (revision := revised.get(_identity(event))):
            event = revision
        yield part, event


def _nearly_sorted(run: Run, revised: dict[object, Finding]) -> Iterator[tuple[_Timed, bool]]:
    """Each event, and whether it comes too late for its place."""
    waiting: list[_Timed] = []
    reached = -math.inf
    for batch in run.batches:
        for part, event in batch:
            if isinstance(event, Revision):
                revised[_identity(event.finding)] = event.finding
            elif isinstance(event, Transfer):
                continue
            elif (time := event.time) < reached:
                yield (time, part, event), True
            else:
                waiting.append((time, part, event))
        waiting.sort(key=itemgetter(0))
        ready, waiting = waiting[:-_LOOK_AHEAD], waiting[-_LOOK_AHEAD:]
        reached = ready[-1][0] if ready else reached
        yield from ((timed, False) for timed in ready)
    yield from ((timed, False) for timed in waiting)


def _identity(found: Finding) -> object:
    return found.part, found.rule, found.device, found.time, found.end


def in_pieces(
    events: Iterable[tuple[Part, Listed]], cut: Callable[[Part, Listed], Iterable[Piece]]
) -> Iterator[tuple[Part, Piece]]:
    """With each event `cut` into pieces, between which later events take their places."""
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
