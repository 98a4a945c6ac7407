"""The LEDs and registers of a board at as many moments as fit into the page.

A moment holds the model's state at exactly its time. Nothing is carried over or interpolated.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from ...analysis.summary import Summary
from ...board.part import Board, Part
from ...diagnosis.conclusion import Conclusion
from ...model.registers import RegisterMap
from ...model.state import DeviceState, State, any_lit
from ..listing import meanings
from .leds import Look, look_of
from .palette import Palette

_MOST_MOMENTS, _FEWEST_MOMENTS = 400, 12
_MOST_CELLS = 1_200_000
"""LEDs and register values to work out, which bounds time and memory."""
_MOST_BYTES = 1_200_000
_SLICE = 24

Values = tuple[int | None, ...]


class Still(NamedTuple):
    """A device at one moment."""

    looks: tuple[Look, ...]
    currents: tuple[str, ...]
    notes: str
    written: Values
    effective: Values
    lit: bool
    known: int
    """Of how many LEDs the duty or its setting is known."""


class Shot(NamedTuple):
    time: float
    pictures: list[tuple[int, ...]]
    """For each device of each part: the first five of a `Still`, as places in the palettes."""


class Camera:
    """Show it the states of one part."""

    def __init__(self, part: Part) -> None:
        self.part = part
        self.stills: dict[float, list[Still]] = {}
        self.led_names: list[str] = []
        self._shared: dict[tuple[Look, str], tuple[Look, str]] = {}

    def see(self, state: State) -> None:
        self.led_names = self.led_names or [led.name for led in state.devices[0].leds]
        self.stills[state.time] = [self._still(device) for device in state.devices]

    def _still(self, device: DeviceState) -> Still:
        pairs = (look_of(led, len(self.part.chip.leds.rows) > 1) for led in device.leds)
        looks, currents = zip(*(self._shared.setdefault(pair, pair) for pair in pairs), strict=True)
        return Still(
            looks,
            currents,
            " ".join(device.notes),
            tuple(register.written for register in device.registers),
            tuple(register.effective for register in device.registers),
            any_lit(device),
            sum((led.duty, led.duty_setting) != (None, None) for led in device.leds),
        )


def affordable_moments(board: Board, summary: Summary) -> int:
    cells = sum(
        own.devices * (len(chip.leds.rows) * len(chip.leds.columns) + 2 * chip.registers.size)
        for own, chip in zip(summary.parts, (part.chip for part in board.parts), strict=True)
    )
    return max(min(_MOST_MOMENTS, _MOST_CELLS // cells), _FEWEST_MOMENTS)


class Film:
    def __init__(
        self,
        cameras: Sequence[Camera],
        times: Iterable[float],
        conclusions: Sequence[Conclusion],
        room: float,
    ) -> None:
        """`times` are in order of importance, since the last may not fit."""
        self.cameras = cameras
        self.looks: Palette[Look] = Palette()
        self.texts: Palette[str] = Palette()
        self.readings: Palette[tuple[str, str]] = Palette()
        """A register's value, and its meaning."""
        self.series: Palette[tuple[int, ...]] = Palette()
        """Slices of places in the other palettes, and lists of such slices."""
        self._reading = cache(self._place_reading)
        self.shots = sorted(self._shots(times, _MOST_BYTES * room))
        self.opening = self.shots.index(self._opening(conclusions))
        """The shot that is shown first."""

    def stills(self, shot: Shot) -> list[Still]:
        return [still for camera in self.cameras for still in camera.stills[shot.time]]

    def _shots(self, times: Iterable[float], most_bytes: float) -> Iterator[Shot]:
        palettes = self.looks, self.texts, self.readings, self.series
        for time in dict.fromkeys(times):
            if sum(palette.size for palette in palettes) > most_bytes:
                return
            if all(time in camera.stills for camera in self.cameras):
                pictures = [
                    self._picture(camera.part.chip.registers, still)
                    for camera in self.cameras
                    for still in camera.stills[time]
                ]
                yield Shot(time, pictures)

    def _opening(self, conclusions: Sequence[Conclusion]) -> Shot:
        """The trouble, once it can be seen, or else the last light."""
        if not conclusions:
            lit = (s for s in reversed(self.shots) if any(still.lit for still in self.stills(s)))
            return next(lit, self.shots[-1])
        after = [shot for shot in self.shots if shot.time >= conclusions[0].time] or self.shots[-1:]
        return max(after, key=lambda shot: sum(still.known for still in self.stills(shot)))

    def _picture(self, registers: RegisterMap, still: Still) -> tuple[int, ...]:
        return (
            self._sliced([*map(self.looks.place, still.looks)]),
            self._sliced([*map(self.texts.place, still.currents)]),
            self.texts.place(still.notes),
            self._sliced([*self._readings(registers, still.written)]),
            self._sliced([*self._readings(registers, still.effective)]),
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
        said = (
            [joined.describe(whole)] if joined and whole is not None else meanings(register, value)
        )
        return self.readings.place((registers.hex(value), ", ".join(said)))


def faults_of(conclusions: Iterable[Conclusion]) -> Mapping[object, str]:
    """What is wrong with an LED, by its part, device and name."""
    faults: dict[object, str] = {}
    for found in conclusions:
        if found.led:
            key = found.part, found.device, found.led
            faults[key] = f"{faults.get(key, '')} {found.message}".lstrip()
    return faults
