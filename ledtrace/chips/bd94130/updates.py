"""Follows a chain from VSYNC to VSYNC: what each one latches, and what the LEDs then do."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ...engine.context import ModelContext
from ...engine.latching import Latching
from ...engine.periods import PeriodRecorder
from ...model import rules as shared
from ...model.events import Block, Sync
from ...model.state import Darkness
from ...signals.frame import Frame
from . import rules, settings
from .device import Bd94130Device, Condition, full_current_ma
from .overrun import Overruns
from .registers import DUTIES, REGISTERS
from .resets import ResetWaits
from .schedule import Geometry, clocks_to_effect
from .sync import ClockBounds, SyncInputs, TurnOnWait

Devices = list[Bd94130Device]


class Updates:
    def __init__(self, context: ModelContext, present: Callable[[], Devices]) -> None:
        """`present` gives the devices that the capture has shown to be there."""
        self._context, self._present = context, present
        self.r_iset = rules.R_ISET.fit(context)
        self.sync = SyncInputs(context, self.asks_for_light, self._light_known)
        self.latching = Latching(context, self.sync.pace, rules.LONGEST_VSYNC_PERIOD)
        self.periods = PeriodRecorder(context, REGISTERS, DUTIES, "scsb", self)
        self.reset_waits = ResetWaits(context)
        self.overruns = Overruns(context, present)

    @property
    def devices(self) -> int:
        return len(self._present())

    def delay(self, device: int, registers: NDArray[np.bool_], now: float) -> float | None:
        own = self._present()[device - 1]
        clocks = int(clocks_to_effect(own.shadow, own.geometry)[registers].max())
        clock = self.sync.clock(now, own.geometry.clocks) if clocks else 0.0
        return clock and clocks * clock

    def still_in_time(self) -> int:
        return 0

    @property
    def starting(self) -> bool:
        """Whether a device is surely in its turn-on wait."""
        return any(device.starting for device in self._present())

    @property
    def switched_off(self) -> bool:
        """Whether LEDEN is cleared in every device, as the turn-off sequence asks."""
        return not any(device.enabled().any() for device in self._present())

    def asks_for_light(self, now: float) -> bool:
        return any(device.asks_for_light(now) for device in self._present())

    def clock_bounds(self, now: float) -> ClockBounds | None:
        """HSYNC's period, unless it would rest on settings that may not be final."""
        final = (d.geometry for d in self._present() if d.geometry.known and not d.starting)
        return self.sync.clock_bounds(now, next(final, None))

    def frame(self, frame: Frame, blocks: Sequence[Block], ahead: int | None) -> None:
        """Take a frame once it is stored. `ahead` is the number of devices before SDI's probe."""
        vsync, late = self.periods.overrun_at, None
        if vsync is None or vsync <= frame.time:
            vsync = self.sync.rose_at
        if vsync is not None and vsync > frame.time:
            late = self.overruns.report(frame, blocks, vsync, ahead or 0)
        self.periods.frame(frame, blocks, late)

    def interrupt(self, time: float) -> None:
        """Take a reset of the whole chain."""
        self.periods.forget(time)
        self.sync.interrupt(time)
        self.overruns.forget()
        self.reset_waits.end()

    def rise(self, time: float, possible: Devices) -> None:
        """Take a rise of VSYNC: judge the period that it ends, and latch."""
        starved = self.latching.latch(time)
        self.sync.rise(time, self._geometries(time), self._turn_on_wait(), starved)
        self.periods.rise(self._latch(time, possible))
        if self.periods.overrun_at is None:
            self.overruns.settle()
        self._follow_clock(time)
        for device in self._present() if self.r_iset else ():
            found = settings.check_feedback(device, full_current_ma(self.r_iset or 0), time)
            self._context.report(None if device.feedback_reported else found)
            device.feedback_reported = found is not None

    def finish(self, end: float) -> None:
        devices = self._present()
        # Once the turn-off sequence has disabled all channels, VSYNC may stop.
        shadows = [device.shadow for device in devices if device.enabled().any()]
        unstarted = all(device.reset_seen and not device.vsyncs for device in devices)
        self.latching.finish(end, shadows, unstarted=unstarted, stopped=self.sync.stop_reported)
        self.periods.finish(end)
        self.sync.finish(end)
        self._follow_clock(end)
        self.reset_waits.end()
        if any(map(settings.has_unjudged_duties, devices)):
            reason = "whether the lowest duties last 0.6 µs depends on HSYNC's unknown rate"
            self._context.cannot_check(shared.VALUE_OUT_OF_RANGE, reason)

    def condition(self, device: Bd94130Device, now: float) -> Condition:
        """What VSYNC and HSYNC mean for a device's LEDs. Only VSYNC restarts the gates."""
        sync, has_vsync = self.sync, self.latching.seen
        direct = sync.direct_mode(now)
        if sync.hsync_stopped(now) and not direct and not (has_vsync and device.starting):
            return Condition("HSYNC is stopped, so there is no PWM.", Darkness.NO_HSYNC)
        if not has_vsync:
            note = "VSYNC is not in the capture, so changed duties have no effective value."
            return Condition(note)
        # Before its first pulse, a VSYNC that nothing waits for is not missing yet.
        awaited = device.vsyncs or not device.starting or not device.shadow.settled
        if not direct and awaited and sync.vsync_stopped(now) and device.enabled().any():
            return Condition("VSYNC is stopped, so no gate is turned on.", Darkness.NO_VSYNC)
        if device.starting:
            return Condition("In the turn-on wait: the LEDs are kept off.", Darkness.STARTING)
        if device.last_period_of_wait:
            note = "The turn-on wait ends with this VSYNC period or before it."
            return Condition(note, unsure=True)
        if direct:
            return Condition("PWM direct mode: with no HSYNC and no SPI, VSYNC dims all LEDs.")
        if sync.vsync_late(now):
            note = "VSYNC is late. The LEDs go dark after the last gate's turn."
            return Condition(note, unsure=True)
        if (clocks := sync.steady_count) and not device.geometry.suits(clocks):
            note = f"A VSYNC period has {clocks:,} HSYNC clocks, which changes the duties."
            return Condition(note, clocks=clocks)
        device.shadow.advance(now)
        if undefined := self.overruns.note(device):
            return Condition(undefined)
        if not (sync.hsync_measured and device.schedule_known):
            return Condition("The times at which duties and delays take effect are estimates.")
        return Condition()

    def _light_known(self, now: float) -> bool:
        devices = self._present()
        lit = any(device.surely_lit(now).any() for device in devices)
        return lit or all(device.surely_dark(now) for device in devices)

    def _turn_on_wait(self) -> TurnOnWait:
        devices = self._present()
        if any(device.starting or device.last_period_of_wait for device in devices):
            return TurnOnWait.RUNNING
        over = all(device.started or device.reset_seen for device in devices)
        return TurnOnWait.OVER if over else TurnOnWait.POSSIBLE

    def _geometries(self, now: float) -> dict[int, Geometry]:
        """By device, the different geometries of those that are lit, or else any one."""
        everyone = [(device, Geometry.of(device.shadow)) for device in self._present()]
        known = [(device, geometry) for device, geometry in everyone if geometry.known]
        if len({geometry for _, geometry in known}) > 1:
            lit = {g: d.number for d, g in reversed(known) if d.asks_for_light(now)}
            if lit:
                return {number: geometry for geometry, number in reversed(lit.items())}
        device, geometry = (known or everyone)[0]
        return {device.number: geometry}

    def _latch(self, time: float, possible: Devices) -> Sync:
        sync, present = self.sync, len(self._present())
        latched, end = 0, time
        for device in possible:
            if not sync.hsync_measured and (clock := sync.clock(time, device.geometry.clocks)):
                device.schedule_late(clock)
            waiting = device.latch(time)
            if waiting is None:
                continue
            due = device.schedule(time, sync.clock(time, device.geometry.clocks))
            if not sync.hsync_measured:
                device.schedule_at_the_latest()
            if device.number <= present and (count := int(np.count_nonzero(waiting))):
                self._context.report(settings.check_delays(device, waiting, time))
                latched += count
                end = float(np.fmax.reduce(due[waiting], initial=end))
        known = sync.hsync_measured and all(device.schedule_known for device in self._present())
        return Sync(time, end, latched, estimated=not known)

    def _follow_clock(self, now: float) -> None:
        """Judge what depends on the rate of HSYNC, if that is known."""
        if clock := self.clock_bounds(now):
            self.reset_waits.clock_known(clock.shortest)
            for device in self._present():
                self._context.report(settings.check_new_clock(device, clock.longest, now))
                device.clock = clock.longest
