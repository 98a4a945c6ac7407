"""One part, followed through chunks that someone else reads: a file, a stream or PulseView."""

from collections.abc import Iterable
from dataclasses import replace

from ..board.part import Part
from ..errors import CaptureError
from ..model import rules
from ..model.events import Event, Finding, Revision
from ..model.state import State
from ..signals.edges import Chunk, Timebase
from .repeats import Tally, one_for_each_rule
from .root_cause.search import CauseSearch
from .summary import PartSummary

FORESEEN_RULES = {rules.SETUP_SUSPECT.id, rules.TRAFFIC_LOST.id, rules.LINE_STUCK.id}


class PartRun:
    """Findings come as the user wants them. A revision is passed on only if it adds a cause."""

    def __init__(
        self, part: Part, timebase: Timebase, *, narrating: bool = True, listing: bool = True
    ) -> None:
        self.part, self._timebase = part, timebase
        self.engine = part.engine(timebase, narrating=narrating, listing=listing)
        self.inquiry = None if part.chip.bus == "pins" else CauseSearch(part, timebase)
        self._own_clocks = part.own_clocks()
        self._tally = Tally()
        self._verdict: Finding | None = None
        self._stuck_since: set[float] = set()
        self._given_up = False
        self._states: list[State] = []
        self._start: float | None = None
        self._until = 0
        self._resting_on_a_guess = {
            check.rule.id: role
            for check in part.chip.checks
            for role in part.guessed.intersection(check.needs)
        }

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
        if self._given_up:
            return []
        if self.inquiry is None:
            return self._graded(self.engine.feed(chunk))
        self.inquiry.record(channels)
        try:
            events = self._graded(self.engine.feed(chunk))
        except CaptureError:
            # A frame that never ends is too much for the engine, and may be the very fault.
            if not (stuck := self.inquiry.stuck_now()):
                raise
            self._given_up = True
            return self._graded(stuck)
        return events + self._graded(self.inquiry.settled(self.engine.frames, self.engine.now))

    def finish(self) -> list[Event]:
        engine, inquiry = self.engine, self.inquiry
        events = self._take(self._own_clocks.finish()) if self._own_clocks else []
        if self._given_up:
            return events
        events += self._graded(engine.finish())
        if inquiry is None:
            return events
        events += self._graded(inquiry.settled(engine.frames, engine.now, ended=True))
        events += self._graded(inquiry.stuck_now())
        if (verdict := inquiry.verdict(engine.frames)) and (found := self._grade(verdict)):
            self._verdict = found
            events.append(found)
        return events

    def foresight(self) -> list[Finding | Revision]:
        """The causes and verdicts that the end would bring, for a capture that may not end."""
        if self.inquiry is None or self._given_up or self._start is None:
            return []
        foreseen = self.inquiry.foresight(self.engine.frames, self.engine.now)
        graded: list[Finding | Revision] = []
        for event in foreseen:
            if isinstance(event, Revision):
                graded += map(Revision, filter(None, [self._grade(event.finding)]))
            else:
                graded += filter(None, [self._grade(event)])
        return graded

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
            silent=part.chip.bus != "pins" and not engine.frames,
            findings=self._findings(),
            unchecked=[u for u in engine.unchecked() if u.rule not in part.settings.ignore],
            last_edges=engine.last_edges,
        )

    @property
    def now(self) -> float:
        """The time up to which events are settled."""
        return self._timebase.seconds(self._until) if self._given_up else self.engine.now

    def states(self) -> list[State]:
        """At those of the probes that the capture has reached, in order of time."""
        return [self._trimmed(state) for state in self._states]

    def final_state(self) -> State:
        return self._trimmed(self.engine.state(self.now))

    def _trimmed(self, state: State) -> State:
        # The length of a chain may show only after the moment that was asked for.
        return replace(state, devices=state.devices[: self.engine.devices])

    def _findings(self) -> list[Finding]:
        # What is wrong with a frame that a stuck select has made is no fault of its own.
        findings = [
            found
            for found in self._tally.findings()
            if found.rule == rules.LINE_STUCK.id or found.time not in self._stuck_since
        ]
        if self._verdict is None:
            return findings
        consequences = (replace(found, cause_told_elsewhere=True) for found in findings)
        return [self._verdict, *one_for_each_rule(consequences)]

    def _graded(self, events: Iterable[Event]) -> list[Event]:
        kept: list[Event] = []
        for event in events:
            if isinstance(event, Revision):
                if found := self._grade(event.finding):
                    self._tally.revise(found)
                    kept += [Revision(found)] if found.cause else []
                continue
            if not isinstance(event, Finding):
                kept.append(event)
                continue
            if self.inquiry and event.cause is None:
                self.inquiry.see(event)
            if found := self._grade(event):
                self._tally.add(found)
                if (
                    found.rule == rules.LINE_STUCK.id
                    and found.subject == self.part.chip.anchor.upper()
                ):
                    self._stuck_since.add(found.time)
                kept.append(found)
        return kept

    def _grade(self, found: Finding) -> Finding | None:
        if found.severity == "error" and (role := self._resting_on_a_guess.get(found.rule)):
            flag = f"--pin {role}={self.part.typed_pins[role]}"
            doubt = f"That channel is only guessed to be {role.upper()}; confirm it with {flag}."
            found = replace(found, severity="warning", message=f"{found.message} {doubt}")
        return self.part.settings.graded(replace(found, part=self.part.name))
