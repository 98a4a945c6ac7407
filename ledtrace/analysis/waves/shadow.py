"""The registers and LEDs of a part. They are recorded first, to learn which registers change."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from ...engine.chip import Chip
from ...model.state import Snapshot
from ..spool import Spool
from .changes import BATCH, UNKNOWN, Changes, Path, StampScale, Track, Tracks

_MILLION = 1_000_000
_MOST_LOOKS_HELD = 4096


class ShadowWaves:
    """Records a row of cells for each device: written words, effective words, then duties."""

    def __init__(
        self, chip: Chip, devices: Sequence[int], scale: StampScale, spool: Spool[Changes]
    ) -> None:
        self._chip, self._devices, self._scale = chip, devices, scale
        self._spool = spool
        self._registers = list(chip.registers)
        self._leds = [name.replace("/", "_") for name in chip.leds.names]
        shape = len(devices), 2 * len(self._registers) + len(self._leds)
        self._cells, self._due = np.full(shape, UNKNOWN), np.full(shape, np.inf)
        self._changed = np.zeros(shape, np.bool_)
        self._numbers = np.full(shape, -1)
        """The track of each cell that has one."""
        self._opened = False
        self._held: list[Changes] = []
        self._count_held = 0

    def look(self, now: float, snapshots: Iterable[Snapshot]) -> float:
        """Record what has changed, and return the time of the next change that is scheduled."""
        cells, due = np.full_like(self._cells, UNKNOWN), np.full_like(self._due, np.inf)
        chosen = islice(snapshots, self._devices[0] - 1, self._devices[-1])
        for row, (written, effective, duties, foreseen) in enumerate(chosen):
            # fmax turns NaN into the other number.
            ppm = np.fmax(np.rint(duties * _MILLION), UNKNOWN)
            cells[row] = np.concatenate((written, effective, ppm))
            if foreseen is not None:
                due[row, len(written) :] = foreseen
        if len(places := np.flatnonzero(cells != self._cells)):
            stamps = self._scale.of_times(np.minimum(self._due.take(places), now))
            self._held.append(Changes(stamps, places, cells.take(places)))
            self._changed.put(places, self._opened)
            self._count_held += len(places)
        if self._count_held >= BATCH or len(self._held) >= _MOST_LOOKS_HELD:
            self._flush()
        self._cells, self._due, self._opened = cells, due, True
        return float(due.min())

    def declare(
        self, tracks: Tracks, scope: Path, device: int, names: Collection[str] | None
    ) -> None:
        """After recording, add a device's tracks: the registers `names`, or those that changed."""
        row, count = self._devices.index(device), len(self._registers)
        numbers, changed = self._numbers[row], self._changed[row]
        for place, register in enumerate(self._registers):
            cells = {"written": place, "effective": count + place}
            if changed[[*cells.values()]].any() if names is None else register.name in names:
                for stage, cell in cells.items():
                    path = *scope, "registers", f"{register.name}_{stage}"
                    numbers[cell] = tracks.add(Track([path], "word", self._chip.registers.width))
        for cell, name in enumerate(self._leds, start=2 * count):
            numbers[cell] = tracks.add(Track([(*scope, "leds", f"{name}_duty_ppm")], "number", 32))

    def changes(self) -> Iterator[Changes]:
        self._flush()
        for stamps, cells, values in self._spool:
            numbers = self._numbers.ravel()[cells]
            yield Changes(stamps, numbers, values).picked(numbers >= 0)

    def _flush(self) -> None:
        self._spool.append(Changes.in_order(self._held))
        self._held, self._count_held = [], 0
