"""The worst measurement against each timing limit."""

import math
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from ...analysis.summary import PartSummary
from ...model.events import Span
from ...model.timing import LimitChecker, Reading

Outcome = Literal["Broken", "Met", "No finding", "Partly checked", "Not checked", "Not measured"]


class Margin(NamedTuple):
    what: str
    bounds: str
    outcome: Outcome
    worst: str = ""
    room: str = ""
    """From the worst value to its bound; negative beyond it."""
    span: Span | None = None


def margins(checkers: Sequence[LimitChecker], summary: PartSummary) -> list[Margin]:
    """Return a row of the timing table for each limit."""
    subjects = {checker.limit.what for checker in checkers}
    return [_margin(checker, summary, subjects) for checker in checkers]


def _margin(checker: LimitChecker, summary: PartSummary, subjects: set[str]) -> Margin:
    limit = checker.limit
    _, room, worst = min(_rooms(checker), default=(0.0, 0.0, None))
    found = {f.subject for f in summary.findings if f.rule == limit.rule.id}
    unchecked = any(entry.rule == limit.rule.id for entry in summary.unchecked)
    outcome: Outcome
    # Only a finding says that a limit is broken: a model may excuse what a checker has measured.
    if limit.what in found or (room < 0 and found - subjects):
        outcome = "Broken"
    elif checker.too_fine or (unchecked and not worst):
        outcome = "Not checked"
    elif not worst:
        outcome = "Not measured"
    else:
        outcome = "No finding" if room < 0 else "Partly checked" if unchecked else "Met"
    # A checker does not keep single clock cycles, so it may have missed the one that was too short.
    if not worst or outcome == "Not checked" or (outcome == "Broken" and room >= 0):
        return Margin(limit.what, limit.bounds, outcome)
    signed = f"{'−' if room < 0 else '+' if room else ''}{limit.show(abs(room))}"
    return Margin(limit.what, limit.bounds, outcome, limit.show(worst.value), signed, worst.span)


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
