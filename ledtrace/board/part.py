"""A capture that is ready for the engine: its chip, and a channel for each probed pin."""

import re
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..engine.chip import Chip
from ..engine.engine import Engine
from ..readers.capture import Capture
from ..signals.edges import Chunk
from .settings import Settings


@dataclass(frozen=True)
class Setup:
    path: str
    capture: Capture
    chip: Chip
    pins: Mapping[str, str]
    """Channel names by role."""
    settings: Settings
    detected: str = ""
    """What was worked out, not given, as flags that can be pasted."""

    @property
    def start(self) -> float:
        return self.capture.timebase.seconds(self.capture.start)

    @property
    def flags(self) -> str:
        """All that was given or detected, as flags that repeat the analysis."""
        settings = self.settings
        flags = [as_flags(self.chip.name, {**settings.pins, **self.pins})]
        flags += [f"--set {_quoted(f'{key}={text}')}" for key, text in settings.options.items()]
        if settings.sample_rate:
            flags.append(f"--sample-rate {settings.sample_rate / 1e6:.12g}MHz")
        if settings.threshold is not None:
            flags.append(f"--threshold {settings.threshold:.12g}V")
        return " ".join(flags)

    def engine(self, *, narrating: bool = True) -> Engine:
        options = self.chip.read_options(self.settings.options)
        return Engine(self.chip, self.capture.timebase, self.pins, options, narrating=narrating)

    def chunks(self) -> Iterator[Chunk]:
        return by_role(self.capture, self.pins)


def by_role(capture: Capture, pins: Mapping[str, str]) -> Iterator[Chunk]:
    """Stream a capture with its waves named by pin role."""
    for until, waves in capture.chunks(list(pins.values())):
        yield Chunk(until, {role: waves[channel] for role, channel in pins.items()})


def as_flags(chip: str | None, pins: Mapping[str, str]) -> str:
    """A choice of chip and pins, quoted so that it can be pasted into a shell."""
    flags = [f"--chip {chip}"] if chip else []
    return " ".join([*flags, *(f"--pin {_quoted(f'{r}={c}')}" for r, c in pins.items())])


def _quoted(word: str) -> str:
    if re.fullmatch(r"[\w.=-]+", word):
        return word
    # Double quotes work in Windows shells too, but do not tame every character.
    return shlex.quote(word) if re.search(r'["$`\\!%]', word) else f'"{word}"'
