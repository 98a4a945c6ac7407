"""Cuts clips from a stream around its findings, each with the registers of that moment."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ...board.part import Part
from ...model.state import State
from ...signals.edges import Timebase
from ..history import History
from ..part_pass import PartPass
from .messages import Clip, LiveFinding

_LONGEST_FINDING = 1.0
"""Of a longer one, a clip has the start, or the end if the start is forgotten."""
_LONGEST_FRAME = 0.01
"""A longer finding is a condition, such as a fault pin's. Its start is what matters."""
_LATENESS = 0.1
"""How long after its start a finding may be settled, even among very many edges."""


@dataclass(frozen=True)
class ClipPlan:
    before: float
    after: float
    keep: int
    """The most clips for one rule."""


class _DelayedPass:
    """A second pass over a part, as far behind as the history allows.

    An engine cannot go back, and a finding is known only once the first has passed it.
    """

    def __init__(self, part: Part, timebase: Timebase, history: History) -> None:
        self._part_pass = PartPass(part, timebase, narrating=False, in_runs=True)
        self._history, self._until = history, history.start - 1

    def advance(self, until: int) -> None:
        for chunk in self._history.chunks(self._until, until):
            self._part_pass.feed(chunk)
            self._until = chunk.until

    def state_at(self, tick: int) -> State:
        """Return the state at `tick`, or as near to it as the history allows."""
        self.advance(max(tick, self._history.start) + self._part_pass.engine.lag)
        return self._part_pass.final_state()


class Clipper:
    def __init__(self, plan: ClipPlan, timebase: Timebase, history: History) -> None:
        self._timebase, self._history, self._keep = timebase, history, plan.keep
        self._before, self._after = timebase.ticks(plan.before), timebase.ticks(plan.after)
        self._delayed: dict[Part, _DelayedPass] = {}
        self._made: Counter[str] = Counter()
        self._covered: dict[str, int] = {}
        """For each rule, the end of its latest clip."""
        self.open: list[Clip] = []

    @property
    def needed_from(self) -> int:
        coming = self._history.until - self._before - self._timebase.ticks(_LATENESS)
        return min([coming, *(clip.start for clip in self.open)])

    def follow(self, parts: Sequence[Part]) -> None:
        """Keep a delayed pass for each of these parts. A new one starts where the history does."""
        self._delayed = {
            part: self._delayed.get(part) or _DelayedPass(part, self._timebase, self._history)
            for part in parts
        }

    def advance(self, until: int) -> None:
        """Bring the delayed passes up to `until`, before the history forgets that much."""
        for delayed in self._delayed.values():
            delayed.advance(until)

    def wants(self, rule: str) -> bool:
        return self._made[rule] < self._keep

    def see(self, live: LiveFinding) -> None:
        """Open or extend a clip for a finding, or for as many of its repeats as are wanted."""
        found = live.finding
        if found.repeats is None:
            self._clip(live)
            return
        ends, index = found.repeats.ends, 0
        while index < len(ends) and self.wants(found.rule):
            one = found.repeats.make(index)
            one = replace(one, part=found.part, severity=found.severity)
            self._clip(replace(live, finding=one, clock=live.clock + one.time - found.time))
            covered = self._timebase.seconds(self._covered.get(found.rule, 0))
            index = max(index + 1, int(ends.searchsorted(covered, "right")))

    def _clip(self, live: LiveFinding) -> None:
        found, ticks, history = live.finding, self._timebase.ticks, self._history
        first = ticks(found.time if ticks(found.time) >= history.start else found.end)
        last = min(ticks(found.end), first + ticks(_LONGEST_FINDING))
        if last <= self._covered.get(found.rule, last - 1) or last < history.start:
            return
        around = (c for c in self.open if c.start <= first <= c.until and found.rule not in c.rules)
        if not (clip := next(around, None)):
            moment = last if last - first <= ticks(_LONGEST_FRAME) else first
            states = {part.name: s.state_at(moment) for part, s in self._delayed.items()}
            self.open.append(clip := Clip(self._timebase, first, last, [], states))
        clip.start = min(clip.start, first - self._before)
        clip.until = max(clip.until, last + max(1, self._after))
        clip.findings.append(live)
        self._made[found.rule] += 1
        self._covered[found.rule] = clip.until

    def whole(self, *, ended: bool = False) -> Iterator[Clip]:
        """Take out the clips that have all their samples, or all that they can get."""
        history = self._history
        for clip in list(self.open):
            if ended or history.overfull or clip.until <= history.until:
                self.open.remove(clip)
                clip.start = max(clip.start, history.start)
                clip.until = max(clip.start, min(clip.until, history.until))
                clip.waves = history.between(clip.start, clip.until)
                yield clip
