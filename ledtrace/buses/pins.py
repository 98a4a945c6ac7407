"""Pins, and the clean-up that every capture passes before a bus sees it."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ..model.events import Finding, finding
from ..model.rules import GLITCH
from ..signals.edges import FLOATING, HIGH, Chunk, Levels, Ticks, Timebase, Wave
from ..signals.two_level import NO_TICKS, Signal, Window
from ..units import format_duration
from .stage import Slots

Job = Literal[
    "select",
    "latch",
    "clock",
    "data",
    "reply",
    "vsync",
    "hsync",
    "dimming",
    "reset",
    "fault",
    "other",
]


class Pin(NamedTuple):
    role: str
    """The datasheet's name for it, in lower case."""
    job: Job
    """What kind of signal it carries; this is how an unnamed channel is recognised."""
    description: str
    aliases: tuple[str, ...] = ()
    """Other usual channel names, in lower case."""
    required: bool = False
    rest: int = 0
    """Its level when nothing happens; assumed until the capture shows a defined one."""
    pulled_up: bool = False
    """Open drain: `z` is high."""
    spikes_while_low: str | None = None
    """The role of a pin. While that is low, spikes on this one are harmless."""
    pulled_down: bool = False
    """The chip has a resistor to ground on it: `z` is low."""

    @property
    def name(self) -> str:
        return self.role.upper()


class Cleaner:
    """Turns chunks into windows of two-level signals without glitches.

    An edge is good if the level after it outlasts `glitch`, so windows trail chunks by that much.
    """

    def __init__(self, pins: Iterable[Pin], timebase: Timebase, glitch: float) -> None:
        self.lag = timebase.ticks(glitch)
        self._timebase = timebase
        self._lines = {pin.role: _Line(pin) for pin in pins}
        self._slots = Slots(timebase)
        self._start: int | None = None
        self._until = 0

    def feed(self, chunk: Chunk) -> tuple[Window, list[tuple[int, Finding]]]:
        """The next window, and the glitch findings that are settled by its end."""
        if self._start is None:
            self._start = min(int(wave.ticks[0]) for wave in chunk.waves.values())
            self._slots.start_at(self._start)
        for role, line in self._lines.items():
            line.add(chunk.waves[role])
        self._until = chunk.until
        return self._release(max(self._start, chunk.until - self.lag), last=False)

    def finish(self) -> tuple[Window, list[tuple[int, Finding]]]:
        return self._release(self._until, last=True)

    def _release(self, until: int, last: bool) -> tuple[Window, list[tuple[int, Finding]]]:
        signals, undefined, spikes = {}, {}, {}
        for role, line in self._lines.items():
            signals[role], undefined[role], spikes[role] = line.release(until, self.lag)
        for role, (begin, end) in spikes.items():
            pin = self._lines[role].pin
            if len(begin) and pin.spikes_while_low:
                harmful = signals[pin.spikes_while_low].level_at(begin) == HIGH
                begin, end = begin[harmful], end[harmful]
            if len(begin):
                self._report(pin, begin, end)
        window = Window(self._start or 0, until, last, signals, undefined)
        return window, self._slots.close(window)

    def _report(self, pin: Pin, begin: Ticks, end: Ticks) -> None:
        seconds = self._timebase.seconds
        slots = np.unique(self._slots.grouping(begin, begin), return_index=True, return_counts=True)
        for slot, first, count in zip(*(column.tolist() for column in slots), strict=True):
            width = format_duration(seconds(end.item(first) - begin.item(first)))
            span = seconds(begin.item(first)), seconds(end.item(first + count - 1))
            worst = (span[0], seconds(end.item(first))) if count > 1 else None
            message = f"{pin.name} has a spike of {width}."
            found = finding(GLITCH, span, message, count=count, subject=pin.name)
            self._slots.count(slot, replace(found, worst=worst))


class _Line:
    """One pin's edges on their way through the cleaner."""

    def __init__(self, pin: Pin) -> None:
        self.pin = pin
        self._opened = False
        self._raw = Signal(pin.rest)
        self._undefined = Signal()
        self._clean_level = pin.rest

    def add(self, wave: Wave) -> None:
        ticks, levels = wave
        if not len(ticks):
            return
        if self._opened and not self._undefined.after and levels.max() <= HIGH:
            alternates = levels[0] != self._raw.after
            flips, undefined_flips = ticks if alternates else ticks[1:], NO_TICKS
        else:
            if self.pin.pulled_up or self.pin.pulled_down:
                levels = np.where(levels == FLOATING, np.uint8(self.pin.pulled_up), levels)
            defined = levels <= HIGH
            if not self._opened:
                self._opened = True
                self._clean_level = int(levels[0]) if defined[0] else self.pin.rest
                self._raw = Signal(self._clean_level)
                self._undefined = Signal(int(not defined[0]))
            # While undefined, a pin keeps its last level, so that `x` makes no edges of its own.
            flips = _flips(self._raw.after, ticks[defined], levels[defined])
            undefined_flips = _flips(self._undefined.after, ticks, (~defined).view(np.uint8))
        self._raw = self._raw.then(Signal(self._raw.after, flips))
        self._undefined = self._undefined.then(Signal(self._undefined.after, undefined_flips))

    def release(self, until: int, glitch: int) -> tuple[Signal, Signal, tuple[Ticks, Ticks]]:
        """Up to `until`: the clean signal, where it is undefined, and where its spikes are."""
        raw, self._raw = self._raw, self._raw.since(until + 1)
        undefined, self._undefined = self._undefined, self._undefined.since(until + 1)
        ready = raw.until(until).edges
        clean, spikes = Signal(self._clean_level, ready), (NO_TICKS, NO_TICKS)
        if len(ready):
            following = raw.edges[1 : len(ready) + 1]
            brief = np.flatnonzero(following - ready[: len(following)] <= glitch)
            if len(brief) or raw.before != clean.before:
                levels = raw.level_at(ready)
                lasting = np.delete(ready, brief), np.delete(levels, brief)
                clean = Signal(clean.before, _flips(clean.before, *lasting))
                away = brief[levels[brief] != clean.level_at(ready[brief])]
                spikes = ready[away], following[away]
        self._clean_level = clean.after
        return clean, undefined.until(until), spikes


def _flips(before: int, ticks: Ticks, levels: Levels) -> Ticks:
    changes: Ticks = ticks[levels != np.concatenate(([before], levels))[:-1]]
    return changes
