"""The SYNC pin, which chooses how the converter switches (section 2.10)."""

from collections.abc import Callable

from ...buses.activity import Activity, ClockOrLevel
from ...buses.pulses import Clock, ClockCheckers
from ...engine.context import ModelContext
from ...model.events import finding
from ...model.timing import Limit
from ...signals.edges import HIGH, LOW
from ...units import format_duration, format_quantity
from . import rules
from .phases import Phase, Sequencer
from .straps import R_RT, oscillator_frequency

_MODES = {LOW: "fixed frequency", HIGH: "spread spectrum", None: "external clock"}
_SLOT = 1e-3
_GRACE = 1e-3
"""SYNC coming to rest this shortly before EN falls is part of shutting down."""


class SyncPin:
    """Judges a clock on SYNC, and reports a change of mode after the self-diagnosis."""

    def __init__(
        self, context: ModelContext, sequencer: Sequencer, reg50_lost: Callable[[], bool]
    ) -> None:
        """A SYNC that is tied to REG50 falls with it, which is no fault of its own."""
        self._context, self._sequencer, self._reg50_lost = context, sequencer, reg50_lost
        self._present: Activity | None = None
        self._chosen: Activity | None = None
        self._reported: Activity | None = None
        frequency, duty = context.checker(rules.SYNC_RANGE), context.checker(rules.SYNC_DUTY_RANGE)
        frequency.limit = _frequency_limit(context.options[R_RT])
        if "sync" not in context.probed or not self._resolves(frequency.limit):
            return
        timebase, checkers = context.timebase, ClockCheckers(frequency, duty)
        sequencer.tap(lambda: Clock("sync", timebase, checkers, _SLOT), context.emit)
        context.tap(ClockOrLevel("sync", timebase), self._on_activity)
        sequencer.listeners.append(self._review)

    @property
    def notes(self) -> list[str]:
        if not self._present or self._sequencer.phase == Phase.OFF:
            return []
        return [f"SYNC selects: {_MODES[self._present.level]}."]

    def _resolves(self, limit: Limit) -> bool:
        """Whether the sample rate shows every pulse. If not, SYNC's rules are left unchecked."""
        briefest = (rules.SYNC_DUTY_RANGE.low or 0) / (limit.high or 1)
        if self._context.timebase.resolution <= briefest:
            return True
        reason = f"SYNC needs a sample rate of {format_quantity(1 / briefest, 'Hz', 3)} or more"
        for rule in rules.SYNC_FREQUENCY, rules.SYNC_DUTY, rules.SYNC_CHANGED:
            self._context.cannot_check(rule, reason)
        return False

    def _on_activity(self, activity: Activity) -> None:
        before, self._present, sequencer = self._present, activity, self._sequencer
        early = activity.since <= sequencer.diagnosed_by
        if sequencer.mid_run and before and (self._running or before.level is None):
            # The capture may have begun in the self-diagnosis, where a clock or REG50 comes up.
            early &= activity.level is None or before.level == LOW
        if not before or not sequencer.enable or early:
            self._chosen = activity
        self._review(activity.time)

    @property
    def _running(self) -> bool:
        return self._sequencer.phase == Phase.RUNNING

    def _review(self, now: float) -> None:
        sequencer, present = self._sequencer, self._present
        if sequencer.phase == Phase.OFF:
            self._chosen = present
        chosen, enable = self._chosen, sequencer.enable
        if not (present and chosen) or present.level == chosen.level or present is self._reported:
            return
        if present.level is not None and not self._running:
            return
        self._reported = present
        message = self._describe(chosen, present)

        def report(time: float) -> None:
            if sequencer.enable is enable and not (chosen.level == HIGH and self._reg50_lost()):
                span = present.since, present.time
                self._context.emit(finding(rules.SYNC_CHANGED, span, message))

        grace = 0 if present.level is None else _GRACE
        self._context.alarm(max(now, present.time) + grace, report)

    def _describe(self, chosen: Activity, present: Activity) -> str:
        if chosen.level is None:
            return "The clock on SYNC stops, and the chip cannot change to its own oscillator."
        if present.level is not None:
            change = "rises" if present.level else "falls"
            return f"SYNC {change} after the self-diagnosis; spread spectrum must be chosen before."
        late = format_duration(present.since - self._sequencer.diagnosed_by)
        bound = "at least " if self._sequencer.mid_run else ""
        return f"The clock on SYNC starts {bound}{late} after the self-diagnosis has ended."


def _frequency_limit(r_rt: float | None) -> Limit:
    limit = rules.SYNC_RANGE
    if r_rt is None:
        return limit
    oscillator = oscillator_frequency(r_rt)
    return limit._replace(
        what=f"SYNC frequency, with the oscillator at {format_quantity(oscillator, 'Hz')},",
        low=max(limit.low or 0, rules.SYNC_SHARE_OF_OSCILLATOR * oscillator),
        high=min(limit.high or oscillator, oscillator),
    )
