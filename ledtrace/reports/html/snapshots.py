"""The LEDs and registers of a board at as many moments as fit into the page.

A moment holds the model's state at exactly its time. Nothing is carried over or interpolated.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from ...analysis.summary import Summary
from ...board.part import Board, Part
from ...diagnosis.conclusion import Conclusion
from ...model.events import Finding
from ...model.registers import RegisterMap
from ...model.state import DeviceState, State
from ..listing import flags_beside, meanings
from .led_styles import LedStyle, style_of
from .value_table import ValueTable

_MOST_MOMENTS, _FEWEST_MOMENTS = 400, 12
_MOST_CELLS = 1_200_000
"""LEDs and register values to work out, which bounds time and memory."""
_MOST_BYTES = 1_200_000
_SLICE = 24

Values = tuple[int | None, ...]


class DeviceSnapshot(NamedTuple):
    """A device's LEDs and registers at one moment, as the page shows them."""

    styles: tuple[LedStyle, ...]
    currents: tuple[str, ...]
    notes: str
    written: Values
    effective: Values
    lit: bool
    known: int
    """Of how many LEDs the duty, or the one asked for, is known."""


class BoardSnapshot(NamedTuple):
    time: float
    indices: list[tuple[int, ...]]
    """For each device of each part: its first five values, as indices into the tables."""


class SnapshotRecorder:
    """Turns the states of one part into device snapshots, and keeps them by time."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self.by_time: dict[float, list[DeviceSnapshot]] = {}
        self.led_names: list[str] = []
        self._shared: dict[tuple[LedStyle, str], tuple[LedStyle, str]] = {}

    def see(self, state: State) -> None:
        self.led_names = self.led_names or [led.name for led in state.devices[0].leds]
        self.by_time[state.time] = [self._snapshot(device) for device in state.devices]

    def _snapshot(self, device: DeviceState) -> DeviceSnapshot:
        pairs = (style_of(led, len(self.part.chip.leds.rows) > 1) for led in device.leds)
        styles, currents = zip(
            *(self._shared.setdefault(pair, pair) for pair in pairs), strict=True
        )
        return DeviceSnapshot(
            styles,
            currents,
            " ".join(device.notes),
            tuple(register.written for register in device.registers),
            tuple(register.effective for register in device.registers),
            any(led.asked for led in device.leds),
            sum(led.asked is not None for led in device.leds),
        )


def affordable_moments(board: Board, summary: Summary) -> int:
    """Return how many moments may be recorded, which is fewer for a large board."""
    cells = sum(
        own.devices * (len(chip.leds.rows) * len(chip.leds.columns) + 2 * chip.registers.size)
        for own, chip in zip(summary.parts, (part.chip for part in board.parts), strict=True)
    )
    return max(min(_MOST_MOMENTS, _MOST_CELLS // cells), _FEWEST_MOMENTS)


class PackedSnapshots:
    """The snapshots that fit into the page, with every repeated value stored once."""

    def __init__(
        self,
        recorders: Sequence[SnapshotRecorder],
        times: Iterable[float],
        conclusions: Sequence[Conclusion],
        seen_at: Mapping[Finding, float],
        detail: float,
    ) -> None:
        """Take `times`, which are in order of importance, until the page is full."""
        self.recorders = recorders
        self.styles: ValueTable[LedStyle] = ValueTable()
        self.texts: ValueTable[str] = ValueTable()
        self.readings: ValueTable[tuple[str, str]] = ValueTable()
        """A register's value, and its meaning."""
        self.series: ValueTable[tuple[int, ...]] = ValueTable()
        """Slices of places in the other tables, and lists of such slices."""
        self._reading = cache(self._place_reading)
        self.snapshots = sorted(self._snapshots(times, _MOST_BYTES * detail))
        self.opening = self.snapshots.index(self._opening(conclusions, seen_at))
        """The snapshot that is shown first."""

    def _devices_in(self, snapshot: BoardSnapshot) -> list[DeviceSnapshot]:
        return [shown for recorder in self.recorders for shown in recorder.by_time[snapshot.time]]

    def _snapshots(self, times: Iterable[float], most_bytes: float) -> Iterator[BoardSnapshot]:
        tables = self.styles, self.texts, self.readings, self.series
        for time in dict.fromkeys(times):
            if sum(table.size for table in tables) > most_bytes:
                return
            if all(time in recorder.by_time for recorder in self.recorders):
                indices = [
                    self._packed(recorder.part.chip.registers, shown)
                    for recorder in self.recorders
                    for shown in recorder.by_time[time]
                ]
                yield BoardSnapshot(time, indices)

    def _opening(
        self, conclusions: Sequence[Conclusion], seen_at: Mapping[Finding, float]
    ) -> BoardSnapshot:
        """Choose the first snapshot shown: where the trouble is best seen, or the last lit one."""
        lit = [s for s in self.snapshots if any(shown.lit for shown in self._devices_in(s))]
        if not conclusions:
            return (lit or self.snapshots)[-1]
        first = conclusions[0]
        times = [sum(span) / 2 for span in first.spans[:1]]
        time = min(times or [seen_at.get(f, f.time) for f in first.findings] or [first.time])
        after = [snapshot for snapshot in self.snapshots if snapshot.time >= time]
        best = max(
            after or self.snapshots[-1:],
            key=lambda snapshot: sum(shown.known for shown in self._devices_in(snapshot)),
        )
        # Darkness is worth showing only if it is what the conclusion rests on.
        return max([best, *lit]) if first.findings and best not in lit else best

    def _packed(self, registers: RegisterMap, shown: DeviceSnapshot) -> tuple[int, ...]:
        return (
            self._sliced([*map(self.styles.place, shown.styles)]),
            self._sliced([*map(self.texts.place, shown.currents)]),
            self.texts.place(shown.notes),
            self._sliced([*self._readings(registers, shown.written)]),
            self._sliced([*self._readings(registers, shown.effective)]),
        )

    def _sliced(self, places: Sequence[int]) -> int:
        slices = (tuple(places[at : at + _SLICE]) for at in range(0, len(places), _SLICE))
        return self.series.place(tuple(map(self.series.place, slices)))

    def _readings(self, registers: RegisterMap, values: Values) -> Iterator[int]:
        words = {register.address: value for register, value in zip(registers, values, strict=True)}
        for address, value in words.items():
            joined = registers.joined_at(address)
            whole = registers.whole(joined, words.get) if joined else None
            yield self._reading(registers, address, value, whole)

    def _place_reading(
        self, registers: RegisterMap, address: int, value: int | None, whole: int | None
    ) -> int:
        register, joined = registers.at(address), registers.joined_at(address)
        if value is None or register is None:
            return self.readings.place(("?", ""))
        said = meanings(register, value)
        if joined and whole is not None:
            said = [joined.describe(whole), *flags_beside(joined, register, value)]
        return self.readings.place((registers.hex(value), ", ".join(said)))


def faults_of(conclusions: Iterable[Conclusion]) -> Mapping[object, str]:
    """Return what is wrong with each failed LED, by its part, device and name."""
    faults: dict[object, str] = {}
    for found in conclusions:
        if found.failed_led:
            key = found.part, found.device, found.failed_led
            faults[key] = f"{faults.get(key, '')} {found.message}".lstrip()
    return faults
