"""The shadow of one device's registers: what is known of each bit, and at which stage.

A value passes three stages: *written* (what a read returns), *latched* (taken at VSYNC) and
*effective* (what the LEDs follow). Bits that wait for no latch are in all three at once.

A stage is an array with a cell a register. A cell holds the value in its low half and a mask of
the known bits in its high half, so that one array operation moves both. Unknown bits are 0.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .registers import Direction, Region, Register, RegisterMap
from .state import RegisterState, Snapshot

Words = NDArray[np.int64]
Times = NDArray[np.float64]

KNOWN_SHIFT = 16
"""A cell has the mask of its known bits above its value."""
_VALUE = (1 << KNOWN_SHIFT) - 1
_BOTH_HALVES = 1 << KNOWN_SHIFT | 1
FEW_WORDS = 12
"""So few go faster one by one than as an array."""

Addresses = slice | Words


class _Delivery(NamedTuple):
    """Latched cells on their way to the LEDs, and when each arrives."""

    cells: Words
    due: Times


class Shadow:
    def __init__(self, registers: RegisterMap) -> None:
        self.registers = registers
        self._all = registers.everywhere
        self._used = self._all.immediate | self._all.deferred
        self._stages = np.zeros((3, registers.size), np.int64)
        self._written, self._latched, self._effective = self._stages
        self._cells = self._written.data, self._latched.data, self._effective.data
        """The same memory, whose single cells cost far less than an array's."""
        self._masks, self._fields = registers.word_masks, registers.field_places
        self._deliveries: list[_Delivery] = []
        self._stated: dict[int, RegisterState] = {}
        self._stated_cells = np.full((2, 1), -1)

    def reset(self, keep: Mapping[int, int] = {}) -> None:
        """Load the reset values, but for the bits that `keep` lists by address.

        Status registers become unknown: the chip may change them at any moment.
        """
        masks = self._used.copy()
        for address, kept in keep.items():
            masks[address] &= ~kept
        _copy(self._stages, _reset_cells(self.registers), masks)
        self._deliveries.clear()

    def forget(self, addresses: Addresses = slice(None), bits: int = _VALUE) -> None:
        """Make these bits of these registers unknown."""
        for cells in (*self._stages, *(delivery.cells for delivery in self._deliveries)):
            cells[addresses] &= ~(bits * _BOTH_HALVES)

    def write(self, region: Region, values: Words) -> Words:
        """Apply a write, and return the known bits that it changes, self-clearing ones too."""
        if len(values) <= FEW_WORDS and isinstance(region.addresses, slice):
            return _word_by_word(self.write_word, region.addresses.start, values)
        written = self._written[region.addresses]
        changed = (written ^ values) & (written >> KNOWN_SHIFT) & region.writable
        self._store(region, values, region.writable)
        return changed

    def write_word(self, address: int, value: int) -> int:
        """`write` for one register, without the cost of arrays."""
        writable, before = self._masks[address].writable, self._cells[0][address]
        self._store_word(address, value, writable)
        return (before ^ value) & before >> KNOWN_SHIFT & writable

    def written_word(self, address: int) -> int | None:
        """One register, if it is wholly known."""
        return self._word(self._cells[0][address], address)

    def read(self, region: Region, values: Words) -> Words:
        """Follow a read, and return the bits in which it contradicts the shadow."""
        if len(values) <= FEW_WORDS and isinstance(region.addresses, slice):
            return _word_by_word(self._read_word, region.addresses.start, values)
        written = self._written[region.addresses]
        comparable = region.readable & region.writable & region.lasting
        wrong = (written ^ values) & (written >> KNOWN_SHIFT) & comparable
        self._store(region, values, region.readable)
        if region.has_deferred and wrong.any():
            self._blur(region.addresses, np.where(wrong, region.deferred, 0))
        return wrong

    def pending(self, region: Region) -> Words:
        """The bits in which the written value is known to differ from the latched one."""
        written, latched = self._written[region.addresses], self._latched[region.addresses]
        return (written ^ latched) & ((written & latched) >> KNOWN_SHIFT)

    def foresee(self, region: Region, values: Words, earlier: Words) -> tuple[Words, Words, Words]:
        """For each of many writes, the deferred bits that are pending, that change, and that wait.

        `earlier` gives the write before it to its address, or -1. This changes nothing.
        """
        cells, latched = (
            values & region.lasting | _VALUE << KNOWN_SHIFT,
            self._latched[region.addresses],
        )
        before = np.where(earlier < 0, self._written[region.addresses], cells[earlier])
        pending = (before ^ latched) & (before & latched) >> KNOWN_SHIFT & region.deferred
        changed = (before ^ values) & before >> KNOWN_SHIFT & region.deferred
        return pending, changed, (cells ^ latched) & region.deferred * _BOTH_HALVES

    def waiting(self, region: Region | None = None) -> NDArray[np.bool_]:
        """The registers whose written value has not been latched, or may not have been."""
        addresses = (region or self._all).addresses
        waiting: NDArray[np.bool_] = self._written[addresses] != self._latched[addresses]
        return waiting

    def doubt(self, region: Region | None = None) -> None:
        """The capture does not show when these registers take effect: changes make them unknown."""
        region = region or self._all
        written, effective = self._written[region.addresses], self._effective[region.addresses]
        unsure = self.waiting(region) | (written != effective)
        self._blur(region.addresses, np.where(unsure, region.deferred, 0))

    def write_unseen(self, region: Region, values: Words) -> None:
        """`write` and `doubt` for each word in turn. The addresses may repeat."""
        cells = values & region.lasting | _VALUE << KNOWN_SHIFT
        latched, effective = self._stages[1:, region.addresses]
        unsure = (cells ^ latched | cells ^ effective) & region.deferred * _BOTH_HALVES != 0
        self._store(region, values, region.writable)
        self._blur(
            np.arange(self.registers.size)[region.addresses][unsure], region.deferred[unsure]
        )

    def latch(self) -> None:
        """Take the written values. They become effective as `deliver` says."""
        self._latched[:] = self._written

    def take(self, registers: NDArray[np.bool_]) -> None:
        """Let the written values of these registers take effect, ahead of the others."""
        np.copyto(self._stages[1:], self._written, where=registers)

    def deliver(self, due: Times) -> None:
        """Say when each register's latched value takes effect; NaN where nobody can tell."""
        unsure = np.isnan(due) & (self._latched != self._effective)
        self._effective &= ~(np.where(unsure, self._all.deferred, 0) * _BOTH_HALVES)
        for earlier in self._deliveries:
            # A value that is overtaken must not arrive after its successor.
            earlier.due[earlier.due > due] = np.nan
        self._deliveries.append(_Delivery(self._latched.copy(), due.copy()))

    def advance(self, now: float) -> None:
        """Let the values that are due take effect."""
        for cells, due in self._deliveries:
            arrived = due <= now
            _copy(self._effective, cells, self._all.deferred * arrived)
            due[arrived] = np.nan
        self._deliveries = [d for d in self._deliveries if not np.isnan(d.due).all()]

    @contextmanager
    def assuming(self) -> Iterator[bool]:
        """Fill in unknown bits for a while, and say whether there are any to fill in.

        They get their written value, or else the one that their field gives as `assumed`.
        """
        known = self._stages.copy()
        for cells in (self._written, _assumed_cells(self.registers)):
            _copy(self._stages, cells, ~self._stages >> KNOWN_SHIFT & _VALUE)
        try:
            yield bool((self._stages != known).any())
        finally:
            self._stages[:] = known

    @property
    def settled(self) -> bool:
        """Whether every written value has taken effect."""
        return not self._deliveries and not (self._stages != self._written).any()

    def written(self, field: str, stage: int = 0) -> int | None:
        """A field's value, if it is known. Likewise the next two, which give its later stages."""
        address, mask, lsb = self._fields[field]
        cell = self._cells[stage][address]
        return (cell & mask) >> lsb if cell >> KNOWN_SHIFT & mask == mask else None

    def latched(self, field: str) -> int | None:
        return self.written(field, stage=1)

    def effective(self, field: str) -> int | None:
        return self.written(field, stage=2)

    def written_words(self, addresses: Addresses) -> Words:
        """Whole registers, with -1 for those not wholly known. Likewise the next two."""
        return self._words(self._written, addresses)

    def latched_words(self, addresses: slice) -> Words:
        return self._words(self._latched, addresses)

    def latched_key(self, addresses: slice) -> bytes:
        """A value that changes whenever `latched_words` does, and costs far less."""
        return self._latched[addresses].tobytes()

    def effective_words(self, addresses: slice) -> Words:
        return self._words(self._effective, addresses)

    def state(self) -> tuple[RegisterState, ...]:
        """Return the written and effective value of every register."""
        cells = self._stages[::2, _addresses(self.registers)]
        headings = _headings(self.registers)
        for row in np.flatnonzero((cells != self._stated_cells).any(axis=0)).tolist():
            register, update_type = headings[row]
            address = register.address
            written, effective = (self._word(cell, address) for cell in cells[:, row].tolist())
            fields = {} if written is None else register.unpack(written)
            self._stated[row] = RegisterState(
                address, register.name, written, effective, update_type, fields
            )
        self._stated_cells = cells
        return tuple(self._stated.values())

    def snapshot(self, duties: NDArray[np.float64], of_duties: slice) -> Snapshot:
        """Straight after `advance`. `of_duties` are the addresses that the LEDs follow."""
        mapped, everywhere = _addresses(self.registers), slice(None)
        written, effective = self.written_words(everywhere), self.effective_words(everywhere)
        due = np.full(self.registers.size, np.inf)
        for cells, times in self._deliveries:
            np.fmin(due, times, out=due, where=cells != self._effective)
        foreseen = np.concatenate((due[mapped], due[of_duties]))
        return Snapshot(written[mapped], effective[mapped], duties, foreseen)

    def _store(self, region: Region, values: Words, masks: Words) -> None:
        cells = values & region.lasting | _VALUE << KNOWN_SHIFT
        if region.has_deferred:
            masks = np.array((masks, *[masks & region.immediate] * 2))
        # Where an address repeats, its last value stays.
        stages = self._stages[:, region.addresses]
        self._stages[:, region.addresses] = stages ^ (stages ^ cells) & masks * _BOTH_HALVES

    def _store_word(self, address: int, value: int, mask: int) -> None:
        (written, latched, effective), masks = self._cells, self._masks[address]
        cell, mask = value & masks.lasting | _VALUE << KNOWN_SHIFT, mask * _BOTH_HALVES
        written[address] = written[address] & ~mask | cell & mask
        if mask := mask & masks.immediate * _BOTH_HALVES:
            latched[address] = latched[address] & ~mask | cell & mask
            effective[address] = effective[address] & ~mask | cell & mask

    def _read_word(self, address: int, value: int) -> int:
        masks, before = self._masks[address], self._cells[0][address]
        wrong = (
            (before ^ value)
            & before >> KNOWN_SHIFT
            & masks.readable
            & masks.writable
            & masks.lasting
        )
        self._store_word(address, value, masks.readable)
        if wrong and masks.deferred:
            self._blur(slice(address, address + 1), np.array([masks.deferred]))
        return wrong

    def _blur(self, addresses: Addresses, masks: Words) -> None:
        for cells in (self._latched, self._effective, *(d.cells for d in self._deliveries)):
            cells[addresses] &= ~(masks * _BOTH_HALVES)

    def _word(self, cell: int, address: int) -> int | None:
        return cell & _VALUE if cell >> KNOWN_SHIFT == self._used.item(address) else None

    def _words(self, stage: Words, addresses: Addresses) -> Words:
        cells = stage[addresses]
        return np.where(cells >> KNOWN_SHIFT == self._used[addresses], cells & _VALUE, -1)


