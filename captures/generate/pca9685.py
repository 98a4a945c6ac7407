"""A controller and PCA9685s, on a bus that they share with a humidity sensor."""

from collections.abc import Iterable

import numpy as np

from ledtrace.chips.pca9685.grammar import SOFTWARE_RESET
from ledtrace.chips.pca9685.registers import REGISTERS

from .example import Example
from .i2c import I2cBus, message
from .timeline import Timeline

IDLE = {"scl": 1, "sda": 1, "oe": 0}
_HUMIDITY_SENSOR = 0x44


class Lamp(Timeline):
    """Registers are given by name or by address. Messages go to `address`."""

    def __init__(self, without: Iterable[str] = ("oe",)) -> None:
        super().__init__({pin: level for pin, level in IDLE.items() if pin not in without})
        self.bus, self.address = I2cBus(self), 0x40
        self.wait(100e-6)

    def reset(self) -> None:
        self.bus.message(SOFTWARE_RESET)

    def start(self) -> None:
        """Set 1 kHz and wake up, with the pointer counting up."""
        self.write("MODE1", 0x11)
        self.write("PRE_SCALE", 5)
        self.write("MODE1", 0x21)
        self.wait(500e-6)

    def write(
        self, register: str | int, *values: int, refused: Iterable[int] = (), stop: bool = True
    ) -> None:
        """`refused` are the bytes that get no acknowledge, counting from the address."""
        pointer = REGISTERS[register].address if isinstance(register, str) else register
        self.bus.message(message(self.address, pointer, values), refused, stop)

    def read(self, register: str | int, *answers: int) -> None:
        self.write(register, stop=False)
        self.bus.message(message(self.address, data=answers, read=True), [len(answers)])

    def set_pwm(self, led: int | str, on: int, off: int) -> None:
        name = f"LED{led}" if isinstance(led, int) else led
        self.write(f"{name}_ON_L", *np.array([on, off], "<u2").tobytes())

    def poll_sensor(self) -> None:
        self.bus.message(message(_HUMIDITY_SENSOR, 0xE0, [0x00]))
        self.bus.message(message(_HUMIDITY_SENSOR, data=[0x66, 0x1C, 0x9A], read=True), [3])


def _fade(lamp: Lamp, steps: range) -> None:
    """Three colours fade in, with their pulses spread over the period."""
    for step in steps:
        for led in range(3):
            lamp.set_pwm(led, 1024 * led, 1024 * led + 60 * step * (led + 1))
        lamp.poll_sensor()
        lamp.wait(10e-3)


def healthy() -> Timeline:
    lamp = Lamp()
    lamp.reset()
    lamp.start()
    lamp.read("MODE1", 0x21)
    _fade(lamp, range(1, 9))
    return lamp


def field_return() -> Timeline:
    lamp = Lamp()
    lamp.reset()
    lamp.start()
    _fade(lamp, range(1, 5))
    # The sensor's driver recovers from an error with a general call, which resets this chip too.
    lamp.reset()
    _fade(lamp, range(5, 9))
    return lamp


EXAMPLES = (
    Example(
        "pca9685-healthy", "A lamp fades three colours in, beside a humidity sensor.", healthy, 10e6
    ),
    Example(
        "pca9685-field-return",
        "The same lamp goes dark when another driver's general call resets the chip.",
        field_return,
        10e6,
        frozenset({"no-auto-increment"}),
    ),
)
