"""The BD6088's messages: datasheet, "I2C BUS Format"."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from construct import BitsInteger, BitStruct, Flag, If, Optional, this

from .registers import REGISTERS

ADDRESS = 0x76

HEADER = BitStruct(
    "address" / BitsInteger(7),
    "read" / Flag,
    "pointer" / If(~this.read, Optional(BitsInteger(8))),
)


class Header(NamedTuple):
    read: bool
    pointer: int | None = None
    """The register at which a write starts. A read starts where the last access left off."""
    address: int = ADDRESS


@lru_cache(maxsize=1024)
def parse_header(data: bytes) -> Header:
    """From the first one or two bytes of a message."""
    parsed = HEADER.parse(data)
    return Header(parsed.read, parsed.pointer, parsed.address)


def build_message(header: Header, data: Iterable[int] = ()) -> bytes:
    head: bytes = HEADER.build(header._asdict())
    return head + bytes(data)


def laps(pointer: int, count: int) -> Iterator[tuple[int, int, int]]:
    """A burst, cut where it wraps to 0x00: each part's first register, first byte and length."""
    done = 0
    while done < count:
        room = REGISTERS.size - pointer
        length = min(count - done, room) if room > 0 else count
        yield pointer, done, length
        pointer, done = 0, done + length
