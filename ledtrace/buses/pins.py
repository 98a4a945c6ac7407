"""A chip's pins, and the cleaner that takes spikes out of them before a bus sees them."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from ..model.events import Finding, finding
from ..model.rules import CAPTURE_CORRUPT, GLITCH
from ..signals.edges import FLOATING, HIGH, LOW, Chunk, Levels, Ticks, Timebase, Wave
from ..signals.two_level import NO_TICKS, Signal, Window, union
from ..units import format_duration
from .clocked import Flags, Indices
from .garbled import GarbleFinder
from .spikes import SpikeFinder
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

OTHER_SELECT = "other select "
"""With a channel's name after it, the role of another device's select on the same clock."""


class Pin(NamedTuple):
    """A pin of a chip that an analyser may probe."""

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
    filtered: bool = False
    """The datasheet gives it a spike filter, so spikes are left out of a simulation too."""

    @property
    def name(self) -> str:
        return self.role.upper()


class Cleaner:
    """Turns chunks into windows of two-level signals, without spikes and garbled samples.

    Whether a pulse is one of those shows only a little later, so windows trail chunks by `lag`.
    """

    def __init__(
        self,
        pins: Iterable[Pin],
        timebase: Timebase,
        glitch: float,
        *,
        given: bool = False,
        only_glitch: bool = False,
    ) -> None:
        """Pulses of up to `glitch` seconds are spikes. With `only_glitch`, no others are left out.

        A simulation has no noise, so there `glitch` holds only for `filtered` pins, unless the
        user has `given` it.
        """
        self._timebase = timebase
        simulated = timebase.source == "simulator"
        searching = not (simulated or only_glitch or timebase.decoded)
        glitch = 0 if timebase.decoded else glitch
        self._lines = {
            pin.role: _Line(
                pin,
                timebase.ticks(glitch) if given or pin.filtered or not simulated else 0,
                SpikeFinder(pin.job, pin.filtered, timebase) if searching else None,
            )
            for pin in pins
        }
        jobs = {role: line.pin.job for role, line in self._lines.items()}
        self._clock = next((line for line in self._lines.values() if line.pin.job == "clock"), None)
        self._garble = GarbleFinder(jobs if searching else {}, timebase)
        lookaheads = (line.lookahead for line in self._lines.values())
        self.lag = max([self._garble.lookahead if searching else 0, *lookaheads])
        self._slots = Slots(timebase)
        self._start: int | None = None
        self._until = self._released = 0

    def feed(self, chunk: Chunk) -> tuple[Window, list[tuple[int, Finding]]]:
        """The next window, and the findings that are settled by its end."""
        if self._start is None:
            self._start = min(int(wave.ticks[0]) for wave in chunk.waves.values())
            self._released = self._start
            self._slots.start_at(self._start)
            for role in chunk.waves:
                if role.startswith(OTHER_SELECT):
                    self._add_select(role)
        for role, line in self._lines.items():
            line.add(chunk.waves[role])
        self._until = chunk.until
        return self._release(max(self._start, chunk.until - self.lag), last=False)

    def finish(self) -> tuple[Window, list[tuple[int, Finding]]]:
        return self._release(self._until, last=True)

    def _add_select(self, role: str) -> None:
        """Follow another device's select too, with the clock's filter."""
        glitch = self._clock.glitch if self._clock else 0
        self._lines[role] = _Line(Pin(role, "other", "", rest=HIGH, pulled_up=True), glitch, None)

    def _release(self, until: int, last: bool) -> tuple[Window, list[tuple[int, Finding]]]:
        since, self._released = self._released + 1, until
        clock = self._clock.raw if self._clock else Signal()
        raw_edges = {role: line.raw.edges for role, line in self._lines.items()}
        garbled = self._garble.find(raw_edges, clock.edges, (self._start or 0) + 1)
        signals, undefined, spikes = {}, {}, {}
        for role, line in self._lines.items():
            marked = line.narrow_pulses(clock.edges, garbled, self._garble.longest_inside)
            signals[role], undefined[role], spikes[role] = line.release(since, until, marked)
        for role, (begin, end) in spikes.items():
            if len(begin) and not role.startswith(OTHER_SELECT):
                pin = self._lines[role].pin
                harmful = _can_harm(pin, begin, end, signals, clock) & (
                    garbled.level_at(begin) == LOW
                )
                self._report(pin, begin[harmful], end[harmful])
        garbled = garbled.since(since).until(until)
        self._report_garbled(garbled.edges_to(HIGH))
        window = Window(self._start or 0, until, last, signals, undefined, garbled)
        return window, self._slots.close(window)

    def _report_garbled(self, onsets: Ticks) -> None:
        seconds, margin = self._timebase.seconds, self._garble.longest
        message = "Several channels jump together for a few samples, and jump back."
        for tick, slot in zip(
            onsets.tolist(), self._slots.grouping(onsets, onsets).tolist(), strict=True
        ):
            span = seconds(tick), seconds(tick + 3 * margin)
            self._slots.count(slot, finding(CAPTURE_CORRUPT, span, message))

    def _report(self, pin: Pin, begin: Ticks, end: Ticks) -> None:
        """Count a pin's spikes, with one finding for each time slot."""
        seconds = self._timebase.seconds
        slots = np.unique(self._slots.grouping(begin, begin), return_index=True, return_counts=True)
        for slot, first, count in zip(*(column.tolist() for column in slots), strict=True):
            width = format_duration(seconds(end.item(first) - begin.item(first)))
            span = seconds(begin.item(first)), seconds(end.item(first + count - 1))
            worst = (span[0], seconds(end.item(first))) if count > 1 else None
            message = f"{pin.name} has a spike of {width}."
            found = finding(GLITCH, span, message, count=count, subject=pin.name)
            self._slots.count(slot, replace(found, worst=worst))


