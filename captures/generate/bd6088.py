"""A handset's controller and a BD6088, on a bus that they share with other devices."""

from collections.abc import Iterable

from ledtrace.chips.bd6088.grammar import ADDRESS
from ledtrace.chips.bd6088.registers import REGISTERS
from ledtrace.signals.edges import HIGH

from .example import Example
from .i2c import I2cBus, message
from .timeline import Timeline

IDLE = {"scl": 1, "sda": 1, "resetb": 0, "wpwmin": 0, "outcnt": 0}
_FUEL_GAUGE = 0x36


class Handset(Timeline):
    """Registers are given by name or by address."""

    def __init__(self, without: Iterable[str] = ()) -> None:
        super().__init__({pin: level for pin, level in IDLE.items() if pin not in without})
        self.bus = I2cBus(self)

    def power_up(self) -> None:
        self.wait(50e-6)
        self.set("resetb", HIGH)
        self.wait(100e-6)

    def write(
        self, register: str | int, *values: int, refused: Iterable[int] = (), stop: bool = True
    ) -> None:
        """`refused` are the bytes that get no acknowledge, counting from the address."""
        pointer = REGISTERS[register].address if isinstance(register, str) else register
        self.bus.message(message(ADDRESS, pointer, values), refused, stop)

    def read(self, register: str | int | None, *answers: int, ack_last: bool = False) -> None:
        """With no `register`, from wherever the pointer is."""
        if register is not None:
            self.write(register, stop=False)
        self.bus.message(
            message(ADDRESS, data=answers, read=True), () if ack_last else [len(answers)]
        )

    def unanswered(self) -> None:
        self.bus.message(message(ADDRESS), refused=[0])

    def poll_fuel_gauge(self) -> None:
        self.bus.message(message(_FUEL_GAUGE, 0x04), stop=False)
        self.bus.message(message(_FUEL_GAUGE, data=[0x4B, 0x20], read=True), [2])


def _start(handset: Handset) -> None:
    handset.power_up()
    handset.write("DCDC", 0x01)
    handset.write("LEDMODE", 0xCF)
    handset.write("SLOPE", 0x00, 0x01)
    handset.write("IU0", *range(0x13, 0x64, 5)[:16])
    handset.write("OUTMODE", 0x01, 0x00)
    handset.write("POWER", 0x08)
    handset.poll_fuel_gauge()
    handset.wait(90e-3)
    handset.read("AMB", 6)
    handset.write("POWER", 0x09)
    handset.read("POWER", 0x09)


def _dim(handset: Handset, begin: float) -> None:
    handset.clock("wpwmin", 250, begin, handset.now + 4e-3, duty=0.8)


def healthy() -> Timeline:
    handset = Handset()
    _start(handset)
    lit = handset.now
    handset.set("outcnt", HIGH)
    handset.write("OUTEN", 0x01)
    for _ in range(4):
        handset.wait(25e-3)
        handset.poll_fuel_gauge()
        handset.read("AMB", 6)
    handset.wait(5e-3)
    _dim(handset, lit)
    return handset


def field_return() -> Timeline:
    handset = Handset()
    _start(handset)
    lit = handset.now
    handset.wait(25e-3)
    handset.read("AMB", 6)
    handset.wait(20e-3)
    # A cracked ball on VIO opens for a moment. RESETB never moves, so the firmware cannot know.
    for _ in range(3):
        handset.unanswered()
        handset.wait(2e-3)
    handset.poll_fuel_gauge()
    handset.wait(20e-3)
    handset.read("AMB", 0)
    handset.read("POWER", 0x00)
    handset.wait(10e-3)
    _dim(handset, lit)
    return handset


EXAMPLES = (
    Example(
        "bd6088-healthy",
        "The backlight fades in to the current for the ambient level, on a shared bus.",
        healthy,
        20e6,
    ),
    Example(
        "bd6088-field-return",
        "The same handset loses VIO for a moment: the chip stops answering and comes back reset.",
        field_return,
        20e6,
        frozenset({"nack", "readback-mismatch"}),
    ),
)
