"""When no part shows itself for sure: the best fit for a chip that the user names, or why not."""

from collections.abc import Sequence

from ...errors import CaptureError
from ...readers.names import listing
from ..catalogue import CHIP_NAMES, load_chip
from ..evidence import clean, plausible
from ..settings import Settings
from ..time_axis import SHORTEST_REAL_PULSE, refuse_counted_cycles
from .candidate import named_candidates
from .choice import best, by_anchor, not_sure, several_wirings, the_one
from .excerpt import Excerpt
from .names import Names, missing_pins
from .wiring import Wiring


def best_fits(tried: Sequence[Wiring]) -> list[Wiring]:
    """Of a chip that is known to be there. Its names count for more than its traffic."""
    likely = [wiring for wiring in tried if plausible(wiring.trial)]
    if named := [wiring for wiring in tried if wiring.by_name]:
        fitting = [wiring for wiring in named if wiring in likely]
        busy = [wiring for wiring in named if wiring.trial.frames]
        return [wiring for wiring in fitting if clean(wiring.trial)] or fitting or busy or named[:1]
    if groups := by_anchor(wiring for wiring in likely if clean(wiring.trial)):
        return [the_one(rivals, (), ()) for rivals in groups]
    if len(likely := best(likely)) > 1:
        raise several_wirings(likely)
    return likely


def refusal(
    names: Names, settings: Settings, tried: Sequence[Wiring], excerpt: Excerpt
) -> CaptureError:
    capture = names.capture
    _refuse_counted_cycles(names, tried, excerpt)
    if settings.chip:
        chip = load_chip(settings.chip)
        unanchored = names.around(chip.pins, chip.anchor, settings.pins, {})
        pins = next((c.pins for c in named_candidates(names, chip, settings)), unanchored)
        if error := missing_pins(capture, chip.pins, pins):
            return error
    if likely := best([wiring for wiring in tried if plausible(wiring.trial)]):
        return not_sure(likely)
    return CaptureError(
        f"No chip is recognised on the channels {listing(capture.channels)}. If it is one of "
        f"{', '.join(CHIP_NAMES)}, add --chip NAME, and --pin ROLE=CHANNEL for its pins."
    )


def no_channels() -> CaptureError:
    return CaptureError(
        "No signal is named like a pin, and there are too many to try, or only wide vectors. "
        "Add --chip NAME, and --pin ROLE=CHANNEL for its pins. A bit of a vector is name[3]."
    )


def _refuse_counted_cycles(names: Names, tried: Sequence[Wiring], excerpt: Excerpt) -> None:
    """Without its spikes, such a dump has no bus left to be found."""
    clocks = [wiring.line("clock") for wiring in tried if "clock" in wiring.chip.lines]
    if not any(len(trace.edges) > 1 for trace in excerpt.traces.values()):
        clocks += excerpt.traces.values()
    for clock in clocks:
        refuse_counted_cycles(names.capture, clock.name, clock.wave, SHORTEST_REAL_PULSE)
