"""The limits of the BD9271's VSYNC and HSYNC."""

from ...buses.pulses import ClockGauges
from ...events import Span
from ..bench import Bench
from ..sync import Period, SyncPins, as_gap
from . import rules


class SyncInputs(SyncPins):
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        gauges = ClockGauges(
            frequency=bench.gauge(rules.HSYNC_FREQUENCY), width=bench.gauge(rules.HSYNC_WIDTH)
        )
        super().__init__(bench, gauges, rules.LONGEST_VSYNC_PERIOD)
        self.last_period: Period | None = None
        self._was_slow = False

    def rise(self, time: float, starved: bool) -> Period | None:
        """Returns the period that ends. `starved` says that values waited too long in it."""
        self.last_period = self.next_period(time)
        if self.last_period:
            self._judge(self.last_period.span, starved)
        if self.has_hsync:
            edge_has_come = time + rules.SHORTEST_HSYNC_PERIOD
            self._bench.alarm(edge_has_come, lambda now: self._judge_skew(time, now))
        return self.last_period

    def _judge(self, span: Span, starved: bool) -> None:
        found = self._bench.gauge(rules.VSYNC_FREQUENCY).one(*span)
        slow = span[1] - span[0] > rules.LONGEST_VSYNC_PERIOD
        # Without SPI, VSYNC may be the dimming input, which pauses at 0 and 100 %.
        pause = slow and not self._was_slow and not self._bench.frames
        self._was_slow = slow
        if found and not pause:
            self._bench.emit(as_gap(found) if starved and self._missed_one(span) else found)

    def _missed_one(self, span: Span) -> bool:
        """Whether a long period is a gap, and not just one of a VSYNC that is too slow."""
        return span[1] - span[0] > 1.5 * (self.period or 0)

    def _judge_skew(self, vsync: float, now: float) -> None:
        if (hsync := self.hsync.nearest_rise(vsync, now)) is not None:
            self._bench.report(self._bench.gauge(rules.SKEW).one(*sorted((vsync, hsync))))
