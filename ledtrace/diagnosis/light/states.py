"""Keeps a few whole states of a part, spread over the times at which something happens to it."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...analysis.part_pass import PartPass
from ...model.state import State
from ...signals.edges import Ticks, Timebase
from ...signals.two_level import NO_TICKS, Window, union

_SLOT = 2e-3
_DELAYS = 0, _SLOT, 40e-3
"""The last is longer than a VSYNC period, or a chip's own time-outs."""
_JOBS = "vsync", "reset", "fault", "other"


class StateKeeper:
    """Looks just before the first edge in each slot of time, and twice more after it.

    It keeps at most `most` of those looks, evenly spread. They do not depend on the chunks.
    """

    def __init__(self, part_pass: PartPass, timebase: Timebase, most: int) -> None:
        self._pass, self._timebase, self._most = part_pass, timebase, most
        chip = part_pass.part.chip
        self._roles = {pin.role for pin in chip.pins if pin.job in _JOBS} | {chip.anchor}
        self._slot, self._last_slot = max(1, timebase.ticks(_SLOT)), -math.inf
        self._looks, self._every = 0, 1
        self._states: dict[int, State] = {}
        part_pass.engine.tap(self, lambda nothing: None)

    def feed(self, window: Window) -> tuple[()]:
        moving = (s.edges for role, s in window.signals.items() if role in self._roles)
        edges = union(
            NO_TICKS if self._looks else np.array([window.start]), *map(self._firsts, moving)
        )
        slots = np.append(self._last_slot, edges // self._slot)
        self._last_slot, firsts = slots.item(-1), edges[np.diff(slots) > 0]
        before = self._timebase.all_seconds(np.maximum(firsts - 1, window.start))
        times = np.add.outer(before, _DELAYS).ravel()
        first, self._looks = self._looks, self._looks + len(times)
        while self._looks > self._most * self._every:
            self._every *= 2
        self._states = {n: state for n, state in self._states.items() if self._is_kept(n)}
        for number in range(first + (1 - first) % self._every, self._looks, self._every):
            self._pass.engine.alarm(times.item(number - first), partial(self._keep, number))
        return ()

    def finish(self) -> list[State]:
        """Return the states in order, and the one at the end of the capture last."""
        final = self._pass.final_state()
        # The length of a chain may show only after some of the states were taken.
        count = len(final.devices)
        kept = (s for n, s in self._states.items() if self._is_kept(n) and len(s.devices) >= count)
        return [*(replace(state, devices=state.devices[:count]) for state in kept), final]

    def _is_kept(self, number: int) -> bool:
        return (number - 1) % self._every == 0

    def _firsts(self, edges: Ticks) -> Ticks:
        return edges[np.diff(edges // self._slot, prepend=edges[:1] // self._slot - 1) > 0]

    def _keep(self, number: int, now: float) -> None:
        engine = self._pass.engine
        self._states[number] = engine.state(now, engine.devices)
