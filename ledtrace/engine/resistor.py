"""The resistor that sets a chip's LED current. No capture shows it, so the user gives its value."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..model import rules
from ..model.events import finding
from ..model.options import Option
from ..signals.two_level import Window
from ..units import format_quantity
from .chip import Check
from .context import ModelContext


class CurrentResistor(NamedTuple):
    option: Option[float | None]
    section: str
    """Where the datasheet gives the range."""
    least: float
    most: float
    shorted: float = 0.0
    """At this or less, the chip's protection takes it for a short."""
    open: float = math.inf
    """At this or more, the chip's protection takes it for open."""

    @property
    def check(self) -> Check:
        when = f"{self.option.key} is outside {_ohms(self.least)} to {_ohms(self.most)}."
        return Check(rules.VALUE_OUT_OF_RANGE, self.section, when)

    def fit(self, context: ModelContext) -> float | None:
        """Report a value outside the range. Returns the ohms, if they say what the current is."""
        ohms = context.options[self.option]
        if ohms is None or self.least <= ohms <= self.most:
            return ohms
        trips = "a short" if ohms <= self.shorted else "open" if ohms >= self.open else None
        side, bound = ("minimum", self.least) if ohms < self.least else ("maximum", self.most)
        message = f"{self.option.key} is {_ohms(ohms)}; the {side} is {_ohms(bound)}."
        if trips:
            message += f" The chip's protection takes it for {trips}."

        def report(tick: int) -> None:
            span = (context.timebase.seconds(tick),) * 2
            context.emit(finding(rules.VALUE_OUT_OF_RANGE, span, message, subject=self.option.key))

        context.tap(_Opening(), report)
        return None if trips else ohms


class _Opening:
    """A stage that gives the capture's first tick, and nothing more."""

    def __init__(self) -> None:
        self._given = False

    def feed(self, window: Window) -> Iterator[tuple[int, int]]:
        if not self._given:
            self._given = True
            yield window.start, window.start


def _ohms(value: float) -> str:
    return format_quantity(value, "Ω")
