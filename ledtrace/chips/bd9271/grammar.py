"""The BD9271's frame: a command byte, then a data byte for each address from the command's up.

The datasheet ("Serial interface block") gives the layout only as a figure, so this is assumed.
The parameter `read_bit` is the level of the direction bit that means read.
"""

from typing import Any

from construct import Bit, BitsInteger, Computed, IfThenElse, Struct, this

from ...engine.grammar import Grammar, Labelled, Payload
from .registers import REGISTERS


def _command_texts(command: Any, frame: Any) -> tuple[str, ...]:
    verb, address = "Read" if command.read else "Write", REGISTERS.hex_address(command.address)
    return f"{verb} at {address}", f"{verb[0]} {address}", verb[0]


COMMAND = Struct(
    "direction" / Bit,
    "address" / BitsInteger(7),
    "read" / Computed(this.direction == this._params.read_bit),
)
FRAME = Grammar(
    "command" / Labelled(COMMAND, _command_texts),
    "data" / IfThenElse(this.command.read, Payload(8, reply=True), Payload(8)),
)
