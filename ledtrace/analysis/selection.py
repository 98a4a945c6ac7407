"""Narrows a pass's events to some times, devices or registers, and puts them in order of time."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from ..board.part import Board, Part
from ..errors import CaptureError, SettingError, suggestion
from ..model.events import (
    Access,
    Accesses,
    Block,
    Command,
    Event,
    Finding,
    Period,
    Reset,
    Revision,
    Stretch,
    Sync,
    Transfer,
)
from ..model.registers import RegisterMap
from ..units import plural
from .board_pass import BoardPass
from .spool import Spool
from .states import outside
from .time_order import EventSorter, Listed, in_pieces

Single = Access | Command | Reset | Sync | Stretch | Finding


@dataclass(frozen=True)
class Selection:
    start: float = -math.inf
    stop: float = math.inf
    device: int | None = None
    registers: tuple[str, ...] = ()
    """Patterns for their names, such as `DTY*`."""

    def events(self, board: Board) -> Iterator[tuple[Part, Listed]]:
        """Run the board, then yield the selected events in order of time."""
        board_pass, select = BoardPass(board, narrating=False), self.selector(board)
        with Spool[Any]() as spool:
            sorter = EventSorter(board.parts, spool)
            try:
                for part, event in board_pass:
                    for piece in select(part, event):
                        sorter.add(part, piece)
            except CaptureError:
                # What came before the damage in the file is still worth listing.
                yield from sorter
                if board_pass.now < self.stop:
                    raise
            else:
                self.check_against(board_pass)
                yield from sorter

    def selector(self, board: Board) -> Callable[[Part, Event], Iterable[Listed | Revision]]:
        """Return a function that gives the selected pieces of an event."""
        names = self.register_names(board)
        if self.stop < board.start:
            raise CaptureError(outside(self.stop, board.start))

        def select(part: Part, event: Event) -> Iterable[Listed | Revision]:
            if isinstance(event, Transfer | Accesses | Period) or not self._concerns_device(event):
                return ()
            if isinstance(event, Block):
                return self._pieces(event, part.chip.registers, names)
            if event.end < self.start or event.time > self.stop:
                return ()
            named = isinstance(event, Finding) and event.register in names
            return [event] if named or not names or isinstance(event, Revision) else ()

        return select

    def check_against(self, board_pass: BoardPass) -> None:
        """Raise `CaptureError` if a finished pass has no such time or device."""
        if self.start > board_pass.now:
            raise CaptureError(outside(self.start, board_pass.board.start, board_pass.now))
        devices = max(part.engine.devices for part in board_pass.parts)
        if self.device and self.device > devices:
            raise CaptureError(no_such_device(self.device, devices))

    def _concerns_device(self, event: Event) -> bool:
        return self.device is None or getattr(event, "device", None) in (None, self.device)

    def register_names(self, board: Board) -> set[str]:
        """Return the names that match. A pattern that matches none raises `SettingError`."""
        maps = [part.chip.registers for part in board.parts]
        names, selected = [register.name for each in maps for register in each], set()
        for pattern in self.registers:
            matches = [name for name in names if fnmatchcase(name.upper(), pattern.upper())]
            if not matches:
                families = [family[0].name for each in maps for family in each.families()]
                hint = suggestion(pattern, families) if names else "This chip has none."
                raise SettingError(f"No register matches {pattern!r}. {hint}")
            selected.update(matches)
        return selected

    def _pieces(self, block: Block, registers: RegisterMap, names: set[str]) -> Iterator[Block]:
        """Yield the runs of selected words in a block."""
        time, end = block.span
        if end < self.start or time > self.stop:
            return
        if not names and self.start <= time and end <= self.stop:
            yield block
            return
        first = None
        for index in range(block.count + 1):
            wanted = index < block.count and self._wants(block, index, registers, names)
            if wanted and first is None:
                first = index
            elif not wanted and first is not None:
                yield block.tail(first).head(index - first)
                first = None

    def _wants(self, block: Block, index: int, registers: RegisterMap, names: set[str]) -> bool:
        if names and registers.name_at(block.address + index) not in names:
            return False
        time, end = block.word_span(index)
        return self.start <= end and time <= self.stop


def singly(events: Iterable[tuple[Part, Listed]]) -> Iterator[tuple[Part, Single]]:
    """Replace each block with an `Access` for each of its registers."""

    def cut(part: Part, event: Listed) -> Iterable[Single]:
        return event.accesses(part.chip.registers) if isinstance(event, Block) else [event]

    return in_pieces(events, cut)


def no_such_device(device: int, devices: int) -> str:
    return f"There is no device {device}: the capture shows {plural(devices, 'device')}."
