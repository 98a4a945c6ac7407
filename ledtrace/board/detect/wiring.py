"""A chip on some channels of an excerpt, and the ways in which it could be wired to them."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...buses import i2c, latch, spi
from ...buses.pins import Pin
from ...engine.chip import Chip
from ...signals.edges import Chunk, Wave
from ...signals.two_level import NO_TICKS
from ..causes.explanation import Explanation, explain
from ..own_clocks import OwnClocks
from ..score import score
from ..settings import Settings
from ..trial import Trial, run_trial
from .candidate import Candidate, named_candidates
from .excerpt import Excerpt, Trace
from .names import Names, is_any_clock
from .shapes import bus_lines, clocks_under, closers, could_carry_bits, echo_delay
from .transactions import Transactions

_FRAMES_TRIED = 300
_FRAMES_EXPLAINED, _CLOCKS_EXPLAINED = 48, 8000
_FEWEST_CLOCKS_TRIED, _CLOCKS_TRIED = 10_000, 150_000

_SELECT = Pin("cs", "select", "", spi.SELECT_ALIASES)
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

    def having(self, role: str, channel: str, *, guessed: bool = False) -> "Wiring":
        """Return it with one more optional pin, which its trial has too."""
        pins, guesses = {**self.candidate.pins, role: channel}, {role} if guessed else set()
        candidate = replace(self.candidate, pins=pins, guessed=self.candidate.guessed | guesses)
        return Wiring(candidate, self.excerpt, {*self.optional, role})

    def with_learned_options(self) -> Candidate:
        """Return its candidate with the options that the traffic shows, under the user's own."""
        settings = self.candidate.settings
        options = {**self.trial.learned, **settings.options}
        return replace(self.candidate, settings=replace(settings, options=options))

    @property
    def transactions(self) -> Transactions:
        return self.excerpt.transactions(self.line("clock"), self.line("data"))

    @property
    def addresses(self) -> set[int]:
        """Those of its frames, on I2C."""
        tried = self.trial.tried if self.chip.bus_addresses else ()
        return {each.frame.data[0] >> 1 for each in tried}

    @cached_property
    def trial(self) -> Trial:
        roles = [*self.candidate.bus_pins, *self.optional]
        waves = {role: self.trace(role).wave for role in roles}
        own = {self.chip.lines["clock"]: self._own_clock()} if self.chip.bus.shifts else {}
        options, until = self.candidate.settings.options, self._horizon()
        if self.chip.bus_addresses:
            bus = {role: waves[role] for role in self.candidate.bus_pins}
            bus, until = self.transactions.sample(bus, until, self.chip.bus_addresses)
            waves |= bus
        trial = run_trial(self.chip, waves | own, until, self.excerpt.timebase, options)
        # A wrong option, or a neighbour that only seems to share the clock, must not hide a part.
        cut = any(len(wave.ticks) < len(waves[role].ticks) for role, wave in own.items())
        doubted = (cut and trial.misfit_share > 0) or (options and trial.misfit_share > 0.5)
        if doubted and not self.optional:
            plain = run_trial(self.chip, waves, until, self.excerpt.timebase, {})
            return max(trial, plain, key=lambda each: score(self.chip, each.tried))
        return trial

    @cached_property
    def explanation(self) -> Explanation | None:
        """The mistake under which illegal traffic is this chip's, if there is one."""
        trial, timebase = self.trial, self.excerpt.timebase
        options = self.candidate.settings.options
        clocks = np.cumsum([each.frame.bits for each in trial.tried])
        enough = max(_FRAMES_EXPLAINED, int(clocks.searchsorted(_CLOCKS_EXPLAINED)))
        if len(trial.tried) > enough:
            until = timebase.ticks(trial.tried[enough].frame.time)
            trial = run_trial(self.chip, trial.waves, until, timebase, options)
        found = explain(trial, timebase, options)
        return found if found and found.trial.chip is self.chip else None

    @cached_property
    def is_echoed(self) -> bool:
        """Whether some channel repeats its data, as the output of a chain would."""
        if not self.chip.is_chained:
            return False
        clock, data = self.line("clock"), self.line("data")
        clocks, bus = clocks_under(clock, self.line("framing")), self.candidate.bus_pins.values()
        lines = (t for t in self.excerpt.beside(data.name) if t.name not in bus)
        return any(could_carry_bits(clock, t) and echo_delay(clocks, data, t) for t in lines)

    def has_a_named_select(self, names: Names) -> bool:
        return names.says(self.candidate.anchor, _SELECT)

    def _own_clock(self) -> Wave:
        """Return a shift register's clock without the bursts that other lines close."""
        clock, latch, pins = self.line("clock"), self.line("latch"), self.candidate.pins.values()
        lines = (trace for trace in self.excerpt.beside(latch.name) if trace.name not in pins)
        others = {
            line.name: line.wave for line in closers(clock, [latch, *lines]) if line is not latch
        }
        waves = {**others, clock.name: clock.wave, latch.name: latch.wave}
        own = OwnClocks(clock.name, latch.name, list(others), ())
        return own.feed(Chunk(self.excerpt.until, waves), last=True).waves[clock.name]

    def _horizon(self) -> int:
        """Return the tick by which a trial has had enough frames."""
        # On a shared clock, its own traffic may begin late.
        begin = self.line("select").edges[:1] if self.chip.bus.gated else NO_TICKS

        def after(job: str, count: int) -> int:
            rises = self.line(job).rises if job in self.chip.lines else NO_TICKS
            later = rises[rises.searchsorted(begin).sum() + count :]
            return int(later[0]) if len(later) else self.excerpt.until

        frames = after("framing", _FRAMES_TRIED) if self.chip.bus.framing else 0
        enough = max(frames, after("clock", _FEWEST_CLOCKS_TRIED))
        return min(enough, after("clock", _CLOCKS_TRIED))


