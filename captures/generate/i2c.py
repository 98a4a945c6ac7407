"""Draws both sides of an I2C bus on the pins `scl` and `sda`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ledtrace.engine.i2c_model import pointer_message
from ledtrace.signals.edges import HIGH, LOW

from .timeline import Timeline, bits_of

_MESSAGE = pointer_message(pointer_bits=8, word_bits=8)


def message(
    address: int, pointer: int | None = None, data: Iterable[int] = (), read: bool = False
) -> bytes:
    """The bytes of a message to a chip with a register pointer."""
    target = {"address": address, "read": read}
    return _MESSAGE.build({"target": target, "pointer": pointer, "data": data}).sent


@dataclass
class I2cBus:
    """The times are those of a 333 kHz controller, and may be changed between calls."""

    timeline: Timeline
    low: float = 1.7e-6
    high: float = 1.3e-6
    data_setup: float = 1.35e-6
    start_setup: float = 1e-6
    start_hold: float = 1e-6
    stop_setup: float = 1e-6
    bus_free: float = 5e-6
    _busy: bool = False

    def start(self) -> None:
        """A repeated START, if there has been no STOP."""
        if self._busy:
            self._prepare(HIGH, self.start_setup)
        self._busy = True
        self.timeline.set("sda", LOW)
        self.timeline.wait(self.start_hold)
        self.timeline.set("scl", LOW)

    def stop(self) -> None:
        self._prepare(LOW, self.stop_setup)
        self._busy = False
        self.timeline.set("sda", HIGH)
        self.timeline.wait(self.bus_free)

    def bits(self, levels: Sequence[int]) -> None:
        period = self.low + self.high
        self.timeline.wait(self.low)
        self.timeline.shift(
            "scl", "sda", levels, 1 / period, duty=self.high / period, setup=self.data_setup
        )
        self.timeline.wait(self.high)

    def send(self, data: Iterable[int], refused: Iterable[int] = ()) -> None:
        """Bytes with their acknowledges, except at the indices in `refused`."""
        levels = np.pad(bits_of(bytes(data)).reshape(-1, 8), ((0, 0), (0, 1)))
        levels[list(refused), 8] = HIGH
        self.bits(levels.ravel().tolist())

    def message(self, data: Iterable[int], refused: Iterable[int] = (), stop: bool = True) -> None:
        """`data` opens with the address byte."""
        self.start()
        self.send(data, refused)
        if stop:
            self.stop()

    def _prepare(self, level: int, setup: float) -> None:
        self.timeline.wait(self.low)
        self.timeline.set("sda", level, self.timeline.now - self.data_setup)
        self.timeline.set("scl", HIGH)
        self.timeline.wait(setup)
