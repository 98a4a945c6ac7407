"""When frames are illegal, or a busy bus brings the chip none, the cause is looked for.

A finding is given at once. Its cause may need the frames after it, and follows as a revision.
"""

from collections import Counter
from copy import copy, deepcopy
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from ..board.part import Part
from ..input_limits import MAX_TICK
from ..model import rules
from ..model.events import Finding, finding
from ..model.kinds import Cause
from ..signals.edges import Chunk, Timebase
from .framing import FramingLog
from .recent import RecentWaves
from .suspicion import FEWEST_FRAMES, NO_CAUSE, Suspicion

if TYPE_CHECKING:
    from ..board.causes.explanation import Explanation
    from .second_look import SecondLook

_FREE_LOOKS = 4
"""After so many that were in vain, or only repeated a cause, looks become ever rarer."""
_MOST_REVISIONS = 16
_KEPT_JOBS = "select", "latch", "clock", "data", "reply", "vsync", "reset"


class Inquiry:
    """Show it each chunk, then the findings that the engine has made of that."""

    def __init__(self, part: Part, timebase: Timebase) -> None:
        self._part, self._chip, self._timebase = part, part.chip, timebase
        roles = [p.role for p in part.chip.pins if p.role in part.pins and p.job in _KEPT_JOBS]
        self._recent = RecentWaves(roles)
        self.framing = FramingLog(part, timebase) if "framing" in part.chip.lines else None
        self._suspects: list[Finding] = []
        self._long_selects: list[tuple[int, int]] = []
        self._spent: Counter[str] = Counter()
        self._suspicion = Suspicion()
        self._silent_from = -MAX_TICK
        """Up to here, a bus with no frames for the chip has been looked at."""
        self._first_edge = MAX_TICK
        self._lost: Finding | None = None
        self._answers: Counter[bool] = Counter()

    @cached_property
    def _look(self) -> "SecondLook":
        from .second_look import SecondLook

        return SecondLook(self._part, self._timebase, self._recent)

    def record(self, chunk: Chunk) -> None:
        self._recent.add(chunk)
        if self.framing:
            self._long_selects += self.framing.add(chunk)

    def see(self, found: Finding) -> None:
        rule, reply = self._chip.rules[found.rule], self._chip.about_the_reply(found)
        if found.symptom == "line-stuck":
            self._suspicion.stuck = True
        elif reply or rule.malformed or rule is rules.RESERVED_BITS:
            self._suspicion.count(found, illegal=rule.malformed and not reply, reply=reply)
            self._suspects.append(found)

    def settled(self, frames: int, now: float, *, ended: bool = False) -> list[Finding]:
        """What is settled since the last call. The engine has had `frames` by `now`."""
        found: list[Finding] = []
        for fall, rise in self._long_selects:
            found += self._stuck(fall, rise - 1, selected=True) if self._affords("select") else ()
        self._long_selects.clear()
        while self._suspects and (end := self._end_after(self._suspects[0].end, now, ended)):
            last = max(self._timebase.seconds(end), self._suspects[0].end)
            batch = [suspect for suspect in self._suspects if suspect.end <= last]
            self._suspects = [suspect for suspect in self._suspects if suspect.end > last]
            found += self._revisions(batch, end) if self._affords(batch[0].rule) else ()
        if not frames:
            self._follow_silence(now, ended)
        return found

    def stuck_now(self) -> list[Finding]:
        framing, now = self.framing, self._recent.until
        if framing is None or not framing.may_be_stuck(now):
            return []
        return self._stuck(framing.since or 0, now, framing.selected)

    def verdict(self, frames: int) -> Finding | None:
        """On the capture as a whole, if its set-up is suspect. Call `settled` at the end first."""
        if frames:
            return self._suspicion.verdict(frames) or self._inverted()
        if self._lost or self._answers[True] or self._answers[False] < FEWEST_FRAMES:
            return self._lost
        message = f"Nothing acknowledges any of {self._answers[False]:,} messages. {NO_CAUSE}"
        span = self._timebase.seconds(self._first_edge), self._timebase.seconds(self._silent_from)
        return None if self._suspicion.stuck else finding(rules.TRAFFIC_LOST, span, message)

    def foresight(self, frames: int, now: float) -> list[Finding]:
        """What the end of the capture would settle if it came now. This changes nothing."""
        twin = copy(self)
        twin._suspects, twin._long_selects = list(self._suspects), list(self._long_selects)
        twin._spent, twin._answers = self._spent.copy(), self._answers.copy()
        twin._suspicion = deepcopy(self._suspicion)
        found = [*twin.settled(frames, now, ended=True), *twin.stuck_now()]
        return [*found, *filter(None, [twin.verdict(frames)])]

    def _affords(self, what: str) -> bool:
        self._spent[what] += 1
        return self._spent[what] <= _FREE_LOOKS or self._spent[what].bit_count() == 1

    def _end_after(self, time: float, now: float, ended: bool) -> int | None:
        end = self._look.end_after(self._timebase.ticks(time))
        if ended:
            return end or self._recent.until
        return end if end and self._timebase.seconds(end) <= now else None

    def _revisions(self, batch: list[Finding], until: int) -> list[Finding]:
        start = self._look.start_before(self._timebase.ticks(batch[0].time))
        replies = [self._chip.about_the_reply(suspect) for suspect in batch]
        found = self._look.explain_reply(start, until) if any(replies) else None
        found = found or (None if all(replies) else self._look.explain(start, until))
        explained = [(suspect, found.frames_of(suspect)) for suspect in batch] if found else []
        explained = [(suspect, frames) for suspect, frames in explained if frames]
        self._suspicion.examined += len(batch)
        if not found or not explained:
            return []
        rare = found.mistake.sporadic and len(explained) <= _MOST_REVISIONS
        self._spent[batch[0].rule] -= rare
        self._suspicion.explain(
            found.cause(self._part.typed_pins), len(explained), found.mistake.sporadic
        )
        return [
            _with_cause(suspect, found.cause(self._part.typed_pins, frames))
            for suspect, frames in explained[:_MOST_REVISIONS]
        ]

    def _follow_silence(self, now: float, ended: bool) -> None:
        if self._recent.start is None:
            return
        while not self._lost and (self._chip.bus == "i2c" or self._spent["silence"] < _FREE_LOOKS):
            start = max(self._silent_from, self._recent.start)
            edges = (self._recent.after(role, start, 1) for role in self._chip.required_roles)
            first = min((tick for tick in edges if tick is not None), default=None)
            if first is None or not (
                end := self._end_after(self._timebase.seconds(first), now, ended)
            ):
                return
            self._first_edge, self._silent_from = min(self._first_edge, first), end
            self._look_at_silence(start, end)

    def _look_at_silence(self, start: int, until: int) -> None:
        answers = self._look.answers(start, until) if self._chip.bus == "i2c" else []
        self._answers.update(answers)
        ends = (self._recent.after(role, start, 16) for role in self._chip.required_roles)
        if not any(end is not None and end <= until for end in ends):
            return
        kind = "silence" if all(answers) else "refusals"
        if self._affords(kind) and (found := self._look.explain(start, until)):
            self._lost = self._traffic_lost(
                found, "The bus is busy, but no frame reaches the chip."
            )

    def _inverted(self) -> Finding | None:
        suspect = self.framing and self.framing.may_be_inverted
        found = self._look.inverted(self._recent.until) if suspect else None
        return found and self._traffic_lost(found, "The chip gets the frames of other devices.")

    def _traffic_lost(self, found: "Explanation", what: str) -> Finding:
        cause = found.cause(self._part.typed_pins)
        span = found.mended[0].frame.time, found.mended[-1].frame.end
        return replace(finding(rules.TRAFFIC_LOST, span, f"{what} {cause.story}"), cause=cause)

    def _stuck(self, since: int, until: int, selected: bool) -> list[Finding]:
        if not (found := self._look.unframed(since, until, selected)):
            return []
        self._suspicion.stuck = True
        cause, span = (
            found.cause({}),
            (self._timebase.seconds(since), self._timebase.seconds(until)),
        )
        name = self._chip.anchor.upper()
        return [finding(rules.LINE_STUCK, span, f"{cause.claim} {cause.meant}", subject=name)]


def _with_cause(found: Finding, cause: Cause) -> Finding:
    """It outranks its repeats, so that the merged finding has the cause."""
    message = f"{found.message} {cause.story}"
    return replace(found, count=0, cause=cause, message=message, excess=found.excess + 1)
