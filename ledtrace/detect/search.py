"""Trying chips and wirings against the signals, where the names of the channels say too little."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..chips.chip import Chip
from ..readers.capture import Capture
from ..settings import Settings
from .auxiliary import Auxiliaries
from .excerpt import Excerpt, Trace, excerpts
from .shapes import bus_lines, dimming_lines
from .trial import Trial, try_wiring

_MOST_CHANNELS = 64
"""More is a simulation, whose signals have names."""
_UNNAMED = re.compile(
    r"(?i)(?:(?:d|ch|channel|chan|dio|io|digital|logic|probe|a)[ _]?)?\d*(?: \(\d+\))?"
)


class Candidate(NamedTuple):
    """A chip, and the pins that the user or the channels' names give for it."""

    chip: Chip
    pins: Mapping[str, str]

    @property
    def complete(self) -> bool:
        return all(pin.role in self.pins for pin in self.chip.pins if pin.required)


def unnamed_channels(capture: Capture, pins: Mapping[str, str]) -> list[str]:
    """Those that no pin has, and whose names are only an instrument's numbering."""
    free = (channel for channel in capture.channels if channel not in pins.values())
    return [channel for channel in free if _UNNAMED.fullmatch(channel.rpartition(".")[2])]


class Search:
    """Holds the first excerpt in which some channels behave like the bus of a candidate."""

    def __init__(self, capture: Capture, candidates: Sequence[Candidate], settings: Settings):
        self._capture, self._settings = capture, settings
        self.trials: list[Trial] = []
        self.excerpt: Excerpt | None = None
        named = [channel for candidate in candidates for channel in candidate.pins.values()]
        others = capture.channels if len(capture.channels) <= _MOST_CHANNELS else ()
        for excerpt in excerpts(capture, list(dict.fromkeys((*named, *others)))):
            self.trials = [trial for c in candidates for trial in self._trials(c, excerpt)]
            self.excerpt = excerpt
            if self.trials:
                break

    def completed(self, trial: Trial) -> Mapping[str, str]:
        """The trial's pins, with the optional ones that unnamed channels surely are."""
        assert self.excerpt
        traces = self.excerpt.traces
        free = [traces[c] for c in unnamed_channels(self._capture, trial.pins) if c in traces]
        settled = {*trial.pins, *self._settings.pins}
        wanted = [pin for pin in trial.chip.pins if pin.role not in settled]
        return Auxiliaries(trial, self.excerpt, self._settings.options).assign(wanted, free)

    def _trials(self, candidate: Candidate, excerpt: Excerpt) -> Iterator[Trial]:
        chip, pins = candidate
        roles: dict[str, str] = {pin.job: pin.role for pin in chip.pins if pin.required}
        known: dict[str, Trace] = {
            j: excerpt.traces[pins[r]] for j, r in roles.items() if r in pins
        }
        free = [trace for name, trace in excerpt.traces.items() if name not in pins.values()]
        shapes = (
            dimming_lines(known, free) if chip.bus == "pins" else bus_lines(chip.bus, known, free)
        )
        for lines in shapes:
            wired = {**pins, **{roles[job]: trace.name for job, trace in lines.items()}}
            yield try_wiring(chip, wired, excerpt, self._settings.options)


def best(trials: Sequence[Trial]) -> list[Trial]:
    """Those that no other trial clearly beats. More than one means that it is not clear."""
    trials = [trial for trial in trials if trial.strict and trial.convincing] or trials
    fewest = min((trial.misfit_share for trial in trials), default=0)
    trials = [trial for trial in trials if trial.misfit_share <= fewest + 0.02]
    return [
        trial
        for trial in trials
        if not any(t.chip is trial.chip and t.accesses > 1.5 * trial.accesses for t in trials)
    ]
