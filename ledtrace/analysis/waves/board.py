"""All the waves of a board, within a selection."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from tempfile import TemporaryFile
from typing import NamedTuple

import numpy as np

from ...board.part import Board, Part
from ...engine.conveyor import last_of_each
from ...errors import CaptureError
from ...model.events import Span
from ..run import Run
from ..selection import Selection
from ..states import outside
from ..summary import Summary
from .changes import BATCH, UNKNOWN, Axis, Changes, Tracks, merged
from .events import NOTHING, EventWaves
from .pins import PinWaves, free_running
from .shadow import ShadowWaves


class Waves(NamedTuple):
    summary: Summary
    """Of the whole capture."""
    left_out: list[str]
    """The names of free-running clocks."""
    axis: Axis
    first: int
    last: int
    tracks: Tracks
    changes: Iterator[Changes]
    """The first batch gives every track's value at the `first` stamp."""


@contextmanager
def waves_of(board: Board, selection: Selection, *, everything: bool = False) -> Iterator[Waves]:
    """`everything` keeps registers that never change, and free-running clocks."""
    names = selection.register_names(board) or None
    if everything and not names:
        names = {register.name for part in board.parts for register in part.chip.registers}
    summary = _survey(board, selection)
    start, stop = max(selection.start, summary.start), min(selection.stop, summary.end)
    axis = Axis(board.capture.timebase, max(abs(summary.start), abs(summary.end)))
    tracks, left_out = Tracks(), []
    pins, events = PinWaves(tracks, axis), EventWaves(tracks, axis)
    clocks = {part: free_running(part, summary.part(part.name)) for part in board.parts}
    devices = {part: _chosen(summary.part(part.name).devices, selection) for part in board.parts}
    with ExitStack() as files:
        shadows = {
            part: ShadowWaves(part.chip, numbers, axis, files.enter_context(TemporaryFile()))
            for part, numbers in devices.items()
            if numbers
        }
        _record(board, shadows, clocks, (start, stop))
        for part, shadow in shadows.items():
            scope = part.name if board.several else part.chip.name
            hidden = [] if everything else clocks[part]
            left_out += [role.upper() for role in hidden]
            pins.add(scope, part, {r: name for r, name in part.pins.items() if r not in hidden})
            for device in devices[part]:
                events.declare((scope, f"device{device}"), part, device)
                shadow.declare(tracks, (scope, f"device{device}"), device, names)
        sources = [pins.changes(board), events.changes(selection.events(board))]
        changes = merged(sources + [shadow.changes() for shadow in shadows.values()])
        first, last = axis.of_time(start), axis.of_time(stop)
        changes = _within(changes, tracks, first, last)
        yield Waves(summary, list(dict.fromkeys(left_out)), axis, first, last, tracks, changes)


def _survey(board: Board, selection: Selection) -> Summary:
    if selection.stop < board.start:
        raise CaptureError(outside(selection.stop, board.start))
    run = Run(board, narrating=False, listing=False).to_the_end()
    selection.check_against(run)
    return run.summary()


def _chosen(devices: int, selection: Selection) -> list[int]:
    return [number for number in range(1, devices + 1) if selection.device in (None, number)]


def _record(
    board: Board,
    shadows: dict[Part, ShadowWaves],
    clocks: dict[Part, list[str]],
    span: Span,
) -> None:
    run = Run(board, narrating=False)
    for own in run.parts:
        if (part := own.part) in shadows:
            roles = (pin.role for pin in part.chip.pins if pin.job in ("dimming", "other"))
            inputs = [role for role in roles if role in part.pins and role not in clocks[part]]
            own.engine.follow(span, inputs, shadows[part].look)
    for _ in run.batches:
        if run.now > span[1]:
            break


def _within(changes: Iterator[Changes], tracks: Tracks, first: int, last: int) -> Iterator[Changes]:
    nothing = tracks.text(NOTHING)
    opening = np.array([nothing if track.kind == "text" else UNKNOWN for track in tracks.listed])
    ahead = []
    for batch in changes:
        early, late = batch.split(first)
        latest = last_of_each(early.tracks)
        opening[early.tracks[latest]] = early.values[latest]
        if len(late.stamps):
            ahead.append(late)
            break
    yield Changes(np.full(len(opening), first), np.arange(len(opening)), opening)
    for batch in chain(ahead, changes):
        inside, beyond = batch.split(last)
        for place in range(0, len(inside.stamps), BATCH):
            yield inside.picked(slice(place, place + BATCH))
        if len(beyond.stamps):
            return
