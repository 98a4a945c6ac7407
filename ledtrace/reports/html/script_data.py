"""What the page's script is given. Times are in ticks; those of a lane count from the previous."""

from collections.abc import Iterator

import numpy as np

from ...board.part import Board
from ...model.registers import RegisterMap
from ...signals.edges import Wave
from ..text import printable, type_label
from .contents import Contents
from .lanes import Lane
from .value_table import ValueTable

_LEVELS = 5


def exact_time(seconds: float) -> str:
    """Format a time like `format_time`, with as many more digits as it takes to be exact."""
    text = f"{seconds * 1e3:z.9f}"
    return f"{text[:-6]}{text[-6:].rstrip('0')} ms"


class ScriptData:
    def __init__(self, board: Board, contents: Contents) -> None:
        self._contents, self._tick = contents, float(board.capture.timebase.tick)
        self._texts: ValueTable[str] = ValueTable()

    def ticks(self, time: float) -> int:
        return round(time / self._tick)

    def as_json(self) -> dict[str, object]:
        contents, packed = self._contents, self._contents.packed
        return {
            "tick": self._tick,
            "extent": [*map(self.ticks, contents.axis)],
            "parts": [
                {
                    "name": printable(own.part.name),
                    "devices": own.summary.devices,
                    "leds": own.recorder.led_names,
                    "registers": [*_registers(own.part.chip.registers)],
                    "lanes": [[*self._marks(lane)] for lane in own.lanes],
                }
                for own in contents.parts
            ],
            "pins": [_edges(wave) for _, wave in contents.pins],
            "accesses": [*self._accesses()],
            "texts": [*map(printable, self._texts.items)],
            "packed": {
                "snapshots": [
                    (self.ticks(t), exact_time(t), indices) for t, indices in packed.snapshots
                ],
                "styles": packed.styles.items,
                "texts": packed.texts.items,
                "readings": packed.readings.items,
                "series": packed.series.items,
            },
        }

    def _marks(self, lane: Lane) -> Iterator[list[int]]:
        """Yield each mark as its distance from the last, length, count, kind and texts."""
        previous = 0
        for mark in lane.in_order():
            time, texts = self.ticks(mark.time), map(self._texts.place, (mark.kind, *mark.texts))
            yield [time - previous, self.ticks(mark.end) - time, mark.count, *texts]
            previous = time

    def _accesses(self) -> Iterator[list[int]]:
        for place, own in enumerate(self._contents.parts):
            for time, words, cells in own.accesses.rows:
                yield [self.ticks(time), place, words, *map(self._texts.place, cells)]


def _registers(registers: RegisterMap) -> Iterator[tuple[str, str, int, str]]:
    """Yield each register's address, name, number of its family, and Types."""
    for number, family in enumerate(registers.families()):
        for each in family:
            yield registers.hex_address(each.address), each.name, number, type_label(each)


def _edges(wave: Wave) -> dict[str, object]:
    """Pack a wave. A step holds a level, and the distance from the last edge in `unit` ticks."""
    distances = np.diff(wave.ticks, prepend=wave.ticks[0])
    unit = int(np.gcd.reduce(distances)) or 1
    steps = distances // unit * _LEVELS + wave.levels
    return {"first": wave.ticks.item(0), "unit": unit, "steps": steps.tolist()}
