"""The start-up sequence of section 3, as far as EN and PWM show it."""

from collections.abc import Callable, Iterator
from enum import StrEnum
from typing import Any

from ...buses.gated import Gated, Inner
from ...buses.pulses import Edge
from ...buses.pwm import Held, Rise
from ...engine.context import ModelContext
from ...model.events import Stretch
from ...model.options import STARTS_IN_RESET
from ...signals.edges import HIGH
from .rules import TIMER


class Phase(StrEnum):
    OFF = "off"
    DIAGNOSIS = "self-diagnosis"
    WAITING = "waiting"
    RUNNING = "running"
    STOPPED = "stopped"
    UNKNOWN = "unknown"
    """EN was high at the first sample, and PWM has shown nothing yet."""


TEXTS = {
    Phase.OFF: ("Off: EN is low", "Off", "O"),
    Phase.DIAGNOSIS: ("Self-diagnosis", "Diagnosis", "D"),
    Phase.WAITING: ("Waiting for PWM", "Waiting", "W"),
    Phase.RUNNING: ("Running", "Run", "R"),
    Phase.STOPPED: ("Stopped by a long PWM low", "Stopped", "S"),
    Phase.UNKNOWN: ("Enabled; PWM does not show whether it runs", "Enabled", "?"),
}


class Sequencer:
    """Follows the chip from phase to phase."""

    def __init__(self, context: ModelContext, rises_to_start: int) -> None:
        self._context, self.rises_to_start = context, rises_to_start
        self.phase = Phase.OFF
        self._since: float | None = None
        self.enable: Edge | None = None
        """The edge that began the present time with EN high."""
        self.mid_run = False
        """EN rose at some time before the capture."""
        self.listeners: list[Callable[[float], None]] = []
        """Called after each change of phase."""

    @property
    def since(self) -> float:
        return self._since or 0.0

    @property
    def diagnosed_by(self) -> float:
        """When the self-diagnosis ends; in a mid-run capture, at the latest."""
        return (self.enable.time if self.enable else self.since) + TIMER

    def tap(self, make: Callable[[], Inner], handler: Callable[[Any], None]) -> Gated[Inner]:
        """Tap a stage that sees the pins from the end of each self-diagnosis until EN falls."""
        context = self._context
        gated = Gated("en", make, context.timebase.ticks(TIMER), context.options[STARTS_IN_RESET])
        context.tap(gated, handler)
        return gated

    def ongoing(self, now: float) -> Iterator[Stretch]:
        if self._since is not None and now > self._since:
            yield Stretch(self._since, now, "state", TEXTS[self.phase], {"state": self.phase.value})

    def on_enable(self, edge: Edge) -> None:
        self.enable = edge if edge.level == HIGH else None
        self.mid_run = edge.opening and not self._context.options[STARTS_IN_RESET]
        if not self.enable:
            self._enter(Phase.OFF, edge.time)
        elif self.mid_run:
            self._enter(Phase.UNKNOWN, edge.time)
        else:
            self._enter(Phase.DIAGNOSIS, edge.time)
            self._context.alarm(self.diagnosed_by, lambda time: self._diagnosed(edge, time))

    def on_pwm(self, item: Rise | Held) -> None:
        if isinstance(item, Held) and item.level != HIGH:
            if self.phase != Phase.WAITING:
                self._enter(Phase.STOPPED, item.time)
        elif self.phase == Phase.UNKNOWN:
            self._enter(Phase.RUNNING, self.since)
        elif (
            isinstance(item, Held)
            or self.phase == Phase.STOPPED
            or item.number == self.rises_to_start
        ):
            self._enter(Phase.RUNNING, item.time)

    def _diagnosed(self, enable: Edge, time: float) -> None:
        if self.enable is enable:
            self._enter(Phase.WAITING, time)

    def _enter(self, phase: Phase, time: float) -> None:
        if phase == self.phase and self._since is not None:
            return
        self._context.events.extend(self.ongoing(time))
        self.phase, self._since = phase, time
        for listener in self.listeners:
            listener(time)
