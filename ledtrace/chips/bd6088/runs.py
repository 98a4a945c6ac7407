"""Runs of messages that only store currents, or are for other devices, taken as arrays."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...buses.clocked import Bytes, Flags, Indices
from ...buses.i2c import BYTE_CLOCKS, MessageBatch
from ...engine.access_rules import AccessRules
from ...model.timing import Floats
from .grammar import ADDRESS
from .registers import AMBIENT_TABLE, REGISTERS

_HEADER_BYTES = 2
_CURRENTS = np.zeros(REGISTERS.size + 1, np.bool_)
"""By address, with one more for all that lie beyond the map."""
_CURRENTS[[REGISTERS[name].address for name in ("IMLED", "IW5", "IW6")]] = True
_CURRENTS[AMBIENT_TABLE] = True


class Writes(NamedTuple):
    """An entry for each data byte, in order."""

    addresses: Indices
    values: Bytes
    times: Floats


class Traffic(NamedTuple):
    """What a run comes to."""

    messages: int
    """To the chip."""
    writes: Writes
    others: list[int]
    """The address of each other message."""


class PlainWrites:
    def __init__(self, access: AccessRules, take: Callable[[Traffic], bool]) -> None:
        self._access, self._take = access, take

    def ordinary(self, batch: MessageBatch) -> Flags:
        whole = batch.flawless() & (batch.bits > 0) & (batch.bits % BYTE_CLOCKS == 0)
        sizes, heads = np.diff(batch.offsets), np.append(batch.data, 0)[batch.offsets[:-1]]
        plain = whole & (heads == ADDRESS << 1) & (sizes > _HEADER_BYTES)
        plain[batch.offsets.searchsorted(np.flatnonzero(~batch.acked), "right") - 1] = False
        messages, (addresses, values, _) = _writes(batch, np.flatnonzero(plain))
        stored = _CURRENTS.take(addresses, mode="clip")
        stored[stored] = self._access.unremarkable(addresses[stored], values[stored])
        plain[messages[~stored]] = False
        ordinary: Flags = plain | whole & (heads >> 1 != ADDRESS)
        return ordinary

    def take(self, batch: MessageBatch, run: slice) -> bool:
        addresses = batch.data[batch.offsets[run]] >> 1
        own = np.flatnonzero(addresses == ADDRESS)
        _, writes = _writes(batch, run.start + own)
        others = addresses[addresses != ADDRESS].tolist()
        return self._take(Traffic(len(own), writes, others))


def _writes(batch: MessageBatch, messages: Indices) -> tuple[Indices, Writes]:
    """The data bytes of some write messages, and the message that each is in."""
    firsts = batch.offsets[messages] + _HEADER_BYTES
    counts = batch.offsets[messages + 1] - firsts
    places = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    messages, firsts = np.repeat(messages, counts), np.repeat(firsts, counts)
    pointers, values = batch.data[firsts - 1], batch.data[firsts + places]
    return messages, Writes(pointers + places, values, batch.end_times[messages])
