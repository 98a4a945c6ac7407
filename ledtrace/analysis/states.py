"""What registers and LEDs hold: at one time, or at moments that miss little of what they do."""

from collections.abc import Sequence

import numpy as np

from ..board.part import Board
from ..errors import CaptureError
from ..model.events import Block
from ..model.state import State
from ..units import format_time
from .run import Run
from .summary import Summary

_ROUNDING = 0.5e-6
"""Times are printed to the microsecond, and a printed start or end is inside the capture."""
_SPREAD = 32
_AFTER_WRITES = 32


class Moments:
    """Show it a part's blocks. Its times are for a second run, since they need the end."""

    def __init__(self) -> None:
        self._write_ends: list[float] = []
        self._writes, self._keep_every = 0, 1

    def see(self, block: Block) -> None:
        if block.op != "write":
            return
        if self._writes % self._keep_every == 0:
            self._write_ends.append(block.frame.end)
        self._writes += 1
        if len(self._write_ends) > _AFTER_WRITES:
            del self._write_ends[1::2]
            self._keep_every *= 2

    def times(self, start: float, end: float) -> set[float]:
        """The probes of the second run. Its final state is the last of the moments."""
        return {*np.linspace(start, end, _SPREAD + 1)[:-1].tolist(), *self._write_ends}


def states_over(board: Board, summary: Summary, moments: Sequence[Moments]) -> list[list[State]]:
    """For each part, in order of time from the start of the capture to its end."""
    run = Run(board, narrating=False, listing=False)
    for part, own, counted in zip(run.parts, moments, summary.parts, strict=True):
        part.probe(own.times(summary.start, summary.end), counted.devices)
    return [[*part.states(), part.final_state()] for part in run.to_the_end().parts]


def states_at(board: Board, time: float | None) -> list[State]:
    """Of each part. At the end, if `time` is None."""
    run = Run(board, narrating=False, listing=False)
    for part in run.parts:
        part.probe(() if time is None else [max(time, board.start)])
    end = run.to_the_end().now
    if time is not None and not board.start - _ROUNDING <= time <= end + _ROUNDING:
        raise CaptureError(outside(time, board.start, end))
    return [(part.states() or [part.final_state()])[0] for part in run.parts]


def outside(time: float, start: float, end: float | None = None) -> str:
    extent = "starts at" if end is None else "runs from"
    until = "" if end is None else f" to {format_time(end)}"
    return (
        f"{format_time(time)} is outside the capture, which {extent} {format_time(start)}{until}."
    )
