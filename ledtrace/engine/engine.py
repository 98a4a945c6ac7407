"""The engine: chunks of edges in, events out. It does no I/O, and its memory does not grow.

The events are the same however the capture is cut into chunks.
"""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from operator import itemgetter
from typing import TypedDict

import numpy as np

from ..buses.pins import Cleaner
from ..buses.stage import Stage
from ..model.events import Event, Finding, Span, Stretch
from ..model.options import REPLIES, Options
from ..model.state import Snapshot, State
from ..model.timing import LimitChecker
from ..signals.edges import Chunk, Timebase
from ..signals.two_level import NO_TICKS, Window
from ..units import format_duration
from .chip import OUTPUT_JOBS, Chip
from .context import Item, ModelContext
from .decoded_input import Dump, rules_without_evidence
from .light_recorder import LightRecorder
from .state_sampler import StateSampler
from .stuck_lines import watch_lines

_EDGES_KEPT = 256


@dataclass(frozen=True, slots=True)
class Unchecked:
    """A rule that this capture cannot show to be kept."""

    rule: str
    reason: str


class Detail(TypedDict, total=False):
    """The keywords of `Engine`, which say what its user can do without."""

    narrating: bool
    in_runs: bool
    lighting: bool


FINDINGS_ONLY = Detail(narrating=False, in_runs=True, lighting=False)


