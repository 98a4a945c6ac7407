"""Pins that are only guessed or tried. What rests on one is a warning that says how to be sure."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import inf

from ..board.part import Part
from ..buses.pins import OTHER_SELECT
from ..engine.engine import Engine
from ..model import rules
from ..model.events import Event, Finding
from ..signals.edges import LOW, Chunk, Timebase


class Guesses:
    """Runs a part's model once more for each channel that is tried, and doubts its own findings."""

    def __init__(self, part: Part, timebase: Timebase) -> None:
        self._part, self._timebase = part, timebase
        self._tried: list[tuple[str, Part, Engine]] = []
        for role, channel in part.tried:
            having = replace(part, pins={**part.pins, role: channel})
            self._tried.append(
                (role, having, having.engine(timebase, narrating=False, in_runs=True))
            )
        resets = (pin.role for pin in part.chip.pins if pin.job == "reset")
        self._reset = next((role for role in resets if role in part.guessed), "")
        self._reset_at = inf
        """When a guessed reset first fell while the chip was in use."""

    def follow(self, chunk: Chunk, since: float) -> None:
        """Take a chunk by role ahead of the engine. The capture began at `since`."""
        if self._reset and self._reset_at == inf:
            ticks, levels = chunk.waves[self._reset]
            falls = self._timebase.all_seconds(ticks[levels == LOW])
            self._reset_at = float(falls[falls > since].min(initial=inf))

    def feed(self, chunk: Chunk) -> Iterator[Finding]:
        """Take a chunk by channel, and yield what the tried channels show."""
        for role, part, engine in self._tried:
            yield from _shown_by(role, part, engine.feed(part.by_role(chunk)))

    def finish(self) -> Iterator[Finding]:
        for role, part, engine in self._tried:
            yield from _shown_by(role, part, engine.finish())

    def doubted(self, found: Finding) -> Finding:
        """Return one of the part's own findings, as a warning if it is an error on a guess."""
        part = self._part
        if found.severity != "error" or not part.guessed:
            return found
        if f"{OTHER_SELECT}{found.subject}" in part.guessed:
            doubt = "That channel is only guessed to be a select; a name such as CS2 confirms it."
            return _as_warning(found, doubt)
        roles = [role for role in part.guessed if _rests_on(role, part, found)]
        # After a reset, the registers are taken to hold their reset values.
        if found.rule == rules.READBACK_MISMATCH.id and found.time >= self._reset_at:
            roles.append(self._reset)
        return _as_warning(found, _doubt(roles[0], part)) if roles else found


def _shown_by(role: str, part: Part, events: Iterable[Event]) -> Iterator[Finding]:
    for found in events:
        if isinstance(found, Finding) and found.severity != "info" and _rests_on(role, part, found):
            yield replace(_as_warning(found, _doubt(role, part)), tried=_flag(role, part))


def _rests_on(role: str, part: Part, found: Finding) -> bool:
    return any(check.rule.id == found.rule and role in check.needs for check in part.chip.checks)


def _flag(role: str, part: Part) -> str:
    return f"--pin {role}={part.typed_pins[role]}"


def _doubt(role: str, part: Part) -> str:
    flag = _flag(role, part)
    return f"That channel is only guessed to be {role.upper()}; confirm it with {flag}."


def _as_warning(found: Finding, doubt: str) -> Finding:
    return replace(found, severity="warning", message=f"{found.message} {doubt}", cause=None)
