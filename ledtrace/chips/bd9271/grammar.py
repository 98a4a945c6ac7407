"""The BD9271's frame: a command byte, then a data byte for each address from the command's up.

The datasheet ("Serial interface block") gives the layout only as a figure, so this is assumed.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from construct import Bit, BitsInteger, BitStruct

from ...model.events import Op

COMMAND = BitStruct("direction" / Bit, "address" / BitsInteger(7))


class Header(NamedTuple):
    op: Op
    address: int


@cache
def parse_header(command: int, read_bit: int) -> Header:
    """`read_bit` is the level of the direction bit that means read."""
    parsed = COMMAND.parse(bytes([command]))
    return Header("read" if parsed.direction == read_bit else "write", parsed.address)


def build_frame(header: Header, data: Sequence[int], read_bit: int) -> bytes:
    direction = read_bit if header.op == "read" else 1 - read_bit
    command: bytes = COMMAND.build({"direction": direction, "address": header.address})
    return command + bytes(data)
