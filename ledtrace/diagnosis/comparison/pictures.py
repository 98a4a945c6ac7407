"""The LEDs whose duties differ in the pictures that two units last showed."""

from collections.abc import Iterator

from ...model.gaps import Gap
from ...model.state import DeviceState, LedState
from ...units import format_quantity, plural
from .difference import Difference, not_compared
from .profile import Profile

_TOLERANCE = 0.005
"""For duties that are measured from a pin, or scaled by a count of its pulses."""


def picture_differences(a: Profile, b: Profile) -> Iterator[Difference | Gap]:
    unknown, devices = 0, a.operating.devices
    for mine, theirs in zip(devices, b.operating.devices, strict=False):
        twins = [other.device for other in devices if _picture(other) == _picture(theirs)]
        moved = f" This device shows the picture of device {twins[0]} in {a.name}." if twins else ""
        for old, new in zip(mine.leds, theirs.leds, strict=True):
            if old.asked is None or new.asked is None:
                unknown += 1
            elif abs(new.asked - old.asked) > (0 if _set_apart(a, old, new) else _TOLERANCE):
                message = (
                    f"{old.name} is at {format_quantity(old.asked, '%')} in {a.name} and "
                    f"{format_quantity(new.asked, '%')} in {b.name}.{moved}"
                )
                yield Difference(
                    "picture", old.asked, new.asked, message, mine.device, led=old.name
                )
    if unknown:
        yield not_compared("Some duties", f"a capture does not show {plural(unknown, 'LED')}")


def _picture(device: DeviceState) -> list[float | None]:
    return [led.asked for led in device.leds]


def _set_apart(side: Profile, old: LedState, new: LedState) -> bool:
    """Whether registers give the two other duties, so that even one step counts."""
    return bool(side.chip.registers.size) and old.duty_setting != new.duty_setting
