"""FAIL1 and FAIL2: when they mean a fault, and which protections that may be."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...buses.pulses import Edge
from ...engine.context import ModelContext
from ...engine.side_pins import is_unconnected
from ...model import rules as shared
from ...model.events import Finding, Revision, Stretch, finding
from ...signals.edges import LOW
from .patterns import Low, Pattern, is_retry
from .phases import Phase, Sequencer
from .protections import FAIL1, FAIL2, PINS
from .rules import TIMER_RANGE

_SKEW = 1e-3
"""Pins that follow REG50 cross the analyser's threshold at different times, within this."""
_CHATTER = 100e-6
"""As REG50 comes up, a pin may cross the threshold several times, this close together."""


class FailPins:
    """Reports each low of the FAIL pins, once it is clear whether the other falls with it.

    If its release rules out some causes, a `Revision` corrects the summary.
    """

    def __init__(self, context: ModelContext, sequencer: Sequencer) -> None:
        self._context, self._sequencer = context, sequencer
        self._probed = tuple(pin for pin in PINS if pin in context.probed)
        self._lows: dict[str, Low] = {}
        self._earlier: dict[str, Low] = {}
        """The last low of each pin that was released since EN rose."""
        self._since = -math.inf
        """When the pins that count last changed."""
        self._parted = -math.inf
        """When one of two pins that fell together was released."""
        self._dip_end: float | None = None
        """When FAIL1 rose, if it is yet to be seen whether FAIL2, which fell with it, follows."""
        self.released_at = -math.inf
        """Of FAIL2, after which the chip starts again."""
        for pin in self._probed:
            context.watch(pin, partial(self._on_edge, pin))
        sequencer.listeners.append(self._on_phase)
        if missing := [pin.upper() for pin in PINS if pin not in self._probed]:
            verb = "is" if len(missing) == 1 else "are"
            reason = f"{' and '.join(missing)} {verb} not in the capture"
            context.cannot_check(shared.FAULT_PIN, reason)

    @property
    def all_low(self) -> bool:
        return 0 < len(self._lows) == len(self._probed)

    @property
    def may_be_dark(self) -> bool:
        """Whether strings may be off, as they are with every protection that pulls FAIL2 low."""
        return FAIL2 in self._lows or self.all_low

    @property
    def notes(self) -> list[str]:
        patterns = self._patterns()
        if self._dip_end is not None:
            dip = self._lows[FAIL1]
            patterns = [Pattern((dip, replace(self._lows[FAIL2], dip=dip)), self._probed)]
        return [f"{pattern.describe(final=False)}." for pattern in patterns]

    def ongoing(self, now: float) -> Iterator[Stretch]:
        return self._stretches(now, final=False)

    def finish(self, end: float) -> None:
        if not self._sequencer.enable:
            return
        if not self._sequencer.mid_run and any(not low.counts for low in self._lows.values()):
            reason = "the capture ends in the self-diagnosis, before the FAIL pins have risen"
            self._context.cannot_check(shared.FAULT_PIN, reason)
        self._end(end)

    def _end(self, time: float) -> None:
        self._end_dip(outlasted=True)
        if any(Phase.UNKNOWN in low.phases for low in self._lows.values()):
            self._count_all(time)  # low for all that a mid-run capture shows of EN high
        self._close(time, final=True)

    def _patterns(self) -> list[Pattern]:
        lows = [low for pin in PINS if (low := self._lows.get(pin)) and low.counts]
        if len(lows) == 2 and abs(lows[0].time - lows[1].time) <= _SKEW:
            return [Pattern(tuple(lows), self._probed)]
        return [Pattern((low,), self._probed) for low in lows]

    def _on_phase(self, time: float) -> None:
        sequencer = self._sequencer
        if sequencer.phase == Phase.OFF:
            self._end(time)
            self._earlier.clear()
            self._lows = {pin: self._excused(pin) for pin in self._lows}
        elif sequencer.phase in (Phase.DIAGNOSIS, Phase.UNKNOWN):
            self._lows = {pin: self._excused(pin) for pin in self._lows}
            enable = sequencer.enable
            self._context.alarm(
                sequencer.diagnosed_by,
                lambda now: self._count_all(now) if sequencer.enable is enable else None,
            )

    def _excused(self, pin: str) -> Low:
        if not (enable := self._sequencer.enable):
            return Low(pin, -math.inf, (), counts=False)
        phases = tuple(Phase) if self._sequencer.mid_run else (Phase.DIAGNOSIS,)
        return Low(pin, enable.time, phases, counts=False)

    def _count_all(self, now: float) -> None:
        if excused := [low for low in self._lows.values() if not low.counts]:
            if not self._patterns():
                self._since = max(self._since, excused[0].time)
            elif now > self._since + _SKEW:
                self._close(now, final=False)
            for low in excused:
                low.counts = True
            self._report(now)

    def _on_edge(self, pin: str, edge: Edge) -> None:
        if is_unconnected(edge, self._context.timebase):
            return
        self._end_dip(outlasted=pin == FAIL1)
        if edge.level == LOW:
            self._fall(self._new_low(pin, edge.time))
        elif pin == FAIL1 and any(pattern.may_become_open_string for pattern in self._patterns()):
            self._dip_end = edge.time
            self._context.alarm(edge.time + _SKEW, partial(self._wait_out, edge.time))
        elif low := self._lows.get(pin):
            self._release(low, edge.time)

    def _wait_out(self, dip_end: float, now: float) -> None:
        if self._dip_end == dip_end:
            self._end_dip(outlasted=True, now=now)

    def _end_dip(self, outlasted: bool, now: float | None = None) -> None:
        """Take the rise of FAIL1 that was held back. FAIL2 has `outlasted` it, or rises too."""
        time, self._dip_end = self._dip_end, None
        if time is None:
            return
        dip, latched = self._lows[FAIL1], self._lows[FAIL2]
        if not outlasted:
            self._release(dip, time)
            return
        latched.dip, dip.released = dip, time
        pattern = Pattern((dip, latched), self._probed)
        told, found = dip.reported == pattern.name, self._finding(pattern, now or time)
        self._context.emit(Revision(found) if told else found)
        self._close(time, final=False)
        self._earlier[FAIL1], latched.reported = self._lows.pop(FAIL1), FAIL2.upper()

    def _new_low(self, pin: str, time: float) -> Low:
        sequencer, earlier = self._sequencer, self._earlier.get(pin)
        if not sequencer.enable or time == sequencer.enable.time:
            return self._excused(pin)
        phases: tuple[Phase, ...] = (sequencer.phase,)
        if earlier and earlier.released is not None:
            pause = time - earlier.released
            if not earlier.counts and pause < _CHATTER and time < sequencer.diagnosed_by:
                return self._excused(pin)
            if earlier.counts and pause <= TIMER_RANGE[1]:
                phases += (Phase.DIAGNOSIS,)
        if sequencer.mid_run and time < sequencer.diagnosed_by:
            phases = tuple(Phase)
        repeats = earlier.repeats + 1 if pin == FAIL2 and earlier and is_retry(earlier, time) else 0
        return Low(pin, time, tuple(dict.fromkeys(phases)), repeats=repeats)

    def _fall(self, low: Low) -> None:
        if low.counts:
            if not any(low.time - other.lows[0].time <= _SKEW for other in self._patterns()):
                self._close(low.time, final=False)
            self._context.alarm(low.time + _SKEW, partial(self._report_if_low, low))
        self._lows[low.pin] = low

    def _release(self, low: Low, time: float) -> None:
        if low.counts:
            (pattern,) = (pattern for pattern in self._patterns() if low in pattern.lows)
            before, told = pattern.candidates, low.reported == pattern.name
            low.released = time
            if low.dip:
                # It was not latched after all, which outweighs what was said of an open string.
                dipped = Pattern((low.dip, low), self._probed)
                self._context.emit(Revision(self._finding(dipped, time, weight=10)))
                low.reported = pattern.name
            elif told and pattern.candidates != before:
                self._context.emit(Revision(self._finding(pattern, time)))
            self._close(time, final=False)
            for other in set(pattern.lows) - {low}:
                self._parted = time
                self._context.alarm(time + _SKEW, partial(self._report_if_low, other))
            if low.pin == FAIL2 or self.all_low:
                self.released_at = time
        elif Phase.UNKNOWN in low.phases:
            reason = f"{low.pin.upper()} is low at first, which is no fault if EN had just risen"
            self._context.cannot_check(shared.FAULT_PIN, reason)
        low.released = time
        del self._lows[low.pin]
        if self._sequencer.enable:
            self._earlier[low.pin] = low

    def _report_if_low(self, low: Low, now: float) -> None:
        for pattern in self._patterns():
            if low in pattern.lows and not self._is_skew(now) and self._dip_end is None:
                self._tell(pattern, now)

    def _report(self, now: float) -> None:
        for pattern in self._patterns():
            self._tell(pattern, now)

    def _tell(self, pattern: Pattern, now: float) -> None:
        if any(low.reported != pattern.name for low in pattern.lows):
            self._context.emit(self._finding(pattern, now))

    def _finding(self, pattern: Pattern, now: float, weight: int = 1) -> Finding:
        """The finding for a pattern, which from now on counts as reported."""
        for low in pattern.lows:
            low.reported = pattern.name
        return finding(
            shared.FAULT_PIN,
            (min(low.time for low in pattern.lows), now),
            f"{pattern.describe(final=False)}.",
            subject=pattern.name,
            excess=weight / len(pattern.candidates),
            symptom="input-overcurrent" if pattern.retrying else None,
        )

    def _is_skew(self, now: float) -> bool:
        """Whether a lone low may only be trailing the pin that it fell with."""
        return self._since == self._parted and now < self._parted + _SKEW

    def _close(self, time: float, final: bool) -> None:
        if not self._is_skew(time):
            self._report(time)
        self._context.events.extend(self._stretches(time, final))
        self._since = time

    def _stretches(self, end: float, final: bool) -> Iterator[Stretch]:
        patterns = self._patterns()
        if not patterns or end <= self._since or self._is_skew(end):
            return
        pins = [low.pin for pattern in patterns for low in pattern.lows]
        keys = [protection.key for pattern in patterns for protection in pattern.candidates]
        names = " and ".join(pin.upper() for pin in pins)
        long = "; ".join(pattern.describe(final) for pattern in patterns)
        values: dict[str, float | str | None] = {
            pin: int(pin not in pins) if pin in self._probed else None for pin in PINS
        }
        values |= {"candidates": ",".join(keys), "outcome": patterns[-1].outcome}
        texts = long, f"{names} low: {', '.join(keys)}", f"{names} low", "F"
        yield Stretch(self._since, end, "fault", texts, values)
