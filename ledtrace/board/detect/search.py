"""Trying chips and wirings against the signals, where the names of the channels say too little."""

from collections.abc import Iterator, Mapping, Sequence

from ...readers.capture import Capture
from ..settings import Settings
from .candidate import Candidate, unnamed_channels
from .excerpt import Excerpt, Trace, excerpts
from .optional_pins import Auxiliaries
from .shapes import bus_lines, dimming_lines
from .trial import Trial, try_wiring

_MOST_CHANNELS = 64
"""More is a simulation, whose signals have names."""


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
