"""What registers and LEDs hold at one moment. None means that the capture does not show it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import suggestion
from ..units import format_time, plural
from .place import Place

T = TypeVar("T")


class Darkness(StrEnum):
    """Why an LED is known to give no light."""

    HELD_IN_RESET = "held-in-reset"
    DISABLED = "channel-disabled"
    DUTY_ZERO = "duty-zero"
    NO_HSYNC = "hsync-missing"
    NO_VSYNC = "vsync-missing"
    TOO_FEW_CLOCKS = "too-few-clocks"
    """The period ends before the LED's turn comes."""
    STARTING = "starting"


@dataclass(frozen=True, slots=True)
class RegisterState:
    address: int
    name: str
    written: int | None
    """What a read would return."""
    effective: int | None
    """What the LEDs follow."""
    update_type: int | None = None
    """The highest Type among its fields, on a chip that has Types."""
    fields: Mapping[str, int] = field(default_factory=dict, compare=False)
    """The codes in `written` by the names of its fields. Empty while it is unknown."""

    def __repr__(self) -> str:
        written, effective = (
            w if w is None else f"0x{w:X}" for w in (self.written, self.effective)
        )
        return f"<Register {self.name}: written {written}, effective {effective}>"


@dataclass(frozen=True, slots=True)
class LedState:
    name: str
    duty: float | None
    """From 0 to 1."""
    current_ma: float | None
    """While the LED is on."""
    duty_setting: float | None = None
    """The duty that the LED's own value gives, even if the channel is known to be off."""
    pending: bool = False
    """A new value is written and has not taken effect."""
    dark: Darkness | None = None
    faint: bool = False
    """Its current is set to 0, which on these chips leaves a trickle."""
    current_share: float | None = 1.0
    """The current that is asked for, from 0 to 1 of the most, even if the channel is off."""
    assumed: float | None = None
    """What `asked` is while the duty is unknown, if that is not `duty_setting`."""
    pulse_width: float | None = None
    """In seconds, on a chip whose outputs may drive servos. It is nominal."""
    remark: str = ""
    """What sets the duty, in the datasheet's words, if that is not the LED's usual value."""
    place: Place | None = None
    faulty: bool = False
    """A status read has named it by then. Like `place`, it is set only with a panel's layout."""

    @property
    def row(self) -> int | None:
        return self.place.row if self.place else None

    @property
    def column(self) -> int | None:
        return self.place.column if self.place else None

    @property
    def label(self) -> str | None:
        return self.place.label if self.place else None

    def __repr__(self) -> str:
        return f"<LED {self.name}: duty {self.duty}, current_ma {self.current_ma}>"

    @property
    def asked(self) -> float | None:
        """The duty if every unknown setting lets the LED shine. It is `duty` if that is known."""
        if self.duty is not None:
            return self.duty
        return self.duty_setting if self.assumed is None else self.assumed


@dataclass(frozen=True, slots=True)
class DeviceState:
    device: int
    registers: tuple[RegisterState, ...]
    leds: tuple[LedState, ...]
    notes: tuple[str, ...] = ()
    """The chip's mode, and whatever else the tables cannot say."""
    part: str | None = None
    blind_spots: tuple[str, ...] = ()
    """What the chip's own fault detection cannot see in this state."""

    def __repr__(self) -> str:
        counts = f"{plural(len(self.registers), 'register')}, {plural(len(self.leds), 'LED')}"
        return f"<Device {self.device}: {counts}>"

    def register(self, name: str) -> RegisterState:
        return _pick("register", name, {register.name: register for register in self.registers})

    def led(self, name: str) -> LedState:
        return _pick("LED", name, {led.name: led for led in self.leds})


@dataclass(frozen=True, slots=True)
class State:
    time: float
    chip: str
    devices: tuple[DeviceState, ...]

    def __repr__(self) -> str:
        devices = plural(len(self.devices), "device")
        return f"<State at {format_time(self.time)}: {self.chip}, {devices}>"

    def device(self, number: int) -> DeviceState:
        """Devices count from 1, next to the controller."""
        return _pick("device", str(number), {str(device.device): device for device in self.devices})


class Snapshot(NamedTuple):
    """The numbers of a `DeviceState` as arrays. An unknown word is -1, an unknown duty NaN."""

    written: NDArray[np.int64]
    effective: NDArray[np.int64]
    duties: NDArray[np.float64]
    due: NDArray[np.float64] | None = None
    """When each effective word and then each duty next changes, unless something comes between."""

    @classmethod
    def of(cls, device: DeviceState) -> "Snapshot":
        words = [
            [-1 if r.written is None else r.written for r in device.registers],
            [-1 if r.effective is None else r.effective for r in device.registers],
        ]
        written, effective = np.array(words, np.int64)
        return cls(written, effective, np.array([led.duty for led in device.leds], np.float64))


def any_lit(*devices: DeviceState) -> bool:
    return any(led.duty for device in devices for led in device.leds)


def _pick(noun: str, name: str, by_name: Mapping[str, T]) -> T:
    if name not in by_name:
        raise KeyError(f"There is no {noun} {name}. {suggestion(name, by_name)}")
    return by_name[name]
