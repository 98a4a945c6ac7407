"""Sets of a chain's registers as the bits of an integer, which are cheap to join and to compare."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..model.events import Accesses, Words


class RegisterBits:
    """Bit `device * size + address` stands for a register. Device 0 is a broadcast to all."""

    def __init__(self, size: int) -> None:
        self._size = size
        self.broadcast = (1 << size) - 1

    def of_range(self, device: int | None, addresses: range, among: int = -1) -> int:
        """Some addresses of a device, as far as they are `among` those of a set for device 0."""
        bits = (1 << len(addresses)) - 1 << addresses.start & self.broadcast & among
        return bits << (device or 0) * self._size

    def places(self, rows: Accesses) -> Words:
        """The number of each row's bit."""
        return rows.devices * self._size + rows.addresses

    def count(self, bits: int, devices: int) -> int:
        """How many registers there are in a chain of `devices`."""
        return bits.bit_count() + (bits & self.broadcast).bit_count() * (devices - 1)

    def by_device(self, bits: int, devices: int) -> Iterator[tuple[int, NDArray[np.bool_]]]:
        """Yield each device that has some of the registers, with a flag for each address."""
        for device in range(1, devices + 1):
            if own := (bits | bits >> device * self._size) & self.broadcast:
                yield device, _flags(own, self._size)


def of_places(places: Iterable[int]) -> int:
    """The set of these bits. None may repeat."""
    return sum(1 << place for place in places)


def of_flags(flags: NDArray[np.bool_]) -> int:
    return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")


@lru_cache(maxsize=64)
def _flags(bits: int, size: int) -> NDArray[np.bool_]:
    packed = np.frombuffer(bits.to_bytes(size // 8 + 1, "little"), np.uint8)
    return np.unpackbits(packed, count=size, bitorder="little").astype(np.bool_)
