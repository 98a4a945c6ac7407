"""The MAX7219's frame, which is this word once for each device: datasheet, Table 1."""

from typing import Any

from construct import BitsInteger, Computed, Padding

from ...engine.grammar import Grammar, Labelled, Payload
from ...engine.shift_register.words import Instruction, WordFormat, WordKind
from .registers import REGISTERS

NO_OP = 0x0


def _instruction(word: Any) -> Instruction:
    if word.address == NO_OP:
        return Instruction(WordKind.FILLER)
    if REGISTERS.at(word.address):
        return Instruction(WordKind.WRITE, word.address, _texts(word.address))
    complaint = f"{REGISTERS.hex_address(word.address)} is no register."
    return Instruction(WordKind.UNUSED, word.address, _texts(word.address), complaint)


def _texts(address: int) -> tuple[str, ...]:
    return f"Write {REGISTERS.name_at(address)}", "Write", "W"


WORD = WordFormat(
    Grammar(
        Labelled(Padding(4), lambda *_: ("Don't care", "X")),
        "address" / Labelled(BitsInteger(4), lambda code, _: (_texts(code)[0], f"{code:X}")),
        "instruction" / Computed(_instruction),
        "data" / Payload(8, 1),
    )
)
