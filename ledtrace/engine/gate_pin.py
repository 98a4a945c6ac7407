"""An input that switches LEDs, and may carry PWM."""

import numpy as np

from ..signals.edges import HIGH
from ..signals.two_level import Signal, Window
from .context import ModelContext

_LONGEST_PWM_PERIOD = 50e-3
"""Anything slower is seen as switching, not as dimming."""
_EDGES_KEPT = 8


class GatePin:
    """Says for how much of the time a pin is high. Questions must be about the present."""

    def __init__(self, context: ModelContext, role: str) -> None:
        self._role, self._timebase = role, context.timebase
        self._signal = self._undefined = Signal()
        self.probed = role in context.probed
        if self.probed:
            context.tap(self, lambda nothing: None)

    def feed(self, window: Window) -> tuple[()]:
        self._signal = _latest(self._signal).then(window.signals[self._role])
        self._undefined = window.undefined[self._role]
        return ()

    def high_share(self, now: float) -> float | None:
        """The duty of the last cycle while steady PWM runs; otherwise the level."""
        tick = self._timebase.nearest_tick(now)
        if not self.probed or self._undefined.until(tick).after:
            return None
        signal = self._signal.until(tick)
        rises = signal.edges_to(HIGH)[-3:].tolist()
        if len(rises) == 3:
            earlier, period, since = np.diff([*rises, tick]).tolist()
            steady = max(earlier, period, since) <= 1.5 * min(earlier, period)
            if steady and self._timebase.seconds(period) <= _LONGEST_PWM_PERIOD:
                return float((signal.since(rises[1]).edges[1] - rises[1]) / period)
        return float(signal.after)


def _latest(signal: Signal) -> Signal:
    kept = signal.edges[-_EDGES_KEPT:]
    return signal.since(kept.item(0)) if len(kept) else signal
