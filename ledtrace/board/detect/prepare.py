"""From a path and settings to a capture that is ready for the engine."""

import re
from collections.abc import Mapping
from contextlib import suppress

from ...engine.chip import Chip
from ...errors import CaptureError, LedtraceError
from ...readers.capture import Capture
from ...readers.formats import open_capture
from ...readers.names import listing
from ..catalogue import TELLTALE_PINS, load_chip
from ..part import Setup, as_flags
from ..settings import Settings
from .candidate import Candidate, unnamed_channels

_CHANNELS_OF_AN_INSTRUMENT = 32


def prepare(path: str, settings: Settings) -> Setup:
    capture = open_capture(path, sample_rate=settings.sample_rate, threshold=settings.threshold)
    if not capture.timed:
        raise CaptureError("The file does not say how fast it was sampled. Add --sample-rate.")
    if settings.chip:
        named = Candidate.named(load_chip(settings.chip), capture, settings)
        chip, pins = _wired(capture, named, settings)
        detected = "" if pins == named.pins else as_flags(None, _in_order(chip, pins))
    else:
        chip, pins = _identified(capture, settings)
        detected = as_flags(chip.name, _in_order(chip, pins))
    unused = [channel for channel in capture.channels if channel not in pins.values()]
    absent = [pin.name for pin in chip.pins if pin.role not in {*pins, *settings.pins}]
    if unused and absent and len(capture.channels) <= _CHANNELS_OF_AN_INSTRUMENT:
        capture.notes.append(
            f"Not used: {listing(unused)}. If one is {' or '.join(absent)}, "
            "say so with --pin ROLE=CHANNEL."
        )
    return Setup(path, capture, chip, pins, settings, detected)


def _wired(capture: Capture, named: Candidate, settings: Settings) -> Candidate:
    if named.complete and not unnamed_channels(capture, named.pins):
        return named
    from .choice import choose_pins

    return Candidate(named.chip, choose_pins(capture, named, settings))


def _identified(capture: Capture, settings: Settings) -> Candidate:
    words = set(re.findall(r"[a-z]+", " ".join((*capture.channels, *settings.pins)).lower()))
    candidates = []
    for chip in (chip for chip, pin in TELLTALE_PINS.items() if pin in words):
        with suppress(LedtraceError):
            candidates.append(Candidate.named(load_chip(chip), capture, settings))
    sure = [candidate for candidate in candidates if candidate.beyond_doubt(capture, settings)]
    if len(sure) > 1:
        choices = " or ".join(f"--chip {candidate.chip.name}" for candidate in sure)
        raise CaptureError(f"The capture has the pins of several chips. Add {choices}.")
    if sure:
        return _wired(capture, sure[0], settings)
    from .choice import choose_chip

    return choose_chip(capture, settings)


def _in_order(chip: Chip, pins: Mapping[str, str]) -> dict[str, str]:
    return {pin.role: pins[pin.role] for pin in chip.pins if pin.role in pins}
