"""Notes on the channels that no part has, and on what they could be."""

from collections.abc import Iterator, Sequence

from ...model.gaps import Gap
from ...readers.names import listing
from ...units import format_time
from ..part import as_flags
from .names import Names
from .optional_pins import could_be
from .search import Search
from .wiring import Wiring

_CHANNELS_OF_AN_INSTRUMENT = 32
_HIDDEN = "What else is on the board"
_BUSY = 32
"""The edges of two bytes."""


def unused(
    names: Names, search: Search, *, others_wanted: bool
) -> Iterator[tuple[str, Gap | None]]:
    """Yield the notes, each with its gap if the run will not show that by itself.

    Unless `others_wanted`, the user has asked for these parts alone.
    """
    parts = search.parts
    selects = {wiring.candidate.anchor: wiring.line("clock").name for wiring in search.foreign}
    for select, clock in selects.items():
        yield f"{select} selects another device on {clock}. Its traffic is left alone.", None
    latest_first = reversed(search.doubtful if others_wanted else ())
    doubtful = {h.wiring.candidate.anchor: h for h in latest_first}.values()
    for hypothesis in doubtful:
        chip, pins = hypothesis.wiring.chip, hypothesis.wiring.candidate.bus_pins
        doubt = f"{listing(list(pins.values()))} may lead to a {chip.title}"
        remedy = f"If they do, check it with {as_flags(chip.name, pins)}."
        decisive = hypothesis.is_worth_offering
        gap = Gap("other-traffic", _HIDDEN, f"{doubt} that is not checked", decisive, remedy=remedy)
        yield f"{doubt}, but do not show it for sure, and are not checked. {remedy}", gap
    capture = names.capture
    if len(capture.channels) > _CHANNELS_OF_AN_INSTRUMENT:
        return
    used = {*selects, *(channel for part in parts for channel in part.candidate.pins.values())}
    used.update(channel for h in doubtful for channel in h.wiring.candidate.bus_pins.values())
    nets = set(map(capture.net, used))
    decoded = capture.timebase.decoded  # whose channels are all lines of some bus
    free = (channel for channel in capture.channels if capture.net(channel) not in nets)
    roles = {channel: [] if decoded else _roles(channel, parts) for channel in free}
    if offers := [f"{c} could be {' or '.join(could)}" for c, could in roles.items() if could]:
        yield f"Not used: {listing(offers)}. If so, say it with --pin ROLE=CHANNEL.", None
    traces = (
        parts[-1].excerpt.traces.get(channel) for channel, could in roles.items() if not could
    )
    busy = [t.name for t in traces if t and len(t.edges) >= _BUSY and not t.free_running]
    # A simulation is full of busy signals.
    if busy and others_wanted and capture.timebase.source != "simulator":
        gap = Gap("other-traffic", _HIDDEN, f"no chip is recognised on {listing(busy)}")
        if search.stopped_at is not None:
            reason = f"{gap.reason}, where the search stopped at {format_time(search.stopped_at)}"
            gap = Gap("search-stopped", _HIDDEN, reason)
        yield f"No chip is recognised on {listing(busy)}, so that activity is not checked.", gap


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
