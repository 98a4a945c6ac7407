"""The worst measurement against each timing limit."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from ..model.timing import Limit, LimitChecker, Reading
from .summary import PartSummary

Outcome = Literal["broken", "met", "no finding", "partly checked", "not checked", "not measured"]


class Margin(NamedTuple):
    limit: Limit
    outcome: Outcome
    worst: Reading | None
    room: float | None
    """From the worst value to its bound, in the limit's unit; negative beyond it."""


def margins(checkers: Sequence[LimitChecker], summary: PartSummary) -> list[Margin]:
    """Return a row of the timing table for each limit."""
    subjects = {checker.limit.what for checker in checkers}
    return [_margin(checker, summary, subjects) for checker in checkers]


def _margin(checker: LimitChecker, summary: PartSummary, subjects: set[str]) -> Margin:
    limit = checker.limit
    _, room, worst = min(_rooms(checker), default=(0.0, 0.0, None))
    found = {f.subject for f in summary.findings if f.rule == limit.rule.id}
    named = any(f.subject == limit.what for f in summary.findings)
    unchecked = any(entry.rule == limit.rule.id for entry in summary.unchecked)
    outcome: Outcome
    # Only a finding says that a limit is broken: a model may excuse what a checker has measured.
    if named or (room < 0 and found - subjects):
        outcome = "broken"
    elif checker.too_fine or (unchecked and not worst):
        outcome = "not checked"
    elif not worst:
        outcome = "not measured"
    else:
        outcome = "no finding" if room < 0 else "partly checked" if unchecked else "met"
    return Margin(limit, outcome, worst, room if worst else None)


def _rooms(checker: LimitChecker) -> Iterator[tuple[float, float, Reading]]:
    """Yield for each bound the margin, as a ratio and in the limit's unit, and its measurement."""
    for bound, reading, sign in (
        (checker.limit.low, checker.lowest, 1),
        (checker.limit.high, checker.highest, -1),
    ):
        if bound and reading:
            on_it = math.isclose(reading.value, bound, rel_tol=1e-6)
            room = 0.0 if on_it else sign * (reading.value - bound)
            yield room / max(bound, reading.value), room, reading
