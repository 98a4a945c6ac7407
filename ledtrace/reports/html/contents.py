"""What the page shows, gathered in two passes: the first finds the times to look at."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...analysis.run import Run
from ...analysis.summary import PartSummary
from ...board.part import Board
from ...diagnosis.examination import Diagnosis, Examination, diagnosis_of
from ...model.events import Block, Finding
from ...model.rules import SEVERITIES
from .axis import Axis
from .leds import Film
from .limits import Margin, margins
from .tables import AccessLog, Row, register_rows
from .timeline import Timeline
from .waveforms import Excerpt, excerpts_for, feed_all

_MOST_OF_A_RULE = 12


@dataclass(frozen=True, kw_only=True)
class Contents:
    diagnosis: Diagnosis
    summary: PartSummary
    axis: Axis
    timeline: Timeline
    film: Film
    findings: Sequence[Finding]
    unlisted: Mapping[str, int]
    """How many findings of each rule are left out."""
    excerpts: Mapping[Finding, Excerpt]
    margins: Sequence[Margin]
    accesses: AccessLog
    registers: Sequence[Row]


def gather(board: Board) -> Contents:
    (part,) = board.parts
    first, examination = Run(board), Examination(board, part)
    timeline, accesses = Timeline(part), AccessLog(part.chip)
    for _, event in first:
        timeline.see(event)
        accesses.see(event)
        if isinstance(event, Block):
            examination.see(event)
    whole = first.summary()
    (summary,) = whole.parts
    findings, unlisted = _shortlist(summary.findings)
    excerpts = excerpts_for(findings, board, part, summary.end)

    run = Run(
        board,
        narrating=False,
        on_chunk=lambda chunk: feed_all(excerpts.values(), part.by_role(chunk)),
    )
    (second,), film = run.parts, Film(part.chip, summary)
    second.probe(examination.moments.times(summary.start, summary.end), summary.devices)
    for time in film.wanted([found.time for found in findings]):
        second.engine.probe(time, film.see, summary.devices)
    run.to_the_end()
    film.see(final := second.final_state())
    diagnosis = diagnosis_of(board, whole, [examination], [[*second.states(), final]])
    film.annotate(diagnosis.conclusions)
    return Contents(
        diagnosis=diagnosis,
        summary=summary,
        axis=Axis(summary.start, summary.end),
        timeline=timeline,
        film=film,
        findings=findings,
        unlisted=unlisted,
        excerpts=excerpts,
        margins=margins(first.parts[0].engine.gauges, summary),
        accesses=accesses,
        registers=register_rows(part.chip.registers, final),
    )


def _shortlist(findings: Sequence[Finding]) -> tuple[list[Finding], Counter[str]]:
    """The first few of each rule, the gravest first, and a count of the others."""
    seen: Counter[str] = Counter()
    listed = []
    for found in sorted(findings, key=lambda found: SEVERITIES.index(found.severity)):
        seen[found.rule] += 1
        if seen[found.rule] <= _MOST_OF_A_RULE:
            listed.append(found)
    return listed, seen - Counter(found.rule for found in listed)
