"""Who is called on an I2C bus, and when. Its devices need not speak early, nor equally often."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from ...buses.i2c import BYTE_CLOCKS, I2c
from ...errors import CaptureError
from ...signals.edges import Ticks, Timebase, Wave
from ...signals.two_level import NO_TICKS, Signal, Window

_FOR_A_REGISTER, _FOR_AN_ADDRESS = 4, 200
"""The late transactions that a trial is given."""


class Transactions(NamedTuple):
    """Each lasts from a START to its STOP."""

    starts: Ticks = NO_TICKS
    stops: Ticks = NO_TICKS
    addresses: Ticks = NO_TICKS
    pointers: Ticks = NO_TICKS
    """The first byte that each writes, or -1 if nothing acknowledges one."""

    @classmethod
    def of(
        cls, scl: Signal, sda: Signal, span: tuple[int, int], timebase: Timebase
    ) -> "Transactions":
        signals = {"scl": scl, "sda": sda}
        window = Window(*span, False, signals, dict.fromkeys(signals, Signal()))
        try:
            batch = I2c("scl", "sda", timebase).batch(window)
        except CaptureError:  # a message that never ends
            batch = None
        if batch is None:
            return cls()
        opens = np.insert(batch.starts[1:] != batch.ends[:-1], 0, True)
        first = batch.offsets[:-1][opens]
        data, acked = np.append(batch.data, (0, 0)), np.append(batch.acked, (False, False))
        writes = (batch.bits[opens] >= 2 * BYTE_CLOCKS) & (data[first] & 1 == 0) & acked[first]
        pointers = np.where(writes, data[first + 1], -1)
        return cls(batch.starts[opens], batch.ends[np.roll(opens, -1)], data[first] >> 1, pointers)

    @property
    def targets(self) -> set[tuple[int, int]]:
        """The addresses that acknowledge a write, each with the registers that it points to."""
        pairs = zip(self.addresses.tolist(), self.pointers.tolist(), strict=True)
        return {(address, pointer) for address, pointer in pairs if pointer >= 0}

    def sample(
        self, waves: Mapping[str, Wave], horizon: int, addresses: Collection[int]
    ) -> tuple[dict[str, Wave], int]:
        """Return the bus up to `horizon`, then what is new to the `addresses`, and when it ends."""
        kept = self.starts <= horizon
        seen: Counter[tuple[int, int]] = Counter()
        late: Counter[int] = Counter()
        for index in np.flatnonzero(np.isin(self.addresses, list(addresses))).tolist():
            target = self.addresses.item(index), self.pointers.item(index)
            seen[target] += 1
            if not kept[index] and seen[target] <= _FOR_A_REGISTER:
                late[target[0]] += 1
                kept[index] = late[target[0]] <= _FOR_AN_ADDRESS
        if not late:
            return dict(waves), horizon
        # The bus is idle on both sides of a transaction, so its edges can go without a trace.
        bounds = np.column_stack((self.starts[~kept], self.stops[~kept] + 1)).ravel()
        outside = {
            role: bounds.searchsorted(w.ticks, "right") % 2 == 0 for role, w in waves.items()
        }
        thinned = {r: Wave(w.ticks[outside[r]], w.levels[outside[r]]) for r, w in waves.items()}
        return thinned, self.stops[kept].item(-1)
