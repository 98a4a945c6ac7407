"""A run's events in order of time, narrowed to some times, devices or registers."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import takewhile

from ..board.part import Board, Part
from ..errors import CaptureError, SettingError, suggestion
from ..model.events import Access, Block, Command, Finding, Reset, Stretch, Sync
from ..model.registers import RegisterMap
from ..units import plural
from .run import Run
from .states import outside
from .time_order import Listed, in_pieces, in_time_order

Single = Access | Command | Reset | Sync | Stretch | Finding


@dataclass(frozen=True)
class Selection:
    start: float = -math.inf
    stop: float = math.inf
    device: int | None = None
    registers: tuple[str, ...] = ()
    """Patterns for their names, such as `DTY*`."""

    def events(self, board: Board) -> Iterator[tuple[Part, Listed]]:
        names, run = self.register_names(board), Run(board, narrating=False)
        if self.stop < board.start:
            raise CaptureError(outside(self.stop, board.start))

        def wanted(part: Part, event: Listed) -> Iterable[Listed]:
            if event.end < self.start or not self._concerns_device(event):
                return ()
            if isinstance(event, Block):
                return self._parts(event, part.chip.registers, names)
            named = isinstance(event, Finding) and event.register in names
            return [event] if named or not names else ()

        events = takewhile(lambda pair: pair[1].time <= self.stop, in_time_order(run))
        yield from in_pieces(events, wanted)
        if run.now < self.stop:
            self.check_against(run)

    def check_against(self, run: Run) -> None:
        """Of a run that has reached the end."""
        if self.start > run.now:
            raise CaptureError(outside(self.start, run.board.start, run.now))
        devices = max(part.engine.devices for part in run.parts)
        if self.device and self.device > devices:
            raise CaptureError(no_such_device(self.device, devices))

    def _concerns_device(self, event: Listed) -> bool:
        return self.device is None or getattr(event, "device", None) in (None, self.device)

    def register_names(self, board: Board) -> set[str]:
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

    def _parts(self, block: Block, registers: RegisterMap, names: set[str]) -> Iterator[Block]:
        if not names and self.start <= block.time and block.end <= self.stop:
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
    """With an access a register in place of each block."""

    def cut(part: Part, event: Listed) -> Iterable[Single]:
        return event.accesses(part.chip.registers) if isinstance(event, Block) else [event]

    return in_pieces(events, cut)


def no_such_device(device: int, devices: int) -> str:
    return f"There is no device {device}: the capture shows {plural(devices, 'device')}."
