"""Choosing among the chips and wirings that were tried on the signals, or declining to."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from ...errors import CaptureError, LedtraceError, SettingError
from ...readers.capture import Capture
from ...readers.names import listing
from ..catalogue import CHIP_NAMES, all_chips
from ..part import as_flags
from ..settings import Settings
from .candidate import Candidate
from .names import missing_pins, own_names
from .search import Search, best
from .trial import Trial

_MOST_CHOICES = 4


def choose_pins(capture: Capture, named: Candidate, settings: Settings) -> Mapping[str, str]:
    search = Search(capture, [named], settings)
    trials = best([trial for trial in search.trials if trial.plausible])
    if len(trials) == 1:
        return search.completed(trials[0])
    if trials:
        raise CaptureError(f"Several wirings fit the traffic. Choose one: {_choices(trials)}.")
    if error := missing_pins(capture, named.chip.pins, named.pins):
        raise error
    return named.pins


def choose_chip(capture: Capture, settings: Settings) -> Candidate:
    search = Search(capture, _candidates(capture, settings), settings)
    sure = best([trial for trial in search.trials if _sure(trial, settings)])
    if len(sure) == 1:
        return Candidate(sure[0].chip, search.completed(sure[0]))
    if likely := sure or best([trial for trial in search.trials if trial.plausible]):
        raise CaptureError(
            "The capture does not show for sure which chip this is. If it is one of ledtrace's, "
            f"add {_choices(likely)}."
        )
    raise CaptureError(
        f"No chip is recognised on the channels {listing(capture.channels)}. If it is one of "
        f"{', '.join(CHIP_NAMES)}, add --chip NAME, and --pin ROLE=CHANNEL for its pins."
    )


def _candidates(capture: Capture, settings: Settings) -> list[Candidate]:
    """The chips with a bus that have the pins and options that the user gave."""
    candidates, refusals = [], []
    for chip in all_chips():
        try:
            candidates.append(Candidate.named(chip, capture, settings))
        except LedtraceError as error:
            refusals.append(error)
    if candidates:
        return [candidate for candidate in candidates if candidate.chip.bus != "pins"]
    for refusal in refusals:
        if isinstance(refusal, CaptureError):
            raise refusal
    # Every chip refuses the settings. The complaint that helps is that of the chip in the capture.
    with suppress(CaptureError):
        Candidate.named(choose_chip(capture, Settings()).chip, capture, settings)
    raise SettingError("No chip has all of these pins and options. Add --chip to learn more.")


def _sure(trial: Trial, settings: Settings) -> bool:
    own, required = own_names(trial.pins, settings.pins), trial.chip.required_roles
    named = required <= own and (own != required or trial.misfit_share <= 0.15)
    return trial.convincing or (named and trial.plausible)


def _choices(trials: Sequence[Trial]) -> str:
    return ", or ".join(as_flags(trial.chip.name, trial.pins) for trial in trials[:_MOST_CHOICES])
