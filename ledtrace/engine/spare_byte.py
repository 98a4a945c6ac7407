"""Notices a byte that every I2C write has too many. Such writes are often legal by chance."""

from collections.abc import Callable

from ..buses.i2c import Message
from ..model.events import Finding
from ..model.rules import Rule
from .framing import about_frame

SPARE_BYTE = Rule(
    "spare-byte",
    "warning",
    "access",
    "Every write, to four registers or more, has a count, a zero or a copy in the same place.",
    "The chip stores that byte, and the values land in the wrong registers.",
    "Use a plain I2C write of bytes, with a register address of one byte.",
    malformed=True,
)
_PATTERNS: dict[str, Callable[[bytes], bool]] = {
    "has the number of its data bytes after the register": lambda data: data[1] == len(data) - 2,
    "has a zero ahead of what could be the register": lambda data: data[0] == 0,
    "has its register twice": lambda data: data[0] == data[1],
    "has a zero after each byte": lambda data: len(data) % 2 == 0 and not any(data[1::2]),
}
_REGISTERS_TO_TELL = 4


class SpareByte:
    """Follows the first writes, until one of them is ordinary or a pattern is reported."""

    def __init__(self) -> None:
        self.patterns = list(_PATTERNS)
        """Those that all writes so far fit."""
        self._registers: set[int] = set()

    def see(self, message: Message) -> Finding | None:
        """Take a message to the chip, and return the finding if it completes a pattern."""
        data = message.data
        if not self.patterns or message.read or message.frame.cut or len(data) < 2:
            return None
        self.patterns = [pattern for pattern in self.patterns if _PATTERNS[pattern](data)]
        # Two bytes are an ordinary write, or a spoilt pointer ahead of a read.
        self._registers |= {data[0] or data[1]} if len(data) > 2 else set()
        if not self.patterns or len(self._registers) < _REGISTERS_TO_TELL:
            return None
        pattern, self.patterns = self.patterns[0], []
        return about_frame(SPARE_BYTE, message.frame, f"Every write so far {pattern}.")
