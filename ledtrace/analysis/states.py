"""What registers and LEDs hold at one time, or at many."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..board.part import Board
from ..buses.pulses import Edge, SlowPin
from ..errors import CaptureError
from ..model import rules
from ..model.state import DeviceState, State
from ..signals.edges import Chunk, Wave
from ..units import format_time
from .board_pass import BoardPass
from .part_pass import PartPass

_ROUNDING = 0.5e-6
"""Times are printed to the microsecond, and a printed start or end is inside the capture."""
_STATES_AT_ONCE = 16
"""A chunk may span thousands of periods, and a state is large."""


def states_at(board: Board, time: float | None) -> list[State]:
    """The state of each part. At the end, if `time` is None."""
    board_pass = BoardPass(board, narrating=False, in_runs=True)
    for part in board_pass.parts:
        part.probe(() if time is None else [max(time, board.start)])
    end = board_pass.to_the_end().now
    if time is not None:
        within(time, board.start, end)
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


def each_state(board: Board, devices: int, times: Sequence[float] | None) -> Iterator[State]:
    """Yield the states of a board's one part at `times`, which rise, or else at each VSYNC."""
    board_pass = BoardPass(board, narrating=False, in_runs=True)
    (part,), (part_pass,), timebase = board.parts, board_pass.parts, board.capture.timebase
    engine, vsync = part_pass.engine, None
    states: list[State] = []

    def on_vsync(edge: Edge) -> None:
        if edge.level and not edge.opening:
            engine.probe(edge.time, states.append, devices)

    for time in times or ():
        engine.probe(time, states.append, devices)
    if times is None:
        vsync = next(
            (p.role for p in part.chip.pins if p.job == "vsync" and p.role in part.pins), None
        )
        if vsync is None:
            raise CaptureError(f"It has no VSYNC for the {part.chip.title}. Give the times.")
        engine.tap(SlowPin(vsync, timebase), on_vsync)
    ticks = np.array([timebase.nearest_tick(time) for time in times or ()], np.int64)
    since = board.capture.start
    for chunk in board.chunks():
        marks = chunk.waves[part.pins[vsync]].ticks if vsync else ticks
        cuts = np.unique(
            marks[(since < marks) & (marks < chunk.until)][_STATES_AT_ONCE::_STATES_AT_ONCE]
        )
        for piece in _pieces(chunk, cuts.tolist()):
            board_pass.feed(piece)
            yield from states
            states.clear()
        since = chunk.until
    board_pass.finish()
    yield from states


def _pieces(chunk: Chunk, cuts: Iterable[int]) -> Iterator[Chunk]:
    rest = dict(chunk.waves)
    for cut in *cuts, chunk.until:
        waves = {channel: wave.until(cut) for channel, wave in rest.items()}
        yield Chunk(cut, waves)
        for channel, (ticks, levels) in rest.items():
            taken = len(waves[channel].ticks)
            rest[channel] = Wave(ticks[taken:], levels[taken:])


def within(time: float, start: float, end: float) -> float:
    """Return a time without the rounding that puts it outside a capture, or raise if it is."""
    if not start - _ROUNDING <= time <= end + _ROUNDING:
        raise CaptureError(outside(time, start, end))
    return min(max(time, start), end)


def outside(time: float, start: float, end: float | None = None) -> str:
    """The message for a time that the capture does not cover."""
    extent = "starts at" if end is None else "runs from"
    until = "" if end is None else f" to {format_time(end)}"
    return (
        f"{format_time(time)} is outside the capture, which {extent} {format_time(start)}{until}."
    )
