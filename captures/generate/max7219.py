"""A controller and a chain of MAX7219s, with LOAD driven like a chip select."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ledtrace.chips.max7219.grammar import WORD
from ledtrace.chips.max7219.registers import REGISTERS
from ledtrace.signals.edges import HIGH, LOW, Levels

from .example import Example
from .timeline import Timeline, bits_of

IDLE = {"clk": 0, "din": 0, "load": 1, "dout": 0}


@dataclass
class Timing:
    frequency: float = 1e6
    duty: float = 0.5
    data_setup: float | None = None
    load_setup: float = 1e-6
    """From the last rise of CLK to the rise of LOAD."""
    load_high: float = 4e-6
    select_setup: float = 1e-6
    """From the fall of LOAD to the first rise of CLK."""
    output_delay: float = 20e-9


@cache
def word(register: str, data: int) -> int:
    return WORD.build(address=REGISTERS[register].address, data=[data])


class Display(Timeline):
    """Values are given for device 1 first. A single one goes to all devices; None to none."""

    def __init__(self, devices: int = 1, without: Iterable[str] = ()) -> None:
        super().__init__({pin: level for pin, level in IDLE.items() if pin not in without})
        self.devices, self.timing = devices, Timing()
        """`devices` is the number that the firmware feeds."""
        self.chain: Levels = np.zeros(WORD.bits * devices, np.uint8)
        """The bits in the shift registers before the probe, the next to leave DOUT first."""
        self.wait(20e-6)

    def start(self, decode: int = 0x00, intensity: int = 7) -> None:
        """Set every register, and leave shutdown."""
        self.write("TEST", 0)
        self.write("SCANLIMIT", 7)
        self.write("DECODE", decode)
        self.write("INTENSITY", intensity)
        self.show(*[[0] * 8] * self.devices)
        self.write("SHUTDOWN", 1)

    def show(self, *pictures: Sequence[int]) -> None:
        """Write the eight digits of each device."""
        for digit, values in enumerate(zip(*pictures, strict=True)):
            self.write(f"DIGIT{digit}", *values)

    def write(self, register: str, *values: int | None) -> None:
        each = [*values] * self.devices if len(values) == 1 else values
        self.send([0 if value is None else word(register, value) for value in each])

    def send(self, words: Sequence[int]) -> None:
        self.send_bits(bits_of(np.array(words[::-1], ">u2").tobytes()))

    def send_bits(self, bits: Sequence[int] | Levels) -> None:
        self.set("load", LOW)
        self.wait(self.timing.select_setup)
        self.clock_out(bits)
        self.wait(self.timing.load_setup)
        self.set("load", HIGH)
        self.wait(self.timing.load_high)

    def clock_out(self, bits: Sequence[int] | Levels) -> None:
        """Clock bits in, whatever the level of LOAD."""
        timing = self.timing
        rises = self.shift(
            "clk", "din", bits, timing.frequency, duty=timing.duty, setup=timing.data_setup
        )
        stream = np.concatenate((self.chain, np.asarray(bits, np.uint8)))
        shifts = rises + timing.duty / timing.frequency + timing.output_delay
        self.draw("dout", shifts, stream[1 : len(bits) + 1])
        self.chain = stream[len(bits) :]


_ARROW = 0x18, 0x3C, 0x7E, 0xDB, 0x18, 0x18, 0x18, 0x18


def _roll_arrows(display: Display) -> Timeline:
    display.start()
    for step in range(4):
        display.wait(5e-3)
        display.show(*[np.roll(_ARROW, -step).tolist()] * display.devices)
    display.wait(1e-3)
    return display


def healthy() -> Timeline:
    return _roll_arrows(Display(4))


def field_return() -> Timeline:
    display = Display(3)
    display.chain = np.zeros(WORD.bits * 4, np.uint8)
    return _roll_arrows(display)


_OPTIONS = {"r_set": "28k"}
EXAMPLES = (
    Example(
        "max7219-healthy",
        "Four 8 × 8 modules are set up, and show rolling arrows.",
        healthy,
        10e6,
        options=_OPTIONS,
    ),
    Example(
        "max7219-field-return",
        "The same sign with firmware for three modules, so the fourth repeats the first.",
        field_return,
        10e6,
        frozenset({"chain-length"}),
        _OPTIONS,
    ),
)
