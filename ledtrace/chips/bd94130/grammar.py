"""The BD94130's frame: datasheet, "SPI Protocol". Words have 16 bits and go MSB first."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache

import numpy as np
from construct import BitsInteger, BitStruct, Default, Flag, If, StreamError, this

from ...model.events import Op, Words

WORD_BITS = 16
MAX_DEVICES = 20
SAME_DATA, DIFFERENT_DATA = 0x00, 0x3F
"""The two values of DevAddr in a broadcast."""
IDLE_WORDS = (0x0000, 0xFFFF)
"""What a line at rest gives, and what controllers send as dummies."""
BLOCK_LENGTHS = {"write": range(0x002, 0x147 + 1), "read": range(0x002, 0x16B + 1)}

HEADER = BitStruct(
    "broadcast" / Flag,
    "single" / Flag,
    "device_padding" / Default(BitsInteger(8), 0),
    "device" / BitsInteger(6),
    "count_padding" / If(~this.single, Default(BitsInteger(7), 0)),
    "count" / If(~this.single, BitsInteger(9)),
    "read" / Flag,
    "address_padding" / Default(BitsInteger(6), 0),
    "address" / BitsInteger(9),
)


@dataclass(frozen=True, slots=True)
class Header:
    broadcast: bool
    single: bool
    device: int
    count: int
    """Data words for each device."""
    op: Op
    address: int
    padded: bool = True
    """Whether the bits that must be 0 are."""

    @property
    def different_data(self) -> bool:
        return self.broadcast and self.device == DIFFERENT_DATA

    @property
    def words(self) -> int:
        return 2 if self.single else 3

    @property
    def addresses(self) -> slice:
        return slice(self.address, self.address + self.count)


@lru_cache(maxsize=4096)
def parse_header(data: bytes) -> Header | None:
    """None if `data` ends inside the header."""
    try:
        parsed = HEADER.parse(data)
    except StreamError:
        return None
    return Header(
        parsed.broadcast,
        parsed.single,
        parsed.device,
        1 if parsed.single else parsed.count,
        "read" if parsed.read else "write",
        parsed.address,
        padded=not (parsed.device_padding or parsed.count_padding or parsed.address_padding),
    )


def parse_words(data: bytes) -> Words:
    return np.frombuffer(data, ">u2", len(data) // 2).astype(np.int64)


def build_frame(header: Header, data: Sequence[int] = (), dummies: int = 0) -> bytes:
    head: bytes = HEADER.build({**asdict(header), "read": header.op == "read"})
    return head + np.asarray(data, ">u2").tobytes() + bytes(2 * dummies)
