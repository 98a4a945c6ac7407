"""Cuts pieces from a part's recent traffic, and decodes them again.

Where a piece begins and ends follows from the signals alone, and not from the chunks.
"""

from collections.abc import Iterable

from ...board.causes.edit import Edits
from ...board.causes.explanation import Explanation, explain
from ...board.causes.framing_edits import frames_at_pauses
from ...board.causes.pin_edits import inverted_select
from ...board.causes.wires import Wires
from ...board.part import Part
from ...board.score import trial_score
from ...board.trial import Trial, run_trial
from ...board.weights import BAR
from ...signals.edges import Timebase
from ..history import History

_LONGEST_WAIT = 1.0
_MOST_EDGES = 300_000
_FRAMES_BEFORE, _FRAMES_AFTER, _MOST_FRAMES = 32, 3, 2500
_FEWEST_UNFRAMED = 3


class Redecoder:
    def __init__(self, part: Part, timebase: Timebase, history: History) -> None:
        self._chip, self._options = part.chip, part.settings.options
        self._timebase, self._history = timebase, history
        self._clock, self._framing = part.chip.lines["clock"], part.chip.lines.get("framing")
        self._enough_edges = 40_000 if part.chip.registers.width > 8 else 8_000

    def end_after(self, tick: int, now: float, ended: bool) -> int | None:
        """Return where a piece about `tick` ends, if the capture has settled that by `now`."""
        after = self._history.after
        ends = [after(role, tick, _MOST_EDGES) for role in self._chip.required_roles]
        ends.append(tick + max(1, self._timebase.ticks(_LONGEST_WAIT)))
        clocks = frames = after(self._clock, tick, self._enough_edges)
        if self._framing:
            frames = after(self._framing, tick, 2 * _FRAMES_AFTER)
            ends.append(after(self._framing, tick, 2 * _MOST_FRAMES))
        if clocks is not None and frames is not None:
            ends.append(max(clocks, frames))
        end = min(end for end in ends if end is not None)
        if ended:
            return min(end, self._history.until)
        return end if self._timebase.seconds(end) <= now else None

    def start_before(self, tick: int) -> int:
        """Return where a piece about `tick` starts."""
        before = self._history.before
        earliest = before(self._clock, tick, self._enough_edges)
        if self._framing is None:
            return earliest
        frames = max(earliest, before(self._framing, tick, 2 * _FRAMES_BEFORE))
        # The frame before is wanted whole, however long it is.
        previous = before(self._framing, tick - 1, 2)
        return min(frames, max(previous, before(self._clock, tick, _MOST_EDGES)))

    def first_to_make(self, edges: int, tick: int) -> int | None:
        """Return when the first bus line has made so many edges after `tick`, if one has."""
        ticks = (self._history.after(role, tick, edges) for role in self._chip.required_roles)
        return min((tick for tick in ticks if tick is not None), default=None)

    def wires(self, start: int, until: int) -> Wires:
        waves = self._history.between(start, until)
        return Wires.of(self._chip, waves, until, self._timebase, self._options)

    def decode(self, start: int, until: int, *, with_reply: bool = False) -> Trial:
        waves = self._history.between(start, until)
        roles = (p.role for p in self._chip.pins if p.required or (with_reply and p.job == "reply"))
        bus = {role: waves[role] for role in roles if role in waves}
        return run_trial(self._chip, bus, until, self._timebase, self._options)

    def explain(self, trial: Trial, families: Iterable[Edits] | None = None) -> Explanation | None:
        beside = self._history.between(trial.waves[self._clock].ticks.item(0), trial.until)
        return explain(trial, self._timebase, self._options, families, beside)

    def unframed(self, start: int, until: int, selected: bool, bits: int) -> Explanation | None:
        """Return the chip's frames in a time in which its select or latch does not move.

        Unless it is `selected` all that time, they may be another device's. Those of a shift
        register are known by having the `bits` of its chain.
        """
        found = self._in_the_tail(start, until, frames_at_pauses)
        if not found or len(found.mended) < _FEWEST_UNFRAMED:
            return None
        as_before = all(each.frame.bits == bits for each in found.mended[1:-1])
        return found if selected or as_before or trial_score(found.trial) >= BAR else None

    def deselected(self) -> Explanation | None:
        """Return the chip's frames in the latest times in which its select is high."""
        found = self._in_the_tail(self._history.start, self._history.until, inverted_select)
        return found if found and trial_score(found.trial) >= BAR else None

    def _in_the_tail(self, start: int, until: int, edits: Edits) -> Explanation | None:
        start = max(start, self._history.before(self._clock, until, 4 * self._enough_edges))
        return self.explain(self.decode(start, until), [edits])
