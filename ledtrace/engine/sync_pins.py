"""VSYNC and HSYNC, as every chip that dims by counting HSYNC from VSYNC needs to know them."""

from dataclasses import replace
from typing import NamedTuple

from ..buses.pulses import Clock, ClockGauges, Edge
from ..model.events import Finding, Span
from ..model.state import DeviceState
from .bench import Bench


class Period(NamedTuple):
    """From one rise of VSYNC to the next."""

    span: Span
    clocks: int
    """The rising edges of HSYNC in it."""


class SyncPins:
    """Measures both pins. The model passes on those edges of VSYNC that its chip heeds."""

    def __init__(self, bench: Bench, gauges: ClockGauges, longest_period: float) -> None:
        self.hsync = Clock("hsync", bench.timebase, gauges)
        self.has_hsync = "hsync" in bench.probed
        if self.has_hsync:
            bench.tap(self.hsync, bench.emit)
        self.rose_at: float | None = None
        self.period: float | None = None
        """Of VSYNC. A gap in VSYNC leaves it as it was."""
        self._longest_period = longest_period
        self._fell_at: float | None = None
        self._count_at_rise = 0
        self._duty: float | None = None
        self._steady_after = longest_period
        self._last_edge: Edge | None = None
        bench.watch("vsync", self._on_edge)

    def hsync_stopped(self, now: float) -> bool:
        return self.has_hsync and self.hsync.period(now) is None

    def clock(self, now: float, clocks_in_period: int) -> float | None:
        """The period of HSYNC: measured if it is probed, else what VSYNC implies."""
        if self.has_hsync:
            return self.hsync.period(now)
        return self.period and self.period / clocks_in_period

    def interrupt(self) -> None:
        """The chip stops heeding VSYNC, so the period that is running does not count."""
        self.rose_at = self._fell_at = None

    def fall(self, time: float) -> None:
        self._fell_at = time

    def next_period(self, time: float) -> Period | None:
        """Take a rise of VSYNC. Returns the period that it ends, if all of that was seen."""
        count, ended = self.hsync.count(time), None
        if self.rose_at is not None and self._fell_at is not None:
            length = time - self.rose_at
            self._duty = (self._fell_at - self.rose_at) / length
            self._steady_after = max(self._longest_period, 2 * length)
            if length <= 1.5 * self._longest_period:
                self.period = length
            ended = Period((self.rose_at, time), count - self._count_at_rise)
        self.rose_at, self._count_at_rise = time, count
        return ended

    def dimmed_by_vsync(self, state: DeviceState, now: float) -> DeviceState:
        """`state` for the mode in which VSYNC's duty is the brightness of every LED."""
        duty, edge = self._duty, self._last_edge
        if edge and now - edge.time > self._steady_after:
            duty = float(edge.level)
        leds = (replace(led, duty=duty, duty_setting=duty, dark=None) for led in state.leds)
        return replace(state, leds=tuple(leds))

    def _on_edge(self, edge: Edge) -> None:
        self._last_edge = edge


def as_gap(too_slow: Finding) -> Finding:
    """A long VSYNC period during which values waited is evidence that VSYNC went missing."""
    return replace(too_slow, symptom="vsync-missing", subject="gap")
