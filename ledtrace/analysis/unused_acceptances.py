"""Findings for the entries of a board file's `accept` that a capture does not bear out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..board.part import Board
from ..model.events import Finding, finding
from ..model.rules import ACCEPTANCE_UNUSED
from .summary import PartSummary


def unused_acceptances(board: Board, summaries: Sequence[PartSummary]) -> Iterator[Finding]:
    parts = {part.name.casefold(): part for part in board.parts}
    for entry in board.parts[0].settings.accept:
        named = parts.get((entry.part or "").casefold())
        # With --part, the finding may be one of a part that is left out.
        if any(entry in summary.accepted for summary in summaries) or not (named or board.whole):
            continue
        part, where = named or board.parts[0], entry.narrowed_to.items()
        what = ", ".join((entry.rule, *(f"{key} {value}" for key, value in where)))
        why = "that rule is ignored" if entry.rule in part.settings.ignore else "there is none"
        message = f'The board file accepts a finding ({what}), but {why}: "{entry.reason}"'
        found = finding(ACCEPTANCE_UNUSED, (summaries[0].end,) * 2, message, subject=what)
        if graded := part.settings.graded(replace(found, part=part.name)):
            yield graded