def wirings(
    names: Names, chip: Chip, settings: Settings, excerpt: Excerpt, searched: Collection[str]
) -> list[Wiring]:
    """Return those that names give, then those that the shapes of the `searched` channels allow."""
    named = named_candidates(names, chip, settings)
    own, roles = settings.for_chip(chip), {j: r for j, r in chip.lines.items() if j != "framing"}
    free = {
        job: [
            excerpt.trace(channel, role in own.invert)
            for channel in searched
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
    for start in (
        *(c.pins for c in named if not c.complete and c.anchor in searched),
        unanchored,
        names.given(own.pins),
    ):
        known = {
            job: excerpt.trace(start[role], role in own.invert)
            for job, role in roles.items()
            if start.get(role) in excerpt.traces
        }
        for lines in bus_lines(chip.bus, known, free):
            bus = {roles[job]: trace.name for job, trace in lines.items()}
            pins = names.around(chip.pins, chip.anchor, own.pins, bus)
            candidate = Candidate(chip, pins, own)
            if not any(_contradicts(candidate, other) for other in named if other.complete):
                found.setdefault(tuple(candidate.bus_pins.items()), Wiring(candidate, excerpt))
    return list(found.values())


def _contradicts(candidate: Candidate, named: Candidate) -> bool:
    """Whether it replaces a named line, and so would hide what is wrong with that."""
    differing = (c for role, c in named.bus_pins.items() if candidate.pins[role] != c)
    return candidate.anchor == named.anchor and not all(map(is_any_clock, differing))


def _may_be(names: Names, channel: str, chip: Chip, job: str, settings: Settings) -> bool:
    """Whether a channel's name allows this job. A fit against it would hide crossed wires."""
    if any(names.says(channel, pin) for pin in chip.pins if pin.job == job):
        return True
    lines = [_FRAMING, _CLOCK, _DATA, _REPLY, *chip.pins]
    # On display boards the lines of SPI are called SCL and SDA too, so the user may overrule those.
    others = [pin for pin in lines if pin.job != {"latch": "select"}.get(job, job)]
    others += [pin for pin in _I2C if not settings.chip or pin.job != job]
    return not any(names.says(channel, pin) for pin in others)
