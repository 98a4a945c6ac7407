"""Checks the BD94130's VSYNC and HSYNC: their limits, and their timing against the frames."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from ...buses.pulses import PWM_WIDTH, Clock, ClockCheckers
from ...engine.context import ModelContext
from ...engine.sync_pins import SyncPins
from ...engine.vsync_pace import Cycle
from ...model import rules as shared
from ...model.events import Block, Finding, finding
from ...signals.frame import Frame
from ...units import format_quantity, plural
from . import rules
from .registers import name_types, update_types
from .schedule import TOLERANCE, Geometry

_CLOCKS_TO_SPI_MODE = 8


class TurnOnWait(Enum):
    RUNNING = auto()
    POSSIBLE = auto()
    """The capture does not show the reset, and has not lasted long enough to tell."""
    OVER = auto()


class ClockBounds(NamedTuple):
    """The least and the most that the period of HSYNC may be, in seconds."""

    shortest: float
    longest: float


class SyncInputs(SyncPins):
    def __init__(
        self, context: ModelContext, lit: Callable[[float], bool], sure: Callable[[float], bool]
    ) -> None:
        checkers = ClockCheckers(
            context.checker(rules.HSYNC_FREQUENCY), context.checker(rules.HSYNC_DUTY)
        )
        super().__init__(
            context, checkers, rules.LONGEST_VSYNC_PERIOD, lit, sure, counts_clocks=True
        )
        self.last_frame: tuple[float, range] | None = None
        """Its end and the addresses that it writes, if there has been a frame since VSYNC."""
        self._geometry = Geometry()
        """As of the last VSYNC."""
        self._running_geometry: Geometry | None = None
        """As of the last VSYNC outside a turn-on wait."""
        self._provisional: list[Finding] = []
        """Found during the turn-on wait, when the firmware may not have set its geometry yet."""
        self._opening: list[Finding] | None = []
        """Wrong counts from a mid-run capture's start on. None once they are known to count."""
        self._counted = False
        self._period_before: float | None = None
        self.steady_count: int | None = None
        """The HSYNC clocks in a period, if the last two periods had about as many."""
        self._at_enable = 0, 0
        """How many frames and clocks there had been when the reset was released."""
        self._rose_to_dim = False
        """Whether the last rise of VSYNC was in direct mode."""

    def clock_bounds(self, now: float, geometry: Geometry | None) -> ClockBounds | None:
        """HSYNC's period as measured, or as the last two VSYNC periods and `geometry` imply."""
        if self.hsync_measured:
            clock, error = self.hsync.period(now), self._context.timebase.uncertainty / Clock.BATCH
            return ClockBounds(clock - error, clock + error) if clock else None
        if not (geometry and self.period):
            return None
        periods = sorted((self.period, self._period_before or self.period))
        return ClockBounds(*(period / geometry.clocks for period in periods))

    def direct_mode(self, now: float) -> bool:
        """Whether VSYNC is the dimming input, as it is without HSYNC and SPI."""
        frames, clocks = self._at_enable
        idle = self.has_hsync and self._context.frames == frames
        return idle and self.hsync.count(now) - clocks < _CLOCKS_TO_SPI_MODE

    def enable(self, time: float) -> None:
        self._at_enable = self._context.frames, self.hsync.count(time)

    def interrupt(self, time: float) -> None:
        self._close_opening()
        super().interrupt(time)
        self.last_frame = self.steady_count = None
        self._provisional.clear()

    def frame(self, frame: Frame, blocks: Sequence[Block]) -> bool:
        """Judge a frame's distance from the last VSYNC. Returns whether that fell inside it."""
        written = _written(blocks)
        first, self.last_frame = self.last_frame is None, (frame.end, written)
        if self.rose_at is None:
            return False
        if self.rose_at > frame.time:
            return True
        if first:
            found = self._context.checker(rules.HOLD_FOR_VSYNC).one(self.rose_at, frame.time)
            self._context.report(found and _with_types(found, written))
        return False

    def fall(self, time: float) -> None:
        super().fall(time)
        if self.rose_at is None:
            return
        if not self._rose_to_dim:
            self._context.report(self._context.checker(rules.VSYNC_WIDTH).one(self.rose_at, time))
        elif self.direct_mode(time):
            self._context.report(self._context.checker(rules.DIRECT_PULSE).one(self.rose_at, time))

    def rise(
        self, time: float, geometries: Mapping[int, Geometry], wait: TurnOnWait, starved: bool
    ) -> None:
        """Judge the period that ends. `starved` says that values waited too long in it.

        `geometries` are the different ones that it must suit, by device.
        """
        if self.last_frame:
            end, written = self.last_frame
            found = self._context.checker(rules.SETUP_FOR_VSYNC).one(end, time)
            self._context.report(found and _with_types(found, written))
        geometry = next(iter(geometries.values()))
        before, self._period_before = self.last_period, self.period
        period = self.next_period(time, geometry.clock_range)
        self.steady_count = None
        if period and not self._rose_to_dim:
            found, miscount = self._judge_frequency(period, geometry, wait, starved), None
            if not period.pause:
                miscount = _conflict(period, geometries) or self._judge_count(period, geometries)
                drift = abs(period.clocks - (before or period).clocks)
                if self.hsync_measured and drift <= TOLERANCE * period.clocks:
                    self.steady_count = period.clocks
            found = found or self._unless_opening(miscount, wait)
            self._report_or_hold(found, geometry, wait is TurnOnWait.RUNNING)
        self.last_frame, self._geometry = None, geometry
        if wait is not TurnOnWait.RUNNING:
            self._running_geometry = geometry
        self._rose_to_dim = self.direct_mode(time)

    def finish(self, end: float) -> None:
        self._close_opening()
        super().finish(end)
        for found in self._provisional:
            rule = (
                rules.HSYNC_COUNT if found.rule == rules.HSYNC_COUNT.id else shared.VSYNC_FREQUENCY
            )
            reason = (
                "the capture ends in the turn-on wait, when the settings may yet be made to fit"
            )
            self._context.cannot_check(rule, reason)
        if not (self.has_hsync or self._context.frames):
            self._context.cannot_check(PWM_WIDTH, "only HSYNC would show PWM direct mode")
        if not self._counted:
            reason = (
                "the capture shows no whole VSYNC period with MULSEL, PWMFREQ and NOOVLAP known"
            )
            self._context.cannot_check(rules.HSYNC_COUNT, reason)

    def _judge_frequency(
        self, period: Cycle, geometry: Geometry, wait: TurnOnWait, starved: bool
    ) -> Finding | None:
        fastest = geometry.fastest_vsync
        if wait is TurnOnWait.RUNNING and self._running_geometry:
            # A reset leaves the controller's timers running as they were.
            fastest = max(fastest, self._running_geometry.fastest_vsync)
        return self.judge_frequency(period, starved, fastest)

    def _judge_count(self, period: Cycle, geometries: Mapping[int, Geometry]) -> Finding | None:
        if not self.hsync_measured:
            if self.has_hsync:
                self._context.cannot_check(
                    rules.HSYNC_COUNT, "HSYNC is too fast for the sample rate"
                )
            return None
        self._counted |= all(geometry.known for geometry in geometries.values())
        for device, geometry in geometries.items():
            if not geometry.suits(period.clocks):
                return _miscount(period, geometry, device if len(geometries) > 1 else None)
        return None

    def _unless_opening(self, miscount: Finding | None, wait: TurnOnWait) -> Finding | None:
        """`miscount`, unless the capture may begin in the turn-on wait, before HSYNC is up."""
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
            self._context.cannot_check(rules.HSYNC_COUNT, reason)
        self._opening = None
        return None

    def _close_opening(self) -> None:
        self._report(*self._opening or ())
        self._opening = None

    def _report_or_hold(self, found: Finding | None, geometry: Geometry, starting: bool) -> None:
        """Report a period's finding, unless settings that come before the LEDs light excuse it."""
        if found and not _fits_some_geometry(found.end - found.time):
            self._report(found)
            found = None
        if geometry != self._geometry:
            self._provisional.clear()
            # The period in which the settings changed fits neither the old ones nor the new.
            found = None if self._geometry.known else found
        elif found is None:
            # HSYNC may start or settle at any time in the turn-on wait.
            self._provisional = [f for f in self._provisional if f.rule != rules.HSYNC_COUNT.id]
        self._provisional += [found] if found else []
        if not starting:
            self._report(*self._provisional)
            self._provisional.clear()

    def _report(self, *findings: Finding) -> None:
        """A dropped or extra pulse breaks a limit all the same, but is no fault of HSYNC."""
        for found in findings:
            (self.pace.report if found.rule == rules.HSYNC_COUNT.id else self._context.emit)(found)


