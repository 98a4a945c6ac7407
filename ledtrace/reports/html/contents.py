"""What the page shows, gathered from one reading of the capture."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from ...analysis.board_pass import BoardPass
from ...analysis.margins import Margin, margins
from ...analysis.spool import Spool, SpooledChunks
from ...analysis.summary import PartSummary
from ...board.part import Board, Part
from ...diagnosis.conclusion import Conclusion
from ...diagnosis.diagnoser import BoardDiagnoser, Diagnosis
from ...model.events import Event, Finding, Period
from ...model.rules import SEVERITIES
from ...model.state import State
from ...signals.edges import Wave
from ..diagnosis import abridged
from .accesses import AccessLog
from .lanes import Lane
from .pins import pin_lanes
from .slack_plot import SlackPlot
from .snapshot_times import StateChanges, by_importance
from .snapshots import PackedSnapshots, SnapshotRecorder, affordable_moments, faults_of
from .time_axis import TimeAxis
from .timeline import Timeline
from .waveforms import Waveform, waveforms_for

MOST_EVIDENCE = 5
_MOST_OF_A_RULE = 12

_Events = list[tuple[int, Event]]
"""The events of one chunk, each with the index of its part."""


@dataclass(frozen=True, kw_only=True)
class PartContents:
    part: Part
    summary: PartSummary
    lanes: Sequence[Lane]
    recorder: SnapshotRecorder
    margins: Sequence[Margin]
    slack: SlackPlot
    accesses: AccessLog


@dataclass(frozen=True, kw_only=True)
class Contents:
    diagnosis: Diagnosis
    axis: TimeAxis
    parts: Sequence[PartContents]
    pins: Sequence[tuple[str, Wave]]
    packed: PackedSnapshots
    faults: Mapping[object, str]
    findings: Mapping[Finding, float]
    """Each with the moment that shows what it describes."""
    unlisted: Mapping[str, int]
    """How many findings of each rule are left out."""
    waveforms: Mapping[Finding, Waveform]


@contextmanager
def recording_of(board: Board) -> Iterator["Recording"]:
    """Run a board. Its chunks and events stay in temporary files until the block ends."""
    with Spool[Any]() as chunks, Spool[_Events]() as events:
        yield Recording(board, SpooledChunks(board.chunks(), chunks), events)


class Recording:
    """A finished pass, from which the page's contents can be made at any level of detail."""

    def __init__(self, board: Board, chunks: SpooledChunks, events: Spool[_Events]) -> None:
        self._board, self._chunks, self._events = board, chunks, events
        board_pass = BoardPass(board, chunks=chunks)
        diagnoser = BoardDiagnoser(board_pass)
        tick = float(board.capture.timebase.tick)
        changes = {part.name: StateChanges(tick) for part in board.parts}
        indices = {part: index for index, part in enumerate(board.parts)}
        for batch in board_pass.batches:
            for part, event in batch:
                diagnoser.see(part, event)
                changes[part.name].see(event)
            events.append([(indices[part], event) for part, event in batch])

        self._diagnosis = diagnoser.diagnosis()
        self._summary = summary = self._diagnosis.summary
        self._axis = TimeAxis(summary.start, summary.end)
        self._findings, self._unlisted = _shortlist(summary.findings)
        self._seen_at = {f: next(changes[f.part or ""].around(f)) for f in self._findings}
        self._margins = [margins(own.engine.checkers, own.summary()) for own in board_pass.parts]
        self._links = [*_links(self._diagnosis.conclusions, self._findings)]
        moments = by_importance(self._axis, self._targets(), self._findings, changes)
        self._moments = moments[: affordable_moments(board, summary)]
        self._recorders = self._record_snapshots([own.final_state() for own in board_pass.parts])

    def contents(self, detail: float = 1.0) -> Contents:
        """Return what the page shows. `detail` scales how much of a long capture is kept."""
        board, axis, conclusions = self._board, self._axis, self._diagnosis.conclusions
        at_limits = [each.worst.span[0] for own in self._margins for each in own if each.worst]
        pins = pin_lanes(board, axis, self._targets(), at_limits, self._chunks.edges, detail)
        waveforms = waveforms_for(self._findings, board, axis.end)
        for chunk in self._chunks:
            for channel, lane in pins.items():
                lane.feed(chunk.waves[channel])
            for waveform in waveforms.values():
                waveform.feed(chunk)
        return Contents(
            diagnosis=self._diagnosis,
            axis=axis,
            parts=self._parts(detail / len(board.parts)),
            pins=[(lane.title, lane.finish()) for lane in pins.values()],
            packed=PackedSnapshots(
                self._recorders, (axis.end, *self._moments), conclusions, self._seen_at, detail
            ),
            faults=faults_of(conclusions),
            findings=self._seen_at,
            unlisted=self._unlisted,
            waveforms=waveforms,
        )

    def _targets(self, part: Part | None = None) -> list[float]:
        """Return the start, and the times that the page links to: of one part, or of all."""
        linked = (time for name, time in self._links if part is None or name == part.name)
        return [*dict.fromkeys((self._summary.start, *linked))]

    def _record_snapshots(self, final_states: Sequence[State]) -> list[SnapshotRecorder]:
        """Replay the spooled chunks, and record each part's state at the chosen moments.

        The moments lie just before findings too, so the pass itself could not have known them.
        With nothing listed, the replay takes the engine's array path.
        """
        replay = BoardPass(self._board, narrating=False, in_runs=True, chunks=self._chunks)
        recorders = [SnapshotRecorder(part) for part in self._board.parts]
        for own, counted, recorder in zip(
            replay.parts, self._summary.parts, recorders, strict=True
        ):
            for time in self._moments:
                own.engine.probe(time, recorder.see, counted.devices)
        replay.to_the_end()
        for recorder, state in zip(recorders, final_states, strict=True):
            recorder.see(replace(state, time=self._axis.end))
        return recorders

    def _parts(self, share: float) -> list[PartContents]:
        parts, summaries = self._board.parts, self._summary.parts
        logs = [AccessLog(part.chip, share) for part in parts]
        timelines = [
            Timeline(part, summary, self._targets(part), share)
            for part, summary in zip(parts, summaries, strict=True)
        ]
        plots = [SlackPlot(self._axis) for _ in parts]
        for index, event in chain.from_iterable(self._events):
            if isinstance(event, Period):
                plots[index].see(event)
            timelines[index].see(event)
            logs[index].see(event)
        return [
            PartContents(
                part=part,
                summary=summaries[index],
                lanes=timelines[index].finish(self._diagnosis.conclusions),
                recorder=self._recorders[index],
                margins=self._margins[index],
                slack=plots[index],
                accesses=logs[index],
            )
            for index, part in enumerate(parts)
        ]


def _links(
    conclusions: Sequence[Conclusion], findings: Sequence[Finding]
) -> Iterator[tuple[str | None, float]]:
    """Yield the part and the time of each link in the page."""
    for shown, _ in abridged(conclusions):
        yield from ((shown.part, time) for time, _ in shown.evidence[:MOST_EVIDENCE])
        yield from ((shown.part, sum(span) / 2) for span in shown.spans[:1])
    for found in findings:
        yield from ((found.part, span[0]) for span in ((found.time,), found.worst) if span)
        yield from ((found.part, late.time) for late in found.late[:1])


def _shortlist(findings: Sequence[Finding]) -> tuple[list[Finding], Counter[str]]:
    """Return the first few of each rule and part, causes first, and a count of the others."""
    seen: Counter[object] = Counter()
    listed = []
    for found in sorted(findings, key=lambda f: (not f.told_cause, SEVERITIES.index(f.severity))):
        seen[found.rule, found.part] += 1
        if seen[found.rule, found.part] <= _MOST_OF_A_RULE:
            listed.append(found)
    return listed, Counter(f.rule for f in findings) - Counter(f.rule for f in listed)
