"""What the page shows, gathered in two passes: the first finds the times to look at."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from ...analysis.run import Run, Summary
from ...board.part import Setup
from ...diagnosis.examination import Diagnosis, Examination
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
    summary: Summary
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


def gather(setup: Setup) -> Contents:
    first, examination = Run(setup), Examination(setup)
    timeline, accesses = Timeline(setup), AccessLog(setup.chip)
    for event in first:
        timeline.see(event)
        accesses.see(event)
        if isinstance(event, Block):
            examination.see(event)
    summary = first.summary()
    findings, unlisted = _shortlist(summary.findings)
    excerpts = excerpts_for(findings, setup, summary.end)

    second = Run(
        setup,
        narrating=False,
        probes=examination.moments.times(summary.start, summary.end),
        devices=summary.devices,
        on_chunk=partial(feed_all, excerpts.values()),
    )
    film = Film(setup.chip, summary)
    for time in film.wanted([found.time for found in findings]):
        second.engine.probe(time, film.see, summary.devices)
    final = second.final_state()
    film.see(final)
    diagnosis = examination.diagnosis(summary, [*second.states(), final])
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
        margins=margins(first.engine.gauges, summary),
        accesses=accesses,
        registers=register_rows(setup.chip.registers, final),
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
