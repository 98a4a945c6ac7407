"""One pass of the engine over a capture, and what is left of it afterwards."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..board.part import Setup
from ..engine.engine import Unchecked
from ..errors import CaptureError
from ..model.events import Event, Finding
from ..model.state import State
from ..signals.edges import Chunk
from ..units import format_time
from .illegal_traffic import Storm
from .repeats import Tally, one_for_each_rule

_ROUNDING = 0.5e-6
"""Times are printed to the microsecond, and a printed start or end is inside the capture."""


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The result of checking a capture. It is small, so that it can come from another process."""

    path: str
    chip: str | None = None
    devices: int | None = None
    devices_guessed: bool = False
    """There may be more than the capture shows."""
    start: float = 0.0
    end: float = 0.0
    frames: int = 0
    findings: Sequence[Finding] = ()
    unchecked: Sequence[Unchecked] = ()
    notes: Sequence[str] = ()
    detected: str = ""
    last_edges: Mapping[str, Sequence[float]] = field(default_factory=dict, repr=False)
    error: str | None = None
    """Why the capture could not be analysed."""
    silent: bool = False
    """The chip has a bus, and no frame goes to it."""


class Run:
    """Iterate over it for the events. The other methods read whatever is left of the capture."""

    def __init__(
        self,
        setup: Setup,
        *,
        narrating: bool = True,
        probes: Iterable[float] = (),
        devices: int | None = None,
        on_chunk: Callable[[Chunk], None] = lambda chunk: None,
    ) -> None:
        """`probes` are the times whose `states` are wanted. `on_chunk` is shown the raw waves.

        `devices`, if an earlier run has counted them, spares the states of all that might be there.
        """
        self.setup, self._on_chunk = setup, on_chunk
        self.engine = setup.engine(narrating=narrating)
        self._tally, self._storm = Tally(), Storm(setup.chip)
        self._suspicion: Finding | None = None
        self._states: list[State] = []
        for time in probes:
            self.engine.probe(time, self._states.append, devices)
        self._events = self._stream()

    def __iter__(self) -> Iterator[Event]:
        return self._events

    def summary(self) -> Summary:
        self._finish()
        setup, engine, findings = self.setup, self.engine, self._tally.findings()
        if self._suspicion:
            findings = [self._suspicion, *one_for_each_rule(findings)]
        notes = list(setup.capture.notes)
        if silent := setup.chip.bus != "pins" and not engine.frames:
            notes.append(f"No frame goes to the {setup.chip.title}, so no access was checked.")
        return Summary(
            path=setup.path,
            chip=setup.chip.name,
            devices=engine.devices,
            devices_guessed=engine.devices_guessed,
            start=setup.start,
            end=engine.now,
            frames=engine.frames,
            findings=findings,
            unchecked=[u for u in engine.unchecked() if u.rule not in setup.settings.ignore],
            notes=notes,
            silent=silent,
            detected=setup.detected,
            last_edges=engine.last_edges,
        )

    def states(self) -> list[State]:
        """At those of the probes that the capture reaches, in order of time."""
        self._finish()
        return [self._trimmed(state) for state in self._states]

    def final_state(self) -> State:
        self._finish()
        return self._trimmed(self.engine.state(self.engine.now))

    def _trimmed(self, state: State) -> State:
        # The length of a chain may show only after the moment that was asked for.
        return replace(state, devices=state.devices[: self.engine.devices])

    def _finish(self) -> None:
        deque(self._events, maxlen=0)

    def _stream(self) -> Iterator[Event]:
        graded, storm = self.setup.settings.graded, self._storm
        for events in self._batches():
            for event in events:
                if not isinstance(event, Finding):
                    yield event
                elif found := graded(event):
                    self._tally.add(found)
                    storm.add(found)
                    if found.count:
                        yield found
        if (suspicion := storm.verdict(self.setup, self.engine)) and (found := graded(suspicion)):
            self._suspicion = found
            yield found

    def _batches(self) -> Iterator[list[Event]]:
        for chunk in self.setup.chunks():
            self._on_chunk(chunk)
            yield self.engine.feed(chunk)
        yield self.engine.finish()


def state_at(setup: Setup, time: float | None) -> State:
    """At the end, if `time` is None."""
    run = Run(setup, narrating=False, probes=() if time is None else [max(time, setup.start)])
    states, end = run.states(), run.engine.now
    if time is not None and not setup.start - _ROUNDING <= time <= end + _ROUNDING:
        raise CaptureError(outside(time, setup.start, end))
    return states[0] if states else run.final_state()


def outside(time: float, start: float, end: float | None = None) -> str:
    extent = "starts at" if end is None else "runs from"
    until = "" if end is None else f" to {format_time(end)}"
    return (
        f"{format_time(time)} is outside the capture, which {extent} {format_time(start)}{until}."
    )
