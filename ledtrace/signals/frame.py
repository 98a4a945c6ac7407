"""A frame: the bits of one exchange on a bus, and when each was clocked."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(slots=True, eq=False)
class Frame:
    """The bits between a select's fall and rise, two latches, or two I2C conditions."""

    time: float
    end: float
    clocks: NDArray[np.float64]
    """When each bit was sampled."""
    data: bytes
    """The whole bytes that the controller sent."""
    reply: bytes | None = None
    """The whole bytes on the chip's output, if that is probed and can be believed."""
    cut_start: bool = False
    cut_end: bool = False
    undefined_from: int | None = None
    """The first doubtful bit: an input is `x` or `z`, the analyser has garbled samples, or
    another device is selected."""
    reply_undefined: NDArray[np.bool_] | None = None
    """For each bit, whether the output was `x` or `z`; None if it never was."""
    tail: int = 0
    """The controller's bits after the whole bytes, as a number whose lowest bit came last."""
    shortest_low: float | None = None
    """The clock's shortest low time between two bits, where the bus measures it."""
    reply_held_high: bool = False
    """The output has been high since the previous frame's end, as a pull-up alone leaves it."""
    reply_never_low: bool = False
    """It has been high since the capture's start."""

    @property
    def bits(self) -> int:
        return len(self.clocks)

    @property
    def cut(self) -> bool:
        return self.cut_start or self.cut_end

    def reply_bytes(self, start: int, stop: int) -> bytes | None:
        """A slice of the reply, unless it is not probed or holds an undefined bit."""
        undefined = self.reply_undefined
        if self.reply is None or (undefined is not None and undefined[8 * start : 8 * stop].any()):
            return None
        return self.reply[start:stop]

    def span(self, first_bit: int, bits: int) -> tuple[float, float]:
        """Return the time from the first bit's clock to a clock period after the last one's."""
        clock, last = self.clocks.item, first_bit + bits - 1
        bound = clock(last + 1) if last + 1 < self.bits else self.end
        period = clock(last) - clock(last - 1) if last else bound - clock(last)
        return clock(first_bit), min(clock(last) + period, bound)
