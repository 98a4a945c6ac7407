"""Pieces of a part's recent traffic, tried again with known mistakes undone.

Where a piece begins and ends follows from the signals alone, and not from the chunks.
"""

from collections.abc import Iterable

from ..board.causes.explanation import Explanation, explain
from ..board.causes.mistakes import (
    FRAMING_STUCK,
    MISTAKES,
    OF_THE_REPLY,
    SELECT_INVERTED,
    Mistake,
    addressed,
)
from ..board.causes.wires import Wires
from ..board.evidence import convincing
from ..board.part import Part
from ..board.trial import run_trial
from ..signals.edges import Timebase
from .recent import RecentWaves

_LONGEST_WAIT = 1.0
_MOST_EDGES = 300_000
_FRAMES_BEFORE, _FRAMES_AFTER, _MOST_FRAMES = 32, 3, 2500


class SecondLook:
    def __init__(self, part: Part, timebase: Timebase, recent: RecentWaves) -> None:
        self._part, self._timebase, self._recent = part, timebase, recent
        self._clock, self._framing = part.chip.lines["clock"], part.chip.lines.get("framing")
        self._enough_edges = 40_000 if part.chip.registers.width > 8 else 8_000

    def end_after(self, tick: int) -> int | None:
        """Where a piece about `tick` ends, once the capture has got there."""
        recent, chip = self._recent, self._part.chip
        ends = [recent.after(role, tick, _MOST_EDGES) for role in chip.required_roles]
        ends += [recent.after(self._framing, tick, 2 * _MOST_FRAMES)] if self._framing else []
        clocks = recent.after(self._clock, tick, self._enough_edges)
        frames = recent.after(self._framing, tick, 2 * _FRAMES_AFTER) if self._framing else clocks
        ends += [max(clocks, frames)] if clocks and frames else []
        end = min(filter(None, (*ends, tick + max(1, self._timebase.ticks(_LONGEST_WAIT)))))
        return end if end <= recent.until else None

    def start_before(self, tick: int) -> int:
        recent = self._recent
        earliest = recent.before(self._clock, tick, self._enough_edges)
        if self._framing is None:
            return earliest
        frames = max(earliest, recent.before(self._framing, tick, 2 * _FRAMES_BEFORE))
        return min(frames, max(recent.before(self._framing, tick - 1, 2), self.far_before(tick)))

    def far_before(self, tick: int) -> int:
        return self._recent.before(self._clock, tick, _MOST_EDGES)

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

    def unframed(self, start: int, until: int, selected: bool) -> Explanation | None:
        """The chip's frames in a time in which its select or latch does not move.

        Unless it is `selected` all that time, they may be another device's.
        """
        start = max(start, self._recent.before(self._clock, until, self._enough_edges * 4))
        found = self.explain(start, until, [FRAMING_STUCK])
        return found if found and (selected or convincing(found.trial)) else None

    def inverted(self, until: int) -> Explanation | None:
        """The chip's frames while its select is high, if that is otherwise low for long."""
        start = self._recent.before(self._clock, until, self._enough_edges * 4)
        found = self.explain(start, until, [SELECT_INVERTED])
        return found if found and convincing(found.trial) else None

    def answers(self, start: int, until: int) -> list[bool]:
        """For each I2C message, whether its address is acknowledged."""
        chip, waves = self._part.chip, self._recent.between(start, until)
        glitch = chip.read_options(self._part.settings.options)[chip.glitch]
        answered = addressed(Wires.of(chip, waves, until, self._timebase, glitch))[-1]
        return list(map(bool, answered))
