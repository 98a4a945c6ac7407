"""The BD9271's three update timings: at once, at VSYNC, and at a channel's PWM start."""

from ...buses.pulses import Edge
from ...engine.access_rules import covered
from ...engine.bench import Bench
from ...engine.latching import Latching
from ...model import rules as shared
from ...model.events import Block, finding
from ...model.shadow import Shadow
from ...signals.edges import HIGH
from ...units import format_duration
from . import rules
from .halves import Halves
from .leds import driven
from .pwm import Pwm
from .registers import DUTIES, ENABLES, PWM_STEPS, REGISTERS
from .sync import SyncInputs

_DUTIES = REGISTERS.region(DUTIES.start, DUTIES.stop - DUTIES.start)
_VSYNCREG = REGISTERS["VSYNCREG"].address
_COUNT_TOLERANCE = 0.01


class Updates:
    def __init__(self, bench: Bench, shadow: Shadow) -> None:
        self._bench, self._shadow = bench, shadow
        self.standby = False
        self.unstarted = False
        """STB has risen, or the chip is fresh from a reset, and there has been no VSYNC since."""
        self._begun_by_register = False
        """Whether the last VSYNC was one of VSNC_REG."""
        self.sync = SyncInputs(bench, self._depends_on_pin)
        self._has_vsync = "vsync" in bench.probed
        self._pwm = Pwm(shadow, self.sync)
        self.catch_up = self._pwm.catch_up
        bench.timetables.append(lambda now: self._pwm.next_start(bench.timebase, now))
        self._halves = Halves(bench, shadow)
        self._latching = Latching(bench, rules.LONGEST_VSYNC_PERIOD, latcher="the chip")
        self._unclocked_since: float | None = None
        """The VSYNC since which duties have waited, with no HSYNC to start the PWM."""
        bench.watch("vsync", self._on_vsync)

    @property
    def clocks_in_period(self) -> int:
        """A pulse lasts a number of clocks, so another HSYNC rate gives another duty."""
        period = self.sync.last_period
        steady = period and period.length == self.sync.period
        clocks = period.clocks if period and steady else 0
        return clocks if clocks and abs(clocks / PWM_STEPS - 1) > _COUNT_TOLERANCE else PWM_STEPS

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
        if not (self.sync.has_hsync and self._pwm.delays_known):
            notes.append("The times at which duties take effect are estimates.")
        if (clocks := self.clocks_in_period) != PWM_STEPS:
            notes.append(f"A VSYNC period has {clocks:,} HSYNC clocks, which scales the duties.")
        return notes

    def write(self, block: Block, judge: bool) -> None:
        """Apply a write that lies inside the map. The PWM must have caught up."""
        shadow, (region, values) = self._shadow, covered(REGISTERS, block)
        level_before = shadow.written("VSNC_REG")
        timed = self._pwm.timed(block)
        self._end_wait()
        if self._latches_seen:
            # Without HSYNC no duty is ever taken, and that is the one cause to report.
            clocked = block.stop <= DUTIES.start or self._unclocked_since is None
            changed = self._latching.write(block, shadow, judge=judge and timed and clocked)
        else:
            changed = shadow.write(region, values)
        if not self._latches_seen:
            shadow.doubt()
        self._pwm.follow_write(block)
        if self._pin_shut_out:
            self.sync.interrupt(block.frame.end)
        if judge:
            self._halves.check(block, changed, self.sync.period, timed)
        if not timed:
            for rule in rules.TORN_UPDATE, shared.OVERWRITTEN_BEFORE_LATCH:
                self._bench.cannot_check(rule, "duties are written while their delays are unknown")
        if block.address <= _VSYNCREG < block.stop and shadow.written("VSNC_REG"):
            self._on_register_vsync(block.frame.end, level_before)

    def stand_by(self, time: float) -> None:
        self.standby = self.unstarted = True
        self.sync.interrupt(time)

    def forget(self) -> None:
        """The registers become unknown."""
        self._halves.flush()
        self._shadow.forget()
        self._latching.forget(self._shadow)
        self._pwm.stop()
        self._unclocked_since = None

    def finish(self, end: float) -> None:
        self.catch_up(end)
        self._halves.finish()
        stopped = self.sync.stop_reported
        self.sync.finish(end)
        if self._report_unclocked(end):
            return
        aside = " VSYNCDIS is 1, so only VSNC_REG counts." if self._pin_shut_out else ""
        # With all channels disabled, VSYNC may stop.
        in_use = self._latches_seen and self._shadow.effective_words(ENABLES).any()
        shadows = [self._shadow] if in_use else []
        self._latching.finish(end, shadows, aside, unstarted=self.unstarted, stopped=stopped)

    def _depends_on_pin(self, now: float) -> bool:
        self.catch_up(now)
        return self._follows_pin and bool((driven(self._shadow) == 1).any())

    @property
    def _follows_pin(self) -> bool:
        return not (self.standby or self._pin_shut_out or self._begun_by_register)

    @property
    def _pin_shut_out(self) -> bool:
        return self._shadow.written("VSYNCDIS") == 1

    @property
    def _latches_seen(self) -> bool:
        return not self.standby and (self._has_vsync or self._pin_shut_out)

    def _end_wait(self) -> None:
        if self._pwm.took:
            self._pwm.took = False
            self._latching.recheck(self._shadow)

    def _on_vsync(self, edge: Edge) -> None:
        if edge.opening or self.standby or self._pin_shut_out:
            return
        if edge.level != HIGH:
            self.sync.fall(edge.time)
            return
        self.catch_up(edge.time)
        self._end_wait()
        period = self.sync.rise(edge.time, starved=self._latching.latch(edge.time))
        self._begun_by_register = False
        self._begin_period(edge.time, regular=period is not None)

    def _on_register_vsync(self, time: float, level_before: int | None) -> None:
        self._begun_by_register |= level_before != 1
        if level_before == 0 and not self.standby:
            self._latching.latch(time)
            self._begin_period(time, regular=False)
        elif level_before is None:
            # It may have been 1 already.
            self._shadow.doubt()
            self._latching.forget(self._shadow)

    def _begin_period(self, time: float, regular: bool) -> None:
        self.unstarted = False
        self._bench.emit(self._pwm.begin_period(time, regular=regular))
        if not self._unclocked(time):
            self._unclocked_since = None
        elif self._unclocked_since is None:
            self._unclocked_since = time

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
        self._bench.emit(
            finding(rule, span, message, device=1, register=name, symptom="hsync-missing")
        )
        return True
