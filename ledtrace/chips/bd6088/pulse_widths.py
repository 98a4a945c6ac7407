"""The shortest pulse on WPWMIN, which counts only while WPWMEN is 1."""

from collections.abc import Iterator

import numpy as np

from ...engine.context import ModelContext
from ...signals.edges import HIGH
from ...signals.two_level import NO_TICKS, Signal, Window, union
from . import rules

_JUDGED_EVERY = 10e-3


class PulseWidths:
    """Judges WPWMIN's pulses in batches: at fixed times, and whenever WPWMEN changes."""

    def __init__(self, context: ModelContext) -> None:
        self._context, self._timebase = context, context.timebase
        self._interval = max(1, context.timebase.ticks(_JUDGED_EVERY))
        self._unjudged = Signal()
        self._due = NO_TICKS
        self._enabled: int | None = None
        if "wpwmin" in context.probed:
            context.tap(self, self._judge)

    def feed(self, window: Window) -> Iterator[tuple[int, int]]:
        signal = window.signals["wpwmin"]
        self._unjudged = self._unjudged.then(signal)
        due = union(self._due, (signal.edges // self._interval + 1) * self._interval)
        ready = len(due) if window.last else due.searchsorted(window.until, "right")
        self._due = due[ready:]
        for tick in np.minimum(due[:ready], window.until).tolist():
            yield tick, tick

    def follow(self, now: float, enabled: int | None) -> None:
        """Take note of a write that may turn the input on or off.

        `enabled` is WPWMEN. A pulse that spans a change of it is not judged.
        """
        if enabled != self._enabled:
            tick = self._timebase.nearest_tick(now)
            self._judge(tick)
            self._unjudged, self._enabled = self._unjudged.since(tick + 1), enabled

    def _judge(self, tick: int) -> None:
        rises, falls = self._unjudged.until(tick).pulses(HIGH)
        if not len(falls):
            return
        self._unjudged = self._unjudged.since(falls.item(-1) + 1)
        if self._enabled:
            checker = self._context.checker(rules.WPWMIN_WIDTH)
            found = checker.durations(rises, falls, lambda begin, end: np.zeros_like(end))
            self._context.report(found.merged())
        elif self._enabled is None:
            reason = "WPWMIN has pulses while WPWMEN is unknown"
            self._context.cannot_check(rules.PWM_WIDTH, reason)
