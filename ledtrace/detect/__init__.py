"""Which chip a capture shows, and which channel is which pin.

The user's word comes first, then the names of the channels, then what the signals do.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from ..chips import CHIP_NAMES, all_chips, load_chip
from ..chips.chip import Chip
from ..errors import CaptureError, LedtraceError, SettingError
from ..readers import open_capture
from ..readers.capture import Capture
from ..readers.names import listing
from ..settings import Settings
from ..setup import Setup, as_flags
from .names import check_roles, missing_pins, named_pins, own_names
from .search import Candidate, Search, best, unnamed_channels
from .trial import Trial


def prepare(path: str, settings: Settings) -> Setup:
    capture = open_capture(path, sample_rate=settings.sample_rate, threshold=settings.threshold)
    if not capture.timed:
        raise CaptureError("The file does not say how fast it was sampled. Add --sample-rate.")
    if settings.chip:
        named = _candidate(load_chip(settings.chip), capture, settings)
        chip, pins = named.chip, _wire(capture, named, settings)
        guessed = {} if pins == named.pins else pins
    else:
        chip, pins = _identify(capture, settings)
        guessed = pins
    guessed = {pin.role: guessed[pin.role] for pin in chip.pins if pin.role in guessed}
    detected = as_flags(None if settings.chip else chip.name, guessed)
    if left := _left_over(capture, chip, pins, settings):
        capture.notes.append(left)
    return Setup(path, capture, chip, pins, settings, detected)


def _candidate(chip: Chip, capture: Capture, settings: Settings) -> Candidate:
    check_roles(f"The {chip.title}", chip.pins, settings.pins)
    chip.read_options(settings.options)
    return Candidate(chip, named_pins(capture, chip.pins, settings.pins))


def _wire(capture: Capture, named: Candidate, settings: Settings) -> Mapping[str, str]:
    """The pins of a chip that is known."""
    if named.complete and not unnamed_channels(capture, named.pins):
        return named.pins
    search = Search(capture, [named], settings)
    trials = best([trial for trial in search.trials if trial.plausible])
    if len(trials) == 1:
        return search.completed(trials[0])
    if trials:
        raise CaptureError(f"Several wirings fit the traffic. Choose one: {_choices(trials)}.")
    if error := missing_pins(capture, named.chip.pins, named.pins):
        raise error
    return named.pins


def _identify(capture: Capture, settings: Settings) -> tuple[Chip, Mapping[str, str]]:
    candidates = _candidates(capture, settings)
    by_name = [c for c in candidates if _named_beyond_doubt(capture, c, settings)]
    if len(by_name) == 1:
        return by_name[0].chip, _wire(capture, by_name[0], settings)
    search = Search(capture, by_name or [c for c in candidates if c.chip.bus != "pins"], settings)
    trials = best([trial for trial in search.trials if _sure(trial, settings)])
    if len(trials) == 1:
        return trials[0].chip, search.completed(trials[0])
    if likely := trials or best([trial for trial in search.trials if trial.plausible]):
        raise CaptureError(
            f"The capture does not show for sure which chip this is. If it is one of ledtrace's, "
            f"add {_choices(likely)}."
        )
    raise CaptureError(
        f"No chip is recognised on the channels {listing(capture.channels)}. If it is one of "
        f"{', '.join(CHIP_NAMES)}, add --chip NAME, and --pin ROLE=CHANNEL for its pins."
    )


def _candidates(capture: Capture, settings: Settings) -> list[Candidate]:
    """The chips that have the pins and options that the user gave."""
    candidates, refusals = [], []
    for chip in all_chips():
        try:
            candidates.append(_candidate(chip, capture, settings))
        except LedtraceError as error:
            refusals.append(error)
    if candidates:
        return candidates
    for refusal in refusals:
        if isinstance(refusal, CaptureError):
            raise refusal
    with suppress(CaptureError):
        chip, _ = _identify(capture, Settings())
        _candidate(chip, capture, settings)
    raise SettingError(
        "No chip has all of these pins and options. Add --chip to learn which is wrong."
    )


def _named_beyond_doubt(capture: Capture, candidate: Candidate, settings: Settings) -> bool:
    """Any chip may have a CLK or an SDA, so this takes some of the datasheet's rarer names too."""
    chip, own = candidate.chip, own_names(candidate.pins, settings.pins)
    required = {pin.role for pin in chip.pins if pin.required}
    if chip.bus == "pins":
        return required <= own and (len(own) > len(required) or len(own) == len(capture.channels))
    return required <= own and len(own) >= len(required) + 2


def _sure(trial: Trial, settings: Settings) -> bool:
    required = {pin.role for pin in trial.chip.pins if pin.required}
    own = own_names(trial.pins, settings.pins)
    by_names = (
        required <= own and trial.plausible and (own > required or trial.misfit_share <= 0.15)
    )
    return trial.convincing or by_names


def _choices(trials: Sequence[Trial]) -> str:
    return ", or ".join(as_flags(trial.chip.name, trial.pins) for trial in trials[:4])


def _left_over(capture: Capture, chip: Chip, pins: Mapping[str, str], settings: Settings) -> str:
    channels = unnamed_channels(capture, pins)
    roles = [pin.role for pin in chip.pins if pin.role not in {*pins, *settings.pins}]
    if not (channels and roles):
        return ""
    return (
        f"Not used: {listing(channels)}. If one is {' or '.join(role.upper() for role in roles)}, "
        "say so with --pin ROLE=CHANNEL."
    )
