"""Runs the checks of `check` on a stream, whose chunks come once and may never stop."""

import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from typing import NamedTuple

from ...board.part import Board, Part
from ...board.settings import Settings
from ...engine.engine import FINDINGS_ONLY
from ...errors import CaptureError
from ...model import rules
from ...model.events import Event, Finding, RepeatKey, Revision
from ...model.gaps import Gap
from ...model.rules import Severity
from ...readers.capture import Capture
from ...signals.edges import Chunk
from ...units import format_time
from ..board_pass import BoardPass
from ..history import History
from ..part_pass import PartPass
from ..summary import Summary
from .clips import Clipper, ClipPlan
from .messages import LiveFinding, Message, Note
from .provisional_findings import kept_in_summary, provisional_findings
from .stream_detection import StreamDetector

_SHORTEST_REST = 0.4
_REST_FACTOR = 8
"""A periodic task rests for so many seconds at least, and so many times as long as it ran."""

_Kind = tuple[str | None, RepeatKey]
"""What a finding shares with its repeats."""


class Quota(NamedTuple):
    """The number of different findings, of these severities, that ends the watch."""

    findings: int
    severities: Collection[Severity]


class _PeriodicTask:
    """Paces work that is too slow to do for each chunk, so that the stream is kept up with."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock, self._rest = clock, _SHORTEST_REST
        self._wanted_since: float | None = None

    def is_due(self) -> bool:
        if self._wanted_since is None:
            self._wanted_since = self._clock()
        return self._clock() - self._wanted_since >= self._rest

    def do(self, work: Callable[[], None]) -> None:
        start = self._clock()
        work()
        self._rest, self._wanted_since = (
            max(_SHORTEST_REST, _REST_FACTOR * (self._clock() - start)),
            None,
        )


class Watch:
    """Detects the parts on a stream, checks them, and passes each new message to `tell`.

    Call `feed` with the chunks of `channels`, `run_due_tasks` while none come, and then `finish`.
    """

    def __init__(
        self,
        path: str,
        stream: Capture,
        settings: Settings,
        tell: Callable[[Message], None],
        *,
        clips: ClipPlan | None = None,
        stop_after: Quota | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._tell, self._timebase, self._stop_after = tell, stream.timebase, stop_after
        self._history = History(stream.start)
        self._detector = StreamDetector(path, stream, settings, self._history)
        self._clipper = Clipper(clips, stream.timebase, self._history) if clips else None
        self._detection, self._preview = _PeriodicTask(clock), _PeriodicTask(clock)
        self._arrival = 0.0
        self._told: set[_Kind] = set()
        self._counted: set[_Kind] = set()
        self._explained: set[_Kind] = set()
        self._provisional: set[_Kind] = set()
        self._previewed_until = self._history.until
        self._has_waited = False
        self._late: list[Gap] = []
        self.channels = self._detector.channels
        self.findings = 0
        """The number of findings told, without the frames that the stream's own ends cut."""
        self.board_pass: BoardPass | None = None

    @property
    def satisfied(self) -> bool:
        """Whether the quota is reached. Further chunks then only complete the clips."""
        return self._stop_after is not None and len(self._counted) >= self._stop_after.findings

    @property
    def clipping(self) -> bool:
        return bool(self._clipper and self._clipper.open)

    def feed(self, chunk: Chunk, arrival: float) -> None:
        """Analyse a chunk. `arrival` is when its end came in, by the wall clock."""
        if self._detector.board and not self.board_pass:
            self._start(self._detector.board)
        self._history.add(chunk)
        self._arrival = arrival
        if not self.satisfied:
            self._detector.see(chunk)
            if self.board_pass:
                self._take(event for _, event in self.board_pass.feed(chunk))
        self.run_due_tasks()
        self._forget()

    def run_due_tasks(self) -> None:
        """Detect again and tell provisional findings if it is time, and release finished clips."""
        if not self.satisfied:
            if self._detector.worthwhile and self._detection.is_due():
                self._detection.do(self._detect)
            if self._detector.refusal and not (self.board_pass or self._has_waited):
                self._has_waited = True
                self._note(f"Waiting for a chip's traffic. So far: {self._detector.refusal}")
            unsure = self._provisional or self._previewed_until < self._history.until
            if self.board_pass and unsure and self._preview.is_due():
                self._preview.do(self._tell_provisional)
        self._release_clips()

    def finish(self) -> Summary:
        detector = self._detector
        if not self.satisfied and detector.behind:
            self._detect()
        if self.board_pass is None:
            assert detector.refusal
            raise CaptureError(detector.refusal)
        try:
            events = [event for _, event in self.board_pass.finish()]
            summary = self.board_pass.summary()
            self._take(kept_in_summary(events, summary.findings))
        finally:
            self._release_clips(ended=True)
        return replace(summary, gaps=[*summary.gaps, *self._late])

    def _forget(self) -> None:
        history, clipper = self._history, self._clipper
        if not self.satisfied and self._detector.urgent:
            self._detection.do(self._detect)
        self._detector.opening &= not history.full
        spare = history.spare_until(clipper.needed_from if clipper else history.until)
        if clipper:
            clipper.advance(spare)
        history.forget(spare)

    def _detect(self) -> None:
        if (board := self._detector.detect()) is None:
            return
        if self.board_pass is None or (
            self._detector.opening and _differ(board, self.board_pass.board)
        ):
            self._start(board)
        else:
            self._add_parts(self.board_pass, board)

    def _start(self, board: Board) -> None:
        self.board_pass = BoardPass(board, **FINDINGS_ONLY)
        self._counted.clear()  # what an earlier wiring found will not be in the summary
        self._announce(board, board.parts)
        for chunk in self._history.chunks():
            if not self.satisfied:
                self._take(event for _, event in self.board_pass.feed(chunk))

    def _add_parts(self, board_pass: BoardPass, board: Board) -> None:
        """Start checking the parts that are new, from as far back as the history goes."""
        known = board_pass.board
        taken = {channel for part in known.parts for channel in part.pins.values()}
        on_i2c = [(p.anchor, p.chip) for p in known.parts if p.chip.bus_addresses]
        taken -= {anchor for anchor, _ in on_i2c}
        new = [p for p in board.parts if p.anchor not in taken and (p.anchor, p.chip) not in on_i2c]
        # A part that was quiet during this detection would seem to leave its channels unused.
        complete = len(board.parts) == len(known.parts) + len(new)
        left = board if complete else known
        parts = [*known.parts, *new]
        board_pass.board = replace(known, parts=parts, unused=left.unused, gaps=left.gaps)
        self._announce(board, new)
        for part in new:
            late = PartPass(part, self._timebase, **FINDINGS_ONLY)
            board_pass.parts.append(late)
            for chunk in self._history.chunks():
                self._take(late.feed(chunk))

    def _announce(self, board: Board, new: Iterable[Part]) -> None:
        assert self.board_pass
        for part, flags in zip(board.parts, board.detected, strict=True):
            if flags and part in new:
                self._note(f"detected {flags}")
            if part in new and not self._history.whole:
                start = format_time(self._timebase.seconds(self._history.start))
                self._note(f"Part {part.name} woke late, and is checked from {start} on.")
                reason = f"the check began only at {start}"
                self._late.append(Gap("cut-short", "What came before", reason, part=part.name))
        for text in self.board_pass.board.notes:
            self._note(text)
        if self._clipper:
            self._clipper.follow(self.board_pass.board.parts)

    def _tell_provisional(self) -> None:
        """Tell the findings that an end would bring, once they have shown twice in a row."""
        assert self.board_pass
        pending = provisional_findings(self.board_pass, self._history)
        fresh = [
            f
            for f in pending
            if _kind(f) not in (self._told if isinstance(f, Finding) else self._explained)
        ]
        self._take(
            (found for found in fresh if _kind(found) in self._provisional), provisional=True
        )
        self._provisional = set(map(_kind, fresh)) - self._provisional
        self._previewed_until = self._history.until

    def _take(self, events: Iterable[Event], *, provisional: bool = False) -> None:
        told = (event for event in events if isinstance(event, Finding | Revision))
        for event in sorted(told, key=lambda event: (isinstance(event, Revision), event.end)):
            found = event.finding if isinstance(event, Revision) else event
            kind, is_fault = _kind(found), found.rule != rules.FRAME_CUT.id
            if isinstance(event, Revision):
                if found.cause and kind in self._told and kind not in self._explained:
                    self._explained.add(kind)
                    self._tell(replace(self._live(found), only_the_cause=True))
            elif not self.satisfied:
                if kind not in self._told:
                    self._told.add(kind)
                    self.findings += is_fault
                    self._tell(self._live(found, provisional))
                if (
                    (quota := self._stop_after)
                    and found.grade in quota.severities
                    and not provisional
                ):
                    self._counted.add(kind)
                if self._clipper and is_fault and self._clipper.wants(found.rule):
                    self._clipper.see(self._live(found, provisional))

    def _live(self, found: Finding, provisional: bool = False) -> LiveFinding:
        age = self._timebase.seconds(self._history.until) - found.time
        parts = self.board_pass.parts if self.board_pass else []
        chained = any(p.engine.devices > 1 for p in parts if p.part.name == found.part)
        return LiveFinding(found, self._arrival - age, len(parts) > 1, chained, provisional)

    def _release_clips(self, *, ended: bool = False) -> None:
        for clip in self._clipper.whole(ended=ended) if self._clipper else ():
            self._tell(clip)

    def _note(self, text: str) -> None:
        self._tell(Note(text))


def _kind(event: Finding | Revision) -> _Kind:
    found = event.finding if isinstance(event, Revision) else event
    return found.part, found.repeat_key


def _differ(one: Board, other: Board) -> bool:
    def wiring(board: Board) -> list[object]:
        return [(p.name, p.chip.name, p.pins, p.guessed, p.alone, p.channels) for p in board.parts]

    return wiring(one) != wiring(other)
