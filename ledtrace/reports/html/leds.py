"""The LEDs at a bounded number of moments. What repeats is stored once, and referred to."""

import math
from collections.abc import Hashable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ...analysis.summary import PartSummary
from ...diagnosis.conclusion import Conclusion
from ...engine.chip import Chip
from ...model.state import DeviceState, LedState, State, any_lit
from ...units import format_time
from ..state import brief_duty, describe_led
from .axis import Axis

_MOST_MOMENTS = 200
_MOST_LED_STATES = 200_000
_MOST_AT_FINDINGS = 24
_SHADES = 10

T = TypeVar("T", bound=Hashable)


class Look(NamedTuple):
    """How an LED is drawn."""

    classes: str
    label: str
    description: str


class Picture(NamedTuple):
    """A device at one moment, as places in the film's palettes."""

    looks: int
    currents: int
    notes: int


class Shot(NamedTuple):
    time: float
    label: str
    place: float
    """On the timeline."""
    pictures: list[Picture]


class Palette(Generic[T]):
    def __init__(self) -> None:
        self.items: list[T] = []
        self._places: dict[T, int] = {}

    def place(self, item: T) -> int:
        if item not in self._places:
            self._places[item] = len(self.items)
            self.items.append(item)
        return self._places[item]


class Film:
    def __init__(self, chip: Chip, summary: PartSummary) -> None:
        self._axis = Axis(summary.start, summary.end)
        self.is_matrix = len(chip.leds.rows) > 1
        leds = summary.devices * len(chip.leds.rows) * len(chip.leds.columns)
        self._steps = min(_MOST_MOMENTS, _MOST_LED_STATES // leds)
        self.step = (summary.end - summary.start) / self._steps
        self.looks: Palette[Look] = Palette()
        self.texts: Palette[str] = Palette()
        self.series: Palette[tuple[int, ...]] = Palette()
        """Of looks or of texts, with one for each LED of a device."""
        self.shots: list[Shot] = []
        self.names: list[str] = []
        self.faults: dict[tuple[int | None, str], str] = {}
        """By device and LED."""
        self.opening = 0
        """The shot that is shown first."""
        self._last_lit: int | None = None
        self._known: list[int] = []
        """For each shot, of how many LEDs the duty or its setting is known."""

    def wanted(self, findings_at: Sequence[float]) -> set[float]:
        """The times to `see`, apart from the end."""
        start, end = self._axis
        spread = np.linspace(start, end, self._steps, endpoint=False).tolist()
        return {time for time in (*spread, *findings_at[:_MOST_AT_FINDINGS]) if start <= time < end}

    def see(self, state: State) -> None:
        time, leds = state.time, [led for device in state.devices for led in device.leds]
        self.names = self.names or [led.name for led in state.devices[0].leds]
        if any_lit(*state.devices):
            self._last_lit = len(self.shots)
        self._known.append(sum((led.duty, led.duty_setting) != (None, None) for led in leds))
        pictures = [self._picture(device) for device in state.devices]
        self.shots.append(Shot(time, format_time(time), self._axis.at(time), pictures))

    def annotate(self, conclusions: Sequence[Conclusion]) -> None:
        """Mark the faulty LEDs, and open on the trouble, once it can be seen, or the last light."""
        for found in conclusions:
            if found.led:
                key = found.device, found.led
                self.faults[key] = f"{self.faults.get(key, '')} {found.message}".lstrip()
        last = len(self.shots) - 1
        if conclusions:
            after = (n for n, shot in enumerate(self.shots) if shot.time >= conclusions[0].time)
            self.opening = max(after, key=self._known.__getitem__, default=last)
        else:
            self.opening = last if self._last_lit is None else self._last_lit

    def _picture(self, device: DeviceState) -> Picture:
        looks, currents = zip(*map(self._places, device.leds), strict=True)
        notes = self.texts.place(" ".join(device.notes))
        return Picture(self.series.place(looks), self.series.place(currents), notes)

    def _places(self, led: LedState) -> tuple[int, int]:
        duty, current, remarks = describe_led(led)
        remarks.insert(0, "duty unknown" if led.duty is None else f"duty {duty}")
        if led.duty is not None:
            classes = _shade(led.duty)
        else:
            classes = "unknown" if led.duty_setting is None else f"{_shade(led.duty_setting)} set"
        if led.pending:
            classes, remarks = f"{classes} pending", [*remarks, "a new value is pending"]
        label = brief_duty(led)
        if not self.is_matrix and label not in "-?":
            label = f"{label} %" if led.duty is None else duty
        look = Look(classes, label.replace("-", "–"), ", ".join(remarks))
        return self.looks.place(look), self.texts.place("" if led.current_ma is None else current)


def _shade(duty: float) -> str:
    """The eye sees about the square root of the duty."""
    return f"s{math.ceil(math.sqrt(min(duty, 1)) * _SHADES)}"
