"""Pieces of a part's recent traffic, tried again with known mistakes undone.

Where a piece begins and ends follows from the signals alone, and not from the chunks.
"""

from collections.abc import Iterable
from dataclasses import replace

from ...board.causes.explanation import Explanation, explain
from ...board.causes.mistakes import (
    FRAMING_STUCK,
    MISTAKES,
    OF_THE_REPLY,
    SELECT_INVERTED,
    Mistake,
    addressed,
)
from ...board.causes.wires import Wires
from ...board.evidence import convincing
from ...board.part import Part
from ...board.trial import run_trial
from ...model import rules
from ...model.events import Finding, finding
from ...signals.edges import Timebase
from ..history import History

_LONGEST_WAIT = 1.0
_EDGES_OF_A_BYTE = 16
_MOST_EDGES = 300_000
_FRAMES_BEFORE, _FRAMES_AFTER, _MOST_FRAMES = 32, 3, 2500


class Redecoder:
    def __init__(self, part: Part, timebase: Timebase, recent: History) -> None:
        self._part, self._timebase, self._recent = part, timebase, recent
        self._clock, self._framing = part.chip.lines["clock"], part.chip.lines.get("framing")
        self._enough_edges = 40_000 if part.chip.strict else 8_000

    def end_after(self, tick: int, now: float, ended: bool) -> int | None:
        """Where a piece about `tick` ends, if the capture has settled that by `now`."""
        recent = self._recent
        ends = [recent.after(role, tick, _MOST_EDGES) for role in self._part.chip.required_roles]
        ends.append(tick + max(1, self._timebase.ticks(_LONGEST_WAIT)))
        clocks = frames = recent.after(self._clock, tick, self._enough_edges)
        if self._framing:
            frames = recent.after(self._framing, tick, 2 * _FRAMES_AFTER)
            ends.append(recent.after(self._framing, tick, 2 * _MOST_FRAMES))
        if clocks is not None and frames is not None:
            ends.append(max(clocks, frames))
        end = min(end for end in ends if end is not None)
        if ended:
            return min(end, recent.until)
        return end if self._timebase.seconds(end) <= now else None

    def first_edge_after(self, tick: int) -> int | None:
        return self._first_to_make(1, tick)

    def is_busy(self, start: int, until: int) -> bool:
        reached = self._first_to_make(_EDGES_OF_A_BYTE, start)
        return reached is not None and reached <= until

    def _first_to_make(self, edges: int, tick: int) -> int | None:
        recent, roles = self._recent, self._part.chip.required_roles
        ticks = (recent.after(role, max(tick, recent.start or 0), edges) for role in roles)
        return min((tick for tick in ticks if tick is not None), default=None)

    def start_before(self, tick: int) -> int:
        recent = self._recent
        earliest = recent.before(self._clock, tick, self._enough_edges)
        if self._framing is None:
            return earliest
        frames = max(earliest, recent.before(self._framing, tick, 2 * _FRAMES_BEFORE))
        # The frame before is wanted whole, however long it is.
        previous = recent.before(self._framing, tick - 1, 2)
        return min(frames, max(previous, recent.before(self._clock, tick, _MOST_EDGES)))

    def explain(
        self, start: int, until: int, mistakes: Iterable[Mistake] = MISTAKES
    ) -> Explanation | None:
        reply = mistakes is OF_THE_REPLY
        chip, options = self._part.chip, self._part.settings.options
        waves = self._recent.between(start, until)
        tried = {p.role for p in chip.pins if p.required or (reply and p.job == "reply")}
        bus = {role: wave for role, wave in waves.items() if role in tried}
        trial = run_trial(chip, bus, until, self._timebase, options)
        return explain(trial, self._timebase, options, mistakes, beside=waves)

    def explain_reply(self, start: int, until: int) -> Explanation | None:
        return self.explain(start, until, OF_THE_REPLY)

    def unframed(self, start: int, until: int, selected: bool, bits: int) -> Explanation | None:
        """The chip's frames in a time in which its select or latch does not move.

        Unless it is `selected` all that time, they may be another device's. Those of a shift
        register are known by having the `bits` of its chain.
        """
        found = self.explain(max(start, self._tail_before(until)), until, [FRAMING_STUCK])
        if not found or selected or convincing(found.trial):
            return found
        return found if all(each.frame.bits == bits for each in found.mended[1:-1]) else None

    def lost(self, start: int, until: int) -> Finding | None:
        """For a time in which the chip gets no frame."""
        found = self.explain(start, until)
        return found and self._as_lost(found, "The bus is busy, but no frame reaches the chip.")

    def inverted(self) -> Finding | None:
        """The chip's frames while its select is high, if that is otherwise low for long."""
        until = self._recent.until
        found = self.explain(self._tail_before(until), until, [SELECT_INVERTED])
        if not (found and convincing(found.trial)):
            return None
        return self._as_lost(found, "The chip gets the frames of other devices.")

    def _as_lost(self, found: Explanation, what: str) -> Finding:
        cause = found.cause(self._part.typed_pins)
        span = found.mended[0].frame.time, found.mended[-1].frame.end
        return replace(finding(rules.TRAFFIC_LOST, span, what), cause=cause)

    def _tail_before(self, tick: int) -> int:
        return self._recent.before(self._clock, tick, 4 * self._enough_edges)

    def answers(self, start: int, until: int) -> list[bool]:
        """For each I2C message, whether its address is acknowledged."""
        if self._framing:
            return []
        chip, waves = self._part.chip, self._recent.between(start, until)
        glitch = chip.read_options(self._part.settings.options)[chip.glitch]
        answered = addressed(Wires.of(chip, waves, until, self._timebase, glitch))[-1]
        return list(map(bool, answered))