class Engine:
    def __init__(
        self,
        chip: Chip,
        timebase: Timebase,
        probed: Collection[str],
        options: Options,
        *,
        narrating: bool = True,
        in_runs: bool = False,
        lighting: bool = True,
    ) -> None:
        """`probed` are the roles in the chunks.

        Without `narrating`, transfers may be absent. With `in_runs`, so may the blocks of writes
        that break no rule, and short frames go several times as fast. Without `lighting`, a state
        has each slope at its target.
        """
        self._chip, self._timebase = chip, timebase
        outputs = {pin.role for pin in chip.pins if pin.job in OUTPUT_JOBS}
        self._unplayed = set() if options[REPLIES] else outputs
        """The outputs that the user says nothing drives."""
        probed = [role for role in probed if role not in self._unplayed]
        pins = [pin for pin in chip.pins if pin.role in probed]
        self._cleaner = Cleaner(
            pins, timebase, options[chip.glitch], given=chip.glitch.key in options.texts
        )
        self._context = ModelContext(
            timebase, frozenset(probed), options, chip.all_limits, narrating, in_runs, lighting
        )
        self._model = chip.model(self._context)
        watch_lines(self._context, chip)
        self._last_edges = dict.fromkeys(probed, NO_TICKS)
        self._sampler: StateSampler | None = None
        self._without_evidence = rules_without_evidence(chip, timebase)
        self.now = 0.0
        """The time up to which events are settled."""

    @property
    def lag(self) -> int:
        """The ticks by which events trail the chunks, since an edge may yet prove a glitch."""
        return self._cleaner.lag

    @property
    def devices(self) -> int:
        return self._model.devices

    @property
    def devices_guessed(self) -> bool:
        return self._context.devices_guessed

    @property
    def learned(self) -> dict[str, str]:
        """Options that the traffic has shown, and that a later pass should be given."""
        return self._context.learned

    @property
    def frames(self) -> int:
        return self._context.frames

    @property
    def other_messages(self) -> Counter[int]:
        return self._context.other_messages

    @property
    def unanswered(self) -> Counter[int]:
        return self._context.unanswered

    @property
    def checkers(self) -> list[LimitChecker]:
        return list(self._context.checkers.values())

    @property
    def last_edges(self) -> dict[str, list[float]]:
        """The times of each pin's latest edges, which show whether it has stopped."""
        seconds = self._timebase.all_seconds
        return {role: seconds(ticks).tolist() for role, ticks in self._last_edges.items()}

    def feed(self, chunk: Chunk) -> list[Event]:
        """Take a chunk whose waves are named by pin role."""
        self._run(*self._cleaner.feed(chunk))
        return self._drain()

    def finish(self) -> list[Event]:
        self._run(*self._cleaner.finish())
        self._model.finish(self.now)
        self._context.alarms.clear()  # their handlers may hold the engine, and so its memory
        return self._drain()

    def ongoing(self) -> list[Stretch]:
        """The stretches that have not ended, up to `now`. Each comes again, whole, as an event."""
        return [stretch for source in self._context.ongoing for stretch in source(self.now)]

    def state(self, now: float, devices: int | None = None) -> State:
        """Return the present state. Call it from a `probe`, or after `finish`."""
        return State(now, self._chip.name, tuple(islice(self._model.state(now), devices)))

    def probe(
        self, time: float, handler: Callable[[State], None], devices: int | None = None
    ) -> None:
        """Hand over the state when the capture reaches `time`: of `devices`, or all possible."""
        self._context.alarm(time, lambda now: handler(self.state(now, devices)))

    def follow(
        self, span: Span, inputs: Iterable[str], look: Callable[[float, Iterable[Snapshot]], float]
    ) -> None:
        """Show all possible devices whenever one may have changed; see `StateSampler`.

        Not with `in_runs`, since a run of frames would pass unseen.
        """
        self._sampler = StateSampler(
            self._context, span, inputs, lambda now: look(now, self.snapshots(now))
        )

    def record_light(self) -> LightRecorder:
        """Record every change of the LEDs. Call it before the first chunk."""
        self._context.recorder = LightRecorder(self._context, self._model)
        return self._context.recorder

    def snapshots(self, now: float) -> Iterable[Snapshot]:
        """The state of all possible devices as arrays. Like `state`, only of the present."""
        if self._context.snapshots:
            return self._context.snapshots(now)
        return map(Snapshot.of, self._model.state(now))

    def tap(self, stage: Stage[Item], handler: Callable[[Item], None]) -> None:
        """Add an observer's own stage."""
        self._context.tap(stage, handler)

    def alarm(self, time: float, handler: Callable[[float], None]) -> None:
        """Call `handler` when the capture reaches `time`."""
        self._context.alarm(time, handler)

    def read_dump(self, dump: Dump) -> None:
        """Take the registers of a dump as reads, at time 0."""
        from .register_dump import read_dump  # it needs construct, which is slow to import

        self.alarm(0.0, lambda now: read_dump(self._model, dump))

    def cannot_check(self, reasons: Mapping[str, str]) -> None:
        """List those of these rules as unchecked that the chip has."""
        self._context.unchecked |= {r: why for r, why in reasons.items() if r in self._chip.rules}

    def unchecked(self) -> list[Unchecked]:
        reasons = {}
        for check in self._chip.checks:
            if check.option and not self._context.options[check.option]:
                continue
            if self._unplayed.intersection(check.needs):
                reasons[check.rule.id] = "replies=none says that nothing drives the chip's outputs"
            elif missing := [
                role.upper() for role in check.needs if role not in self._context.probed
            ]:
                verb = "is" if len(missing) == 1 else "are"
                reasons[check.rule.id] = f"{' and '.join(missing)} {verb} not in the capture"
        resolution = format_duration(self._timebase.resolution)
        for checker in self.checkers:
            if checker.too_fine:
                reason = f"the limit is finer than the capture's resolution of {resolution}"
                reasons.setdefault(checker.limit.rule.id, reason)
        reasons |= self._without_evidence
        return [Unchecked(*entry) for entry in sorted((self._context.unchecked | reasons).items())]

    def _run(self, window: Window, glitches: list[tuple[int, Finding]]) -> None:
        context, seconds = self._context, self._timebase.seconds
        for role, signal in window.signals.items():
            if len(signal.edges):
                both = np.concatenate((self._last_edges[role], signal.edges[-_EDGES_KEPT:]))
                self._last_edges[role] = both[-_EDGES_KEPT:]
        context.dispatcher.load(window)
        steps = [
            (tick, handler, item)
            for stage, handler in context.taps
            for tick, item in stage.feed(window)
        ]
        steps += [(tick, context.emit, glitch) for tick, glitch in glitches]
        steps.sort(key=itemgetter(0))
        if sampler := self._sampler:
            sampler.consult(self.now)
        for tick, handler, item in steps:
            self._advance(tick)
            if sampler:
                sampler.before_handler(seconds(tick))
            handler(item)
            if context.recorder:
                context.recorder.record(seconds(tick))
        self._advance(window.until)
        self.now = seconds(window.until)
        while self._next_alarm <= self.now:
            self._ring()
        if sampler:
            sampler.reach(self.now)

    def _advance(self, tick: int) -> None:
        """Deliver the bus's frames up to `tick`, and ring the alarms before it."""
        dispatcher = self._context.dispatcher
        while (frame_tick := dispatcher.next_tick) <= tick:
            self._ring_before(int(frame_tick))
            if self._sampler:
                self._sampler.before_handler(self._timebase.seconds(int(frame_tick)))
            dispatcher.deliver_frame()
            if recorder := self._context.recorder:
                recorder.record(self._timebase.seconds(int(frame_tick)), after_frame=True)
            dispatcher.deliver_run(tick, self._next_alarm)
        self._ring_before(tick)

    @property
    def _next_alarm(self) -> float:
        return self._context.alarms[0][0] if self._context.alarms else math.inf

    def _ring_before(self, tick: int) -> None:
        while self._context.alarms and self._next_alarm < self._timebase.seconds(tick):
            self._ring()

    def _ring(self) -> None:
        time, _, handler = heapq.heappop(self._context.alarms)
        if self._sampler:
            self._sampler.before_handler(time)
        handler(time)
        if self._context.recorder:
            self._context.recorder.record(time)

    def _drain(self) -> list[Event]:
        events = self._context.events.copy()
        self._context.events.clear()
        if self._timebase.source == "table":  # a model may have judged edges that were only drawn
            unjudged = self._without_evidence
            return [e for e in events if not (isinstance(e, Finding) and e.rule in unjudged)]
        return events
