"""The messages on an I2C bus that no part takes: those of other devices, and calls to nobody."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from operator import and_

from ..model.gaps import Gap
from ..readers.names import listing
from ..units import plural
from .part_pass import PartPass

_ADDRESSES_LISTED = 7
"""More that nothing acknowledges are a scan."""
_PROBES = 3
"""A firmware that only looks for a device gives up after so many calls."""


def other_messages(passes: Sequence[PartPass]) -> Iterator[Gap]:
    buses = defaultdict(list)
    for own in (own for own in passes if own.part.chip.bus_addresses):
        buses[own.part.anchor].append(own)
    for sharing in buses.values():
        untaken = reduce(and_, (own.engine.other_messages for own in sharing))
        unanswered = untaken & sharing[0].engine.unanswered
        answered = untaken - unanswered
        possible = {address for own in sharing for address in own.part.chip.bus_addresses}
        missed = len(unanswered) <= _ADDRESSES_LISTED and any(
            address in possible and count > _PROBES and not answered[address]
            for address, count in unanswered.items()
        )
        part = sharing[0].part.name if len(buses) > 1 else None
        if unanswered:
            reason = f"nothing acknowledges {_count(unanswered)}"
            yield Gap("other-traffic", "Whether a device is missing", reason, missed, part)
        if answered:
            reason = f"no part takes {_count(answered)}"
            yield Gap("other-traffic", "What else is on the bus", reason, part=part)


def _count(messages: Counter[int]) -> str:
    addresses = [f"0x{address:02X}" for address in sorted(messages)]
    return f"{plural(messages.total(), 'message')} to {listing(addresses, _ADDRESSES_LISTED)}"
