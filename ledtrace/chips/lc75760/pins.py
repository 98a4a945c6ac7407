"""The LC75760's ERR output and its OSCI input."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial

from ...buses.pulses import Clock, ClockCheckers, Edge
from ...engine.context import ModelContext
from ...engine.shift_register.content import MAX_DEVICES
from ...engine.side_pins import FaultPin
from ...model import rules as shared
from ...model.events import Finding, Span, finding
from ...model.timing import LimitChecker
from ...signals.edges import LOW
from ...signals.frame import Frame
from . import rules
from .device import Lc75760Device
from .grammar import WORD

Devices = Callable[[], Sequence[Lc75760Device]]

_ERR_SETTLING = 50e-6
"""How long ERR may take to rise: several cycles of the slowest clock, and a weak pull-up."""
_ERR_DELAY = 1500e-9
_OSCI_WATCH = 100e-6
"""OSCI is still if it does not rise for this long, which is over 14 of its cycles."""
_LONGEST_OSCI_CYCLE = 1 / min(limit.low or math.inf for limit in rules.OSCI_FREQUENCIES)


class ErrPin:
    """Tells a fault on ERR from its other lows: after a reset, in a clock check, and as data.

    A low is a fault only where POR and the flags of the last reset are known to be cleared. The
    commands and reads can show that, and so can ERR itself, by being high on a running chain.
    """

    def __init__(self, context: ModelContext, devices: Devices) -> None:
        self._context, self._devices = context, devices
        self._probed = "err" in context.probed
        self._seen_high = False
        self._early_fall: float | None = None
        """When the present low began, if that was before any frame, and so perhaps at power-on."""
        self._busy_until = -math.inf
        self._accounted_for = False
        """Another finding covers the present low."""
        self._data: list[float] | None = None
        """While an answer is due: the times of the edges, starting from high."""
        self.signalled = False
        """ERR was low as a read through it began, and nothing has been cleared since."""
        context.watch("err", self._on_edge)
        self._pin = FaultPin(context, "err")
        self._pin.excused = True

    @property
    def low(self) -> bool | None:
        return self._pin.low_since is not None if self._probed else None

    @property
    def in_doubt(self) -> bool:
        """Whether ERR is low, and a read may yet show that to be a fault."""
        return self._pin.unreported

    def fell_since(self, time: float) -> bool:
        """Whether ERR is low, and fell no earlier than `time`."""
        return self._pin.low_since is not None and self._pin.low_since >= time

    def latch(self, frame: Frame) -> None:
        """Note the level at a LATCH, before the devices execute their words."""
        if self._data is not None:
            self._data = None
            self.allow(frame.end)
        elif self._pin.low_since is None:
            self._seen_high = True
        elif (fall := self._early_fall) is not None:
            if fall >= frame.time:
                # It may be the answer to a read that was sent before the capture.
                self._early_fall = None
                self.allow(frame.end)
            if "res" in self._context.probed:
                # At power-on, RES would have been low too.
                self._seen_high = True
                self._note_running(fall)
                self.review(frame.end)

    def expect_answer(self) -> None:
        if self._probed and self._data is None:
            self.signalled |= self._pin.low_since is not None
            self._data = [] if self._pin.low_since is None else [self._pin.low_since]
            self._pin.excused = True

    def answer(self, clocks: Sequence[float]) -> int | None:
        """The number that ERR carries at these clocks, if it is probed."""
        if self._data is None:
            return None
        levels = [1 - bisect_left(self._data, clock) % 2 for clock in clocks]
        return sum(level << place for place, level in enumerate(reversed(levels)))

    def allow(self, now: float) -> None:
        """Judge ERR only once it has settled, since something may pull it low or let it go."""
        if self._probed:
            self._pin.excused, self._busy_until = True, now + _ERR_SETTLING
            self._context.alarm(self._busy_until, self.review)

    def cleared(self, now: float) -> None:
        """Give ERR time to rise after a command that clears flags."""
        self.signalled = False
        if self._pin.low_since is not None:
            self.allow(now)

    def account_for_low(self) -> None:
        """Put the present low down to a failed reset, so that it is no second fault."""
        self._accounted_for = self._pin.low_since is not None

    def start_over(self) -> None:
        """Forget what ERR has shown so far, after a reset or an unknown word."""
        self._seen_high, self._early_fall, self._data = False, None, None
        self.signalled = False
        self._pin.excused = True

    def review(self, now: float) -> None:
        if self._probed:
            self._pin.excused = self._busy(now) or self._flags_from_reset() is not False
            self._pin.confirm(self._early_fall or now)

    def finish(self, end: float) -> None:
        from_reset = self._flags_from_reset()
        if self._early_fall is not None and (from_reset is False or self._por_unknown()):
            self._report_fault(self._early_fall)
        elif self._pin.low_since is not None and from_reset is not False:
            reason = "ERR is low at the end, and the flags that a reset sets may be the cause"
            self._context.cannot_check(shared.FAULT_PIN, reason)
        self._pin.finish(end)

    def _on_edge(self, edge: Edge) -> None:
        """Decide what an edge means, before the fault pin's own handler gets it."""
        self._accounted_for = False
        if edge.opening:
            # A reset or a clock check from just before the capture may yet pull ERR low.
            self._busy_until = edge.time + _ERR_DELAY
        elif self._data is not None:
            if len(self._data) <= WORD.bits * MAX_DEVICES:
                self._data.append(edge.time)
        elif edge.level != LOW:
            if self._context.frames:
                self._seen_high = True
                if self._early_fall is not None and self._por_unknown():
                    # Without command 0x3B, a low from power-on would not have ended.
                    self._report_fault(self._early_fall)
            self._early_fall = None
        else:
            if self._seen_high:
                self._note_running(edge.time)
            elif not (self._context.frames or self._flags_from_reset() or self._busy(edge.time)):
                self._early_fall = edge.time
            self.review(edge.time)

    def _busy(self, now: float) -> bool:
        return self._data is not None or now < self._busy_until or self._accounted_for

    def _por_unknown(self) -> bool:
        return all(device.por is None for device in self._devices())

    def _note_running(self, time: float) -> None:
        for device in self._devices():
            device.seen_running(time)

    def _report_fault(self, time: float) -> None:
        self._pin.excused = False
        self._pin.confirm(time)

    def _flags_from_reset(self) -> bool | None:
        flags = {flag for device in self._devices() for flag in (device.por, device.stale)}
        return True if True in flags else None if None in flags else False


