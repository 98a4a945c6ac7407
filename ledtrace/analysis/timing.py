"""A pass over a capture for its VSYNC periods, and for its margins against the timing limits."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import chain

from ..board.part import Board, Part
from ..model.events import Period
from .board_pass import BoardPass
from .margins import Margin, margins
from .period_statistics import PeriodStatistics
from .spool import Spool
from .summary import PartSummary, Summary


@dataclass(frozen=True)
class PartTiming:
    part: Part
    summary: PartSummary
    statistics: PeriodStatistics
    margins: Sequence[Margin]
    pages: Spool[list[Period]]

    @property
    def periods(self) -> Iterator[Period]:
        return chain.from_iterable(self.pages)


@dataclass(frozen=True)
class Timing:
    summary: Summary
    parts: Sequence[PartTiming]


def periods_of(board: Board) -> Iterator[Period]:
    """Yield the periods of a board with one part, as the capture is read."""
    events = BoardPass(board, narrating=False, in_runs=True)
    return (event for _, event in events if isinstance(event, Period))


@contextmanager
def timing_of(board: Board) -> Iterator[Timing]:
    """Run a board. Its periods stay in temporary files until the block ends."""
    board_pass = BoardPass(board, narrating=False, in_runs=True)
    statistics = {part: PeriodStatistics() for part in board.parts}
    with ExitStack() as files:
        pages = {part: files.enter_context(Spool[list[Period]]()) for part in board.parts}
        for batch in board_pass.batches:
            for part in board.parts:
                if page := [e for own, e in batch if isinstance(e, Period) and own is part]:
                    pages[part].append(page)
                for period in page:
                    statistics[part].add(period)
        summary, parts = board_pass.summary(), []
        for own, found in zip(board_pass.parts, summary.parts, strict=True):
            limits = margins(own.engine.checkers, found)
            parts.append(PartTiming(own.part, found, statistics[own.part], limits, pages[own.part]))
        yield Timing(summary, parts)
