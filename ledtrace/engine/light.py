"""How a chip says what its LEDs do, for many moments at once.

Every array has a column for each moment, or a single column if it is the same at all of them.
An unknown number is NaN, and an unknown code -1.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.registers import RegisterMap
from ..model.shadow import KNOWN_SHIFT, Shadow

Numbers = NDArray[np.floating[Any]]
Codes = NDArray[np.integer[Any]]
Condition = tuple[float | None, ...]

_NO_CELL = 0xFFFF
"""No cell has this value, since unknown bits are 0."""


class Hold(NamedTuple):
    """A setting that keeps LEDs from following their brightness."""

    text: str
    remedy: str
    is_mode: bool = False
    """It is a mode such as sleep, which firmware enters on purpose."""


class Light(NamedTuple):
    """What the LEDs of a device do, with a row for each."""

    duties: Numbers
    duty_settings: Numbers
    """As in `LedState`. Likewise the next."""
    current_shares: Numbers = np.ones((1, 1), np.float32)
    holds: Sequence[tuple[Hold, NDArray[np.bool_]]] = ()
    """Where each applies. The first that does is the one to name."""
    overridden: Numbers = np.zeros((1, 1), np.float32)
    """A brightness that the firmware sets, and that a hold keeps out of the settings above."""
    on_slope: tuple[NDArray[np.bool_] | bool, NDArray[np.bool_] | bool] = False, False
    """Where the duty, and where the current, is only the target of a slope."""

    @property
    def held(self) -> Codes:
        """The number of the hold that applies, from 1; or 0."""
        numbers = np.zeros((len(self.duties), 1), np.int8)
        for number, (_, applies) in reversed(list(enumerate(self.holds, 1))):
            numbers = np.where(applies, np.int8(number), numbers)
        return numbers


class Stores(NamedTuple):
    """Writes of a run of frames: for each, its moment, its address and the cell that it leaves."""

    moments: Codes = np.empty(0, np.intp)
    addresses: Codes = np.empty(0, np.intp)
    cells: Codes = np.empty(0, np.uint32)


class Inputs(NamedTuple):
    """All that the LEDs of a device depend on, at so many `moments`."""

    registers: RegisterMap
    moments: int
    seen_at: Codes
    """The moments at which the whole shadow was seen, in order and from 0 on."""
    seen: Codes
    """A row of latched cells for each of those."""
    stores: Stores
    conditions: Numbers
    """A row for each number of the chip's `Condition`."""
    pins: Mapping[str, Numbers]
    """By role, the share of the time in which the pin is high. Unprobed pins are absent."""

    def codes(self, *fields: str) -> Codes:
        """A row for each of these fields."""
        return self._extract(*_places(self.registers, fields, bitwise=False))

    def numbers(self, *fields: str) -> Numbers:
        return _as_numbers(self.codes(*fields))

    def bits(self, *fields: str) -> Numbers:
        """A row for each bit of these fields, from the lowest of the first."""
        return _as_numbers(self._extract(*_places(self.registers, fields, bitwise=True)))

    def cells_at(self, moment: int) -> Codes:
        latest = self.seen_at.searchsorted(moment, "right") - 1
        cells: Codes = self.seen[latest].copy()
        since = slice(*self.stores.moments.searchsorted((self.seen_at[latest], moment), "right"))
        cells[self.stores.addresses[since]] = self.stores.cells[since]
        return cells

    def _extract(self, addresses: slice, rows: Codes, shifts: Codes, masks: Codes) -> Codes:
        cells = self._cells(addresses)[rows] >> shifts
        known = cells >> KNOWN_SHIFT & masks == masks
        return np.where(known, (cells & masks).astype(np.int32), -1)

    def _cells(self, addresses: slice) -> Codes:
        seen, (at, written, stored) = self.seen[:, addresses].T, self.stores
        if self.moments == 1:
            return seen
        inside = (addresses.start <= written) & (written < addresses.stop)
        if not inside.any():
            if (seen == seen[:, :1]).all():
                return seen[:, :1]
            return seen.repeat(np.diff(self.seen_at, append=self.moments), axis=1)
        cells = np.full((len(seen), self.moments), _NO_CELL, np.uint32)
        cells[written[inside] - addresses.start, at[inside]] = stored[inside]
        cells[:, self.seen_at] = seen
        places = np.flatnonzero(cells != _NO_CELL)
        return cells.ravel()[places].repeat(np.diff(places, append=cells.size)).reshape(cells.shape)


class LightSource(NamedTuple):
    """What a model gives, so that its light can be recorded."""

    light: Callable[[Inputs], Light]
    condition: Callable[[Any, float], Condition] = lambda device, now: ()
    """What else a device's LEDs depend on at present."""
    pins: Sequence[str] = ()
    """The roles of those that switch or dim LEDs."""
    paced_by: str | None = None
    """The one of them whose cycles are the LEDs' periods."""
    taken_in_period: slice | None = None
    """Registers whose values for a period are known only at its end."""


def light_now(
    light: Callable[[Inputs], Light],
    shadow: Shadow,
    condition: Condition = (),
    **pins: float | None,
) -> Light:
    """The light of one moment. Do not change its arrays."""
    return _light_of(light, shadow.registers, shadow.latched_key(slice(None)), condition, **pins)


@lru_cache(maxsize=128)
def _light_of(
    light: Callable[[Inputs], Light],
    registers: RegisterMap,
    cells: bytes,
    condition: Condition,
    **pins: float | None,
) -> Light:
    shares = {role: np.array([share], float) for role, share in pins.items()}
    conditions, seen = np.array(condition, float)[:, None], np.frombuffer(cells, np.int64)[None]
    return light(Inputs(registers, 1, np.zeros(1, np.intp), seen, Stores(), conditions, shares))


def both(first: Numbers, second: Numbers) -> Numbers:
    """The product, which is 0 if either factor is, even if the other is unknown."""
    return np.where((first == 0) | (second == 0), 0, first * second)


def either(bit: Numbers, clear: Numbers | float, set_: Numbers | float) -> Numbers:
    """One of two values. If the bit is unknown, so is the result, unless they are equal."""
    return np.where(bit == 1, set_, np.where((bit == 0) | (clear == set_), clear, np.nan))


def known(column: Numbers) -> list[float | None]:
    """The values of one moment, with None for those that are unknown."""
    return [None if value != value else value for value in column.ravel().tolist()]


def _as_numbers(codes: Codes) -> Numbers:
    return np.where(codes < 0, np.nan, codes.astype(np.float32))


@cache
def _places(
    registers: RegisterMap, names: tuple[str, ...], bitwise: bool
) -> tuple[slice, Codes, Codes, Codes]:
    """The addresses that hold some fields, and the row, shift and mask of each field or bit."""
    addresses, shifts, masks = np.array(
        [
            (register.address, shift, 1 if bitwise else field.mask >> shift)
            for register, field in map(registers.field, names)
            for shift in range(field.lsb, (field.msb if bitwise else field.lsb) + 1)
        ],
        np.uint32,
    ).T
    first = int(addresses.min())
    return (
        slice(first, int(addresses.max()) + 1),
        addresses - first,
        shifts[:, None],
        masks[:, None],
    )
