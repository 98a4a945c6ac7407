"""Register tables. They drive decoding, the generic access rules and the register reference."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from enum import StrEnum
from functools import cached_property, lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Direction(StrEnum):
    READ_WRITE = "read/write"
    READ_ONLY = "read-only"
    WRITE_ONLY = "write-only"


class Update(NamedTuple):
    """When a written value takes effect. The text completes "takes effect ..."."""

    text: str
    deferred: bool = True
    type: int | None = None
    """The datasheet's number for this timing, where it has one: the BD94130's Type 1 to 4."""


AT_ONCE = Update("at once", deferred=False)
AT_VSYNC = Update("at the next VSYNC")


class Fault(NamedTuple):
    """What a status bit reports. `kind` is the kind of conclusion that it leads to."""

    kind: str
    text: str
    led: str | None = None


class Field(NamedTuple):
    name: str
    msb: int
    lsb: int
    meaning: str
    show: Callable[[int], str] | None = None
    """A value's meaning, with its unit."""
    update: Update = AT_ONCE
    illegal: Collection[int] = ()
    """Values that raise `value-out-of-range`, and `limits` says why."""
    limits: str = ""
    self_clearing: bool = False
    faults: Sequence[Fault] = ()
    """For a status field: what each of its bits reports when 1, from the lowest up."""
    assumed: int | None = None
    """The value that lets the LEDs shine. `LedState.asked` takes it while the field is unknown."""

    @property
    def mask(self) -> int:
        return (2 << self.msb) - (1 << self.lsb)

    def extract(self, value: int) -> int:
        return (value & self.mask) >> self.lsb

    def describe(self, code: int) -> str:
        return _describe(self.name, code, self.show)


def choices(*meanings: str) -> Callable[[int], str]:
    """A `show` for a field whose codes count up from 0. The last meaning covers all above it."""
    return lambda code: meanings[min(code, len(meanings) - 1)]


OFF_ON = choices("off", "on")


class Register(NamedTuple):
    address: int
    name: str
    reset: int | None
    """None where the datasheet gives no value."""
    fields: Sequence[Field]
    direction: Direction = Direction.READ_WRITE
    family: str = ""
    """Shared by neighbours with one layout, which are checked and listed together."""
    dont_care: int = 0
    """Unused bits that may be written as 1."""

    @property
    def used(self) -> int:
        return self.mask_of(lambda field: True)

    @property
    def updates(self) -> list[Update]:
        return list(dict.fromkeys(field.update for field in self.fields))

    @property
    def update_type(self) -> int | None:
        """The highest Type among its fields, on a chip that has Types."""
        return max((update.type for update in self.updates if update.type), default=None)

    def mask_of(self, wanted: Callable[[Field], object]) -> int:
        return sum(field.mask for field in self.fields if wanted(field))

    def unpack(self, value: int) -> dict[str, int]:
        return {field.name: field.extract(value) for field in self.fields}

    def describe(self, value: int) -> list[str]:
        return [field.describe(field.extract(value)) for field in self.fields]


class Joined(NamedTuple):
    """A value too wide for one register. Its parts are fields of two neighbouring registers."""

    name: str
    low: str
    high: str
    """The names of the fields that hold its low and its high bits."""
    meaning: str
    show: Callable[[int], str] | None = None
    illegal: Collection[int] = ()
    """Values that raise `value-out-of-range`, and `limits` says why."""
    limits: str = ""

    @property
    def family(self) -> str:
        """Values whose names differ only in a closing number are checked and listed together."""
        return self.name.rstrip("0123456789")

    def describe(self, code: int) -> str:
        return _describe(self.name, code, self.show)


class RegisterSpan(NamedTuple):
    """Registers of one family inside a region: the first, and where they all are in it."""

    register: Register
    words: slice


class Region(NamedTuple):
    """The part of the map that a block covers, with a mask a word for each kind of bit."""

    addresses: slice | NDArray[np.int64]
    spans: tuple[RegisterSpan, ...]
    writable: NDArray[np.int64]
    """Used bits of registers that can be written."""
    immediate: NDArray[np.int64]
    """Used bits that wait for no latch."""
    deferred: NDArray[np.int64]
    lasting: NDArray[np.int64]
    """Used bits that do not clear themselves."""
    readable: NDArray[np.int64]
    """Used bits of registers that can be read."""
    reserved: NDArray[np.int64]
    has_deferred: bool


class WordMasks(NamedTuple):
    """The masks of a `Region` for one register, as integers."""

    writable: int
    immediate: int
    deferred: int
    lasting: int
    readable: int
    reserved: int


