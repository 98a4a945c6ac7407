"""The BD9271's three update timings: at once, at VSYNC, and at a channel's PWM start."""

import numpy as np
from numpy.typing import NDArray

from ...buses.pulses import Edge
from ...engine.context import ModelContext
from ...engine.device import Device
from ...engine.hooks import Write
from ...engine.latching import Latching
from ...engine.periods import PeriodRecorder
from ...model import rules as shared
from ...model.events import Accesses, Block, Sync, Words, finding
from ...model.shadow import Shadow
from ...signals.edges import HIGH
from ...units import format_duration
from . import rules
from .leds import driven
from .pwm import Pwm
from .registers import DUTIES, ENABLES, PWM_STEPS, REGISTERS
from .split_registers import Halves
from .sync import SyncInputs

_DUTIES = REGISTERS.region(DUTIES.start, DUTIES.stop - DUTIES.start)
_COUNT_TOLERANCE = 0.01


class Updates:
    devices = 1

    def __init__(self, context: ModelContext, shadow: Shadow) -> None:
        self._context, self._shadow = context, shadow
        self.standby = False
        self.unstarted = False
        """STB has risen, or the chip is fresh from a reset, and there has been no VSYNC since."""
        self._begun_by_register = False
        """Whether the last VSYNC was one of VSNC_REG."""
        self._level_before: int | None = None
        """Of VSNC_REG, before the latest write."""
        self.sync = SyncInputs(context, self._depends_on_pin, self._light_known)
        self._has_vsync = "vsync" in context.probed
        self._pwm = Pwm(shadow, self.sync)
        self.catch_up = self._pwm.catch_up
        context.timetables.append(lambda now: self._pwm.next_start(context.timebase, now))
        self._halves = Halves(context, shadow)
        self.latching = Latching(context, self.sync.pace, rules.LONGEST_VSYNC_PERIOD, "the chip")
        self.latching.judges = self._judges
        self.periods = PeriodRecorder(context, REGISTERS, DUTIES, "cs", self)
        self._unclocked_since: float | None = None
        """The VSYNC since which duties have waited, with no HSYNC to start the PWM."""
        context.watch("vsync", self._on_vsync)

    @property
    def clocks_in_period(self) -> int:
        """A pulse lasts a number of clocks, so another HSYNC rate gives another duty."""
        period = self.sync.last_period
        steady = period and period.length == self.sync.period
        clocks = period.clocks if period and steady else 0
        return clocks if clocks and abs(clocks / PWM_STEPS - 1) > _COUNT_TOLERANCE else PWM_STEPS

    def delay(self, device: int, registers: NDArray[np.bool_], now: float) -> float | None:
        return self._pwm.delay(registers, now)

    def still_in_time(self) -> int:
        return self._pwm.still_in_time()

    def vsync_stopped(self, now: float) -> bool:
        return self._follows_pin and self.sync.vsync_stopped(now)

    def notes(self, now: float) -> list[str]:
        if self.vsync_stopped(now):
            return ["VSYNC is stopped. The datasheet does not say whether the PWM goes on."]
        notes = []
        if self._pin_shut_out:
            notes.append("VSYNCDIS is 1, so only VSNC_REG latches values.")
        elif not self._has_vsync:
            return ["VSYNC is not in the capture, so changed duties have no effective value."]
        if not (self.sync.hsync_measured and self._pwm.delays_known):
            notes.append("The times at which duties take effect are estimates.")
        if (clocks := self.clocks_in_period) != PWM_STEPS:
            notes.append(f"A VSYNC period has {clocks:,} HSYNC clocks, which scales the duties.")
        return notes

    def write(self, block: Block, judge: bool) -> Words:
        """Store a write, and return the known bits that it changes. The PWM must have caught up."""
        self._end_wait()
        self._level_before = self._shadow.written("VSNC_REG")
        # Without HSYNC no duty is ever taken, and that is the one cause to report.
        clocked = block.stop <= DUTIES.start or self._unclocked_since is None
        judge = judge and clocked and self._pwm.timed(block.address, block.stop)
        return self.latching.write(block, self._shadow, judge=judge)

    def _judges(self, addresses: Words) -> bool | None:
        """Whether `write` judges all of these registers, or none."""
        if self._unclocked_since is not None:
            return None
        timed = {self._pwm.timed(address, address + 1) for address in set(addresses.tolist())}
        return timed.pop() if len(timed) == 1 else None

    def follow_duties(self, write: Write[Device]) -> None:
        block = write.block
        self._pwm.follow_write(block)
        self._note_untimed(block.address, block.stop)

    def check_halves(self, write: Write[Device]) -> None:
        block = write.block
        if write.judged and not block.frame.cut_end:
            timed = self._pwm.timed(block.address, block.stop)
            self._halves.check(block, write.changed, self.sync.period, timed)

    def admits(self, duties: Accesses, device: Device) -> bool:
        """Whether none of the channels that a run writes starts during it."""
        return not self._pwm.may_start(duties.addresses, duties.end)

    def follow_run(self, duties: Accesses, device: Device) -> None:
        self._note_untimed(int(duties.addresses.min()), int(duties.addresses.max()) + 1)

    def splits_no_value(self, writes: Accesses, device: Device) -> bool:
        return self._halves.all_whole(writes)

    def follow_vsyncdis(self, block: Block) -> None:
        self._review()
        if self._pin_shut_out:
            self.periods.interrupt(block.frame.end)
            self.sync.interrupt(block.frame.end)

    def follow_vsyncreg(self, write: Write[Device]) -> None:
        """Take a rise of VSNC_REG as a VSYNC."""
        time, level_before = write.block.frame.end, self._level_before
        if not self._shadow.written("VSNC_REG"):
            return
        self._begun_by_register |= level_before != 1
        if level_before == 0 and not self.standby:
            self.latching.latch(time, by_pin=False)
            self.periods.latch(self._begin_period(time, regular=False))
        elif level_before is None:
            # It may have been 1 already.
            self._shadow.doubt()
            self.latching.forget(self._shadow)

    def stand_by(self, time: float) -> None:
        self.standby = self.unstarted = True
        self.latching.seen = False
        self.periods.forget(time)
        self.sync.interrupt(time)

    def wake(self) -> None:
        self.standby = False
        self._review()

    def forget(self) -> None:
        """The registers become unknown."""
        self._halves.flush()
        self._shadow.forget()
        self.latching.forget(self._shadow)
        self._pwm.stop()
        self._unclocked_since = None
        self._review()

    def finish(self, end: float) -> None:
        self.catch_up(end)
        self._halves.finish()
        stopped = self.sync.stop_reported
        self.periods.finish(end)
        self.sync.finish(end)
        if self._report_unclocked(end):
            return
        aside = " VSYNCDIS is 1, so only VSNC_REG counts." if self._pin_shut_out else ""
        # With all channels disabled, VSYNC may stop.
        in_use = self.latching.seen and self._shadow.effective_words(ENABLES).any()
        shadows = [self._shadow] if in_use else []
        self.latching.finish(end, shadows, aside, unstarted=self.unstarted, stopped=stopped)

    def _depends_on_pin(self, now: float) -> bool:
        self.catch_up(now)
        return self._follows_pin and bool((driven(self._shadow) == 1).any())

    def _light_known(self, now: float) -> bool:
        channels = driven(self._shadow)
        waits = self._shadow.waiting(_DUTIES).any()
        return bool((channels == 1).any() or ((channels == 0).all() and not waits))

    @property
    def _follows_pin(self) -> bool:
        return not (self.standby or self._pin_shut_out or self._begun_by_register)

    @property
    def _pin_shut_out(self) -> bool:
        return self._shadow.written("VSYNCDIS") == 1

    def _review(self) -> None:
        """Work out whether the capture shows what latches the values."""
        self.latching.seen = not self.standby and (self._has_vsync or self._pin_shut_out)
        if not self.latching.seen:
            self._shadow.doubt()

    def _note_untimed(self, first: int, stop: int) -> None:
        if not self._pwm.timed(first, stop):
            for rule in rules.TORN_UPDATE, shared.OVERWRITTEN_BEFORE_LATCH:
                self._context.cannot_check(
                    rule, "duties are written while their delays are unknown"
                )

    def _end_wait(self) -> None:
        if self._pwm.took:
            self._pwm.took = False
            self.latching.recheck(self._shadow)

    def _on_vsync(self, edge: Edge) -> None:
        if edge.opening or self.standby or self._pin_shut_out:
            return
        if edge.level != HIGH:
            self.sync.fall(edge.time)
            return
        self.catch_up(edge.time)
        self._end_wait()
        period = self.sync.rise(edge.time, starved=self.latching.latch(edge.time))
        self._begun_by_register = False
        self.periods.rise(self._begin_period(edge.time, regular=period is not None))

    def _begin_period(self, time: float, regular: bool) -> Sync:
        self.unstarted = False
        sync = self._pwm.begin_period(time, regular=regular)
        if not self._unclocked(time):
            self._unclocked_since = None
        elif self._unclocked_since is None:
            self._unclocked_since = time
        return sync

    def _unclocked(self, now: float) -> bool:
        return self.sync.hsync_stopped(now) and bool(self._shadow.waiting(_DUTIES).any())

    def _report_unclocked(self, end: float) -> bool:
        since = self._unclocked_since
        if since is None or end - since <= rules.LONGEST_VSYNC_PERIOD or not self._unclocked(end):
            return False
        name = REGISTERS.name_at(DUTIES.start + int(self._shadow.waiting(_DUTIES).argmax()))
        message = (
            f"{name} is still waiting for its PWM start at the end of the capture, after "
            f"{format_duration(end - since)}: HSYNC is stopped."
        )
        rule, span = shared.NEVER_LATCHED, (since, end)
        self._context.emit(
            finding(rule, span, message, device=1, register=name, symptom="hsync-missing")
        )
        return True
