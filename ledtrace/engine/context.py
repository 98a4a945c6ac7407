"""What a chip's model is wired to. Pins come in through taps, events go out, alarms wake it.

A model's handlers are called in the order of the capture. On one tick, a frame comes
first, taps take turns in the order in which they were made, and alarms come last.
"""

import heapq
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import count
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from ..buses.pulses import Edge, SlowPin
from ..buses.stage import Stage
from ..model.events import Event, Finding, Stretch
from ..model.options import Options
from ..model.rules import Rule
from ..model.state import DeviceState, Snapshot
from ..model.timing import Limit, LimitChecker
from ..signals.edges import Timebase
from ..signals.two_level import Window
from .device import Device
from .dispatcher import FrameDispatcher, FrameRuns, Frames
from .light import LightSource

if TYPE_CHECKING:
    from .light_recorder import LightRecorder

Item = TypeVar("Item")


class Model(Protocol):
    """One chip or chain, followed through a capture. Its constructor makes its taps."""

    @property
    def devices(self) -> int:
        """How many devices there are, as far as the capture has shown."""

    @property
    def possible(self) -> Sequence[Device]:
        """Every device that there may be, in order."""

    def state(self, now: float) -> Iterable[DeviceState]:
        """Return the state of every possible device. Asking must not change what is reported."""

    def finish(self, end: float) -> None:
        """Report what only the end of the capture settles."""


class ModelContext:
    def __init__(
        self,
        timebase: Timebase,
        probed: Collection[str],
        options: Options,
        limits: Iterable[Limit],
        narrating: bool,
        in_runs: bool,
        lighting: bool,
    ) -> None:
        self.timebase, self.probed, self.options = timebase, probed, options
        self.narrating = narrating
        """If not, nobody reads transfers, and a model can save the time of wording them."""
        self.in_runs = in_runs
        """If so, nobody reads single accesses, and runs of frames may pass as arrays."""
        self.lighting = lighting
        """If not, nobody minds how far a slope has got, and a model need not follow them."""
        self.checkers = {limit.what: LimitChecker(limit, timebase) for limit in limits}
        self.events: list[Event] = []
        self.emit = self.events.append
        self.frames = 0
        """A model counts the frames that are meant for its chip."""
        self.other_messages: Counter[int] = Counter()
        """On I2C: how many each other address has had."""
        self.unanswered: Counter[int] = Counter()
        """Those of them that nothing has acknowledged."""
        self.learned: dict[str, str] = {}
        """Options that the traffic has shown, and that a later pass should be given."""
        self.devices_guessed = False
        """A model sets this if the chain may be longer than the capture has shown."""
        self.taps: list[tuple[Stage[Any], Callable[[Any], None]]] = []
        self.dispatcher: FrameDispatcher[Any] = FrameDispatcher(timebase)
        self.alarms: list[tuple[float, int, Callable[[float], None]]] = []
        self.run_ends = False
        """A hook sets this if the next frame may not pass in a run. So does any new alarm."""
        self.unchecked: dict[str, str] = {}
        self.ongoing: list[Callable[[float], Iterable[Stretch]]] = []
        """Each gives the stretches that are still open at a time, as far as they have got."""
        self.timetables: list[Callable[[float], float]] = []
        """Each says when the state next changes after a time, if no handler comes first."""
        self.snapshots: Callable[[float], Iterable[Snapshot]] | None = None
        """For a model whose states are too large to make thousands of times a second."""
        self.light: LightSource | None = None
        """How the LEDs follow from the registers and pins, for many moments at once."""
        self.recorder: LightRecorder | None = None
        self._alarm_numbers = count()

    def tap(self, stage: Stage[Item], handler: Callable[[Item], None]) -> None:
        self.taps.append((stage, handler))

    def tap_bus(
        self,
        bus: Callable[[Window], Frames | None],
        on_frame: Callable[[Frames, int], None],
        runs: FrameRuns[Frames],
    ) -> None:
        """Tap the bus. `runs` gets them only if nobody reads their events."""
        self.dispatcher = FrameDispatcher(
            self.timebase, bus, on_frame, runs if self.in_runs else None
        )

    def watch(self, role: str, handler: Callable[[Edge], None]) -> None:
        """Tap a slow pin, if it is probed: its opening level, then each edge."""
        if role in self.probed:
            self.tap(SlowPin(role, self.timebase), handler)

    def alarm(self, time: float, handler: Callable[[float], None]) -> None:
        """Call `handler` with `time` when the capture gets there, if it does."""
        heapq.heappush(self.alarms, (time, next(self._alarm_numbers), handler))
        self.run_ends = True

    def checker(self, limit: Limit) -> LimitChecker:
        """Return the checker of a limit. For a table it is one whose readings nobody sees."""
        if self.timebase.decoded:
            return LimitChecker(limit, self.timebase)
        return self.checkers[limit.what]

    def checkers_by_rule(self, limits: Iterable[Limit]) -> dict[str, LimitChecker]:
        """Return the checkers of some limits by rule id, as a bus takes them."""
        return {limit.rule.id: self.checker(limit) for limit in limits if not self.timebase.decoded}

    def report(self, *findings: Finding | None) -> None:
        """Emit findings. None, which a checker gives for a good measurement, is skipped."""
        self.events.extend(filter(None, findings))

    def cannot_check(self, rule: Rule, reason: str) -> None:
        """List a rule as unchecked. The engine itself lists missing pins and coarse rates."""
        self.unchecked.setdefault(rule.id, reason)
