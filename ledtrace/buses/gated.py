"""Stages that see a capture only while a chip is enabled."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Generic, TypeVar

from ..signals.two_level import Signal, Window
from .stage import Stage

Inner = TypeVar("Inner", bound=Stage[Any])


class Gated(Generic[Inner]):
    """Gives each time that a pin is high to a new stage, as a capture of its own.

    That begins `delay` ticks after the pin rises, and includes the tick on which it falls. A pin
    that is high from the start has no delay, unless `rises_at_start`.
    """

    def __init__(
        self, role: str, make: Callable[[], Inner], delay: int, rises_at_start: bool = False
    ) -> None:
        self._role, self._make, self._delay = role, make, delay
        self._first_delay = delay if rises_at_start else 0
        self._opened = False
        self._start: int | None = None
        self.stage: Inner | None = None
        """The one that is running at the end of the latest window."""

    def feed(self, window: Window) -> Iterator[tuple[int, Any]]:
        gate = window.signals[self._role]
        if not self._opened:
            self._opened = True
            self._start = window.start + self._first_delay if gate.before else None
        for tick in gate.edges.tolist():
            if self._start is None:
                self._start = tick + self._delay
            else:
                yield from self._show(window, tick, last=True)
                self._start = self.stage = None
        yield from self._show(window, window.until, window.last)

    def _show(self, window: Window, until: int, last: bool) -> Iterable[tuple[int, Any]]:
        if (start := self._start) is None or until < start:
            return ()

        def cut(signals: Mapping[str, Signal]) -> dict[str, Signal]:
            return {role: signal.since(start + 1).until(until) for role, signal in signals.items()}

        self.stage = self.stage or self._make()
        garbled = window.garbled.since(start + 1).until(until)
        part = Window(start, until, last, cut(window.signals), cut(window.undefined), garbled)
        return self.stage.feed(part)
