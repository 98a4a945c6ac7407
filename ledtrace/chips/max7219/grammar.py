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
    kind = WordKind.WRITE if REGISTERS.at(word.address) else WordKind.UNUSED
    return Instruction(kind, word.address, _texts(word.address))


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
