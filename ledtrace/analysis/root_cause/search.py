"""Decides when a part's traffic is searched for a cause, and makes findings of the result."""

from collections import Counter, deque
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from heapq import merge
from itertools import count, repeat
from operator import itemgetter
from typing import TYPE_CHECKING

from ...board.own_clocks import OwnClocks
from ...board.part import Part
from ...engine.chain_length import CHAIN_LENGTH
from ...input_limits import MAX_TICK
from ...model import rules
from ...model.events import Finding, Revision, Span
from ...model.kinds import Cause
from ...signals.edges import Chunk, Timebase
from ..history import History
from .backoff import Backoff
from .lost_traffic import LostTraffic, line_stuck, lost_traffic
from .select_log import SelectLog
from .verdict import FEWEST_FRAMES, Verdict

if TYPE_CHECKING:
    from ...board.trial import Trial
    from .redecode import Redecoder

_MOST_REVISIONS = 16
_KEPT_JOBS = "select", "latch", "clock", "data", "reply", "vsync", "reset"
_LOWER_LAYERS = {"capture-corrupt", "undersampled", "signal-noise", "bus-conflict"}
"""Symptoms which mean that the bits of a frame may not be those that the firmware sent."""
_MIMICKED = {"extra-bytes", "missing-bytes", "extra-clock", "frame-split", "select-early"}
"""Causes that change the length of a frame, as a fault of a lower layer does too."""
_SHORT_CHAIN = Cause(
    CHAIN_LENGTH.id,
    "either",
    "The chain has more devices than the firmware feeds.",
    CHAIN_LENGTH.effect,
    CHAIN_LENGTH.advice,
)


_Suspect = tuple[float, float, Finding, int, tuple[bool, bool]]
"""A finding's time and end, itself or what it is a repeat of, which repeat, and how it counts."""


