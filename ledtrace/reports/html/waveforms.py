"""The pins around a finding, reduced to columns however many edges they hold."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...board.part import Board, Part
from ...model.events import Finding, Span
from ...signals.edges import HIGH, LOW, UNDEFINED, Chunk, Wave
from .time_axis import TimeAxis

_COLUMNS = 800
_MOST_WAVEFORMS = 32
_HEIGHTS = {LOW: 18, HIGH: 4}
_MID_HEIGHT = 11
_BUSY = 255
"""In place of a level: edges too close to be drawn apart."""


class PinPlot:
    """One pin of a waveform. Its paths are for a view box of `columns` by 22."""

    columns = _COLUMNS

    def __init__(self, first: float, last: float) -> None:
        """`first` and `last` are the ticks at the left and the right edge."""
        self._bounds = np.ceil(np.linspace(first, last, _COLUMNS + 1)).astype(np.int64)
        self._bounds[-1] = math.floor(last) + 1
        self._edges = np.zeros(_COLUMNS, np.int64)
        self._levels = np.full(_COLUMNS, UNDEFINED, np.uint8)
        """At the end of each column."""
        self._opening: int | None = None

    def feed(self, wave: Wave) -> None:
        ticks, levels = wave
        if len(ticks) and self._opening is None:
            self._opening = self._levels[:] = int(levels[0])
            ticks, levels = ticks[1:], levels[1:]
        before = ticks.searchsorted(self._bounds)
        if before[0]:
            self._opening = int(levels[before[0] - 1])
        reached = before[1:] > 0
        self._levels[reached] = levels[before[1:][reached] - 1]
        self._edges += np.diff(before)

    @property
    def undefined(self) -> bool:
        return bool((self._levels > HIGH).any())

    @property
    def dense(self) -> bool:
        return bool(self._crowded().any())

    def paths(self) -> tuple[str, str, str]:
        """Return the line, the area under it where it is high, and the bands for dense edges."""
        shown = np.where(self._crowded(), _BUSY, self._levels)
        starts = [0, *(np.flatnonzero(shown[1:] != shown[:-1]) + 1).tolist()]
        line, areas, pen_down = f"M0 {_height(self._opening)}", {HIGH: "", _BUSY: ""}, True
        for start, stop in zip(starts, [*starts[1:], _COLUMNS], strict=True):
            level = int(shown[start])
            if level in areas:
                areas[level] += f"M{start} {_HEIGHTS[HIGH]}H{stop}V{_HEIGHTS[LOW]}H{start}Z"
            if level != _BUSY:
                line += f"{'V' if pen_down else f'M{start} '}{_height(level)}H{stop}"
            pen_down = level != _BUSY
        return line, areas[HIGH], areas[_BUSY]

    def _crowded(self) -> NDArray[np.bool_]:
        return np.convolve(self._edges, (1, 1, 1), "same") > 1


class Waveform:
    """The plots of a part's pins around `span`, filled from the chunks that it is fed."""

    def __init__(self, board: Board, part: Part, span: Span, axis: TimeAxis) -> None:
        self.part, self.span, self.axis = part, span, axis
        first, last = (time / board.capture.timebase.tick for time in axis)
        self.plots = {
            pin.role: PinPlot(first, last) for pin in part.chip.pins if pin.role in part.pins
        }
        self._last_tick = last
        self._complete = False

    def feed(self, chunk: Chunk) -> None:
        if not self._complete:
            waves = self.part.by_role(chunk).waves
            for role, plot in self.plots.items():
                plot.feed(waves[role])
            self._complete = chunk.until >= self._last_tick


def waveforms_for(findings: Sequence[Finding], board: Board, end: float) -> dict[Finding, Waveform]:
    """Return empty waveforms for the findings that the pins show, those about timing first."""
    timebase, wanted = board.capture.timebase, []
    for found in () if timebase.decoded else findings:
        part = board.part(found.part or "")
        limit = {limit.rule.id: limit for limit in part.chip.all_limits}.get(found.rule)
        if limit or (part.chip.rules[found.rule].severity != "info" and not found.register):
            wanted.append((found, part, limit))
    wanted.sort(key=lambda entry: not (entry[2] or entry[0].excess))
    waveforms = {}
    for found, part, limit in wanted[:_MOST_WAVEFORMS]:
        time, until = span = found.worst or (found.time, found.end)
        if limit and limit.unit == "s":
            scale = max(until - time, limit.low or 0)
        else:
            scale = until - time or (end - board.start) / 50
        margin = max(scale, 4 * timebase.resolution, 4 * float(timebase.tick))
        axis = TimeAxis(max(board.start, time - margin), min(end, until + margin))
        waveforms[found] = Waveform(board, part, span, axis)
    return waveforms


def _height(level: int | None) -> int:
    return _HEIGHTS.get(UNDEFINED if level is None else level, _MID_HEIGHT)
