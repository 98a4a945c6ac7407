"""The BD94130's VSYNC and HSYNC: their limits, and their timing against the frames."""

from dataclasses import replace

from ...buses.pulses import Clock, ClockGauges
from ...events import Finding, finding
from ...frame import Frame
from ...units import format_duration, plural
from ..bench import Bench
from . import rules
from .grammar import WORD_BITS
from .schedule import Geometry

_CLOCKS_TO_SPI_MODE = 8
_COUNT_TOLERANCE = 0.01


class SyncInputs:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        gauges = ClockGauges(bench.gauge(rules.HSYNC_FREQUENCY), bench.gauge(rules.HSYNC_DUTY))
        self._hsync = Clock("hsync", bench.timebase, gauges)
        self.has_hsync = "hsync" in bench.probed
        if self.has_hsync:
            bench.tap(self._hsync, bench.emit)
        self.rose_at: float | None = None
        self.duty: float | None = None
        """Of VSYNC's last whole period."""
        self._period: float | None = None
        self._fell_at: float | None = None
        self._count_at_rise = 0
        self._frame_end: float | None = None
        """Of the last frame, if there has been one since VSYNC."""
        self._geometry = Geometry()
        self._provisional: list[Finding] = []
        """Found during the turn-on wait, when the firmware may not have set its geometry yet."""
        self._counted = False

    def direct_mode(self, now: float) -> bool:
        """Without HSYNC and SPI, VSYNC is the dimming input and may have any shape."""
        idle = self.has_hsync and not self._bench.frames
        return idle and self._hsync.count(now) < _CLOCKS_TO_SPI_MODE

    def hsync_stopped(self, now: float) -> bool:
        return self.has_hsync and self._hsync.period(now) is None

    def clock(self, now: float, geometry: Geometry) -> float | None:
        """The period of HSYNC: measured if it is probed, else what VSYNC and the geometry imply."""
        if self.has_hsync:
            return self._hsync.period(now)
        return self._period and self._period / geometry.clocks

    def interrupt(self) -> None:
        """The chip is in reset, so the period that is running does not count."""
        self.rose_at = self._fell_at = self._frame_end = None
        self._provisional.clear()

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
        self._fell_at = time
        if self.rose_at is not None and not self.direct_mode(time):
            self._bench.report(self._bench.gauge(rules.VSYNC_WIDTH).one(self.rose_at, time))

    def rise(self, time: float, geometry: Geometry, starting: bool, starved: bool) -> None:
        """`geometry` is that of the ending period; `starved` says that values waited too long."""
        if self._frame_end is not None:
            self._bench.report(self._bench.gauge(rules.SETUP_FOR_VSYNC).one(self._frame_end, time))
        count = self._hsync.count(time)
        if self.rose_at is not None and self._fell_at is not None:
            period = time - self.rose_at
            self.duty = (self._fell_at - self.rose_at) / period
            if period <= 1.5 * rules.LONGEST_VSYNC_PERIOD:
                self._period = period
            if not self.direct_mode(time):
                found = self._judge((self.rose_at, time), count - self._count_at_rise, geometry)
                if found and starved and found.rule == rules.VSYNC_FREQUENCY.rule.id:
                    found = replace(found, _symptom="vsync-missing", _subject="gap")
                self._file(found, geometry, starting)
        self.rose_at, self._count_at_rise, self._frame_end = time, count, None
        self._geometry = geometry

    def finish(self) -> None:
        self._bench.report(*self._provisional)
        if not self._counted:
            reason = (
                "the capture shows no whole VSYNC period with MULSEL, PWMFREQ and NOOVLAP known"
            )
            self._bench.cannot_check(rules.HSYNC_COUNT, reason)

    def _judge(self, span: tuple[float, float], count: int, geometry: Geometry) -> Finding | None:
        gauge = self._bench.gauge(rules.VSYNC_FREQUENCY)
        gauge.limit = gauge.limit._replace(high=geometry.fastest_vsync)
        if (found := gauge.one(*span)) or not self.has_hsync:
            return found
        self._counted |= geometry.known
        error = count / geometry.briefest.clocks - 1
        if error >= -_COUNT_TOLERANCE and (error <= _COUNT_TOLERANCE or not geometry.known):
            return None
        needed = f"{'' if geometry.known else 'at least '}{geometry.briefest.clocks:,}"
        message = f"A VSYNC period has {plural(count, 'HSYNC clock')}; the settings need {needed}."
        symptom = "hsync-missing" if count == 0 else None
        return finding(rules.HSYNC_COUNT, span, message, excess=abs(error), symptom=symptom)

    def _file(self, found: Finding | None, geometry: Geometry, starting: bool) -> None:
        excusable = found is None or found.end - found.time < rules.LONGEST_VSYNC_PERIOD
        if found is None or geometry != self._geometry:
            self._provisional.clear()
        if starting and excusable:
            self._provisional += [found] if found else []
            return
        # The period in which the settings changed fits neither the old ones nor the new.
        changed = self._geometry.known and geometry != self._geometry
        self._bench.report(*self._provisional, None if changed and excusable else found)
        self._provisional.clear()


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
