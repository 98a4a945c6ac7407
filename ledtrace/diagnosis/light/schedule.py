"""When to sample a part's LEDs: often enough to see each picture, and rarely enough to be fast.

While VSYNC runs, that is once a period. Otherwise it is when the bus pauses or a slow pin has
moved, and every few milliseconds on a bus that never pauses. The times do not depend on how the
capture is cut into chunks.
"""

import math
from collections.abc import Callable, Collection, Iterable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.chip import Chip
from ...engine.engine import Engine
from ...signals.edges import HIGH, Timebase
from ...signals.two_level import Window
from .flashes import SHORTEST

_BUSY = 2e-3
"""The longest wait for a pause, while the budget lasts."""
_IDLE = 25e-3
"""The first wait when nothing moves; each later one doubles. It is longer than a VSYNC period."""
_COST_IN_A_PAUSE, _COST_WHEN_BUSY, _BUDGET = 4e-3, 10e-3, 2.0
"""A sample costs as much as hundreds of frames. So each uses up this much of the capture's time,
of which `_BUDGET` can be saved up."""
_PERIODS_SKIPPED, _TIME_SKIPPED = 3.5, 40e-3
"""At the slow pace, with and without VSYNC."""
_SLOW_JOBS = "reset", "fault", "other"


class Pace(Enum):
    """When the next sample is wanted."""

    SOON = auto()
    """To see whether a change in the middle of a burst of frames lasts."""
    USUAL = auto()
    SLOW = auto()
    """No LED is steady, so none can flicker yet."""


class Look(NamedTuple):
    """A moment at which to sample, and since when the LEDs are taken to be as they are then."""

    since: float
    now: float
    period: float = 0.0
    pin: str | None = None
    """The role of the pin that moved at `since`, unless it was the bus."""
    toggling: bool = False
    """That pin has begun to carry a PWM or a clock, whose single pulses are no flashes."""


class Schedule:
    """Calls `on_look` from the engine's alarms. That says when to look again."""

    def __init__(
        self,
        engine: Engine,
        chip: Chip,
        probed: Collection[str],
        timebase: Timebase,
        on_look: Callable[[Look], Pace],
    ) -> None:
        self._engine, self._seconds, self._on_look = engine, timebase.all_seconds, on_look
        self._timebase = timebase
        pins = [pin for pin in chip.pins if pin.role in probed]
        self._vsync = next((pin.role for pin in pins if pin.job == "vsync"), None)
        self._bus = chip.anchor if chip.bus.protocol else None
        self._slow = {pin.role: np.full(4, -np.inf) for pin in pins if pin.job in _SLOW_JOBS}
        """The last four edges of each."""
        self._rises = np.array([-np.inf])
        self._edges = self._pauses = np.array([-np.inf])
        """Those that are not sampled yet, after the last that is. Likewise the rises of VSYNC."""
        self._pin_at: dict[float, tuple[str, bool]] = {}
        self._looked = self._affordable = self._resume = self._until = -math.inf
        self._start = self._idle_look = math.inf
        self.longest_wait = 0.0
        """The longest time for which frames have gone unsampled for lack of budget."""
        engine.tap(self, lambda _: None)

    def feed(self, window: Window) -> Iterable[tuple[int, None]]:
        """Take the edges that the engine is about to follow, and set the first alarm among them."""
        if self._start == math.inf:
            self._start = self._idle_look = self._timebase.seconds(window.start)
        self._until = self._timebase.seconds(window.until)
        if self._vsync:
            rises = self._seconds(window.signals[self._vsync].edges_to(HIGH))
            self._rises = np.concatenate((self._rises[-2:], rises))
        self._edges = self._edges[self._edges.searchsorted(self._looked, "right") - 1 :]
        oldest = self._edges.item(0)
        self._pin_at = {time: pin for time, pin in self._pin_at.items() if time >= oldest}
        edges = [self._slow_edges(window, role) for role in self._slow]
        if self._bus:
            frames = self._seconds(window.signals[self._bus].edges)
            last_rises = self._rises[self._rises.searchsorted(frames, "right") - 1]
            edges.append(frames[frames - last_rises > _IDLE])
        self._edges = np.sort(np.concatenate((self._edges, *edges)), kind="stable")
        self._pauses = self._edges[np.diff(self._edges, append=np.inf) > SHORTEST] + SHORTEST
        self._set_alarm()
        return ()

    def _slow_edges(self, window: Window, role: str) -> NDArray[np.float64]:
        """A pin's first two pulses after a rest: enough to show a PWM, and none of a clock."""
        edges = np.concatenate((self._slow[role], self._seconds(window.signals[role].edges)))
        self._slow[role] = edges[-4:]
        early = edges[4:] - edges[:-4] > _IDLE
        lone: NDArray[np.float64] = edges[4:][early]
        toggling = (edges[4:] - edges[2:-2] <= _IDLE)[early].tolist()
        self._pin_at |= {t: (role, again) for t, again in zip(lone.tolist(), toggling, strict=True)}
        return lone

    def _set_alarm(self) -> None:
        edge = _first_after(self._edges, self._looked)
        earliest = max(self._affordable, self._resume)
        pause = _first_after(self._pauses, max(self._looked, earliest))
        after_edge = min(pause, max(edge + _BUSY, earliest))
        rise = _first_after(self._rises, max(self._looked + SHORTEST, self._resume))
        if (due := min(after_edge, rise, self._idle_look)) < self._until:
            self._engine.alarm(math.nextafter(due, -math.inf) if due == rise else due, self._look)

    def _look(self, now: float) -> None:
        edge = self._edges.item(self._edges.searchsorted(now, "right") - 1)
        place = self._rises.searchsorted(now, "right")
        rise, next_rise = self._rises.item(place - 1), _first_after(self._rises, now)
        if next_rise == math.nextafter(now, math.inf) and now - rise < _IDLE:
            look = Look(max(rise, self._looked), now, now - rise, self._vsync)
        elif edge > self._looked:
            look = Look(edge, now, 0.0, *self._pin_at.get(edge, (None, False)))
            if self._affordable > max(self._looked + _BUSY, self._resume):
                waited = now - _first_after(self._edges, self._looked)
                self.longest_wait = max(self.longest_wait, waited)
            cost = _COST_WHEN_BUSY if now < edge + SHORTEST else _COST_IN_A_PAUSE
            self._affordable = max(self._affordable, now - _BUDGET) + cost
        else:
            look = Look(max(self._looked, self._start), now)
        pace, self._looked = self._on_look(look), now
        if pace is Pace.SLOW:
            self._resume = now + (_PERIODS_SKIPPED * look.period or _TIME_SKIPPED)
        self._idle_look = max(now, self._resume) + max(_IDLE, now - max(edge, rise, self._start))
        if pace is Pace.SOON and not look.period and now < look.since + SHORTEST:
            self._idle_look = now + SHORTEST
        self._set_alarm()


def _first_after(times: NDArray[np.float64], time: float) -> float:
    place = times.searchsorted(time, "right")
    return float(times[place]) if place < len(times) else math.inf
