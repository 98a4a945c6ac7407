"""FAILB, which also falls when VIO is switched off: "Power Supply (VIO)" and "Boot Sequence"."""

from collections.abc import Callable, Iterator

from ...buses.pulses import Edge, LatestEdge
from ...engine.context import ModelContext
from ...engine.side_pins import FaultPin
from ...model import rules
from ...model.events import Stretch, finding
from ...signals.edges import LOW
from ...units import format_duration

_SKEW = 1e-3
"""Pins that sink with VIO cross the analyser's threshold at different times, within this."""


class Failb(FaultPin):
    """Tells a fault on FAILB from VIO being switched off.

    A fall is held back until it is clear whether the idle select sinks with it.
    """

    def __init__(self, context: ModelContext, on_vio_off: Callable[[float], bool]) -> None:
        """`on_vio_off` resets the chips, and says whether LEDs were lit."""
        super().__init__(context, "failb")
        self._on_vio_off = on_vio_off
        self._select, self._clock = (LatestEdge(pin, context.timebase) for pin in ("scsb", "sclk"))
        if "failb" in context.probed:
            for pin in self._select, self._clock:
                context.tap(pin, lambda nothing: None)
        self._fall: Edge | None = None
        self._went_dark = False
        """VIO went off under lit LEDs, and EN has stayed high since."""

    def vio_off(self, now: float) -> bool:
        return self.low_since is not None and self._select_sank(self.low_since, now)

    def disable(self, now: float) -> None:
        self._settle(now)
        self.excused, self._went_dark = True, False

    def confirm(self, now: float) -> None:
        self._settle(now)
        if not self.vio_off(now):
            super().confirm(now)

    def confirm_unless_sinking(self, now: float) -> None:
        """`confirm`, unless SCSB may yet follow FAILB down."""
        if not self._may_be_sinking(now):
            self.confirm(now)

    def end(self, end: float, starting: bool, switched_off: bool) -> None:
        """Finish the capture. `switched_off` says that LEDEN is cleared, as before power-down."""
        if switched_off and self._may_be_sinking(end):
            self._fall = None
            reason = "FAILB falls as the capture ends, with LEDEN cleared: VIO may be going off"
            self._context.cannot_check(rules.FAULT_PIN, reason)
        elif starting:
            self._settle(end)
        else:
            self.confirm(end)
        self.finish(end)

    def _may_be_sinking(self, now: float) -> bool:
        fall = self._fall.time if self._fall else self.low_since
        return fall is not None and now < fall + _SKEW and not self._select_sank(fall, now)

    def _select_sank(self, fall: float, now: float) -> bool:
        select, clock = self._select.at(now), self._clock.at(now)
        idle = select.level == LOW and (clock.opening or clock.time < select.time)
        return idle and abs(select.time - fall) <= _SKEW

    def _ongoing(self, now: float) -> Iterator[Stretch]:
        """A capture that is triggered on FAILB may stop while the fall is held back."""
        if self._fall and not self._select_sank(self._fall.time, now):
            yield Stretch(self._fall.time, now, "fault", ("FAILB is low", "Fault", "F"))
        yield from super()._ongoing(now)

    def _on_edge(self, edge: Edge) -> None:
        if edge.level == LOW and not edge.opening and not self.excused:
            self._fall = edge
            self._context.alarm(edge.time + _SKEW, lambda now: self._expire(edge, now))
            return
        self._settle(edge.time)
        if self._went_dark and self.low_since is not None:
            self._report_dip(self.low_since, edge.time)
        super()._on_edge(edge)

    def _expire(self, fall: Edge, now: float) -> None:
        if self._fall is fall:
            self._settle(now)

    def _settle(self, now: float) -> None:
        fall, self._fall = self._fall, None
        if fall:
            self.low_since = fall.time
            if self.vio_off(now):
                self._went_dark = self._on_vio_off(fall.time)
            else:
                super()._on_edge(fall)

    def _report_dip(self, begin: float, end: float) -> None:
        self._went_dark = False
        message = (
            f"FAILB and SCSB sink together for {format_duration(end - begin)} while LEDs are lit: "
            "VIO drops out, which resets the chip."
        )
        self._context.emit(
            finding(rules.FAULT_PIN, (begin, end), message, symptom="unexpected-reset")
        )
