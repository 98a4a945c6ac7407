"""A run's events in order of time, narrowed to some times, devices or registers."""

import heapq
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase

from ..errors import CaptureError, SettingError, suggestion
from ..model.events import Access, Block, Command, Event, Finding, Reset, Stretch, Sync, Transfer
from ..model.registers import RegisterMap
from ..units import plural
from .run import Run, outside

Listed = Block | Command | Reset | Sync | Stretch | Finding
Single = Access | Command | Reset | Sync | Stretch | Finding

_LOOK_AHEAD = 256
"""The engine reports a thing once it is over; it is moved back by up to this many events."""


@dataclass(frozen=True)
class Selection:
    start: float = -math.inf
    stop: float = math.inf
    device: int | None = None
    registers: tuple[str, ...] = ()
    """Patterns for their names, such as `DTY*`."""

    def events(self, run: Run) -> Iterator[Listed]:
        registers = run.setup.chip.registers
        names = self._names(registers)
        if self.stop < run.setup.start:
            raise CaptureError(outside(self.stop, run.setup.start))
        for event in _in_order(run):
            if event.time > self.stop:
                return
            if event.end < self.start or not self._concerns_device(event):
                continue
            if isinstance(event, Block):
                yield from self._parts(event, registers, names)
            elif not names or (isinstance(event, Finding) and event.register in names):
                yield event
        self._check_against(run)

    def _check_against(self, run: Run) -> None:
        if self.start > run.engine.now:
            raise CaptureError(outside(self.start, run.setup.start, run.engine.now))
        if self.device and self.device > run.engine.devices:
            raise CaptureError(no_such_device(self.device, run.engine.devices))

    def _concerns_device(self, event: Listed) -> bool:
        return self.device is None or getattr(event, "device", None) in (None, self.device)

    def _names(self, registers: RegisterMap) -> set[str]:
        names, selected = [register.name for register in registers], set()
        for pattern in self.registers:
            matches = [name for name in names if fnmatchcase(name.upper(), pattern.upper())]
            if not matches:
                families = [f[0].name for f in registers.families()]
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


def singly(events: Iterable[Listed], registers: RegisterMap) -> Iterator[Single]:
    """With an access a register in place of each block."""
    for event in events:
        if isinstance(event, Block):
            yield from event.accesses(registers)
        else:
            yield event


def no_such_device(device: int, devices: int) -> str:
    return f"There is no device {device}: the capture shows {plural(devices, 'device')}."


def _in_order(events: Iterable[Event]) -> Iterator[Listed]:
    waiting: list[tuple[float, int, Listed]] = []
    for number, event in enumerate(events):
        if not isinstance(event, Transfer):
            heapq.heappush(waiting, (event.time, number, event))
            if len(waiting) > _LOOK_AHEAD:
                yield heapq.heappop(waiting)[-1]
    while waiting:
        yield heapq.heappop(waiting)[-1]
