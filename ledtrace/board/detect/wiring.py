"""A chip on some channels of an excerpt, and the ways in which it could be wired to them."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...buses import i2c, latch, spi
from ...buses.pins import Pin
from ...engine.chip import Chip
from ...signals.edges import Chunk, Wave
from ...signals.two_level import NO_TICKS
from ..causes.explanation import Explanation, explain
from ..evidence import convincing, plausible
from ..own_clocks import OwnClocks
from ..settings import Settings
from ..trial import Trial, run_trial
from .candidate import Candidate
from .excerpt import Excerpt, Trace
from .names import Names, is_any_clock
from .shapes import bus_lines, closers

_FRAMES_TRIED = 300
_CLOCKS_TRIED = 150_000

_FRAMING = Pin("cs", "select", "", (*spi.SELECT_ALIASES, "latch", *latch.LATCH_ALIASES))
_CLOCK, _DATA = (
    Pin("sclk", "clock", "", spi.CLOCK_ALIASES),
    Pin("sdi", "data", "", spi.DATA_ALIASES),
)
_REPLY = Pin("sdo", "reply", "", spi.REPLY_ALIASES)
_I2C = [pin._replace(aliases=()) for pin in (i2c.SCL, i2c.SDA)]


@dataclass(frozen=True, eq=False)
class Wiring:
    """A candidate whose bus is complete, as an excerpt shows it."""

    candidate: Candidate
    excerpt: Excerpt
    optional: Collection[str] = ()
    """The roles beside the bus's that its trial has."""
    by_name: bool = False
    """Whether names gave all of its bus."""

    @property
    def chip(self) -> Chip:
        return self.candidate.chip

    def trace(self, role: str) -> Trace:
        inverted = role in self.candidate.settings.invert
        return self.excerpt.trace(self.candidate.pins[role], inverted)

    def line(self, job: str) -> Trace:
        return self.trace(self.chip.lines[job])

    def has_the_signals_of(self, other: "Wiring", roles: Iterable[str]) -> bool:
        return self.chip is other.chip and all(
            np.array_equal(self.trace(role).edges, other.trace(role).edges) for role in roles
        )

    def having(self, role: str, channel: str) -> "Wiring":
        candidate = replace(self.candidate, pins={**self.candidate.pins, role: channel})
        return Wiring(candidate, self.excerpt, {*self.optional, role})

    @cached_property
    def trial(self) -> Trial:
        roles = [*self.candidate.bus_pins, *self.optional]
        waves = {role: self.trace(role).wave for role in roles}
        own = {self.chip.lines["clock"]: self._own_clock()} if self.chip.bus == "latch" else {}
        options, until = self.candidate.settings.options, self._horizon()
        trial = run_trial(self.chip, waves | own, until, self.excerpt.timebase, options)
        # A wrong option, or a neighbour that only seems to share the clock, must not hide a part.
        if (own or options) and not (self.optional or plausible(trial)):
            plain = run_trial(self.chip, waves, until, self.excerpt.timebase, {})
            return plain if convincing(plain) else trial
        return trial

    @cached_property
    def mended(self) -> Explanation | None:
        """The mistake that would explain its traffic, if that does not fit as it is."""
        return explain(self.trial, self.excerpt.timebase, self.candidate.settings.options)

    def _own_clock(self) -> Wave:
        clock, latch, traces = self.line("clock"), self.line("latch"), self.excerpt.traces
        lines = (
            trace for trace in traces.values() if trace.name not in self.candidate.pins.values()
        )
        others = {
            line.name: line.wave for line in closers(clock, [latch, *lines]) if line is not latch
        }
        waves = {**others, clock.name: clock.wave, latch.name: latch.wave}
        own = OwnClocks(clock.name, latch.name, list(others), ())
        return own.feed(Chunk(self.excerpt.until, waves), last=True).waves[clock.name]

    def _horizon(self) -> int:
        clocks = 64 * _FRAMES_TRIED if self.chip.bus == "i2c" else _CLOCKS_TRIED
        # A select that pulses for each byte needs many pulses to show a few frames.
        frames = _FRAMES_TRIED * (10 if self.chip.strict else 1)
        # On a shared clock, its own traffic may begin late.
        begin = self.line("select").edges[:1] if self.chip.bus == "spi" else NO_TICKS
        ticks = [self.excerpt.until]
        for job, enough in ("framing", frames), ("clock", clocks):
            if job in self.chip.lines:
                rises = self.line(job).rises
                ticks += rises[rises.searchsorted(begin).sum() + enough :][:1].tolist()
        return min(ticks)


def wirings(
    names: Names, chip: Chip, named: Sequence[Candidate], settings: Settings, excerpt: Excerpt
) -> list[Wiring]:
    """Those that names give, then those that the shapes of the signals allow."""
    own, roles = settings.for_chip(chip), {j: r for j, r in chip.lines.items() if j != "framing"}
    free = {
        job: [
            excerpt.trace(channel, role in own.invert)
            for channel in excerpt.traces
            if _may_be(names, channel, chip, job, settings)
        ]
        for job, role in roles.items()
    }
    found: dict[object, Wiring] = {}
    for candidate in (c for c in named if c.complete):
        found.setdefault(
            tuple(candidate.bus_pins.items()), Wiring(candidate, excerpt, by_name=True)
        )
    unanchored = names.around(chip.pins, chip.anchor, own.pins, {})
    for start in *(c.pins for c in named if not c.complete), unanchored, names.given(own.pins):
        known = {
            j: excerpt.trace(start[r], r in own.invert) for j, r in roles.items() if r in start
        }
        for lines in bus_lines(chip.bus, known, free, broken_too=chip.strict):
            bus = {roles[job]: trace.name for job, trace in lines.items()}
            pins = names.around(chip.pins, chip.anchor, own.pins, bus)
            candidate = Candidate(chip, pins, own)
            if not any(_contradicts(candidate, other) for other in named if other.complete):
                found.setdefault(tuple(candidate.bus_pins.items()), Wiring(candidate, excerpt))
    return list(found.values())


def _contradicts(candidate: Candidate, named: Candidate) -> bool:
    """A line that fits better than the named one would hide what is wrong with that."""
    differing = (c for role, c in named.bus_pins.items() if candidate.pins[role] != c)
    return candidate.anchor == named.anchor and not all(map(is_any_clock, differing))


def _may_be(names: Names, channel: str, chip: Chip, job: str, settings: Settings) -> bool:
    """A fit that goes against a channel's name would hide crossed wires, or be a coincidence."""
    if any(names.says(channel, pin) for pin in chip.pins if pin.job == job):
        return True
    lines = [_FRAMING, _CLOCK, _DATA, _REPLY, *chip.pins]
    # On display boards the lines of SPI are called SCL and SDA too, so the user may overrule those.
    others = [pin for pin in lines if pin.job != {"latch": "select"}.get(job, job)]
    others += [pin for pin in _I2C if not settings.chip or pin.job != job]
    return not any(names.says(channel, pin) for pin in others)
