"""Notes on the channels that no part has, and on what they could be."""

from collections.abc import Iterator, Sequence

from ...readers.names import listing
from ..part import as_flags
from .names import Names
from .optional_pins import could_be
from .search import Search
from .wiring import Wiring

_CHANNELS_OF_AN_INSTRUMENT = 32
_BUSY = 32
"""The edges of two bytes."""


def unused_notes(names: Names, search: Search, *, others_wanted: bool) -> Iterator[str]:
    """Yield the notes. Unless `others_wanted`, the user has asked for these parts alone."""
    parts = search.parts
    selects = {wiring.candidate.anchor: wiring.line("clock").name for wiring in search.foreign}
    for select, clock in selects.items():
        yield f"{select} selects another device on {clock}. Its traffic is left alone."
    doubtful = {w.candidate.anchor: w for w in reversed(search.doubtful) if others_wanted}.values()
    for wiring in doubtful:
        chip, pins = wiring.chip, wiring.candidate.bus_pins
        yield (
            f"{listing(list(pins.values()))} may lead to a {chip.title}, but do not show it for "
            f"sure, and are not checked. If they do, check it with {as_flags(chip.name, pins)}."
        )
    capture = names.capture
    if len(capture.channels) > _CHANNELS_OF_AN_INSTRUMENT:
        return
    used = {*selects, *(channel for part in parts for channel in part.candidate.pins.values())}
    used.update(channel for wiring in doubtful for channel in wiring.candidate.bus_pins.values())
    nets = set(map(capture.net, used))
    roles = {c: _roles(c, parts) for c in capture.channels if capture.net(c) not in nets}
    if offers := [f"{c} could be {' or '.join(could)}" for c, could in roles.items() if could]:
        yield f"Not used: {listing(offers)}. If so, say it with --pin ROLE=CHANNEL."
    traces = (
        parts[-1].excerpt.traces.get(channel) for channel, could in roles.items() if not could
    )
    busy = [t.name for t in traces if t and len(t.edges) >= _BUSY and not t.free_running]
    # A simulation is full of busy signals.
    if busy and others_wanted and capture.timebase.resolution:
        yield f"No chip is recognised on {listing(busy)}, so that activity is not checked."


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
