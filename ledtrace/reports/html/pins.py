"""The timeline's pins: every edge near the link targets, and bands for dense edges elsewhere."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from ...board.part import Board
from ...signals.edges import Ticks, Wave
from .link_targets import within_reach
from .time_axis import TimeAxis

BUSY = 4
"""In place of a level: the edges from here on are left out."""

_MOST_EDGES = 260_000
_EDGES_AT_A_LIMIT = 32
_BANDS = 500


class PinLane:
    """Thins out the edges of one pin."""

    def __init__(
        self, title: str, targets: Ticks, limit_times: Ticks, reach: int, grain: float
    ) -> None:
        """Keep `reach` edges around each target, a few at `limit_times`, and any `grain` apart."""
        self.title, self._grain = title, grain
        self._reach = max(reach, _EDGES_AT_A_LIMIT)
        self._wanted = (targets, self._reach), (limit_times, _EDGES_AT_A_LIMIT)
        self._settled: list[Wave] = []
        self._waiting = Wave(np.zeros(0, np.int64), np.zeros(0, np.uint8))
        self._context = 0
        """How many of the waiting edges are settled, and only there to count the reach by."""
        self._busy = False

    def feed(self, wave: Wave) -> None:
        self._waiting = Wave.joined([self._waiting, wave])
        if len(self._waiting.ticks) > self._context + 2 * self._reach:
            self._settle(len(self._waiting.ticks) - self._reach)

    def finish(self) -> Wave:
        self._settle(len(self._waiting.ticks))
        return Wave.joined(self._settled)

    def _settle(self, stop: int) -> None:
        ticks, levels = self._waiting
        near = np.zeros(len(ticks), np.bool_)
        for targets, reach in self._wanted:
            near |= within_reach(ticks, targets, reach)
        # A band ends on the last of its edges, which gives the level that follows.
        busy = np.append((np.diff(ticks) < self._grain) & ~near[:-1], False)[self._context : stop]
        kept = ~(busy & np.append(self._busy, busy[:-1]))
        new = slice(self._context, stop)
        self._settled.append(Wave(ticks[new][kept], np.where(busy, BUSY, levels[new])[kept]))
        self._busy = bool(busy[-1])
        self._context = min(stop, self._reach)
        self._waiting = Wave(ticks[stop - self._context :], levels[stop - self._context :])


def pin_lanes(
    board: Board,
    axis: TimeAxis,
    targets: Sequence[float],
    limit_times: Sequence[float],
    edges: Mapping[str, int],
    detail: float,
) -> dict[str, PinLane]:
    """Return a lane for each channel, given its number of edges. Parts share a shared pin's."""
    if board.capture.timebase.decoded:
        return {}
    titles: dict[str, str] = {}
    for chip in {part.chip.name: part.chip for part in board.parts}.values():
        for pin, part in product(chip.pins, (p for p in board.parts if p.chip.name == chip.name)):
            if channel := part.pins.get(pin.role):
                inverted = " (inverted)" if pin.role in part.settings.invert else ""
                titles.setdefault(channel, (channel if board.several else pin.name) + inverted)
    tick = float(board.capture.timebase.tick)
    at, briefly = (
        np.round(np.array(times) / tick).astype(np.int64) for times in (targets, limit_times)
    )
    grain = (axis.end - axis.start) / tick / _BANDS
    lanes, left = {}, int(_MOST_EDGES * detail)
    for done, channel in enumerate(sorted(titles, key=edges.__getitem__)):
        allowed = min(edges[channel], left // (len(titles) - done))
        left -= allowed
        reach = allowed if allowed == edges[channel] else allowed // (2 * len(targets))
        lanes[channel] = PinLane(titles[channel], at, briefly, reach, grain)
    return {channel: lanes[channel] for channel in titles}
