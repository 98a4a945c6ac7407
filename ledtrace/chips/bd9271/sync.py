"""The limits of the BD9271's VSYNC and HSYNC."""

from collections.abc import Callable

from ...buses.pulses import ClockCheckers
from ...engine.context import ModelContext
from ...engine.sync_pins import SyncPins
from ...engine.vsync_pace import Cycle
from . import rules
from .registers import PWM_STEPS


class SyncInputs(SyncPins):
    def __init__(
        self, context: ModelContext, lit: Callable[[float], bool], sure: Callable[[float], bool]
    ) -> None:
        checkers = ClockCheckers(
            frequency=context.checker(rules.HSYNC_FREQUENCY),
            width=context.checker(rules.HSYNC_WIDTH),
        )
        super().__init__(
            context, checkers, rules.LONGEST_VSYNC_PERIOD, lit, sure, counts_clocks=False
        )

    def rise(self, time: float, starved: bool) -> Cycle | None:
        """Returns the period that ends. `starved` says that values waited too long in it."""
        period = self.next_period(time, (PWM_STEPS, PWM_STEPS))
        # Without SPI, VSYNC may be the dimming input, which pauses at 0 and 100 %.
        if period and (self._context.frames or not period.pause):
            self._context.report(self.judge_frequency(period, starved))
        if self.hsync_measured:
            edge_has_come = time + rules.SHORTEST_HSYNC_PERIOD
            self._context.alarm(edge_has_come, lambda now: self._judge_skew(time, now))
        return period

    def _judge_skew(self, vsync: float, now: float) -> None:
        if (hsync := self.hsync.nearest_rise(vsync, now)) is not None:
            self._context.report(self._context.checker(rules.SKEW).one(*sorted((vsync, hsync))))
