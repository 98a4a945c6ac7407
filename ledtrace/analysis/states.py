"""What registers and LEDs hold at one time."""

from dataclasses import replace

from ..board.part import Board
from ..errors import CaptureError
from ..model import rules
from ..model.state import DeviceState, State
from ..units import format_time
from .board_pass import BoardPass
from .part_pass import PartPass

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
    return [_placed(own, (own.states() or [own.final_state()])[0]) for own in board_pass.parts]


def _placed(part_pass: PartPass, state: State) -> State:
    """Return a state whose LEDs have their places on the panel, and the faults reported by then."""
    if not (places := part_pass.part.places):
        return state
    reported = (f for f in part_pass.summary().findings if f.rule == rules.CHIP_FAULT.id)
    faulty = {(found.device, found.led) for found in reported if found.time <= state.time}

    def placed(device: DeviceState) -> DeviceState:
        keyed = (((device.device, led.name), led) for led in device.leds)
        leds = (replace(led, place=places.get(key), faulty=key in faulty) for key, led in keyed)
        return replace(device, leds=tuple(leds))

    return replace(state, devices=tuple(map(placed, state.devices)))


def outside(time: float, start: float, end: float | None = None) -> str:
    """The message for a time that the capture does not cover."""
    extent = "starts at" if end is None else "runs from"
    until = "" if end is None else f" to {format_time(end)}"
    return (
        f"{format_time(time)} is outside the capture, which {extent} {format_time(start)}{until}."
    )
