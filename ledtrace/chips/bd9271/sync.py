"""The limits of the BD9271's VSYNC and HSYNC."""

from collections.abc import Callable

from ...buses.pulses import ClockGauges
from ...engine.context import Bench
from ...engine.sync_pins import Period, SyncPins
from . import rules
from .registers import PWM_STEPS


class SyncInputs(SyncPins):
    def __init__(
        self, bench: Bench, lit: Callable[[float], bool], sure: Callable[[float], bool]
    ) -> None:
        gauges = ClockGauges(
            frequency=bench.gauge(rules.HSYNC_FREQUENCY), width=bench.gauge(rules.HSYNC_WIDTH)
        )
        super().__init__(bench, gauges, rules.LONGEST_VSYNC_PERIOD, lit, sure)

    def rise(self, time: float, starved: bool) -> Period | None:
        """Returns the period that ends. `starved` says that values waited too long in it."""
        period = self.next_period(time, (PWM_STEPS, PWM_STEPS))
        # Without SPI, VSYNC may be the dimming input, which pauses at 0 and 100 %.
        if period and (self._bench.frames or not period.pause):
            gauge = self._bench.gauge(rules.VSYNC_FREQUENCY)
            self._bench.report(self.judge_frequency(gauge, period, starved))
        if self.hsync_measured:
            edge_has_come = time + rules.SHORTEST_HSYNC_PERIOD
            self._bench.alarm(edge_has_come, lambda now: self._judge_skew(time, now))
        return period

    def _judge_skew(self, vsync: float, now: float) -> None:
        if (hsync := self.hsync.nearest_rise(vsync, now)) is not None:
            self._bench.report(self._bench.gauge(rules.SKEW).one(*sorted((vsync, hsync))))
