"""Decides when a part's traffic deserves a second look, and makes findings of what that shows."""

from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from ...board.own_clocks import OwnClocks
from ...board.part import Part
from ...model import rules
from ...model.events import Finding, Revision, finding
from ...model.kinds import Cause
from ...signals.edges import Chunk, Timebase
from ..history import History
from .budget import Budget
from .lost_traffic import LostTraffic
from .select_log import SelectLog
from .verdict import Verdict

if TYPE_CHECKING:
    from .redecode import Redecoder

_MOST_REVISIONS = 16
_KEPT_JOBS = "select", "latch", "clock", "data", "reply", "vsync", "reset"


class CauseSearch:
    """Show it each chunk, then the findings that the engine has made of that."""

    def __init__(self, part: Part, timebase: Timebase) -> None:
        self._part, self._chip, self._timebase = part, part.chip, timebase
        self._roles = [
            p.role for p in part.chip.pins if p.role in part.pins and p.job in _KEPT_JOBS
        ]
        self._recent = History(0)
        self.framing = SelectLog(part, timebase) if "framing" in part.chip.lines else None
        self._shared_clock, self._started = None, False
        if part.others and part.chip.bus == "spi":
            clock = part.pins[part.chip.lines["clock"]]
            self._shared_clock = OwnClocks(
                clock, part.anchor, part.others, part.pins.values(), True
            )
        self._suspects: list[Finding] = []
        self._long_selects: list[tuple[int, int]] = []
        self._budget, self._suspicion, self._silence = Budget(), Verdict(), LostTraffic()

    @cached_property
    def _look(self) -> "Redecoder":
        from .redecode import Redecoder

        return Redecoder(self._part, self._timebase, self._recent)

    def record(self, chunk: Chunk) -> None:
        """Take a chunk whose waves are named by channel."""
        chunk = self._part.by_role(self._shared_clock.feed(chunk) if self._shared_clock else chunk)
        if not self._started:
            self._started = True
            self._recent.start = min(wave.ticks.item(0) for wave in chunk.waves.values())
        self._recent.forget(self._recent.spare_until(chunk.until))
        self._recent.add(Chunk(chunk.until, {role: chunk.waves[role] for role in self._roles}))
        if self.framing:
            self._long_selects += self.framing.add(chunk)

    def see(self, found: Finding) -> None:
        rule, reply = self._chip.rules[found.rule], self._chip.about_the_reply(found)
        if found.symptom == "line-stuck":
            self._suspicion.stuck = True
        elif reply or rule.malformed or rule is rules.RESERVED_BITS:
            self._suspicion.count(found, illegal=rule.malformed and not reply, reply=reply)
            self._suspects.append(found)

    def settled(self, frames: int, now: float, *, ended: bool = False) -> list[Finding | Revision]:
        """What is settled since the last call. The engine has had `frames` by `now`."""
        found: list[Finding | Revision] = []
        for fall, rise in self._long_selects:
            if self._budget.affords(rules.LINE_STUCK.id):
                found += self._stuck(fall, rise - 1, selected=True)
        self._long_selects.clear()
        while self._suspects:
            first = self._suspects[0]
            if (end := self._look.end_after(self._timebase.ticks(first.end), now, ended)) is None:
                break
            last = max(self._timebase.seconds(end), first.end)
            batch = [suspect for suspect in self._suspects if suspect.end <= last]
            self._suspects = [suspect for suspect in self._suspects if suspect.end > last]
            if self._budget.affords(first.rule):
                found += self._revisions(batch, end)
        if not frames and self._started:
            self._silence.follow(self._look, now, ended)
        return found

    def stuck_now(self) -> list[Finding]:
        framing, now = self.framing, self._recent.until
        if framing is None or not framing.may_be_stuck(now):
            return []
        return self._stuck(framing.since or 0, now, framing.selected)

    def verdict(self, frames: int) -> Finding | None:
        """On the capture as a whole, if its set-up is suspect. Call `settled` at the end first."""
        if not frames:
            lost = self._silence.verdict(self._timebase)
            return lost if lost and (lost.cause or not self._suspicion.stuck) else None
        if verdict := self._suspicion.verdict(frames):
            return verdict
        return self._look.inverted() if self.framing and self.framing.may_be_inverted else None

    def foresight(self, frames: int, now: float) -> list[Finding | Revision]:
        """What the end of the capture would settle if it came now. This changes nothing."""
        unchanging = self._part, self._chip, self._recent, self._look, self.framing, *self._suspects
        twin = deepcopy(self, {id(each): each for each in unchanging})
        found = [*twin.settled(frames, now, ended=True), *twin.stuck_now()]
        return [*found, *filter(None, [twin.verdict(frames)])]

    def _revisions(self, batch: list[Finding], until: int) -> list[Revision]:
        start = self._look.start_before(self._timebase.ticks(batch[0].time))
        replies = [self._chip.about_the_reply(suspect) for suspect in batch]
        found = self._look.explain_reply(start, until) if any(replies) else None
        found = found or self._look.explain(start, until)
        self._suspicion.examined += len(batch)
        if found is None or (found.mistake.sporadic and self._suspicion.stuck):
            return []
        explained = [(each, frames) for each in batch if (frames := found.frames_of(each))]
        sporadic, pins = found.mistake.sporadic, self._part.typed_pins
        if sporadic and 0 < len(explained) <= _MOST_REVISIONS:
            self._budget.refund(batch[0].rule)
        if explained:
            self._suspicion.explain(found.cause(pins), len(explained), sporadic)
        return [
            _with_cause(suspect, found.cause(pins, frames))
            for suspect, frames in explained[:_MOST_REVISIONS]
        ]

    def _stuck(self, since: int, until: int, selected: bool) -> list[Finding]:
        usual_bits = self.framing.frame_bits if self.framing and self._chip.bus == "latch" else 0
        if not (found := self._look.unframed(since, until, selected, usual_bits)):
            return []
        self._suspicion.stuck = True
        cause, name = found.cause({}), self._chip.anchor.upper()
        span = self._timebase.seconds(since), self._timebase.seconds(until)
        return [finding(rules.LINE_STUCK, span, f"{cause.claim} {cause.meant}", subject=name)]


def _with_cause(found: Finding, cause: Cause) -> Revision:
    """It outranks its repeats, so that the merged finding has the cause."""
    return Revision(replace(found, cause=cause, excess=found.excess + 1))