class CauseSearch:
    """Finds the cause of one part's illegal or lost traffic.

    Give it each chunk, and then the findings that the engine has made of that.
    """

    def __init__(self, part: Part, timebase: Timebase) -> None:
        chip = part.chip
        self._part, self._chip, self._timebase = part, chip, timebase
        self._roles = [p.role for p in chip.pins if p.role in part.pins and p.job in _KEPT_JOBS]
        self._side_pins = {pin.name for pin in chip.pins if not pin.required}
        self._history = History(MAX_TICK)
        self.select_log = SelectLog(part, timebase) if chip.bus.framing else None
        self._own_clocks = None
        if part.others and chip.bus.gated:
            clock, rest = part.pins[chip.lines["clock"]], part.pins.values()
            self._own_clocks = OwnClocks(clock, part.anchor, part.others, rest, gated=True)
        self._single: list[_Suspect] = []
        self._counted: list[_Suspect] = []
        """The present chunk's findings on frames: those made singly, and those counted in runs."""
        self._suspects: deque[_Suspect] = deque()
        """Findings on frames that have yet to be searched."""
        self._unsound: deque[Span] = deque()
        """The faults of lower layers, as far back as the history goes."""
        self.stuck_since: set[float] = set()
        """The times at which the select or latch got stuck."""
        self._long_selects: list[tuple[int, int]] = []
        self._backoff, self._verdict, self._lost = Backoff(), Verdict(), LostTraffic(part, timebase)

    @cached_property
    def _redecoder(self) -> "Redecoder":
        from .redecode import Redecoder  # healthy traffic never needs it

        return Redecoder(self._part, self._timebase, self._history)

    def record(self, chunk: Chunk) -> None:
        """Take a chunk whose waves are named by channel."""
        chunk = self._part.by_role(self._own_clocks.feed(chunk) if self._own_clocks else chunk)
        history = self._history
        if history.start == MAX_TICK:
            history.start = min(wave.ticks.item(0) for wave in chunk.waves.values())
        history.forget(history.spare_until(history.until))
        history.add(Chunk(chunk.until, {role: chunk.waves[role] for role in self._roles}))
        while self._unsound and self._unsound[0][1] < self._timebase.seconds(history.start):
            self._unsound.popleft()
        if self.select_log:
            self._long_selects += self.select_log.add(chunk)

    def see(self, found: Finding) -> Finding:
        """Take note of a finding. Return it with its cause, if it shows that by itself."""
        rule = self._chip.rules[found.rule]
        if found.symptom == "line-stuck":
            self._verdict.has_lower_cause = True
        elif rule is CHAIN_LENGTH:
            self._verdict.has_lower_cause = True
            return replace(found, cause=_SHORT_CHAIN)
        elif found.symptom in _LOWER_LAYERS:
            if found.subject not in self._side_pins:
                self._unsound.append((found.time, found.end))
        elif self._chip.is_misfit(found):
            reply = self._chip.about_the_reply(found)
            self._verdict.note(found, reply=reply)
            counts_as = rule.malformed and not reply, reply
            if repeats := found.repeats:
                times = (repeats.starts + (found.time - repeats.starts[0])).tolist()
                ends = (repeats.ends + (found.end - repeats.ends[-1])).tolist()
                self._counted += zip(times, ends, repeat(found), count(), repeat(counts_as))
            else:
                self._single.append((found.time, found.end, found, 0, counts_as))
        return found

    def settled(self, frames: int, now: float, *, ended: bool = False) -> list[Finding | Revision]:
        """Return what is settled since the last call. The engine has had `frames` by `now`."""
        found: list[Finding | Revision] = []
        for fall, rise in self._long_selects:
            if self._backoff.allows(rules.LINE_STUCK.id):
                found += self._stuck(fall, rise - 1, selected=True)
        self._long_selects.clear()
        self._line_up()
        while self._suspects:
            if not self._backoff.is_due(rule := self._suspects[0][2].rule):
                self._backoff.count(rule)
                self._suspects.popleft()
                continue
            first = _finding(self._suspects[0])
            end = self._redecoder.end_after(self._timebase.ticks(first.end), now, ended)
            if end is None:
                break
            last, batch = max(self._timebase.seconds(end), first.end), list[Finding]()
            while self._suspects and (not batch or self._suspects[0][1] <= last):
                batch.append(_finding(self._suspects.popleft()))
                self._backoff.count(batch[-1].rule)
            found += self._search(batch, end)
        if not frames:
            self._lost.follow(self._redecoder, now, ended)
        return found

    def stuck_now(self) -> list[Finding]:
        """Return the finding for a select or latch that has been stuck until now, if it has."""
        log, now = self.select_log, self._history.until
        if log is None or not log.may_be_stuck(now):
            return []
        return self._stuck(log.since or 0, now, log.selected)

    def verdict(self, frames: int) -> Finding | None:
        """Return the finding on the capture as a whole, if any. Call `settled` at the end first."""
        if not frames:
            lost = self._lost.verdict()
            return lost if lost and (lost.cause or not self._verdict.has_lower_cause) else None
        if verdict := self._verdict.finding(frames):
            return verdict
        inverted = self.select_log and self.select_log.may_be_inverted
        if inverted and (found := self._redecoder.deselected()):
            return lost_traffic(found, self._part, "The chip gets the frames of other devices.")
        return None

    def provisional(self, frames: int, now: float) -> list[Finding | Revision]:
        """Return what the end of the capture would settle if it came now. This changes nothing."""
        shared = self._part, self._chip, self._history, self._redecoder, self._own_clocks
        twin = deepcopy(self, {id(each): each for each in (*shared, *self._suspects)})
        found = [*twin.settled(frames, now, ended=True), *twin.stuck_now()]
        return [*found, *filter(None, [twin.verdict(frames)])]

    def _line_up(self) -> None:
        """Put the chunk's findings into the order in which single frames would have given them."""
        self._counted.sort(key=itemgetter(1))
        suspects = list(merge(self._single, self._counted, key=itemgetter(1)))
        for time, end, _, _, counts_as in suspects:
            self._verdict.count(time, end, *counts_as)
        self._suspects += suspects
        self._single, self._counted = [], []

    def _search(self, batch: Sequence[Finding], until: int) -> list[Revision]:
        """Search the piece that has these findings, and return what that adds to them."""
        verdict, pins = self._verdict, self._part.typed_pins
        start = self._redecoder.start_before(self._timebase.ticks(batch[0].time))
        with_reply = any(map(self._chip.about_the_reply, batch))
        trial = self._redecoder.decode(start, until, with_reply=with_reply)
        sound = self._on_sound_frames(batch, trial)
        found = self._redecoder.explain(trial)
        doubted = found is None or found.cause_id in _MIMICKED
        explained = [
            (each, frames)
            for each in (batch if not doubted else () if verdict.has_lower_cause else sound)
            if found and (frames := found.frames_of(each))
        ]
        verdict.searched += len(batch)
        verdict.unsound += len(batch) - len(sound)
        if not (found and explained) or found.edit.is_a_hint:
            for rule, occurrences in Counter(each.rule for each in batch).items():
                self._backoff.searched(rule, plenty=occurrences > _MOST_REVISIONS and not found)
            hints = [_with_hint(each, found.cause(pins, own)) for each, own in explained if found]
            return hints[:_MOST_REVISIONS] or self._show_first(sound, trial)
        verdict.explain(found.cause(pins), len(explained), found.pervasive)
        if found.pervasive and len(explained) >= FEWEST_FRAMES:
            for rule in {each.rule for each, _ in explained}:
                self._backoff.close(rule)
        elif len(explained) > _MOST_REVISIONS:
            self._backoff.searched(batch[0].rule, plenty=True)
        return [
            Revision(replace(each, cause=found.cause(pins, frames)))
            for each, frames in explained[:_MOST_REVISIONS]
        ]

    def _on_sound_frames(self, batch: Sequence[Finding], trial: "Trial") -> Sequence[Finding]:
        """Return the findings whose frames no fault of a lower layer touches."""
        from ...board.causes.explanation import during

        touched = {each for span in self._unsound for each in during(trial.tried, *span)}
        return [f for f in batch if touched.isdisjoint(during(trial.tried, f.time, f.end))]

    def _show_first(self, unexplained: Sequence[Finding], trial: "Trial") -> list[Revision]:
        """Add the words of its frame to the part's first illegal finding that has no cause."""
        from ...board.causes.explanation import during
        from ...board.causes.frame_fields import show_frame

        verdict, chip = self._verdict, self._chip
        verdict.any_legal |= bool(trial.legal)
        remainders = {each.frame.bits % chip.bus.byte_clocks for each in trial.tried}
        verdict.any_framed |= len(remainders) <= 4
        for found in () if verdict.evidence or verdict.has_lower_cause else unexplained:
            if chip.rules[found.rule].malformed and not chip.about_the_reply(found):
                for frame in during(trial.misfits, found.time, found.end):
                    verdict.evidence = show_frame(trial, frame)
                    return [Revision(replace(found, evidence=verdict.evidence))]
        return []

    def _stuck(self, since: int, until: int, selected: bool) -> list[Finding]:
        bits = self.select_log.frame_bits if self.select_log and self._chip.bus.shifts else 0
        if not (found := self._redecoder.unframed(since, until, selected, bits)):
            return []
        self._verdict.has_lower_cause = True
        span = self._timebase.seconds(since), self._timebase.seconds(until)
        self.stuck_since.add(span[0])
        return [line_stuck(found, self._part, span)]


def _finding(suspect: _Suspect) -> Finding:
    _, _, found, index, _ = suspect
    return found.repeats.make(index) if found.repeats else found


def _with_hint(found: Finding, hint: Cause) -> Revision:
    told = found.time, f"{hint.claim} {hint.meant} {hint.remedy}"
    return Revision(replace(found, evidence=(told,), symptom="illegal-frames"))
