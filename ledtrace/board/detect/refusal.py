"""The errors with which detection declines to choose, and the candidates that they offer."""

from collections.abc import Sequence

from ...errors import CaptureError
from ...readers.names import listing
from ...units import format_time
from ..catalogue import CHIP_NAMES, load_chip
from ..part import as_flags
from ..settings import Settings
from ..time_axis import SHORTEST_REAL_PULSE, refuse_counted_cycles
from .candidate import named_candidates
from .hypothesis import Hypothesis
from .names import Names, missing_pins
from .wiring import Wiring

_MOST_CANDIDATES = 3
_STOPPED = " The search stopped at {}, after which no new channel or I2C register came into use."
_MAY_BE_VSYNC = ". That select may be VSYNC, with the true one stuck or not probed"


def refusal(
    names: Names, settings: Settings, best: Sequence[Hypothesis], stopped_at: float | None
) -> CaptureError:
    """Return why no part is found, given the `best` hypotheses in order."""
    capture = names.capture
    for clock in (h.wiring.line("clock") for h in best if "clock" in h.wiring.chip.lines):
        refuse_counted_cycles(capture, clock.name, clock.wave, SHORTEST_REAL_PULSE)
    if settings.chip:
        chip = load_chip(settings.chip)
        unanchored = names.around(chip.pins, chip.anchor, settings.pins, {})
        pins = next((c.pins for c in named_candidates(names, chip, settings)), unanchored)
        if not any(h.may_be_vsync for h in best) and (
            error := missing_pins(capture, chip.pins, pins)
        ):
            return error
    if believed := [hypothesis for hypothesis in best if hypothesis.is_worth_offering]:
        return not_sure(believed, names)
    stopped = "" if stopped_at is None else _STOPPED.format(format_time(stopped_at))
    return CaptureError(
        f"No chip is recognised on the channels {listing(capture.channels)}.{stopped} If it is one "
        f"of {', '.join(CHIP_NAMES)}, add --chip NAME, and --pin ROLE=CHANNEL for its pins."
    )


def not_sure(hypotheses: Sequence[Hypothesis], names: Names) -> CaptureError:
    """Return an error that lists the first few hypotheses, each as a line of flags."""
    lines = (
        _candidate(h.wiring, names) + _MAY_BE_VSYNC * h.may_be_vsync
        for h in hypotheses[:_MOST_CANDIDATES]
    )
    return CaptureError(
        "The capture does not show for sure which chip this is, or on which channels. "
        "If one of these lines is right, add --chip and --pin as it gives them:\n  "
        + "\n  ".join(lines)
    )


def no_channels() -> CaptureError:
    return CaptureError(
        "No signal is named like a pin, and there are too many to try, or only wide vectors. "
        "Add --chip NAME, and --pin ROLE=CHANNEL for its pins. A bit of a vector is name[3]."
    )


def _candidate(wiring: Wiring, names: Names) -> str:
    chip, pins, own = wiring.chip, wiring.candidate.pins, wiring.candidate.own
    unnamed = (p for p in chip.pins if p.required and not names.says(pins[p.role], p))
    guessed = ", ".join(pin.role for pin in unnamed if pin.role not in own)
    return as_flags(chip.name, pins) + (f"  # guessed from the signals: {guessed}" * bool(guessed))