def _fits_some_geometry(period: float) -> bool:
    slack = 1 + TOLERANCE
    return rules.SHORTEST_VSYNC_PERIOD / slack < period < rules.LONGEST_VSYNC_PERIOD * slack


def _miscount(period: Cycle, geometry: Geometry, device: int | None) -> Finding:
    count, needed = period.clocks, geometry.briefest.clocks
    hertz = format_quantity(needed / period.length, "Hz", digits=5)
    message = (
        f"A VSYNC period has {plural(count, 'HSYNC clock')}; "
        f"the settings need {'' if geometry.known else 'at least '}{needed:,}, which is "
        f"{hertz} with VSYNC at {format_quantity(1 / period.length, 'Hz')}."
    )
    symptom, excess = "hsync-missing" if count == 0 else None, abs(count / needed - 1)
    return finding(
        rules.HSYNC_COUNT, period.span, message, device=device, excess=excess, symptom=symptom
    )


def _conflict(period: Cycle, geometries: Mapping[int, Geometry]) -> Finding | None:
    """The finding for devices that no one HSYNC can suit. It needs no probe on HSYNC."""
    if len(geometries) < 2:
        return None
    (low, fewest), *_, (high, most) = sorted(geometries.items(), key=lambda item: item[1].clocks)
    if most.fewest_clocks <= fewest.most_clocks:
        return None
    message = (
        f"Device {low} needs {fewest.clocks:,} HSYNC clocks in a VSYNC period, and device {high} "
        f"needs {most.clocks:,}. Give them the same MULSEL, PWMFREQ and NOOVLAP."
    )
    return finding(rules.HSYNC_COUNT, period.span, message, subject="conflict")


def _written(blocks: Sequence[Block]) -> range:
    if not blocks or blocks[0].op == "read":
        return range(0)
    return range(blocks[0].address, max(block.stop for block in blocks))


def _with_types(found: Finding, written: range) -> Finding:
    if not (types := update_types(written)):
        return found
    return replace(found, message=f"{found.message} The frame writes {name_types(types)}.")