@cache
def _headings(registers: RegisterMap) -> list[tuple[Register, int | None]]:
    return [(register, register.update_type) for register in registers]


@cache
def _addresses(registers: RegisterMap) -> Words:
    return np.array([register.address for register in registers])


@cache
def _reset_cells(registers: RegisterMap) -> Words:
    cells = np.zeros(registers.size, np.int64)
    for register in registers:
        if register.reset is not None and register.direction is not Direction.READ_ONLY:
            cells[register.address] = register.reset | register.used << KNOWN_SHIFT
    return cells


@cache
def _assumed_cells(registers: RegisterMap) -> Words:
    cells = np.zeros(registers.size, np.int64)
    for register in registers:
        for field in register.fields:
            if field.assumed is not None:
                cells[register.address] |= field.assumed << field.lsb | field.mask << KNOWN_SHIFT
    return cells


def _copy(target: Words, cells: Words, masks: Words) -> None:
    target ^= (target ^ cells) & masks * _BOTH_HALVES


def _word_by_word(apply: Callable[[int, int], int], first: int, values: Words) -> Words:
    if len(values) == 1:
        return one_word(apply(first, values.item()))
    return np.array([apply(*pair) for pair in enumerate(values.tolist(), first)], np.int64)


@lru_cache(maxsize=1024)
def one_word(value: int) -> Words:
    """An array of one value, which is shared and so cannot be changed."""
    words = np.array([value], np.int64)
    words.flags.writeable = False
    return words
