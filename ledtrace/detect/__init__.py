"""Which chip a capture shows, and which channel is which pin."""

from ..chips import load_chip
from ..errors import CaptureError
from ..readers import open_capture
from ..settings import Settings
from ..setup import Setup
from .names import check_roles, missing_pins, named_pins


def prepare(path: str, settings: Settings) -> Setup:
    capture = open_capture(path, sample_rate=settings.sample_rate, threshold=settings.threshold)
    if not capture.timed:
        raise CaptureError("The file does not say how fast it was sampled. Add --sample-rate.")
    if settings.chip is None:
        raise CaptureError("Add --chip.")
    chip = load_chip(settings.chip)
    check_roles(f"The {chip.title}", chip.pins, settings.pins)
    pins = named_pins(capture, chip.pins, settings.pins)
    if error := missing_pins(capture, chip.pins, pins):
        raise error
    return Setup(path, capture, chip, pins, settings)
