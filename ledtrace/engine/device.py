"""One chip of a chain or a bus. A chip that holds more than registers extends it."""

from ..model.registers import RegisterMap
from ..model.shadow import Shadow

EVERYWHERE = slice(None)


class Device:
    def __init__(self, number: int, registers: RegisterMap) -> None:
        self.number = number
        self.shadow = Shadow(registers)

    def reset(self, time: float) -> None:
        """Return to the reset values."""
        self.shadow.reset()

    def forget(self, time: float, addresses: slice = EVERYWHERE) -> None:
        """Make registers unknown, since the capture does not show what became of them."""
        self.shadow.forget(addresses)
