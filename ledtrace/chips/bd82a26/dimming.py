"""The PWM pin: its limits, and what it makes the LEDs do."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...buses.activity import RestTimeout, Undriven
from ...buses.pwm import Held, LatestCycle, Pwm, PwmSegment, Rise
from ...buses.pwm_limits import FrequencyChange, PwmCheckers, PwmLimits
from ...engine.context import ModelContext
from ...model.events import Finding, Span, Stretch, finding
from ...model.rules import UNDEFINED_LEVEL
from ...signals.edges import HIGH, Levels, Ticks, Timebase
from ...units import format_duration, format_quantity
from . import rules
from .phases import Phase, Sequencer
from .straps import PHASE_DELAY, Dimmer
from .wording import dimming_stretch


class Dimming:
    """Judges PWM while the chip heeds it, and reports its duty as stretches."""

    def __init__(self, context: ModelContext, sequencer: Sequencer, dimmer: Dimmer) -> None:
        self._context, self._sequencer, self._dimmer = context, sequencer, dimmer
        timebase = context.timebase
        timeout, rises = _timeout(timebase), sequencer.rises_to_start
        self._checkers = checkers = _checkers(context, dimmer)
        self._pwm = sequencer.tap(lambda: Pwm("pwm", timebase, timeout, rises), self._on_pwm)
        sequencer.tap(
            lambda: PwmLimits("pwm", timebase, timeout, checkers, rules.FREQUENCY_DRIFT),
            self._on_violation,
        )
        sequencer.tap(lambda: Undriven("pwm", timebase), self._on_undriven)
        self._undriven = False
        self._latest = LatestCycle("pwm", timebase)
        context.tap(self._latest, lambda nothing: None)
        self._held: Held | None = None
        self._toggling_since = 0.0
        self._started = math.inf
        """When the converter first started, since EN rose."""
        self._surely_diagnosed = 0.0
        self._early: list[Finding] = []
        """Violations at the start of a mid-run capture, which may lie in the self-diagnosis."""
        sequencer.listeners.append(self._on_phase)

    def duty(self, now: float) -> float | None:
        """The input's present duty, if it is known."""
        if self._undriven:
            return None
        if self._held:
            return float(self._held.level)
        return self._latest.duty(self._toggling_since, now)

    def ongoing(self, now: float) -> Iterator[Stretch]:
        if self._pwm.stage:
            yield from self._describe(self._pwm.stage.ongoing(now))

    def finish(self, end: float) -> None:
        self._report_early(end)
        timebase, checkers = self._context.timebase, self._checkers
        if not checkers.frequency.lowest:
            reason = "the capture shows no three resolved PWM periods in a row while running"
            self._context.cannot_check(rules.PWM_FREQUENCY, reason)
            self._context.cannot_check(rules.PWM_FREQUENCY_CHANGED, reason)
        if checkers.step and 4 * timebase.uncertainty > (rules.STEP.low or 0):
            resolution = format_duration(timebase.resolution)
            reason = f"a small step cannot be told from the capture's resolution of {resolution}"
            self._context.cannot_check(rules.PWM_STEP, reason)

    def _on_phase(self, time: float) -> None:
        phase = self._sequencer.phase
        if phase == Phase.OFF:
            self._report_early(time)
            self._started, self._held, self._undriven = math.inf, None, False
        elif phase in (Phase.WAITING, Phase.UNKNOWN):
            self._toggling_since = time
        if phase == Phase.UNKNOWN:
            self._surely_diagnosed = time + rules.TIMER_RANGE[1]
        if phase in (Phase.RUNNING, Phase.UNKNOWN):
            self._started = min(self._started, time)

    def _on_pwm(self, item: Rise | Held | PwmSegment) -> None:
        if isinstance(item, PwmSegment):
            if self._held:
                self._held, self._toggling_since = None, item.end
            self._context.events.extend(self._describe(item))
            return
        if isinstance(item, Held):
            self._held = item
        self._sequencer.on_pwm(item)

    def _on_undriven(self, span: Span | None) -> None:
        self._undriven = span is not None
        if span:
            message = "PWM is undefined while EN is high. It is decoded as its last defined level."
            self._context.emit(finding(UNDEFINED_LEVEL, span, message))

    def _describe(self, segment: PwmSegment) -> Iterator[Stretch]:
        if (time := max(segment.time, self._started)) < segment.end:
            yield dimming_stretch(segment._replace(time=time), self._dimmer)

    def _on_violation(self, item: Finding | FrequencyChange) -> None:
        """Report a broken limit, unless it may lie in a self-diagnosis that the capture cuts."""
        if isinstance(item, FrequencyChange):
            before, after = (format_quantity(hertz, "Hz") for hertz in (item.before, item.after))
            message = f"The PWM frequency moves from {before} to {after} while running."
            excess = abs(math.log(item.after / item.before))
            item = finding(rules.PWM_FREQUENCY_CHANGED, item.span, message, excess=excess)
        if self._sequencer.mid_run and item.time < self._surely_diagnosed:
            self._early.append(item)
            return
        self._context.events += [early for early in self._early if early.rule == item.rule]
        self._early = [early for early in self._early if early.rule != item.rule]
        self._context.emit(item)

    def _report_early(self, now: float) -> None:
        """Report the violations that were held back: as notes, if they stopped soon enough."""
        for found in self._early:
            if now > self._surely_diagnosed:
                message = f"{found.message} That is allowed if EN rose just before the capture."
                found = replace(found, severity="info", message=message, subject="at the start")
            self._context.emit(found)
        self._early = []


def _timeout(timebase: Timebase) -> RestTimeout:
    """When PWM rests: low after 13.1 ms, and high after two periods, or 13.1 ms without any."""
    timer = max(1, timebase.ticks(rules.TIMER))
    least = max(1, timebase.ticks(2 / rules.FASTEST_PWM))

    def needed(levels: Levels, previous: Ticks, periods: Ticks) -> Ticks:
        dimming = (levels == HIGH) & (previous < timer) & (periods < 2 * timer)
        return np.where(dimming, np.maximum(2 * periods, least), timer)

    return RestTimeout(least, needed)


def _checkers(context: ModelContext, dimmer: Dimmer) -> PwmCheckers:
    limits = rules.PWM_RANGE, rules.ON_TIME, rules.OFF_TIME, rules.STEP
    frequency, on_time, off_time, step = map(context.checker, limits)
    point = dimmer.switching_point
    if context.options[PHASE_DELAY]:
        frequency.limit = rules.PWM_RANGE._replace(
            what="PWM frequency with phase delay", high=rules.FASTEST_PWM_WITH_PHASE_DELAY
        )
    if dimmer.mixed:
        on_time.limit = rules.ON_TIME._replace(
            what=f"PWM high time (1/{1 / point:g} of the LED on time)",
            low=(rules.ON_TIME.low or 0) * point,
        )
        off_time.limit = rules.OFF_TIME._replace(
            what=f"PWM width's distance from the {point * 100:g} % switching point"
        )
    return PwmCheckers(frequency, on_time, off_time, None if dimmer.mixed else step, point)
