"""When each channel's pulse starts: datasheet, "PWM Delay and ON Duty setting procedure".

That is when the channel takes its duty, so a duty written after VSYNC may still make the same
period. Written values change only in frames, so it is enough to catch up before each.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.register_bits import of_flags
from ...engine.sync_pins import SyncPins
from ...model.events import Block, Sync, Words
from ...model.shadow import Shadow
from ...signals.edges import Timebase
from .registers import DELAYS, DUTIES, LONGEST_DELAY, PWM_STEPS, REGISTERS
from .rules import LONGEST_VSYNC_PERIOD, SHORTEST_HSYNC_PERIOD
from .split_registers import twelve_bits

_CLOCKS_BEFORE_DELAY = 3
_NOT_DUTIES = np.ones(REGISTERS.size, np.bool_)
_NOT_DUTIES[DUTIES] = False


class _Delays(NamedTuple):
    starts: Words
    """For each duty register, the clocks from VSYNC to its channel's start."""
    unknown: set[int]
    """The duty registers whose delay is unknown. They are scheduled with its reset value, 0."""


class Pwm:
    def __init__(self, shadow: Shadow, sync: SyncPins) -> None:
        self._shadow, self._sync = shadow, sync
        self._starts = np.zeros(REGISTERS.size, np.int64)
        """Those of the running period."""
        self._delays_key, self._latched_delays = b"", _Delays(self._starts, set())
        self._ahead = np.zeros(REGISTERS.size, np.bool_)
        """The duty registers whose channel has yet to start in this period."""
        self.took = False
        """Set whenever a channel starts."""
        self._began = 0.0
        self._count_at_begin = 0

    def begin_period(self, time: float, *, regular: bool) -> Sync:
        """Take a VSYNC. It is `regular` if it ends a whole period of the pin."""
        shadow, sync = self._shadow, self._sync
        self.catch_up(time)
        if regular and not sync.hsync_measured:
            shadow.take(self._ahead)
        elif not sync.hsync_measured or sync.hsync.count(time) > self._count_at_begin:
            # The datasheet does not say what becomes of a delay that VSYNC cuts short.
            self._doubt(self._ahead)
        waiting = shadow.waiting()
        shadow.take(_NOT_DUTIES)
        self._starts = self._delays().starts
        self._ahead = ~_NOT_DUTIES
        self._began, self._count_at_begin = time, sync.hsync.count(time)
        clocks = int(self._starts[waiting].max(initial=0))
        clock = sync.clock(time, PWM_STEPS)
        sure = bool(sync.hsync_measured and clock and self.delays_known)
        end = time + clocks * (clock or SHORTEST_HSYNC_PERIOD)
        return Sync(time, end, int(waiting.sum()), estimated=not sure)

    def delay(self, registers: NDArray[np.bool_], now: float) -> float | None:
        """The time from VSYNC until the last of these registers takes effect."""
        clocks = int(self._starts[registers].max())
        clock = self._sync.clock(now, PWM_STEPS) if clocks else 0.0
        return clock and clocks * clock

    def still_in_time(self) -> int:
        """The duty registers whose channel has yet to start, as `RegisterBits`."""
        return of_flags(self._ahead) << REGISTERS.size

    def stop(self) -> None:
        self._ahead[:] = False

    @property
    def delays_known(self) -> bool:
        return not self._delays().unknown

    def timed(self, first: int, stop: int) -> bool:
        """Whether it is known when the registers from `first` up to `stop` are latched."""
        return self._delays().unknown.isdisjoint(range(first, stop))

    def may_start(self, addresses: Words, until: float) -> bool:
        """Whether a channel of these duty registers, which has yet to start, may by `until`."""
        ahead = self._ahead[addresses]
        return bool(ahead.any() and self._starts[addresses[ahead]].min() <= self._elapsed(until)[1])

    def catch_up(self, now: float) -> None:
        """Let the channels that have started take their duties."""
        if self._ahead.any():
            least, most = self._elapsed(now)
            started = self._ahead & (self._starts <= least)
            self._shadow.take(started)
            self.took |= bool(started.any())
            self._ahead &= ~started
            if most > least:
                self._doubt(self._ahead & (self._starts <= most))

    def next_start(self, timebase: Timebase, now: float) -> float:
        """When a channel next may take a new duty, or surely has. HSYNC counts as far as read."""
        starts = self._starts[self._ahead & self._shadow.waiting()]
        if not len(starts):
            return math.inf
        if not self._sync.hsync_measured:
            times = self._began + np.outer(starts, self._clock_bounds(now))
            # The division in `_elapsed` may round down.
            times += 1e-12
            return float(times.min(where=times > now, initial=math.inf))
        first = starts.min()
        ticks = range(timebase.ticks(now), timebase.ticks(now + LONGEST_VSYNC_PERIOD))
        place = bisect_left(ticks, first, key=lambda t: self._elapsed(timebase.seconds(t))[0])
        return timebase.seconds(ticks[place]) if place < len(ticks) else math.inf

    def follow_write(self, block: Block) -> None:
        """Take note of when a write reaches the channels.

        A duty written while its channel may or may not have started waits for the next start.
        """
        least, most = self._elapsed(block.frame.end)
        if most > least:
            unsure = self._ahead & (self._starts <= most)
            unsure[: block.address] = unsure[block.stop :] = False
            self._doubt(unsure)
            self._ahead &= ~unsure

    def _delays(self) -> _Delays:
        """The latched delays. They seldom change, and are asked for at every write."""
        if (key := self._shadow.latched_key(DELAYS)) != self._delays_key:
            self._delays_key = key
            codes = twelve_bits(self._shadow.latched_words(DELAYS)).repeat(2)
            starts = np.zeros(REGISTERS.size, np.int64)
            starts[DUTIES] = _CLOCKS_BEFORE_DELAY + codes.clip(0, LONGEST_DELAY)
            unknown = set((DUTIES.start + np.flatnonzero(codes < 0)).tolist())
            self._latched_delays = _Delays(starts, unknown)
        return self._latched_delays

    def _elapsed(self, now: float) -> tuple[float, float]:
        """The least and the most clocks that have passed since VSYNC."""
        if self._sync.hsync_measured:
            count = self._sync.hsync.count(now) - self._count_at_begin
            return count, count
        slowest, fastest = self._clock_bounds(now)
        return (now - self._began) / slowest, (now - self._began) / fastest

    def _clock_bounds(self, now: float) -> tuple[float, float]:
        """The longest and the shortest that the period of an unprobed HSYNC may be."""
        clock = self._sync.clock(now, PWM_STEPS)
        return clock or LONGEST_VSYNC_PERIOD / PWM_STEPS, clock or SHORTEST_HSYNC_PERIOD

    def _doubt(self, registers: NDArray[np.bool_]) -> None:
        for address in np.flatnonzero(registers & self._shadow.waiting()).tolist():
            self._shadow.doubt(REGISTERS.region(address, 1))
