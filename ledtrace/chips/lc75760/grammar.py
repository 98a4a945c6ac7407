"""The LC75760's word, a command and a data byte: datasheet, "Serial Data Transfer Format"."""

from enum import Enum, auto
from functools import cache
from typing import NamedTuple

import numpy as np
from construct import BitsInteger, BitStruct, Flag, If, IfThenElse, Int8ub, Struct, this

from .registers import COMMAND_NAMES, SETTINGS, STATUS

WORD_BITS, BYTE_BITS = 16, 8
MAX_DEVICES = 64
"""The datasheet sets no limit."""
BYTE_VALUES = list(np.arange(256, dtype=np.int64)[:, None])
"""Each data byte as the values of a block. Making an array for every word would be slow."""

COMMAND = BitStruct(
    "read" / Flag,
    "status" / Flag,
    "through_err" / If(this.status, Flag),
    "index" / IfThenElse(this.status, BitsInteger(5), BitsInteger(6)),
)
WORD = Struct("command" / COMMAND, "data" / Int8ub)

_STATUS_PAGE = 0xC0


class Kind(Enum):
    FILLER = auto()
    WRITE = auto()
    COMMAND = auto()
    READ = auto()
    READ_THROUGH_ERR = auto()
    UNUSED = auto()


class Instruction(NamedTuple):
    kind: Kind
    address: int
    """The register. For the kinds that have none, the command byte."""

    @property
    def reads(self) -> bool:
        if self.kind is Kind.UNUSED:
            return self.address >= 0x80
        return self.kind in (Kind.READ, Kind.READ_THROUGH_ERR)


@cache
def parse_command(code: int) -> Instruction:
    parsed = COMMAND.parse(bytes([code]))
    if parsed.status:
        address = _STATUS_PAGE + parsed.index
        if parsed.read and address in STATUS:
            return Instruction(Kind.READ_THROUGH_ERR if parsed.through_err else Kind.READ, address)
    elif parsed.index in SETTINGS:
        return Instruction(Kind.READ if parsed.read else Kind.WRITE, parsed.index)
    if code in COMMAND_NAMES:
        return Instruction(Kind.COMMAND, code)
    return Instruction(Kind.UNUSED if code else Kind.FILLER, code)


def build_word(instruction: Instruction, data: int = 0) -> int:
    status = instruction.address in STATUS
    command = {
        "read": instruction.reads,
        "status": status,
        "through_err": instruction.kind is Kind.READ_THROUGH_ERR,
        "index": instruction.address - _STATUS_PAGE * status,
    }
    return int.from_bytes(WORD.build({"command": command, "data": data}))
