"""The BD94130's VSYNC and HSYNC: their limits, and their timing against the frames."""

from ...buses.pulses import ClockGauges
from ...events import Finding, finding
from ...frame import Frame
from ...units import format_duration, plural
from ..bench import Bench
from ..sync import SyncPins, as_gap
from . import rules
from .grammar import WORD_BITS
from .schedule import Geometry

_CLOCKS_TO_SPI_MODE = 8
_COUNT_TOLERANCE = 0.01


class SyncInputs(SyncPins):
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        gauges = ClockGauges(bench.gauge(rules.HSYNC_FREQUENCY), bench.gauge(rules.HSYNC_DUTY))
        super().__init__(bench, gauges, rules.LONGEST_VSYNC_PERIOD)
        self._frame_end: float | None = None
        """Of the last frame, if there has been one since VSYNC."""
        self._geometry = Geometry()
        self._provisional: list[Finding] = []
        """Found during the turn-on wait, when the firmware may not have set its geometry yet."""
        self._counted = False

    def direct_mode(self, now: float) -> bool:
        """Without HSYNC and SPI, VSYNC is the dimming input and may have any shape."""
        idle = self.has_hsync and not self._bench.frames
        return idle and self.hsync.count(now) < _CLOCKS_TO_SPI_MODE

    def interrupt(self) -> None:
        super().interrupt()
        self._frame_end = None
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
        super().fall(time)
        if self.rose_at is not None and not self.direct_mode(time):
            self._bench.report(self._bench.gauge(rules.VSYNC_WIDTH).one(self.rose_at, time))

    def rise(self, time: float, geometry: Geometry, starting: bool, starved: bool) -> None:
        """`geometry` is that of the ending period; `starved` says that values waited too long."""
        if self._frame_end is not None:
            self._bench.report(self._bench.gauge(rules.SETUP_FOR_VSYNC).one(self._frame_end, time))
        period = self.next_period(time)
        if period and not self.direct_mode(time):
            found = self._judge(period.span, period.clocks, geometry)
            if found and starved and found.rule == rules.VSYNC_FREQUENCY.rule.id:
                found = as_gap(found)
            self._file(found, geometry, starting)
        self._frame_end, self._geometry = None, geometry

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