def _can_harm(
    pin: Pin, begin: Ticks, end: Ticks, signals: Mapping[str, Signal], clock: Signal
) -> Flags:
    """Which of a pin's spikes something might act on: data that is sampled, or a false fault."""
    harmful = np.ones(len(begin), np.bool_)
    if pin.job == "fault":
        harmful &= signals[pin.role].level_at(begin) == HIGH
    if pin.spikes_while_low:
        harmful &= signals[pin.spikes_while_low].level_at(begin) == HIGH
    elif pin.job in ("data", "reply"):
        rises = clock.edges_to(HIGH)
        harmful &= rises.searchsorted(end, "right") > rises.searchsorted(begin)
    return harmful


class _Line:
    """One pin's edges on their way through the cleaner."""

    _EDGES_KEPT = 96
    """Of those already released. They show what the line's own pulses are."""

    def __init__(self, pin: Pin, glitch: int, finder: SpikeFinder | None) -> None:
        self.pin, self.glitch, self._finder = pin, glitch, finder
        self.lookahead = max(glitch, finder.lookahead if finder else 0)
        self._opened, self._start = False, 0
        self.raw = Signal(pin.rest)
        self._undefined = Signal()
        self._clean_level = pin.rest

    def add(self, wave: Wave) -> None:
        ticks, levels = wave
        if not len(ticks):
            return
        if self._opened and not self._undefined.after and levels.max() <= HIGH:
            alternates = levels[0] != self.raw.after
            flips, undefined_flips = ticks if alternates else ticks[1:], NO_TICKS
        else:
            if self.pin.pulled_up or self.pin.pulled_down:
                levels = np.where(levels == FLOATING, np.uint8(self.pin.pulled_up), levels)
            defined = levels <= HIGH
            if not self._opened:
                self._opened, self._start = True, ticks.item(0)
                self._clean_level = int(levels[0]) if defined[0] else self.pin.rest
                self.raw = Signal(self._clean_level)
                self._undefined = Signal(int(not defined[0]))
            # While undefined, a pin keeps its last level, so that `x` makes no edges of its own.
            flips = _flips(self.raw.after, ticks[defined], levels[defined])
            undefined_flips = _flips(self._undefined.after, ticks, (~defined).view(np.uint8))
        self.raw = self.raw.then(Signal(self.raw.after, flips))
        self._undefined = self._undefined.then(Signal(self._undefined.after, undefined_flips))

    def narrow_pulses(self, clock: Ticks, garbled: Signal, longest_garbled: int) -> Indices:
        """The edges of `raw` that start a pulse to leave out."""
        edges, found = self.raw.edges, [NO_TICKS]
        if len(edges) < 2:
            return NO_TICKS
        widths = np.diff(edges)
        narrowest = widths.min()
        if narrowest <= self.glitch:
            found.append(np.flatnonzero(widths <= self.glitch))
        if self._finder and narrowest <= self._finder.longest:
            found.append(self._finder.find(widths, edges, clock, self._start))
        if garbled.ever_high:
            inside = garbled.level_at(edges)
            found.append(np.flatnonzero((widths <= longest_garbled) & inside[:-1] & inside[1:]))
        return union(*found)

    def release(
        self, since: int, until: int, narrow: Indices
    ) -> tuple[Signal, Signal, tuple[Ticks, Ticks]]:
        """Between two ticks: the clean signal, where it is undefined, and where its spikes are."""
        first, stop = self.raw.edges.searchsorted((since, until + 1)).tolist()
        raw = self.raw.since(since)
        if stop > self._EDGES_KEPT:
            self.raw = self.raw.since(self.raw.edges.item(stop - self._EDGES_KEPT))
        undefined, self._undefined = self._undefined, self._undefined.since(until + 1)
        ready, narrow = (
            raw.edges[: stop - first],
            narrow[(first <= narrow) & (narrow < stop)] - first,
        )
        clean, spikes = Signal(self._clean_level, ready), (NO_TICKS, NO_TICKS)
        if len(narrow) or raw.before != clean.before:
            levels = ((np.arange(1, len(ready) + 1) ^ raw.before) & 1).astype(np.uint8)
            lasting = np.delete(ready, narrow), np.delete(levels, narrow)
            clean = Signal(clean.before, _flips(clean.before, *lasting))
            away = narrow[levels[narrow] != clean.level_at(ready[narrow])]
            spikes = ready[away], raw.edges[away + 1]
        self._clean_level = clean.after
        return clean, undefined.until(until), spikes


def _flips(before: int, ticks: Ticks, levels: Levels) -> Ticks:
    changes: Ticks = ticks[levels != np.concatenate(([before], levels))[:-1]]
    return changes
