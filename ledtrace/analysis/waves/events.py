"""What is going on at each device: the access on the bus, and the rules that are being broken."""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import count

import numpy as np

from ...board.part import Part
from ...model.events import Block, Command, Finding
from ..time_order import Listed
from .changes import BATCH, UNKNOWN, Changes, Numbers, Path, StampScale, Track, Tracks

NOTHING = "-"
_MOST_PIECES_HELD = 4096


@dataclass
class _Lanes:
    """The tracks of one device."""

    finding: int
    access: int | None = None
    value: int | None = None
    broken: Counter[str] = field(default_factory=Counter)


class EventWaves:
    def __init__(self, tracks: Tracks, scale: StampScale) -> None:
        self._tracks, self._scale = tracks, scale
        self._lanes: dict[Part, dict[int, _Lanes]] = {}
        self._nothing = tracks.text(NOTHING)
        self._held: list[Changes] = []
        self._count_held = 0
        self._endings: list[tuple[int, int, _Lanes, str]] = []
        self._numbers = count()
        self._label = cache(self._word_label)

    def declare(self, scope: Path, part: Part, device: int) -> None:
        add, registers = self._tracks.add, part.chip.registers
        lanes = _Lanes(add(Track([(*scope, "finding")], "text")))
        if registers.size:
            lanes.access = add(Track([(*scope, "access")], "text"))
            lanes.value = add(Track([(*scope, "access_value")], "word", registers.width))
        self._lanes.setdefault(part, {})[device] = lanes

    def changes(self, events: Iterable[tuple[Part, Listed]]) -> Iterator[Changes]:
        """Yield the changes that `events` make. These must be in order of time."""
        for part, event in events:
            if not isinstance(event, Block | Command | Finding):
                continue
            stamp = self._scale.of_time(event.time)
            self._end_findings(stamp)
            if self._count_held >= BATCH or len(self._held) >= _MOST_PIECES_HELD:
                yield self._settled(stamp - 1)
            devices = self._lanes.get(part, {})
            # A finding about a device that is not there must still be seen.
            stray = isinstance(event, Finding) and event.device not in devices
            for device, lanes in devices.items():
                if stray or event.device in (None, device):
                    self._show(part, event, stamp, lanes)
        self._end_findings(math.inf)
        yield self._settled(np.iinfo(np.int64).max)

    def _show(
        self, part: Part, event: Block | Command | Finding, stamp: int, lanes: _Lanes
    ) -> None:
        # What takes no time gets one unit, or it would not be there at all.
        end = max(self._scale.of_time(event.end), stamp + 1)
        if isinstance(event, Finding):
            self._count_finding(lanes, event.rule, stamp, +1)
            heapq.heappush(self._endings, (end, next(self._numbers), lanes, event.rule))
        elif isinstance(event, Command):
            label = self._tracks.text(event.name)
            self._hold(lanes.access, np.array([stamp, end]), [label, self._nothing])
        else:
            firsts = event.frame.clocks[event.first_bit :: event.stride][: event.count]
            stamps = np.append(self._scale.of_times(firsts), end)
            verb = f"dropped {event.op}" if event.dropped else event.op
            labels = [self._label(part, verb, at) for at in range(event.address, event.stop)]
            self._hold(lanes.access, stamps, [*labels, self._nothing])
            if event.values is not None:
                self._hold(lanes.value, stamps, np.append(event.values, UNKNOWN))

    def _word_label(self, part: Part, verb: str, address: int) -> int:
        return self._tracks.text(f"{verb} {part.chip.registers.name_at(address)}")

    def _end_findings(self, until: float) -> None:
        while self._endings and self._endings[0][0] <= until:
            stamp, _, lanes, rule = heapq.heappop(self._endings)
            self._count_finding(lanes, rule, stamp, -1)

    def _count_finding(self, lanes: _Lanes, rule: str, stamp: int, step: int) -> None:
        lanes.broken[rule] += step
        text = self._tracks.text("+".join(sorted(+lanes.broken)) or NOTHING)
        self._hold(lanes.finding, np.array([stamp]), [text])

    def _hold(self, track: int | None, stamps: Numbers, values: Numbers | list[int]) -> None:
        self._held.append(Changes(stamps, np.full(len(stamps), track), np.asarray(values)))
        self._count_held += len(stamps)

    def _settled(self, until: int) -> Changes:
        """Release the changes up to `until`; of several to a track at one stamp, the last."""
        ready, rest = Changes.in_order(self._held).split(until)
        self._held, self._count_held = [rest], 0
        ready = ready.picked(np.lexsort((ready.tracks, ready.stamps)))
        overruled = (np.diff(ready.stamps) == 0) & (np.diff(ready.tracks) == 0)
        return ready.picked(np.flatnonzero(~np.append(overruled, False))[: len(ready.stamps)])
