"""Chooses the moments at which the page shows LEDs and registers."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, zip_longest

import numpy as np

from ...model.events import Event, Finding, Reset, Span, Sync, Transfer
from .time_axis import TimeAxis

_AROUND_A_FINDING = 4
_MOST_CHANGES = 256
_SPREAD = 128


class StateChanges:
    """Collects times at which a part's state may change: a sample, and those near findings."""

    def __init__(self, tick: float) -> None:
        self._tick = tick
        self._sample: list[float] = []
        self._count, self._keep_every = 0, 1
        self._recent: deque[Span] = deque(maxlen=_AROUND_A_FINDING)
        self._worst: dict[object, float] = {}
        self._around: dict[object, tuple[list[Span], list[Span]]] = {}
        """The changes before and after the first repeat of a finding, and its worst."""
        self._open: list[list[Span]] = []

    def see(self, event: Event) -> None:
        match event:
            case Transfer() | Reset():
                self._add((event.time, event.end))
            case Sync() if event.latched:
                for time in sorted({event.time, event.end}):
                    self._add((time, time))
            case Finding():
                self._watch(event)

    def around(self, found: Finding) -> Iterator[float]:
        """Yield the moments near a finding. First comes the one that a click on it shows.

        That is its last instant, when all that it describes has happened and nothing is undone.
        A frame takes effect at its end, so a time inside one moves there.
        """
        lists = (self._around.get((found.repeat_key, first), ()) for first in (False, True))
        near = [span for row in zip_longest(*chain(*lists)) for span in row if span]
        first, stop = found.worst or (found.time, found.end)
        last = found.late[0].time if found.late else max(stop - self._tick, first)
        for time in last, first, found.time:
            yield _printable(next((end for start, end in near if start <= time <= end), time))
        yield from (end for _, end in near)

    def sample(self) -> list[float]:
        return _coarse_first(self._sample)

    def _add(self, span: Span) -> None:
        self._recent.append(span)
        if self._open:
            for after in self._open:
                after.append(span)
            self._open = [after for after in self._open if len(after) < _AROUND_A_FINDING]
        if self._count % self._keep_every == 0:
            self._sample.append(span[1])
        self._count += 1
        if len(self._sample) > _MOST_CHANGES:
            del self._sample[1::2]
            self._keep_every *= 2

    def _watch(self, found: Finding) -> None:
        key = found.repeat_key
        first = key not in self._worst
        if first or found.excess > self._worst[key] * (1 + 1e-9):
            self._worst[key] = found.excess
            self._open.append([])
            self._around[key, first] = list(reversed(self._recent)), self._open[-1]


def by_importance(
    axis: TimeAxis,
    targets: Sequence[float],
    findings: Sequence[Finding],
    changes: Mapping[str, StateChanges],
) -> list[float]:
    """Return moments, ordered so that any first few cover the findings and the whole capture."""
    around = _in_turn(*(changes[found.part or ""].around(found) for found in findings))
    of_findings = {found.time for found in findings} | {f.worst[0] for f in findings if f.worst}
    linked = iter(
        dict.fromkeys(chain((t for t in targets if t not in of_findings), around, targets))
    )
    spread = _coarse_first(np.linspace(*axis, _SPREAD, endpoint=False).round(6).tolist())
    elsewhere = _in_turn(spread, *(own.sample() for own in changes.values()))
    # Three at the findings for each one elsewhere.
    times = map(_printable, _in_turn(linked, linked, linked, elsewhere))
    return list(dict.fromkeys(time for time in times if axis.start <= time < axis.end))


def _printable(time: float) -> float:
    """Round a time so that its label is exact. It rounds up, to stay after what happens then."""
    return time if round(time, 12) == time else math.ceil(time * 1e9) / 1e9


def _in_turn(*series: Iterable[float]) -> Iterator[float]:
    return (time for row in zip_longest(*series) for time in row if time is not None)


def _coarse_first(times: Sequence[float]) -> list[float]:
    """Reorder times so that any first few are evenly spread."""
    return [times[n] for n in sorted(range(len(times)), key=lambda n: f"{n:016b}"[::-1])]
