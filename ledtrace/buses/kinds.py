"""The kinds of bus, each with its framing, its word size and the levels at which it rests."""

from collections.abc import Collection, Iterator, Mapping

from ..model.events import Finding
from ..model.rules import (
    BUS_STUCK,
    CAPTURE_CORRUPT,
    LINE_STUCK,
    SELECT_OVERLAP,
    SETUP_SUSPECT,
    TRAFFIC_LOST,
    Rule,
)
from ..signals.edges import Timebase
from ..signals.two_level import Window
from .clocked import BusLines, FrameBatch
from .i2c import BYTE_CLOCKS, I2c
from .latch import Latch
from .pins import Job
from .spi import Spi
from .stage import Stage
from .stuck import HeldI2cLine, ReleasedI2cLine, StillLine

Roles = Mapping[str, str]
"""The roles of a chip's bus lines, by job."""

_ON_ANY_BUS = CAPTURE_CORRUPT, SETUP_SUSPECT, TRAFFIC_LOST, LINE_STUCK


class Bus:
    """What code that knows no chip needs to know of its bus. This one stands for having none."""

    protocol: str | None = None
    """What an analyser's software calls it. None if there are no frames."""
    framing: Job | None = None
    """The job of the line whose rise ends a frame, if there is such a line."""
    gated = False
    """The chip takes clocks only while that line is low, so other devices can share them."""
    shifts = False
    """The chip takes every clock and keeps the last bits, so words count from a frame's end."""
    address_bytes = 0
    """Those at the start of a frame that say which chip it is for."""
    command_bytes = 0
    """Those that each word has beside a register's value."""
    byte_clocks = 8
    rests_high = False
    """Clock and data are pulled up, and data moves while the clock is high to bound a frame."""
    rules: tuple[Rule, ...] = (CAPTURE_CORRUPT,)
    """Those that apply whatever the datasheet says."""

    def word_clocks(self, width: int) -> int:
        """Return the clocks that a value of so many bits takes."""
        return max(1, width // 8) * self.byte_clocks

    def frames(self, roles: Roles, window: Window, timebase: Timebase) -> FrameBatch | None:
        """Return the frames that end in a window, cut as a chip's model cuts them."""
        return None

    def watchers(
        self, roles: Roles, timebase: Timebase, addresses: Collection[int]
    ) -> Iterator[Stage[Finding]]:
        """Yield the stages that report a clock or a data line that stands still."""
        yield from ()


class _Framed(Bus):
    protocol = "spi"
    _frames_of_zeros: tuple[int, int]
    """How many in a row, and the clock edges in one, are more than a firmware sends on purpose."""

    def watchers(
        self, roles: Roles, timebase: Timebase, addresses: Collection[int]
    ) -> Iterator[Stage[Finding]]:
        clock, data, framing = roles["clock"], roles["data"], roles["framing"]
        for lines, (frames, edges) in (
            ((clock, data), (4, 1)),
            ((data, clock), self._frames_of_zeros),
        ):
            yield StillLine(*lines, framing, timebase, frames=frames, edges=edges, gated=self.gated)


class _Spi(_Framed):
    framing = "select"
    gated = True
    rules = *_ON_ANY_BUS, SELECT_OVERLAP
    _frames_of_zeros = 4, 64

    def frames(self, roles: Roles, window: Window, timebase: Timebase) -> FrameBatch | None:
        return Spi(roles["select"], BusLines(roles["clock"], roles["data"]), timebase).batch(window)


class _Latch(_Framed):
    framing = "latch"
    shifts = True
    command_bytes = 1
    rules = _ON_ANY_BUS
    _frames_of_zeros = 16, 0

    def frames(self, roles: Roles, window: Window, timebase: Timebase) -> FrameBatch | None:
        return Latch(roles["latch"], BusLines(roles["clock"], roles["data"]), timebase).batch(
            window
        )


class _I2c(Bus):
    protocol = "i2c"
    address_bytes = 1
    byte_clocks = BYTE_CLOCKS
    rests_high = True
    rules = *_ON_ANY_BUS, BUS_STUCK

    def frames(self, roles: Roles, window: Window, timebase: Timebase) -> FrameBatch | None:
        return I2c(roles["clock"], roles["data"], timebase).batch(window)

    def watchers(
        self, roles: Roles, timebase: Timebase, addresses: Collection[int]
    ) -> Iterator[Stage[Finding]]:
        clock, data = roles["clock"], roles["data"]
        yield HeldI2cLine(clock, data, timebase, addresses)
        # More edges than the pulses that wake a device, and than the clocks that free a bus.
        yield ReleasedI2cLine(clock, data, timebase, edges=32)
        yield ReleasedI2cLine(data, clock, timebase, edges=200)


NO_BUS, SPI, LATCH, I2C = Bus(), _Spi(), _Latch(), _I2c()
