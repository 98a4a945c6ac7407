"""A capture that is ready for the engine: its parts, each with a channel for every probed pin."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Unpack

from ..buses.pins import OTHER_SELECT
from ..engine.chip import Chip
from ..engine.decoded_input import Dump
from ..engine.engine import Detail, Engine
from ..errors import CaptureError, suggestion
from ..model.events import Finding
from ..model.gaps import Gap
from ..model.place import Place
from ..readers.capture import Capture
from ..signals.edges import Chunk, Timebase
from .layout import Driver, Places
from .own_clocks import OwnClocks
from .settings import Settings, is_ending

AWAKE = 2
"""The edges after which a dormant channel has woken: those of one select pulse."""


@dataclass(frozen=True, eq=False)
class Part:
    """One chip, or one chain of them, with its own select, latch, I2C addresses or PWM pin."""

    name: str
    chip: Chip
    pins: Mapping[str, str]
    """Channel names by role."""
    settings: Settings
    guessed: frozenset[str] = frozenset()
    """Roles whose channels behave like them, as an unrelated line also might."""
    alone: bool = False
    """Nothing in the capture could select another device on its bus."""
    others: tuple[str, ...] = ()
    """The latches and selects of the other devices on its clock."""
    tried: tuple[tuple[str, str], ...] = ()
    """Missing pins, each with a channel that has its shape. Only their faults are reported."""
    dump: Dump | None = None
    """Its registers, if the file is a register dump."""
    unchecked: Mapping[str, str] = field(default_factory=dict)
    """The capture's; see `Capture.unchecked`."""
    places: Places = field(default_factory=dict)
    """Where the panel's layout puts its LEDs."""

    @property
    def anchor(self) -> str:
        return self.pins[self.chip.anchor]

    @property
    def channels(self) -> list[str]:
        """All that its analysis reads."""
        return [*self.pins.values(), *self.others, *(channel for _, channel in self.tried)]

    @property
    def typed_pins(self) -> dict[str, str]:
        return {role: _quoted(channel) for role, channel in self.pins.items()}

    @property
    def _other_selects(self) -> dict[str, str]:
        """The other devices' selects, by the roles under which its bus watches them."""
        return {OTHER_SELECT + name: name for name in self.others if self.chip.bus.gated}

    def place(self, device: int | None, led: str) -> Place | None:
        return self.places.get((device or 1, led))

    def channels_at_fault(self, found: Finding) -> tuple[str, ...]:
        """Return the channels of a finding that is about pins alone, for whichever part."""
        if (role := (found.subject or "").lower()) in self.pins and not found.register:
            return (self.pins[role],)
        jobs = self.chip.rules[found.rule].of_pins
        return tuple(
            self.pins[p.role] for p in self.chip.pins if p.job in jobs and p.role in self.pins
        )

    def flags(self) -> str:
        """Return, as flags, all that was given or detected for it."""
        settings = self.settings
        flags = [as_flags(self.chip.name, {} if self.dump else {**settings.pins, **self.pins})]
        flags += [f"--invert {role}" for role in sorted(settings.invert)]
        flags += [f"--set {_quoted(f'{key}={text}')}" for key, text in settings.options.items()]
        return " ".join(flags)

    def engine(self, timebase: Timebase, **detail: Unpack[Detail]) -> Engine:
        options = self.chip.read_options(self.settings.options)
        probed = [*self.pins, *self._other_selects]
        engine = Engine(self.chip, timebase, probed, options, **detail)
        engine.cannot_check(self.unchecked)
        if self.dump:
            engine.read_dump(self.dump)
        return engine

    def own_clocks(self) -> OwnClocks | None:
        if not (self.others and self.chip.bus.shifts):
            return None
        clock = self.pins[self.chip.lines["clock"]]
        return OwnClocks(clock, self.anchor, self.others, self.channels)

    def by_role(self, chunk: Chunk) -> Chunk:
        """Return its share of a chunk of channels, with the levels that the chip's pins have."""
        waves = {role: chunk.waves[channel] for role, channel in self.pins.items()}
        inverted = {role: waves[role].inverted() for role in self.settings.invert & waves.keys()}
        selects = {
            role: chunk.waves[c] for role, c in self._other_selects.items() if c in chunk.waves
        }
        return Chunk(chunk.until, waves | inverted | selects)


@dataclass(frozen=True)
class Board:
    path: str
    capture: Capture
    parts: Sequence[Part]
    detected: Sequence[str] = ()
    """What was worked out, not given, as flags that can be pasted: a line a part."""
    unused: Sequence[str] = ()
    """Notes on the channels that no part has."""
    gaps: Sequence[Gap] = ()
    """What detection has left unseen, such as traffic that no part takes."""
    dormant: Sequence[str] = ()
    """Unused channels that were still as far as detection has looked."""
    stopped_early: bool = False
    """Detection has not looked at the end of the capture, where another I2C chip may speak."""
    whole: bool = True
    """Whether its parts are all that the capture has, and not a choice of them."""

    @property
    def start(self) -> float:
        return self.capture.timebase.seconds(self.capture.start)

    @property
    def several(self) -> bool:
        return len(self.parts) > 1

    @property
    def notes(self) -> list[str]:
        return [*self.unused, *self.capture.notes]

    def flags(self, part: Part) -> str:
        """Return flags that repeat the analysis of one part."""
        flags, settings = [part.flags()], part.settings
        if settings.sample_rate:
            flags.append(f"--sample-rate {settings.sample_rate / 1e6:.12g}MHz")
        if settings.threshold is not None:
            flags.append(f"--threshold {settings.threshold:.12g}V")
        if settings.timescale:
            flags.append(f"--timescale {settings.timescale * 1e9:.12g}ns")
        return " ".join(flags)

    def part(self, name: str) -> Part:
        """Return the part with this name, or with this channel as its select."""
        exact = [part for part in self.parts if part.name == name]
        named = exact or [part for part in self.parts if part.name.casefold() == name.casefold()]
        named = named or [part for part in self.parts if is_ending(name, part.anchor)]
        if len(named) != 1:
            hint = suggestion(name, [part.name for part in self.parts])
            raise CaptureError(f"There is no part {name!r}. {hint}")
        return named[0]

    def laid_out(self, settings: Settings) -> "Board":
        """Return the board with the places that the user's layout gives its LEDs, if any."""
        if not settings.layout:
            return self
        drivers = [Driver(part.name, part.chip, part.settings.options) for part in self.parts]
        whole = self.whole and not settings.pins
        places = settings.layout.places(drivers, whole=whole)
        return replace(self, parts=[replace(p, places=places[p.name]) for p in self.parts])

    def only(self, part: Part) -> "Board":
        place = self.parts.index(part)
        detected = self.detected[place : place + 1]
        whole = self.whole and not self.several
        return replace(
            self, parts=[part], detected=detected, dormant=(), stopped_early=False, whole=whole
        )

    def chunks(self) -> Iterator[Chunk]:
        channels = [channel for part in self.parts for channel in part.channels]
        return self.capture.chunks(list(dict.fromkeys((*channels, *self.dormant))))


def as_flags(chip: str | None, pins: Mapping[str, str]) -> str:
    """Return a choice of chip and pins, quoted so that it can be pasted into a shell."""
    flags = [f"--chip {chip}"] if chip else []
    return " ".join([*flags, *(f"--pin {_quoted(f'{r}={c}')}" for r, c in pins.items())])


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w.=-]+", word):
        return word
    # Double quotes work in Windows shells too, but do not tame every character.
    return shlex.quote(word) if re.search(r'["$`\\!%]', word) else f'"{word}"'