class ExternalClock:
    """Measures OSCI all the time, and judges it while some device runs from it."""

    def __init__(self, context: ModelContext, devices: Devices) -> None:
        self._context, self._devices = context, devices
        self._since: dict[int, float] = {}
        """For each value of EXF in use, since when."""
        self._watching = self.still = False
        self._rises = 0
        duty = LimitChecker(rules.OSCI_DUTY, context.timebase)
        for exf, limit in enumerate(rules.OSCI_FREQUENCIES):
            checkers = ClockCheckers(LimitChecker(limit, context.timebase), duty)
            self._clock = Clock("osci", context.timebase, checkers)
            context.tap(self._clock, partial(self._on_finding, exf))

    def review(self, now: float) -> None:
        """Note which devices run from OSCI, when CONTROL1 may have changed."""
        if "osci" not in self._context.probed:
            return
        shadows = (device.shadow for device in self._devices())
        in_use = {shadow.written("EXF") or 0 for shadow in shadows if shadow.written("OC")}
        self._since = {exf: self._since.get(exf, now) for exf in in_use}
        self.still = self.still and bool(in_use)
        if in_use and not self._watching:
            self._watch(now)

    def finish(self, end: float) -> None:
        """Report an OSCI that was still long before the end, even if OC was only just set."""
        since = min(self._since.values(), default=end)
        if end - since > _LONGEST_OSCI_CYCLE:
            rise = self._clock.nearest_rise(end, end)
            if rise is None or end - rise > _OSCI_WATCH:
                self._report_still((max(since, rise or since), end))

    def _on_finding(self, exf: int, found: Finding) -> None:
        if self._since.get(exf, math.inf) <= found.time:
            self._context.emit(found)

    def _watch(self, now: float) -> None:
        self._watching, self._rises = True, self._clock.count(now)
        self._context.alarm(now + _OSCI_WATCH, self._on_alarm)

    def _on_alarm(self, now: float) -> None:
        self._watching = False
        if self._since and self._clock.count(now) > self._rises:
            self.still = False
            self._watch(now)
        elif self._since:
            self._report_still((now - _OSCI_WATCH, now))

    def _report_still(self, span: Span) -> None:
        if not self.still:
            self.still = True
            message = "OC is 1, and OSCI is still."
            self._context.emit(
                finding(rules.EXTERNAL_CLOCK, span, message, symptom="clock-missing")
            )
