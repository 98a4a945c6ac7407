"""Pins found from the names of the channels."""

import re
from collections.abc import Mapping, Sequence

from ...buses.pins import Pin
from ...errors import CaptureError, SettingError, suggestion
from ...readers.capture import Capture
from ...readers.names import find_channel, listing

NOT_PROBED = "none"

_DECORATION = re.compile(
    r"^(?:(?:spi|i2c|led|drv|pin|[io]|d|ch|channel ?|bd\d+\w*?|lc\d+)\d*[ _:-]+\(?)+"
    r"|[ _-]+(?:[io]|pin|pad|\d)$|\)$"
)
"""What people put round a pin's name, as in `spi1_mosi`, `D2 (MOSI)` or `mosi_i`."""


def check_roles(owner: str, pins: Sequence[Pin], given: Mapping[str, str]) -> None:
    roles = [pin.role for pin in pins]
    for role in given:
        if role not in roles:
            meant = [pin.role for pin in pins if role in pin.aliases]
            hint = f"Did you mean {meant[0]}?" if meant else suggestion(role, roles)
            raise SettingError(f"{owner} has no pin {role!r}. {hint}")
    for pin in pins:
        if pin.required and given.get(pin.role, "").lower() == NOT_PROBED:
            raise SettingError(f"{owner} cannot be decoded without {pin.name}. Give its channel.")


def named_pins(capture: Capture, pins: Sequence[Pin], given: Mapping[str, str]) -> dict[str, str]:
    """Channels by role: those that the user gave, and those whose names say what they are."""
    found = {
        role: find_channel(capture, name)
        for role, name in given.items()
        if name.lower() != NOT_PROBED
    }
    for role, channel in found.items():
        if (other := next(r for r in found if found[r] == channel)) != role:
            raise CaptureError(f"{channel} is given as both {other} and {role}. Correct one --pin.")
    leaves = {channel: _leaf(channel) for channel in capture.channels}
    plain = {channel: _DECORATION.sub("", leaf) for channel, leaf in leaves.items()}
    # Every pin gets its own name before any gets an alias, since one's alias may be another's name.
    for spellings, aliased in (leaves, False), (plain, False), (leaves, True), (plain, True):
        for pin in pins:
            if pin.role not in given and pin.role not in found:
                free = {c: name for c, name in spellings.items() if c not in found.values()}
                if best := _best(pin, pin.aliases if aliased else (pin.role,), free):
                    found[pin.role] = best
    return {pin.role: found[pin.role] for pin in pins if pin.role in found}


def own_names(pins: Mapping[str, str], given: Mapping[str, str]) -> set[str]:
    """The roles that the user gave, or whose channels bear the datasheet's name for them."""
    return {
        role
        for role, channel in pins.items()
        if role in given or role in (_leaf(channel), _DECORATION.sub("", _leaf(channel)))
    }


def missing_pins(
    capture: Capture, pins: Sequence[Pin], found: Mapping[str, str]
) -> CaptureError | None:
    missing = [pin for pin in pins if pin.required and pin.role not in found]
    if not missing:
        return None
    return CaptureError(
        f"No channel is recognised as {' or '.join(pin.name for pin in missing)}. "
        f"The channels are {listing(capture.channels)}. "
        f"Add {' '.join(f'--pin {pin.role}=CHANNEL' for pin in missing)}."
    )


def _leaf(channel: str) -> str:
    return channel.rpartition(".")[2].strip().lower()


def _best(pin: Pin, names: Sequence[str], spellings: Mapping[str, str]) -> str | None:
    for name in names:
        if matches := [channel for channel, spelling in spellings.items() if spelling == name]:
            depth = min(channel.count(".") for channel in matches)
            shallowest = [channel for channel in matches if channel.count(".") == depth]
            if len(shallowest) > 1:
                absent = "" if pin.required else f", or --pin {pin.role}={NOT_PROBED}"
                raise CaptureError(
                    f"{pin.name} could be any of {listing(shallowest)}. "
                    f"Add --pin {pin.role}=CHANNEL{absent}."
                )
            return shallowest[0]
    return None