class RegisterMap:
    """A chip's registers. A table that contradicts itself is refused at import."""

    def __init__(
        self, width: int, registers: Iterable[Register], joined: Iterable[Joined] = ()
    ) -> None:
        self.width = width
        self._by_address: dict[int, Register] = {}
        self._by_name: dict[str, Register] = {}
        self._by_field: dict[str, tuple[Register, Field]] = {}
        for register in sorted(registers, key=lambda register: register.address):
            self._add(register)
        self.size = max(self._by_address, default=-1) + 1
        self.joined = {value.name: value for value in joined}
        self._joined_at: dict[int, Joined] = {}
        for value in self.joined.values():
            self._add_joined(value)
        # Firmware repeats the same few accesses, so their masks are worth keeping.
        self.region = lru_cache(maxsize=1024)(self._region)

    @cached_property
    def everywhere(self) -> Region:
        """The whole map."""
        return self.region(0, self.size)

    @cached_property
    def word_masks(self) -> list[WordMasks]:
        """By address."""
        return list(map(WordMasks._make, self._masks.T.tolist()))

    @cached_property
    def field_places(self) -> dict[str, tuple[int, int, int]]:
        """By name: each field's address, its mask and its lowest bit."""
        return {name: (r.address, f.mask, f.lsb) for name, (r, f) in self._by_field.items()}

    def scattered(self, addresses: NDArray[np.int64]) -> Region:
        """The region of some addresses inside the map, in any order. It has no `spans`."""
        masks = self._masks.take(addresses, axis=1)
        return Region._make((addresses, (), *masks, self.everywhere.has_deferred))

    @cached_property
    def _masks(self) -> NDArray[np.int64]:
        return np.array(self.everywhere[2:-1])

    def __iter__(self) -> Iterator[Register]:
        return iter(self._by_address.values())

    def __getitem__(self, name: str) -> Register:
        return self._by_name[name]

    def at(self, address: int) -> Register | None:
        return self._by_address.get(address)

    def field(self, name: str) -> tuple[Register, Field]:
        return self._by_field[name]

    def joined_at(self, address: int) -> Joined | None:
        """The value of which this register holds a part."""
        return self._joined_at.get(address)

    def addresses_of(self, joined: Joined) -> tuple[int, int]:
        """Where its low part is, and its high part."""
        return self.field(joined.low)[0].address, self.field(joined.high)[0].address

    def whole(self, joined: Joined, word_at: Callable[[int], int | None]) -> int | None:
        """A joined value, given the word at an address. None unless both parts are known."""
        low, high = self.field(joined.low)[1], self.field(joined.high)[1]
        low_word, high_word = map(word_at, self.addresses_of(joined))
        if low_word is None or high_word is None:
            return None
        return high.extract(high_word) << low.mask.bit_count() | low.extract(low_word)

    def families(self) -> list[list[Register]]:
        """The registers in order, with the members of a family together."""
        return [list(members) for _, members in groupby(self, _family)]

    def hex(self, value: int) -> str:
        return f"0x{value:0{self.width // 4}X}"

    def hex_address(self, address: int) -> str:
        return f"0x{address:0{3 if self.size > 0x100 else 2}X}"

    def name_at(self, address: int) -> str:
        register = self.at(address)
        return register.name if register else self.hex_address(address)

    def _add(self, register: Register) -> None:
        if register.address in self._by_address or register.name in self._by_name:
            raise ValueError(f"{register.name}: its address or name is taken")
        taken = 0
        for field in register.fields:
            if not 0 <= field.lsb <= field.msb < self.width:
                raise ValueError(f"{register.name}: {field.name} is outside {self.width} bits")
            if field.mask & taken or field.name in self._by_field:
                raise ValueError(f"{register.name}: {field.name} overlaps or repeats a field")
            taken |= field.mask
            self._by_field[field.name] = register, field
        if (register.reset or 0) & ~taken:
            raise ValueError(f"{register.name}: the reset value sets an unused bit")
        self._by_address[register.address] = self._by_name[register.name] = register

    def _add_joined(self, joined: Joined) -> None:
        low, high = self.addresses_of(joined)
        if abs(high - low) != 1:
            raise ValueError(f"{joined.name}: its parts are not in neighbouring registers")
        if joined.name in self._by_field or self.joined_at(low) or self.joined_at(high):
            raise ValueError(f"{joined.name}: its name or one of its registers is taken")
        self._joined_at[low] = self._joined_at[high] = joined

    def _region(self, address: int, count: int) -> Region:
        stop = max(address, min(address + count, self.size))
        inside = [self._by_address[a] for a in range(address, stop) if a in self._by_address]
        spans = []
        for _, members in groupby(inside, _family):
            first, *others = members
            offset = first.address - address
            spans.append(RegisterSpan(first, slice(offset, offset + 1 + len(others))))

        def masks(mask_of: Callable[[Register], int], but: Direction | None = None) -> _Masks:
            words = np.zeros(stop - address, np.int64)
            for span in spans:
                if span.register.direction is not but:
                    words[span.words] = mask_of(span.register)
            return words

        all_bits = (1 << self.width) - 1
        deferred = masks(lambda r: r.mask_of(lambda field: field.update.deferred))
        return Region(
            addresses=slice(address, stop),
            spans=tuple(spans),
            writable=masks(lambda r: r.used, but=Direction.READ_ONLY),
            immediate=masks(lambda r: r.used) & ~deferred,
            deferred=deferred,
            lasting=masks(lambda r: r.mask_of(lambda field: not field.self_clearing)),
            readable=masks(lambda r: r.used, but=Direction.WRITE_ONLY),
            reserved=masks(lambda r: all_bits & ~r.used & ~r.dont_care, but=Direction.READ_ONLY),
            has_deferred=bool(deferred.any()),
        )


_Masks = NDArray[np.int64]


def _describe(name: str, code: int, show: Callable[[int], str] | None) -> str:
    shown = show(code) if show else ""
    return f"{name}={code} ({shown})" if shown else f"{name}={code}"


def _family(register: Register) -> str:
    return register.family or register.name
