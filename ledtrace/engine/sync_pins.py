"""VSYNC and HSYNC, as every chip that dims by counting HSYNC from VSYNC needs to know them."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from ..buses.pulses import Clock, ClockGauges, Edge
from ..model import rules
from ..model.events import Finding, Revision, Span, finding
from ..model.state import DeviceState
from ..units import format_duration
from .bench import Bench

_MISSED = 1.5
"""After this many periods, a pulse of VSYNC has been left out, and is not merely late."""


class Period(NamedTuple):
    """From one rise of VSYNC to the next."""

    span: Span
    clocks: int
    """The rising edges of HSYNC in it."""

    @property
    def length(self) -> float:
        return self.span[1] - self.span[0]


class SyncPins:
    """Measures both pins. The model passes on those edges of VSYNC that its chip heeds."""

    def __init__(
        self, bench: Bench, gauges: ClockGauges, longest_period: float, lit: Callable[[float], bool]
    ) -> None:
        """`lit` says whether LEDs depend on VSYNC at a time, so that it must not stop."""
        self._bench, self._lit = bench, lit
        self.hsync = Clock("hsync", bench.timebase, gauges)
        self.has_hsync = "hsync" in bench.probed
        if self.has_hsync:
            bench.tap(self.hsync, bench.emit)
        self.rose_at: float | None = None
        self.period: float | None = None
        """Of VSYNC. A gap in VSYNC leaves it as it was."""
        self.last_period: Period | None = None
        self._longest_period = longest_period
        self._stopped_since: float | None = None
        """The last rise before a stop that has been reported."""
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

    @property
    def stop_reported(self) -> bool:
        return self._stopped_since is not None

    def vsync_late(self, now: float) -> bool:
        """Whether a pulse has been left out, unless VSYNC has just slowed down."""
        last = self.last_period
        return bool(last and now - last.span[1] > _MISSED * last.length)

    def vsync_stopped(self, now: float) -> bool:
        """Whether the pin has been still for longer than any legal period, and than its last."""
        if self.rose_at is not None:
            return now > self.rose_at + self._patience
        return self._last_edge is not None and now > self._last_edge.time + self._patience

    def interrupt(self, time: float) -> None:
        """The chip stops heeding VSYNC, so the period that is running does not count."""
        self._end_stop(time)
        self.rose_at = self._fell_at = self.last_period = None

    def finish(self, end: float) -> None:
        self._end_stop(end)

    def fall(self, time: float) -> None:
        self._fell_at = time

    def next_period(self, time: float) -> Period | None:
        """Take a rise of VSYNC. Returns the period that it ends, if that remains to be judged."""
        count, ended = self.hsync.count(time), None
        if self.rose_at is not None and self._fell_at is not None:
            length = time - self.rose_at
            self._duty = (self._fell_at - self.rose_at) / length
            self._steady_after = max(self._longest_period, 2 * length)
            if length <= _MISSED * self._longest_period:
                self.period = length
            ended = Period((self.rose_at, time), count - self._count_at_rise)
        if self._end_stop(time):
            ended = None
        self.rose_at, self._count_at_rise, self.last_period = time, count, ended
        self._bench.alarm(time + self._patience, lambda now: self._run_out(time, now))
        return ended

    def dimmed_by_vsync(self, state: DeviceState, now: float, unsure: bool = False) -> DeviceState:
        """`state` for the mode in which VSYNC's duty is the brightness of every LED."""
        duty, edge = self._duty, self._last_edge
        if edge and now - edge.time > self._steady_after:
            duty = float(edge.level)
        shown = None if unsure else duty
        leds = (replace(led, duty=shown, duty_setting=duty, dark=None) for led in state.leds)
        return replace(state, leds=tuple(leds))

    def _on_edge(self, edge: Edge) -> None:
        self._last_edge = edge

    @property
    def _patience(self) -> float:
        usual = self.last_period.length if self.last_period else self.period or self._longest_period
        return max(self._longest_period, _MISSED * usual) + self._bench.timebase.uncertainty

    def _run_out(self, rose_at: float, now: float) -> None:
        if self.rose_at == rose_at and self._lit(now):
            self._stopped_since = rose_at
            self._bench.emit(self._stop(rose_at, now, "stops"))

    def _end_stop(self, time: float) -> bool:
        """If a stop has been reported, put its whole length into the summary."""
        since, self._stopped_since = self._stopped_since, None
        if since is not None:
            stops = f"stops for {format_duration(time - since)}"
            self._bench.emit(Revision(self._stop(since, time, stops)))
        return since is not None

    def _stop(self, since: float, now: float, stops: str) -> Finding:
        longest = self._longest_period
        message = (
            f"VSYNC {stops} while LEDs are lit; "
            f"it must come at least every {format_duration(longest)}."
        )
        excess = 1 - longest / (now - since)
        return as_gap(finding(rules.VSYNC_FREQUENCY, (since, now), message, excess=excess))


def as_gap(too_slow: Finding) -> Finding:
    """A long period in which values waited, or LEDs were lit, shows that VSYNC went missing."""
    return replace(too_slow, symptom="vsync-missing", subject="gap")
