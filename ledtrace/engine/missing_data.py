"""Notices I2C writes that all end after the register address. Each by itself is legal."""

from ..buses.i2c import Message
from ..model.events import Finding
from ..model.rules import FRAME_INCOMPLETE
from .framing import about_frame

_REGISTERS_TO_TELL = 4


class MissingData:
    """Follows the first messages, until one of them reads or writes a register."""

    def __init__(self) -> None:
        self.ruled_out = False
        self._registers: set[int] = set()

    def see(self, message: Message) -> Finding | None:
        """Take a message to the chip, and return its finding once the pattern is plain."""
        self.ruled_out |= message.read or len(message.data) > 1
        if self.ruled_out or not message.data or message.frame.cut or not all(message.acks):
            return None
        self._registers.add(message.data[0])
        if len(self._registers) < _REGISTERS_TO_TELL:
            return None
        text = "Every write so far ends after the register address, and nothing is read."
        return about_frame(FRAME_INCOMPLETE, message.frame, text)
