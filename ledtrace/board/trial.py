"""Running a chip's model on a piece of a capture, to see how well the traffic fits."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..engine.chip import Chip
from ..engine.engine import Engine
from ..errors import CaptureError
from ..model.events import Block, Command, Event, Finding, Transfer
from ..signals.edges import LOW, Chunk, Timebase, Wave
from ..signals.frame import Frame


@dataclass(eq=False)
class TriedFrame:
    """A frame, and what the model made of it."""

    transfer: Transfer
    said: list[Block | Command] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    misfit: bool = False
    """It breaks the protocol, or sets bits that traffic for the chip hardly ever does."""

    @property
    def frame(self) -> Frame:
        return self.transfer.frame

    def shape(self, chip: Chip) -> tuple[bytes, int]:
        """Return the header and the length, which a firmware repeats whatever the values."""
        header_bytes = 1 + chip.bus.address_bytes + chip.fixed_bits // 4
        return self.frame.data[:header_bytes], self.frame.bits


@dataclass(eq=False)
class Trial:
    chip: Chip
    waves: Mapping[str, Wave]
    until: int
    tried: list[TriedFrame] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    frames: int = 0
    """Without those that the capture cuts."""
    learned: Mapping[str, str] = field(default_factory=dict)
    """The options that the traffic has shown."""
    _rests: dict[str, int] = field(default_factory=dict)

    @cached_property
    def misfits(self) -> list[TriedFrame]:
        return [each for each in self.tried if each.misfit]

    @cached_property
    def legal(self) -> list[TriedFrame]:
        """The frames that fit and say something."""
        return [each for each in self.tried if each.said and not each.misfit]

    @property
    def misfit_share(self) -> float:
        return len(self.misfits) / self.frames if self.frames else 1.0

    def resting_level(self, role: str) -> int:
        """Return the level that a line mostly has between the bursts of the frames."""
        if role not in self._rests:
            self._rests[role] = self._find_resting_level(role)
        return self._rests[role]

    def _find_resting_level(self, role: str) -> int:
        ticks, levels = self.waves[role]
        ends = np.append(ticks[1:], self.until)
        clock_ticks, clock_levels = self.waves[self.chip.lines["clock"]]
        rises = clock_ticks[clock_levels != LOW]
        first, stop = rises.searchsorted(ticks), rises.searchsorted(ends)
        busy = rises.take(stop - 1, mode="clip") - rises.take(first, mode="clip")
        idle = ends - ticks - np.where(stop > first, busy, 0)
        # A select is low for a while round each frame, so it takes more to show a latch.
        lead = 2 if role == self.chip.anchor else 1
        return int(idle[levels == LOW].sum() <= lead * idle[levels != LOW].sum())

    def new_findings(self, before: "Trial") -> Counter[str]:
        """The warnings and errors that this trial has more of."""
        mine, theirs = (
            Counter(f.rule for f in trial.findings if f.severity != "info")
            for trial in (self, before)
        )
        return mine - theirs

    def _take(self, event: Event) -> None:
        if isinstance(event, Transfer):
            self.tried.append(TriedFrame(event))
        elif isinstance(event, Finding):
            self.findings.append(event)
            for latest in self.tried[-1:]:
                latest.findings.append(event)
                latest.misfit |= self.chip.is_misfit(event)
        elif isinstance(event, Block | Command) and self.tried:
            self.tried[-1].said.append(event)
            # A model may keep quiet about a frame that is clocked too fast.
            unmapped = isinstance(event, Block) and not self.chip.registers.at(event.address)
            self.tried[-1].misfit |= unmapped


def run_trial(
    chip: Chip,
    waves: Mapping[str, Wave],
    until: int,
    timebase: Timebase,
    options: Mapping[str, str],
) -> Trial:
    """Run a chip's model on some waves.

    `waves` are by role, and each opens with its first level.
    """
    trial = Trial(chip, {role: wave.until(until) for role, wave in waves.items()}, until)
    engine = Engine(chip, timebase, waves, chip.read_options(options), lighting=False)
    try:
        events = engine.feed(Chunk(until, trial.waves)) + engine.finish()
    except CaptureError:
        return trial
    for event in events:
        trial._take(event)
    trial.frames, trial.learned = engine.frames, engine.learned
    return trial
