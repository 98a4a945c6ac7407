"""The BD94130's VSYNC and HSYNC: their limits, and their timing against the frames."""

from collections.abc import Callable
from enum import Enum, auto

from ...buses.pulses import PWM_WIDTH, ClockGauges
from ...engine.bench import Bench
from ...engine.sync_pins import Period, SyncPins, as_gap
from ...model import rules as shared
from ...model.events import Finding, finding
from ...signals.frame import Frame
from ...units import format_duration, format_quantity, plural
from . import rules
from .grammar import WORD_BITS
from .schedule import TOLERANCE, Geometry

_CLOCKS_TO_SPI_MODE = 8


class TurnOnWait(Enum):
    RUNNING = auto()
    POSSIBLE = auto()
    """The capture does not show the reset, and has not lasted long enough to tell."""
    OVER = auto()


class SyncInputs(SyncPins):
    def __init__(self, bench: Bench, lit: Callable[[float], bool]) -> None:
        gauges = ClockGauges(bench.gauge(rules.HSYNC_FREQUENCY), bench.gauge(rules.HSYNC_DUTY))
        super().__init__(bench, gauges, rules.LONGEST_VSYNC_PERIOD, lit)
        self._frame_end: float | None = None
        """Of the last frame, if there has been one since VSYNC."""
        self._geometry = Geometry()
        self._provisional: list[Finding] = []
        """Found during the turn-on wait, when the firmware may not have set its geometry yet."""
        self._opening: list[Finding] | None = []
        """Wrong counts from a mid-run capture's start on. None once they are known to count."""
        self._counted = False
        self.wrong_count: int | None = None
        """The clocks in a period, if they are steadily not what the settings need."""
        self._at_enable = 0, 0
        """How many frames and clocks there had been when the reset was released."""
        self._aliased = False
        self._rose_to_dim = False
        """Whether the last rise of VSYNC was in direct mode."""

    @property
    def hsync_measured(self) -> bool:
        return self.has_hsync and not self._aliased

    def clock(self, now: float, clocks_in_period: int) -> float | None:
        if self._aliased:
            return self.period and self.period / clocks_in_period
        return super().clock(now, clocks_in_period)

    def direct_mode(self, now: float) -> bool:
        """Without HSYNC and SPI, VSYNC is the dimming input and may have any shape."""
        frames, clocks = self._at_enable
        idle = self.has_hsync and self._bench.frames == frames
        return idle and self.hsync.count(now) - clocks < _CLOCKS_TO_SPI_MODE

    def enable(self, time: float) -> None:
        self._at_enable = self._bench.frames, self.hsync.count(time)

    def interrupt(self, time: float) -> None:
        super().interrupt(time)
        self._frame_end = self.wrong_count = None
        self._provisional.clear()
        self._close_opening()

    def frame(self, frame: Frame) -> bool:
        """Judge a frame's distance from the last VSYNC. Returns whether that fell inside it."""
        first, self._frame_end = self._frame_end is None, frame.end
        if self.rose_at is None:
            return False
        if self.rose_at > frame.time:
            self._bench.emit(_overrun(frame, self.rose_at))
            return True
        if first:
            self._bench.report(
                self._bench.gauge(rules.HOLD_FOR_VSYNC).one(self.rose_at, frame.time)
            )
        return False

    def fall(self, time: float) -> None:
        super().fall(time)
        if self.rose_at is None:
            return
        if not self._rose_to_dim:
            self._bench.report(self._bench.gauge(rules.VSYNC_WIDTH).one(self.rose_at, time))
        elif self.direct_mode(time):
            self._bench.report(self._bench.gauge(rules.DIRECT_PULSE).one(self.rose_at, time))

    def rise(self, time: float, geometry: Geometry, wait: TurnOnWait, starved: bool) -> None:
        """`geometry` is that of the ending period; `starved` says that values waited too long."""
        if self._frame_end is not None:
            self._bench.report(self._bench.gauge(rules.SETUP_FOR_VSYNC).one(self._frame_end, time))
        before, period = self.last_period, self.next_period(time)
        self.wrong_count = None
        if period and not self._rose_to_dim:
            miscount = self._judge_count(period, geometry)
            drift = abs(period.clocks - (before or period).clocks)
            if miscount and drift <= TOLERANCE * period.clocks:
                self.wrong_count = period.clocks
            found = self._judge_frequency(period, geometry, starved)
            found = found or self._unless_opening(miscount, wait)
            self._file(found, geometry, wait is TurnOnWait.RUNNING)
        self._frame_end, self._geometry = None, geometry
        self._rose_to_dim = self.direct_mode(time)

    def finish(self, end: float) -> None:
        super().finish(end)
        self._close_opening()
        for found in self._provisional:
            rule = (
                rules.HSYNC_COUNT if found.rule == rules.HSYNC_COUNT.id else shared.VSYNC_FREQUENCY
            )
            reason = (
                "the capture ends in the turn-on wait, when the settings may yet be made to fit"
            )
            self._bench.cannot_check(rule, reason)
        if not (self.has_hsync or self._bench.frames):
            self._bench.cannot_check(PWM_WIDTH, "only HSYNC would show PWM direct mode")
        if not self._counted:
            reason = (
                "the capture shows no whole VSYNC period with MULSEL, PWMFREQ and NOOVLAP known"
            )
            self._bench.cannot_check(rules.HSYNC_COUNT, reason)

    def _judge_frequency(self, period: Period, geometry: Geometry, starved: bool) -> Finding | None:
        gauge = self._bench.gauge(rules.VSYNC_FREQUENCY)
        gauge.limit = gauge.limit._replace(high=geometry.fastest_vsync)
        found = gauge.one(*period.span)
        return as_gap(found) if found and starved else found

    def _judge_count(self, period: Period, geometry: Geometry) -> Finding | None:
        if not self.has_hsync:
            return None
        count, needed = period.clocks, geometry.briefest.clocks
        suits = geometry.suits(count)
        self._aliased = (
            not suits and 0 < count < needed and self._could_be_aliased(period, geometry)
        )
        if self._aliased:
            self._bench.cannot_check(rules.HSYNC_COUNT, "HSYNC is too fast for the sample rate")
            return None
        self._counted |= geometry.known
        if suits:
            return None
        hertz = format_quantity(needed / period.length, "Hz", digits=5)
        message = (
            f"A VSYNC period has {plural(count, 'HSYNC clock')}; "
            f"the settings need {'' if geometry.known else 'at least '}{needed:,}, which is "
            f"{hertz} with VSYNC at {format_quantity(1 / period.length, 'Hz')}."
        )
        symptom, excess = "hsync-missing" if count == 0 else None, abs(count / needed - 1)
        return finding(rules.HSYNC_COUNT, period.span, message, excess=excess, symptom=symptom)

    def _unless_opening(self, miscount: Finding | None, wait: TurnOnWait) -> Finding | None:
        """A capture may begin in the turn-on wait, before HSYNC has come up."""
        if self._opening is None:
            return miscount
        if wait is not TurnOnWait.POSSIBLE:
            self._close_opening()
            return miscount
        if miscount:
            self._opening.append(miscount)
            return None
        if self._opening:
            reason = "HSYNC settles after the capture starts, which may be in the turn-on wait"
            self._bench.cannot_check(rules.HSYNC_COUNT, reason)
        self._opening = None
        return None

    def _close_opening(self) -> None:
        self._bench.report(*self._opening or ())
        self._opening = None

    def _could_be_aliased(self, period: Period, geometry: Geometry) -> bool:
        """Whether a good HSYNC could show so few clocks, with pulses lost between the samples."""
        if not (resolution := self._bench.timebase.resolution):
            return False
        samples = period.length / resolution
        most = geometry.clocks if geometry.known else rules.FASTEST_HSYNC * period.length
        fewest_seen = min(rules.SHORTEST_HSYNC_SHARE * samples, samples - most)
        return period.clocks >= fewest_seen - TOLERANCE * most

    def _file(self, found: Finding | None, geometry: Geometry, starting: bool) -> None:
        """Report a period's finding, unless settings that come before the LEDs light excuse it."""
        if geometry != self._geometry:
            self._provisional.clear()
        elif found is None:
            # HSYNC may start or settle at any time in the turn-on wait.
            self._provisional = [f for f in self._provisional if f.rule != rules.HSYNC_COUNT.id]
        excusable = found is None or _fits_some_geometry(found.end - found.time)
        if starting and excusable:
            self._provisional += [found] if found else []
        elif starting:
            self._bench.report(found)
        else:
            # The period in which the settings changed fits neither the old ones nor the new.
            changed = self._geometry.known and geometry != self._geometry
            self._bench.report(*self._provisional, None if changed and excusable else found)
            self._provisional.clear()


def _fits_some_geometry(period: float) -> bool:
    slack = 1 + TOLERANCE
    return rules.SHORTEST_VSYNC_PERIOD / slack < period < rules.LONGEST_VSYNC_PERIOD * slack


def _overrun(frame: Frame, vsync: float) -> Finding:
    words = frame.bits // WORD_BITS
    in_time = int(frame.clocks.searchsorted(vsync)) // WORD_BITS
    missed = f"words {in_time + 1} to {words} of {words} miss the latch"
    message = (
        f"VSYNC rises {format_duration(frame.end - vsync)} before the frame ends: "
        f"{missed if in_time < words else 'all words are in, but SCSB is still low'}."
    )
    span = frame.time, frame.end
    return finding(rules.VSYNC_DURING_FRAME, span, message, excess=frame.end - vsync)
