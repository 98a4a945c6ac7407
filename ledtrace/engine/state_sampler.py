"""Looks at a model whenever its state may have changed.

That is after each handler, and at the times that the model's timetables name. Changes that a
snapshot foresees need only one look after them all. What none of these covers, such as a time-out
that raises no alarm, is caught by looking in between.
"""

import math
from collections.abc import Callable, Iterable

import numpy as np

from ..model.events import Span
from ..signals.two_level import Window
from .context import ModelContext

_BETWEEN = 1e-3
_SHARE_OF_QUIET = 0.01
"""The looks in between thin out, so that hours of idle time cost next to nothing."""
_PWM_SLOT = 100e-6
_LEAST_STEP = 1e-12


class StateSampler:
    def __init__(
        self,
        context: ModelContext,
        span: Span,
        inputs: Iterable[str],
        look: Callable[[float], float],
    ) -> None:
        """`inputs` are the roles of pins that switch LEDs with no handler to show for it.

        `look` returns the time of the first change that it foresees.
        """
        self._context, self._look = context, look
        start, self._stop = span
        self._due = self._stirred = self._looked = start
        self._foreseen = math.inf
        context.alarm(self._stop, lambda _: None)
        for role in inputs:
            context.tap(_SomeEdges(role, max(1, context.timebase.ticks(_PWM_SLOT))), lambda _: None)

    def before_handler(self, time: float) -> None:
        just_before = math.nextafter(time, -math.inf)
        self.reach(just_before)
        if self._foreseen < time:
            self._due = just_before
            self.reach(just_before)
        self._due = self._stirred = max(time, self._stirred, self._looked)

    def reach(self, time: float) -> None:
        while self._due <= min(time, self._stop):
            now = self._looked = self._due
            self._foreseen = self._look(now)
            self._due = now + max(_BETWEEN, _SHARE_OF_QUIET * (now - self._stirred))
            self.consult(now)

    def consult(self, now: float) -> None:
        """Ask the model's timetables when its state next changes.

        Call it for each new window too, whose edges may settle a time that was open.
        """
        if now >= self._looked:
            soonest = math.nextafter(now + _LEAST_STEP, math.inf)
            for timetable in self._context.timetables:
                self._due = min(self._due, max(timetable(now), soonest))


class _SomeEdges:
    """The first edge of a pin in each slot. A fast PWM has too many to look after each."""

    def __init__(self, role: str, slot: int) -> None:
        self._role, self._slot = role, slot
        self._last_slot = -math.inf

    def feed(self, window: Window) -> list[tuple[int, None]]:
        edges = window.signals[self._role].edges
        slots = np.append(self._last_slot, edges // self._slot)
        self._last_slot = slots.item(-1)
        return [(tick, None) for tick in edges[np.diff(slots) > 0].tolist()]
