"""Hands a bus's frames to a model: one by one, or together where a run of them is ordinary.

The model says which frames are ordinary. A run ends where another tap or an alarm has its turn, so
the model sees everything in the order of the capture.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Hashable
from typing import Generic, Protocol, TypeVar

import numpy as np

from ..buses.clocked import Flags, FrameBatch
from ..signals.edges import Timebase
from ..signals.two_level import Window

Frames = TypeVar("Frames", bound=FrameBatch)
Frames_contra = TypeVar("Frames_contra", bound=FrameBatch, contravariant=True)

_SHORTEST_RUN = 6
"""Fewer frames cost less singly."""
_LONGEST_WAIT = 64
"""In frames, before a model that keeps refusing runs is asked again."""


class FrameRuns(Protocol[Frames_contra]):
    @property
    def routing(self) -> Hashable:
        """All of the model's state that `ordinary` depends on."""

    def ordinary(self, batch: Frames_contra) -> Flags:
        """The frames that may be part of a run."""

    def take_run(self, batch: Frames_contra, run: slice) -> int:
        """Take some or all of these frames as if singly, and return the index of the first left.

        The model has just had the frame before them, which is ordinary too. No alarm and no other
        tap comes between.
        """


class FrameDispatcher(Generic[Frames]):
    def __init__(
        self,
        timebase: Timebase,
        bus: Callable[[Window], Frames | None] = lambda window: None,
        on_frame: Callable[[Frames, int], None] = lambda batch, index: None,
        runs: FrameRuns[Frames] | None = None,
    ) -> None:
        """Without a `bus`, it has no frames. Without `runs`, all frames go singly."""
        self._timebase, self._bus, self._on_frame, self._runs = timebase, bus, on_frame, runs
        self._batch: Frames | None = None
        self._ticks: list[float] = [math.inf]
        """At which the batch's frames end, and then one that never comes."""
        self._run_stops: dict[Hashable, list[int]] = {}
        """By routing, for each frame: the first from there on that is not ordinary."""
        self._next = self._refused_until = self._wait = 0

    @property
    def next_tick(self) -> float:
        return self._ticks[self._next]

    def load(self, window: Window) -> None:
        batch = self._batch = self._bus(window)
        self._ticks = [*(batch.ends.tolist() if batch else ()), math.inf]
        self._next = 0
        count = len(self._ticks) - 1
        self._refused_until = 0 if self._runs and count > _SHORTEST_RUN else count
        self._run_stops.clear()

    def deliver_frame(self) -> None:
        assert self._batch
        self._next += 1
        self._on_frame(self._batch, self._next - 1)

    def deliver_run(self, tick: int, alarm: float) -> None:
        """Deliver the ordinary frames after the one just delivered, up to `tick` and `alarm`."""
        first, ticks = self._next, self._ticks
        if first <= self._refused_until:
            return
        assert self._batch
        assert self._runs
        least, stop = first + _SHORTEST_RUN, self._stops(self._batch, self._runs)[first - 1]
        if stop < least or ticks[least - 1] > tick or self._seconds(ticks[least - 1]) > alarm:
            return
        stop = bisect_right(ticks, tick, least, stop)
        stop = bisect_right(ticks, alarm, least, stop, key=self._seconds)
        self._next = self._runs.take_run(self._batch, slice(first, stop))
        # What stands in the way may soon pass, but asking at every frame would be slow.
        self._refused_until = first + self._wait if self._next == first else 0
        self._wait = min(2 * self._wait + 1, _LONGEST_WAIT) if self._next == first else 0

    def _stops(self, batch: Frames, runs: FrameRuns[Frames]) -> list[int]:
        if (routing := runs.routing) not in self._run_stops:
            count = len(batch.ends)
            stops = np.where(runs.ordinary(batch), count, np.arange(count))
            self._run_stops[routing] = np.minimum.accumulate(stops[::-1])[::-1].tolist()
        return self._run_stops[routing]

    def _seconds(self, tick: float) -> float:
        return self._timebase.seconds(int(tick))
