"""What registers and LEDs hold at one time."""

from ..board.part import Board
from ..errors import CaptureError
from ..model.state import State
from ..units import format_time
from .board_pass import BoardPass

_ROUNDING = 0.5e-6
"""Times are printed to the microsecond, and a printed start or end is inside the capture."""


def states_at(board: Board, time: float | None) -> list[State]:
    """The state of each part. At the end, if `time` is None."""
    board_pass = BoardPass(board, narrating=False, in_runs=True)
    for part in board_pass.parts:
        part.probe(() if time is None else [max(time, board.start)])
    end = board_pass.to_the_end().now
    if time is not None and not board.start - _ROUNDING <= time <= end + _ROUNDING:
        raise CaptureError(outside(time, board.start, end))
    return [(part.states() or [part.final_state()])[0] for part in board_pass.parts]


def outside(time: float, start: float, end: float | None = None) -> str:
    """The message for a time that the capture does not cover."""
    extent = "starts at" if end is None else "runs from"
    until = "" if end is None else f" to {format_time(end)}"
    return (
        f"{format_time(time)} is outside the capture, which {extent} {format_time(start)}{until}."
    )
