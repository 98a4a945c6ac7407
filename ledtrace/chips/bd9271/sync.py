"""The limits of the BD9271's VSYNC and HSYNC."""

from collections.abc import Callable

from ...buses.pulses import ClockGauges
from ...engine.bench import Bench
from ...engine.sync_pins import Period, SyncPins, as_gap
from . import rules


class SyncInputs(SyncPins):
    def __init__(self, bench: Bench, lit: Callable[[float], bool]) -> None:
        gauges = ClockGauges(
            frequency=bench.gauge(rules.HSYNC_FREQUENCY), width=bench.gauge(rules.HSYNC_WIDTH)
        )
        super().__init__(bench, gauges, rules.LONGEST_VSYNC_PERIOD, lit)

    def rise(self, time: float, starved: bool) -> Period | None:
        """Returns the period that ends. `starved` says that values waited too long in it."""
        before, period = self.last_period, self.next_period(time)
        if period:
            self._judge(period, before, starved)
        if self.has_hsync:
            edge_has_come = time + rules.SHORTEST_HSYNC_PERIOD
            self._bench.alarm(edge_has_come, lambda now: self._judge_skew(time, now))
        return period

    def _judge(self, period: Period, before: Period | None, starved: bool) -> None:
        found = self._bench.gauge(rules.VSYNC_FREQUENCY).one(*period.span)
        pause = _too_long(period) and not (before and _too_long(before))
        # Without SPI, VSYNC may be the dimming input, which pauses at 0 and 100 %.
        if found and (self._bench.frames or not pause):
            self._bench.emit(as_gap(found) if pause and before and starved else found)

    def _judge_skew(self, vsync: float, now: float) -> None:
        if (hsync := self.hsync.nearest_rise(vsync, now)) is not None:
            self._bench.report(self._bench.gauge(rules.SKEW).one(*sorted((vsync, hsync))))


def _too_long(period: Period) -> bool:
    return period.length > rules.LONGEST_VSYNC_PERIOD
