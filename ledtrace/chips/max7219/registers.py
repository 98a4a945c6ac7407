"""The MAX7219's registers, none of which can be read: datasheet, Tables 2 to 10."""

import numpy as np

from ...model.registers import OFF_ON, Direction, Field, Register, RegisterMap, choices

DIGITS, DIGIT_ADDRESSES = range(8), slice(0x1, 0x9)
SEGMENTS = ("DP", "A", "B", "C", "D", "E", "F", "G")
"""From bit 7 of a digit down to bit 0."""

# Table 5, for the codes 0 to 9, -, E, H, L, P and blank. Bits 6 to 0 are segments A to G.
CODE_B = np.array([*bytes.fromhex("7E 30 6D 79 33 5B 5F 70 7F 7B 01 4F 37 0E 67 00")])
_CHARACTERS = "0123456789-EHLP "


def character(value: int) -> str:
    """What a digit shows in Code B, with its decimal point."""
    return _CHARACTERS[value & 0x0F] + "." * (value >> 7)


def _digit(value: int) -> str:
    dots = f"{value:08b}".replace("1", "●").replace("0", "·")
    return dots if value & 0x70 else f'{dots}, or "{character(value)}" in Code B'


def _register(address: int, reset: int | None, field: Field, family: str = "") -> Register:
    """A register that is named after its one field. Its other bits are "don't care"."""
    unused = 0xFF & ~field.mask
    return Register(address, field.name, reset, (field,), Direction.WRITE_ONLY, family, unused)


def _decoded(code: int) -> str:
    digits = [str(digit) for digit in DIGITS if code >> digit & 1]
    return f"Code B for {'all digits' if code == 0xFF else ', '.join(digits) or 'no digit'}"


# fmt: off
REGISTERS = RegisterMap(8, [
    *(
        _register(0x1 + n, None, Field(f"DIGIT{n}", 7, 0,
                  f"Digit {n}: DP and A to G, or DP and Code B in bits 3 to 0", _digit), "DIGIT")
        for n in DIGITS
    ),
    _register(0x9, 0, Field("DECODE",    7, 0, "The decoded digits, a bit each", _decoded,
                            assumed=0)),
    _register(0xA, 0, Field("INTENSITY", 3, 0, "Duty of the LEDs", lambda i: f"{2 * i + 1}/32",
                            assumed=15)),
    _register(0xB, 0, Field("SCANLIMIT", 2, 0, "The last digit scanned", "digits 0 to {}".format,
                            assumed=7)),
    _register(0xC, 0, Field("SHUTDOWN",  0, 0, "Mode", choices("shutdown", "normal operation"),
                            assumed=1)),
    _register(0xF, 0, Field("TEST",      0, 0, "Display test, which lights everything", OFF_ON,
                            assumed=0)),
])
# fmt: on
