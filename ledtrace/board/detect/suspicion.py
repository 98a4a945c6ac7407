"""Why most frames of a capture are illegal: the likeliest mistake in the set-up."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ...engine.chip import Chip
from ...errors import CaptureError
from ...signals.edges import HIGH, Wave
from ..catalogue import all_chips
from ..part import Setup, as_flags
from ..settings import Settings
from .candidate import Candidate
from .excerpt import Excerpt, excerpts
from .search import Search, best
from .trial import try_wiring

_UNKNOWN = "Check which channel is which pin, the bus mode and bit order, and that it is this chip."
_OTHER_MODE = (
    "They are legal on the falling clock edge, so the controller is probably in SPI mode 1 or 2. "
    "The chip needs mode 0."
)


def likely_cause(setup: Setup) -> str:
    with suppress(CaptureError):
        return _other_edge(setup) or _other_wiring(setup) or _UNKNOWN
    return _UNKNOWN


def swapped_data(setup: Setup) -> str:
    """Empty unless the chip's output behaves like its input, and the traffic on it fits."""
    chip, pins = setup.chip, _bus_pins(setup)
    roles = {pin.job: pin.role for pin in chip.pins}
    if not (reply := setup.pins.get(roles.get("reply", ""))):
        return ""
    data = roles["data"]
    framing = Candidate(chip, {role: pins[role] for role in pins if role != data})
    trials = Search(setup.capture, [framing], Settings()).trials
    if [trial.pins[data] for trial in trials] == [reply] and trials[0].convincing:
        return _swapped(chip, {**trials[0].pins, roles["reply"]: pins[data]})
    return ""


def _swapped(chip: Chip, pins: Mapping[str, str]) -> str:
    return f"Pins are probably swapped. The traffic fits with {as_flags(chip.name, pins)}."


def _other_edge(setup: Setup) -> str:
    chip, pins = setup.chip, _bus_pins(setup)
    if chip.bus == "i2c":
        return ""
    (clock,) = (pins[pin.role] for pin in chip.pins if pin.job == "clock")
    for excerpt in excerpts(setup.capture, list(pins.values())):
        waves = {name: trace.wave for name, trace in excerpt.traces.items()}
        ticks, levels = waves[clock]
        waves[clock] = Wave(ticks, np.where(levels <= HIGH, levels ^ 1, levels))
        trial = try_wiring(chip, pins, Excerpt(waves, excerpt.until, excerpt.timebase), {})
        malformed = sum(chip.rules[found.rule].malformed for found in trial.findings)
        if trial.frames:
            return "" if malformed > 0.15 * trial.frames else _OTHER_MODE
    return ""


def _other_wiring(setup: Setup) -> str:
    """Tries every chip with the names of the channels set aside."""
    candidates = [Candidate(chip, {}) for chip in all_chips() if chip.bus != "pins"]
    search = Search(setup.capture, candidates, Settings())
    fitting = [t for t in search.trials if t.convincing or (t.chip is setup.chip and t.plausible)]
    for trial in best(fitting):
        flags = as_flags(trial.chip.name, trial.pins)
        if trial.chip is not setup.chip:
            return f"The traffic fits another chip, the {trial.chip.title}. Try {flags}."
        if not trial.pins.items() <= setup.pins.items():
            return _swapped(trial.chip, trial.pins)
    return ""


def _bus_pins(setup: Setup) -> Mapping[str, str]:
    return {pin.role: setup.pins[pin.role] for pin in setup.chip.pins if pin.required}
