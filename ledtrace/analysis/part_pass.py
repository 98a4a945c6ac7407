"""Follows one part through chunks that someone else reads: a file, a stream or PulseView."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Unpack

from ..board.acceptance import Acceptance
from ..board.part import Part
from ..engine.engine import Detail
from ..errors import CaptureError
from ..model import rules
from ..model.events import Event, Finding, Revision
from ..model.state import State
from ..signals.edges import Chunk, Timebase
from .fault_coverage import FaultCoverage
from .guesses import Guesses
from .repeats import Tally, one_for_each_rule
from .root_cause.search import CauseSearch
from .summary import PartSummary

PROVISIONAL_RULES = {rules.SETUP_SUSPECT.id, rules.TRAFFIC_LOST.id, rules.LINE_STUCK.id}
"""Those that `PartPass.provisional_findings` may give before the end does."""


class PartPass:
    """Runs a part's engine and its search for causes, and grades and merges their findings.

    A revision is passed on only if it adds a cause, or the fate of late registers.
    """

    def __init__(self, part: Part, timebase: Timebase, **detail: Unpack[Detail]) -> None:
        self.part, self._timebase = part, timebase
        self.engine = part.engine(timebase, **detail)
        self._search = CauseSearch(part, timebase) if part.chip.bus.protocol else None
        self._own_clocks = part.own_clocks()
        self._coverage = FaultCoverage(part, self.engine)
        self._tally = Tally()
        self._accepted: set[Acceptance] = set()
        self._verdict: Finding | None = None
        self._given_up = False
        self._states: list[State] = []
        self._start: float | None = None
        self._until = 0
        self._guesses = Guesses(part, timebase)

    def probe(self, times: Iterable[float], devices: int | None = None) -> None:
        """Ask for `states`. `devices`, if counted, spares those of all that might be there."""
        for time in times:
            self.engine.probe(time, self._states.append, devices)

    def feed(self, chunk: Chunk) -> list[Event]:
        """Take a chunk whose waves are named by channel."""
        return self._take(self._own_clocks.feed(chunk) if self._own_clocks else chunk)

    def _take(self, chunk: Chunk) -> list[Event]:
        channels, chunk, self._until = chunk, self.part.by_role(chunk), chunk.until
        if self._start is None:
            self._start = self._timebase.seconds(min(w.ticks.item(0) for w in chunk.waves.values()))
        self._coverage.expect(chunk, self._timebase)
        if self._given_up:
            return []
        self._guesses.follow(chunk, self._start)
        if self._search is None:
            return self._graded(self.engine.feed(chunk))
        self._search.record(channels)
        try:
            events = self._graded(self.engine.feed(chunk))
        except CaptureError:
            # A frame that never ends is too much for the engine, and may be the very fault.
            if not (stuck := self._search.stuck_now()):
                raise
            self._given_up = True
            return self._graded(stuck)
        events += self._counted(self._guesses.feed(channels))
        return events + self._graded(self._search.settled(self.engine.frames, self.engine.now))

    def finish(self) -> list[Event]:
        engine, search = self.engine, self._search
        events = self._take(self._own_clocks.finish()) if self._own_clocks else []
        if self._given_up:
            return events
        events += self._graded(engine.finish()) + self._counted(self._guesses.finish())
        self._coverage.look(engine.now)
        if search is None:
            return events
        events += self._graded(search.settled(engine.frames, engine.now, ended=True))
        events += self._graded(search.stuck_now())
        if (verdict := search.verdict(engine.frames)) and (found := self._grade(verdict)):
            self._verdict = found
            events.append(found)
        return events

    def provisional_findings(self) -> list[Finding | Revision]:
        """Return the causes and verdicts that the end would bring, for a stream that goes on."""
        if self._search is None or self._given_up or self._start is None:
            return []
        events = self._search.provisional(self.engine.frames, self.engine.now)
        return [graded for graded in map(self._grade_event, events) if graded]

    @property
    def framed_clocks(self) -> int:
        """The clock pulses so far that its select or latch has made part of a frame."""
        log = self._search and self._search.select_log
        return log.framed_clocks if log else 0

    def summary(self) -> PartSummary:
        part, engine = self.part, self.engine
        return PartSummary(
            name=part.name,
            chip=part.chip.name,
            pins=dict(part.pins),
            devices=engine.devices,
            devices_guessed=engine.devices_guessed,
            start=self._start or 0.0,
            end=self.now,
            frames=engine.frames,
            silent=bool(part.chip.bus.protocol) and not engine.frames,
            findings=self._findings(),
            unchecked=[u for u in engine.unchecked() if u.rule not in part.settings.ignore],
            accepted=frozenset(self._accepted),
            status_read=bool(self._coverage.status_read),
            fault_gaps=list(self._coverage.gaps()),
            places=part.places,
            dumped=part.dump is not None,
        )

    @property
    def now(self) -> float:
        """The time up to which events are settled."""
        return self._timebase.seconds(self._until) if self._given_up else self.engine.now

    def states(self) -> list[State]:
        """Return the states at those of the probes that the capture has reached, in order."""
        return [self._trimmed(state) for state in self._states]

    def final_state(self) -> State:
        return self._trimmed(self.engine.state(self.now))

    def _trimmed(self, state: State) -> State:
        # The length of a chain may show only after the moment that was asked for.
        return replace(state, devices=state.devices[: self.engine.devices])

    def _findings(self) -> list[Finding]:
        # What is wrong with a frame that a stuck select has made is no fault of its own.
        stuck = self._search.stuck_since if self._search else ()
        findings = [
            found
            for found in self._tally.findings()
            if found.rule == rules.LINE_STUCK.id or found.time not in stuck
        ]
        if self._verdict is None:
            return findings
        told = self._verdict.cause.id if self._verdict.cause else None
        consequences = (
            replace(f, evidence=(), cause_told_elsewhere=bool(f.cause and f.cause.id == told))
            for f in findings
        )
        return [self._verdict, *one_for_each_rule(consequences)]

    def _graded(self, events: Iterable[Event]) -> list[Event]:
        """Return the events with their findings as the user wants them, and count those."""
        kept: list[Event] = []
        for event in events:
            if isinstance(event, Finding):
                if found := self._grade(self._search.see(event) if self._search else event):
                    self._tally.add(found)
                    kept.append(found)
            elif not isinstance(event, Revision):
                self._coverage.see(event)
                kept.append(event)
            elif found := self._grade(event.finding):
                self._tally.revise(found)
                kept += [Revision(found)] if found.cause or found.late else []
        return kept

    def _counted(self, findings: Iterable[Finding]) -> list[Event]:
        graded = list(filter(None, map(self._grade, findings)))
        for found in graded:
            self._tally.add(found)
        return [*graded]

    def _grade_event(self, event: Finding | Revision) -> Finding | Revision | None:
        if isinstance(event, Finding):
            return self._grade(event)
        found = self._grade(event.finding)
        return found and Revision(found)

    def _grade(self, found: Finding) -> Finding | None:
        found = self._guesses.doubted(found)
        if found.led and not found.place and (place := self.part.place(found.device, found.led)):
            found = replace(found, place=place, message=place.added_to(found.message, found.led))
        settings = self.part.settings
        found.part = self.part.name  # a copy would cost more than all the rest
        graded = settings.graded(found)
        if graded and (entries := [entry for entry in settings.accept if entry.matches(graded)]):
            self._accepted.update(entries)
            return replace(graded, accepted=entries[0].reason)
        return graded
