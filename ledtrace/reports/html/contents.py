"""What the page shows, gathered in two passes for all parts: the first finds where to look."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ...analysis.run import Run
from ...analysis.summary import PartSummary
from ...board.part import Board, Part
from ...diagnosis.conclusion import Conclusion
from ...diagnosis.examination import Diagnosis, Examination, diagnosis_of
from ...model.events import Block, Finding
from ...model.rules import SEVERITIES
from ...signals.edges import Chunk, Wave
from ..diagnosis import abridged
from .accesses import AccessLog
from .lanes import Lane
from .limits import Margin, margins
from .pins import pin_lanes
from .snapshot_times import StateChanges, by_importance
from .snapshots import PackedSnapshots, SnapshotRecorder, affordable_moments, faults_of
from .time_axis import TimeAxis
from .timeline import Timeline
from .waveforms import Waveform, waveforms_for

MOST_EVIDENCE = 5
_MOST_OF_A_RULE = 12


@dataclass(frozen=True, kw_only=True)
class PartContents:
    part: Part
    summary: PartSummary
    lanes: Sequence[Lane]
    recorder: SnapshotRecorder
    margins: Sequence[Margin]
    accesses: AccessLog


@dataclass(frozen=True, kw_only=True)
class Contents:
    diagnosis: Diagnosis
    axis: TimeAxis
    parts: Sequence[PartContents]
    pins: Sequence[tuple[str, Wave]]
    packed: PackedSnapshots
    faults: Mapping[object, str]
    findings: Sequence[Finding]
    unlisted: Mapping[str, int]
    """How many findings of each rule are left out."""
    waveforms: Mapping[Finding, Waveform]


class _Survey:
    """The first pass."""

    def __init__(self, board: Board) -> None:
        self.edges: Counter[str] = Counter()
        self.examinations = {part: Examination(board, part) for part in board.parts}
        changes = {part.name: StateChanges() for part in board.parts}
        run = Run(board, on_chunk=self._count)
        for part, event in run:
            changes[part.name].see(event)
            if isinstance(event, Block):
                self.examinations[part].see(event)
        self.summary = summary = run.summary()
        self.axis = TimeAxis(summary.start, summary.end)
        self.findings, self.unlisted = _shortlist(summary.findings)
        self.margins = [margins(own.engine.gauges, own.summary()) for own in run.parts]

        # The diagnosis needs the second pass, but the final states foretell most of its evidence.
        states = [[own.final_state()] for own in run.parts]
        foretold = diagnosis_of(board, summary, [*self.examinations.values()], states).conclusions
        links = [*_links(foretold, self.findings)]
        self.targets = [*dict.fromkeys((summary.start, *(time for _, time in links)))]
        """The times that the page has a link to, and its start."""
        self.own_targets = {
            part: [*{summary.start, *(time for name, time in links if name == part.name)}]
            for part in board.parts
        }
        moments = by_importance(self.axis, self.targets, self.findings, changes)
        self.moments = moments[: affordable_moments(board, summary)]

    def _count(self, chunk: Chunk) -> None:
        self.edges.update({channel: len(wave.ticks) for channel, wave in chunk.waves.items()})


def gather(board: Board, detail: float = 1.0) -> Contents:
    """`detail` scales how much detail is kept."""
    survey, share = _Survey(board), detail / len(board.parts)
    summary, axis = survey.summary, survey.axis
    at_limits = [margin.span[0] for own in survey.margins for margin in own if margin.span]
    pins = pin_lanes(board, axis, survey.targets, at_limits, survey.edges, detail)
    waveforms = waveforms_for(survey.findings, board, summary.end)

    def show(chunk: Chunk) -> None:
        for channel, lane in pins.items():
            lane.feed(chunk.waves[channel])
        for waveform in waveforms.values():
            waveform.feed(chunk)

    run = Run(board, on_chunk=show)
    recorders, timelines, logs = [SnapshotRecorder(part) for part in board.parts], {}, {}
    for own, counted, recorder in zip(run.parts, summary.parts, recorders, strict=True):
        timelines[own.part] = Timeline(own.part, counted, survey.own_targets[own.part], share)
        logs[own.part] = AccessLog(own.part.chip, share)
        own.probe(survey.examinations[own.part].moments.times(*axis), counted.devices)
        for time in survey.moments:
            own.engine.probe(time, recorder.see, counted.devices)
    for part, event in run:
        timelines[part].see(event)
        logs[part].see(event)

    states = [[*own.states(), own.final_state()] for own in run.parts]
    for recorder, (*_, final) in zip(recorders, states, strict=True):
        recorder.see(replace(final, time=axis.end))
    diagnosis = diagnosis_of(board, summary, [*survey.examinations.values()], states)
    return Contents(
        diagnosis=diagnosis,
        axis=axis,
        parts=[
            PartContents(
                part=part,
                summary=summary.parts[place],
                lanes=timelines[part].finish(),
                recorder=recorders[place],
                margins=survey.margins[place],
                accesses=logs[part],
            )
            for place, part in enumerate(board.parts)
        ],
        pins=[(lane.title, lane.finish()) for lane in pins.values()],
        packed=PackedSnapshots(
            recorders, (axis.end, *survey.moments), diagnosis.conclusions, detail
        ),
        faults=faults_of(diagnosis.conclusions),
        findings=survey.findings,
        unlisted=survey.unlisted,
        waveforms=waveforms,
    )


def _links(
    conclusions: Sequence[Conclusion], findings: Sequence[Finding]
) -> Iterator[tuple[str | None, float]]:
    for shown, _ in abridged(conclusions):
        yield from ((shown.part, time) for time, _ in shown.evidence[:MOST_EVIDENCE])
    for found in findings:
        yield from ((found.part, span[0]) for span in ((found.time,), found.worst) if span)


def _shortlist(findings: Sequence[Finding]) -> tuple[list[Finding], Counter[str]]:
    """The first few of each rule and part, and a count of the others. Causes lead, then errors."""
    seen: Counter[object] = Counter()
    listed = []
    for found in sorted(findings, key=lambda f: (not f.told_cause, SEVERITIES.index(f.severity))):
        seen[found.rule, found.part] += 1
        if seen[found.rule, found.part] <= _MOST_OF_A_RULE:
            listed.append(found)
    return listed, Counter(f.rule for f in findings) - Counter(f.rule for f in listed)
