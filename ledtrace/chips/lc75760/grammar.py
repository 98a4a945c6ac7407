"""The LC75760's frame, which is this word once for each device.

Datasheet, "Serial Data Transfer Format". A read's answer takes the place of its data byte, and
comes out of SOUT in the next frame.
"""

from typing import Any

from construct import BitsInteger, Computed, Flag, If, IfThenElse, Struct, this

from ...engine.grammar import Grammar, Labelled, Payload
from ...engine.shift_register.words import Instruction, WordFormat, WordKind
from .registers import COMMAND_NAMES, REGISTERS, SETTINGS, STATUS

COMMAND = Struct(
    "read" / Flag,
    "status" / Flag,
    "through_err" / If(this.status, Flag),
    "index" / IfThenElse(this.status, BitsInteger(5), BitsInteger(6)),
)
_STATUS_PAGE = 0xC0
"""Status registers are listed under the command that reads them through SOUT."""


def _instruction(command: Any) -> Instruction:
    address = command.index + _STATUS_PAGE * command.status
    name = REGISTERS.name_at(address)
    if command.read and command.through_err and address in STATUS:
        return Instruction(WordKind.SIDE_READ, address, (f"Read {name} through ERR", "Read", "R"))
    if command.read and (address in SETTINGS or address in STATUS):
        return Instruction(WordKind.READ, address, (f"Read {name}", "Read", "R"))
    if address in SETTINGS:
        return Instruction(WordKind.WRITE, address, (f"Write {name}", "Write", "W"))
    if address in COMMAND_NAMES and not command.read:
        return Instruction(WordKind.COMMAND, address, (COMMAND_NAMES[address], "Command", "C"))
    if code := _code(command):
        texts = f"Unused command 0x{code:02X}", "Unused", "!"
        return Instruction(WordKind.UNUSED, code, texts, f"Command 0x{code:02X} is unused.")
    return Instruction(WordKind.FILLER)


def _code(command: Any) -> int:
    """The command as one number, as the datasheet's tables list it."""
    bits = COMMAND.build(command)
    return int(BitsInteger(len(bits)).parse(bits))


def _label(command: Any, _: Any) -> tuple[str, ...]:
    return *_instruction(command).texts[:1], f"{_code(command):02X}"


WORD = WordFormat(
    Grammar(
        "command" / Labelled(COMMAND, _label),
        "instruction" / Computed(lambda word: _instruction(word.command)),
        "data" / IfThenElse(this.command.read, Payload(8, 1, reply=True), Payload(8, 1)),
    )
)


def build_word(kind: WordKind, address: int, data: int = 0) -> int:
    """The word that the controller sends."""
    status = address in STATUS
    command = {
        "read": kind in (WordKind.READ, WordKind.SIDE_READ),
        "status": status,
        "through_err": kind is WordKind.SIDE_READ,
        "index": address - _STATUS_PAGE * status,
    }
    return WORD.build(command=command, data=[data])
