"""The pins beside the bus that most chips have: a reset input and a fault output."""

import math
from collections.abc import Callable, Iterator

from ..buses.pulses import Edge
from ..model import rules
from ..model.events import Finding, Stretch, finding
from ..model.timing import Limit, surely_under
from ..signals.edges import LOW, Timebase
from ..signals.frame import Frame
from ..units import format_duration
from .context import ModelContext

FAULT_ALIASES = tuple(
    spelling.format(word)
    for word in ("fail", "fault", "err", "error")
    for spelling in ("{}", "{}b", "{}#", "{}_n", "n{}", "/{}")
)


class ResetPin:
    """An input that holds the chip in reset while it is low. Unprobed, it is taken to be high."""

    def __init__(
        self,
        context: ModelContext,
        role: str,
        on_reset: Callable[[float], None],
        on_release: Callable[[float], None] = lambda time: None,
        *,
        width: Limit | None = None,
        ignores_short: bool = False,
        texts: tuple[str, ...] = ("Held in reset", "In reset", "R"),
    ) -> None:
        """With `ignores_short`, a pulse resets only once it has lasted the minimum `width`.

        `texts` name the state that a low level puts the chip in, from long to short.
        """
        self._texts = texts
        self._context, self.name = context, role.upper()
        self._on_reset, self._on_release = on_reset, on_release
        self._checker = context.checker(width) if width else None
        self._delay = (width.low or 0) if width and ignores_short else 0
        self._fall: Edge | None = None
        self.held = False
        self.released_at = -math.inf
        context.ongoing.append(self._ongoing)
        context.watch(role, self._on_edge)

    @property
    def low_from_start(self) -> bool:
        """Whether the pin is low, and has been since the capture's first sample."""
        return self._fall is not None and self._fall.opening

    def blocks(self, frame: Frame) -> Finding | None:
        """The finding for a frame that the chip cannot take, since it was in reset."""
        if not self.held and self.released_at <= frame.time:
            return None
        message = f"A frame is sent while {self.name} is low."
        return finding(rules.ACCESS_IN_RESET, (frame.time, frame.end), message)

    def finish(self, end: float) -> None:
        self._context.events += self._ongoing(end)

    def _ongoing(self, now: float) -> Iterator[Stretch]:
        if self._fall and self.held:
            yield self._describe(self._fall.time, now)

    def _on_edge(self, edge: Edge) -> None:
        if edge.level == LOW:
            self._fall = edge
            if self._delay and not edge.opening:
                self._context.alarm(edge.time + self._delay, lambda time: self._expire(edge))
            else:
                self._hold(edge)
        elif fall := self._fall:
            self._fall = None
            too_short = (
                None
                if fall.opening or not self._checker
                else self._checker.one(fall.time, edge.time)
            )
            self._context.report(too_short)
            if not self.held and not too_short:
                self._hold(fall)
            if self.held:
                self.held, self.released_at = False, edge.time
                self._context.emit(self._describe(fall.time, edge.time))
                self._on_release(edge.time)

    def _expire(self, fall: Edge) -> None:
        if self._fall is fall and not self.held:
            self._hold(fall)

    def _hold(self, fall: Edge) -> None:
        self.held = True
        self._on_reset(fall.time)

    def _describe(self, begin: float, end: float) -> Stretch:
        texts = f"{self._texts[0]}: {self.name} is low", *self._texts[1:]
        return Stretch(begin, end, "state", texts)


def too_soon(
    context: ModelContext, frame: Frame, since: float, wait: float, cause: str
) -> Finding | None:
    """The finding for a frame that starts less than `wait` after `cause`, which was at `since`."""
    waited = frame.time - since
    if not surely_under(waited, wait, context.timebase):
        return None
    message = (
        f"A frame starts {format_duration(max(waited, 0))} after {cause}; "
        f"the chip needs {format_duration(wait)}."
    )
    return finding(rules.ACCESS_TOO_SOON, (since, frame.end), message, excess=1 - waited / wait)


def is_unconnected(edge: Edge, timebase: Timebase) -> bool:
    """Whether this is the opening level of a simulated output, which no chip may be driving."""
    return edge.opening and timebase.source == "simulator"


class FaultPin:
    """An output that is low while the chip has a fault.

    A fall is reported at once, unless the model has set `excused`. A low that was there from the
    start, or began while excused, is reported when the model confirms that the chip is running.
    """

    def __init__(self, context: ModelContext, role: str) -> None:
        self._context, self._name = context, role.upper()
        self.excused = False
        """Set while a reset or a self-test may pull the pin low."""
        self.low_since: float | None = None
        self._reported_at: float | None = None
        context.ongoing.append(self._ongoing)
        context.watch(role, self._on_edge)

    @property
    def unreported(self) -> bool:
        """Whether it is low, and that has been excused so far."""
        return self.low_since is not None and self._reported_at is None

    def confirm(self, now: float) -> None:
        """Report a low that has been excused so far, since the chip is now known to run."""
        if self.unreported and not self.excused:
            self._report(now, f"{self._name} is low while the chip is running.")

    def finish(self, end: float) -> None:
        self._close(end)

    def _on_edge(self, edge: Edge) -> None:
        if edge.level != LOW:
            self._close(edge.time)
            return
        if is_unconnected(edge, self._context.timebase):
            return
        self.low_since = edge.time
        if not edge.opening and not self.excused:
            self._report(edge.time, f"{self._name} falls: the chip signals a fault.")

    def _report(self, time: float, message: str) -> None:
        self._reported_at = time
        self._context.emit(finding(rules.FAULT_PIN, (time, time), message, subject=self._name))

    def _ongoing(self, now: float) -> Iterator[Stretch]:
        if self._reported_at is not None:
            texts = f"{self._name} is low", "Fault", "F"
            yield Stretch(self._reported_at, now, "fault", texts)

    def _close(self, time: float) -> None:
        self._context.events += self._ongoing(time)
        self.low_since = self._reported_at = None
