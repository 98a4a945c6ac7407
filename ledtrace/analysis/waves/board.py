"""Gathers all the waves of a board, within a selection, from one reading of its capture."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from typing import NamedTuple

import numpy as np

from ...board.part import Board
from ...model.state import Snapshot
from ...signals.edges import Chunk
from ..board_pass import BoardPass
from ..part_pass import PartPass
from ..selection import Selection
from ..spool import Spool, SpooledChunks
from ..summary import Summary
from ..time_order import EventSorter
from .changes import BATCH, UNKNOWN, Changes, StampScale, Tracks, merged
from .events import NOTHING, EventWaves
from .pins import PinWaves, free_running
from .shadow import ShadowWaves


class Waves(NamedTuple):
    summary: Summary
    """Of the whole capture."""
    left_out: list[str]
    """The names of free-running clocks."""
    scale: StampScale
    first: int
    last: int
    tracks: Tracks
    changes: Iterator[Changes]
    """The first batch gives every track's value at the `first` stamp."""


@contextmanager
def waves_of(board: Board, selection: Selection, *, everything: bool = False) -> Iterator[Waves]:
    """Run a board, and give its waves from temporary files.

    `everything` keeps registers that never change, and free-running clocks.
    """
    names = selection.register_names(board) or None
    if everything and not names:
        names = {register.name for part in board.parts for register in part.chip.registers}
    scale = StampScale(board.capture.timebase, abs(board.start))
    with ExitStack() as files:
        chunks = SpooledChunks(board.chunks(), files.enter_context(Spool()))
        recording = _Recording(board, selection, scale, files)
        recording.guess_from(next(iter(chunks)))
        while not recording.attempt(chunks):
            pass
        summary = recording.board_pass.summary()
        tracks, left_out = Tracks(), []
        pins, events = PinWaves(tracks, scale), EventWaves(tracks, scale)
        for own, (part, shadow) in zip(
            recording.board_pass.parts, recording.shadows.items(), strict=True
        ):
            scope = part.name if board.several else part.chip.name
            if not (devices := _chosen(own.engine.devices, selection)):
                continue
            hidden = [] if everything else free_running(part, own.engine.last_edges)
            left_out += [role.upper() for role in hidden]
            hidden += part.pins if board.capture.timebase.decoded else ()
            pins.add(scope, part, {r: name for r, name in part.pins.items() if r not in hidden})
            for device in devices:
                events.declare((scope, f"device{device}"), part, device)
                shadow.declare(tracks, (scope, f"device{device}"), device, names)
        sources = [pins.changes(chunks), events.changes(recording.events)]
        changes = merged(sources + [shadow.changes() for shadow in recording.shadows.values()])
        first = scale.of_time(max(selection.start, summary.start))
        last = scale.of_time(min(selection.stop, summary.end))
        changes = _within(changes, tracks, first, last)
        yield Waves(summary, list(dict.fromkeys(left_out)), scale, first, last, tracks, changes)


class _Recording:
    """One pass that spools the selected events, and each change of the registers and LEDs.

    It has to know how many devices to record, and which inputs are too fast to follow. The first
    chunk usually shows both. If a later one corrects that guess, it has to start again.
    """

    def __init__(
        self, board: Board, selection: Selection, scale: StampScale, files: ExitStack
    ) -> None:
        self._board, self._selection, self._scale, self._files = board, selection, scale, files
        self._select = selection.selector(board)
        self._devices = dict.fromkeys(board.parts, selection.device or 1)
        self._inputs = {
            part: {pin.role for pin in part.chip.pins if pin.job in ("dimming", "other")}
            & part.pins.keys()
            for part in board.parts
        }

    def guess_from(self, first: Chunk) -> None:
        board_pass = BoardPass(self._board, narrating=False, in_runs=True)
        board_pass.feed(first)
        for own in board_pass.parts:
            self._correct_guesses(own)

    def attempt(self, chunks: Iterable[Chunk]) -> bool:
        """Record the capture from its start, and return whether the guesses held to its end."""
        board, selection = self._board, self._selection
        self.board_pass = board_pass = BoardPass(board, narrating=False, chunks=chunks)
        self.events = EventSorter(board.parts, self._files.enter_context(Spool()))
        self.shadows = {own.part: self._follow(own) for own in board_pass.parts}
        for batch in board_pass.batches:
            if any(list(map(self._correct_guesses, board_pass.parts))):
                return False
            for part, event in batch:
                for piece in self._select(part, event):
                    self.events.add(part, piece)
        selection.check_against(board_pass)
        if board_pass.now <= selection.stop:
            for own in board_pass.parts:
                self.shadows[own.part].look(
                    board_pass.now, map(Snapshot.of, own.final_state().devices)
                )
        return True

    def _follow(self, own: PartPass) -> ShadowWaves:
        part, selection = own.part, self._selection
        devices = _chosen(self._devices[part], selection)
        shadow = ShadowWaves(part.chip, devices, self._scale, self._files.enter_context(Spool()))
        span = max(selection.start, self._board.start), selection.stop
        own.engine.follow(span, sorted(self._inputs[part]), shadow.look)
        return shadow

    def _correct_guesses(self, own: PartPass) -> bool:
        """Take what a part has shown so far, and return whether that changes a guess."""
        part, engine = own.part, own.engine
        before = self._devices[part], self._inputs[part]
        if not self._selection.device:
            self._devices[part] = max(self._devices[part], engine.devices)
        self._inputs[part] = self._inputs[part].difference(free_running(part, engine.last_edges))
        return before != (self._devices[part], self._inputs[part])


def _chosen(devices: int, selection: Selection) -> list[int]:
    return [number for number in range(1, devices + 1) if selection.device in (None, number)]


def _within(changes: Iterator[Changes], tracks: Tracks, first: int, last: int) -> Iterator[Changes]:
    """Yield every track's value at the stamp `first`, then the changes up to `last`."""
    nothing = tracks.text(NOTHING)
    opening = np.array([nothing if track.kind == "text" else UNKNOWN for track in tracks.listed])
    ahead = []
    for batch in changes:
        early, late = batch.split(first)
        changed, latest = np.unique(early.tracks[::-1], return_index=True)
        opening[changed] = early.values[::-1][latest]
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
