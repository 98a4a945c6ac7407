"""Notes on the channels that no part has, and on what they could be."""

from collections.abc import Iterator, Sequence

from ...readers.names import listing
from .names import Names
from .optional_pins import could_be
from .wiring import Wiring

_CHANNELS_OF_AN_INSTRUMENT = 32


def unused_notes(names: Names, parts: Sequence[Wiring], foreign: Sequence[Wiring]) -> Iterator[str]:
    selects = {wiring.candidate.anchor: wiring.line("clock").name for wiring in foreign}
    for select, clock in selects.items():
        yield f"{select} selects another device on {clock}. Its traffic is left alone."
    if len(names.capture.channels) > _CHANNELS_OF_AN_INSTRUMENT:
        return
    used = {*selects, *(channel for part in parts for channel in part.candidate.pins.values())}
    nets = set(map(names.capture.net, used))
    offers = {
        channel: roles
        for channel in names.capture.channels
        if names.capture.net(channel) not in nets and (roles := _roles(channel, parts))
    }
    if offers:
        could = listing([f"{c} could be {' or '.join(roles)}" for c, roles in offers.items()])
        yield f"Not used: {could}. If so, say it with --pin ROLE=CHANNEL."


def _roles(channel: str, parts: Sequence[Wiring]) -> list[str]:
    roles = (
        pin.name
        for part in parts
        for pin in part.chip.pins
        if pin.role not in {*part.candidate.pins, *part.candidate.settings.pins}
        and channel in part.excerpt.traces
        and could_be(part, pin, part.excerpt.traces[channel])
    )
    return list(dict.fromkeys(roles))
