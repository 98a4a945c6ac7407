"""A clock with too few samples a cycle for its bits to be trusted."""

import numpy as np
from numpy.typing import NDArray

from ..model import rules
from ..model.events import Finding, finding
from ..model.timing import Grouping
from ..signals.edges import Ticks, Timebase
from ..units import format_quantity


def is_undersampled(lengths: Ticks, cycles: int, timebase: Timebase) -> NDArray[np.bool_]:
    """Whether `cycles` of a clock, which take each of `lengths`, have under three samples each."""
    sample = float(timebase.resolution / timebase.tick)
    hasty = lengths < (3 * cycles - 1) * sample
    if timebase.source in ("grid", "ticks") and hasty.any():
        # A generated file whose every edge is a clock edge looks like two samples a cycle.
        hasty &= np.abs(lengths / sample - 2 * cycles) > 0.5
    return hasty


def undersampled(
    begin: Ticks, end: Ticks, cycles: int, grouping: Grouping, timebase: Timebase, clock: str
) -> dict[int, Finding]:
    """A finding for each frame in which `cycles` of the clock take under three samples each."""
    hasty = np.flatnonzero(is_undersampled(end - begin, cycles, timebase))
    frames, firsts = np.unique(grouping(begin[hasty], end[hasty]), return_index=True)
    found = {}
    for frame, index in zip(frames.tolist(), hasty[firsts].tolist(), strict=True):
        if frame >= 0:
            span = timebase.seconds(begin.item(index)), timebase.seconds(end.item(index))
            samples = (span[1] - span[0]) / cycles / timebase.resolution
            rate = format_quantity(1 / timebase.resolution, "Hz")
            message = f"At {rate}, a cycle of {clock.upper()} has only {samples:.1f} samples."
            found[frame] = finding(rules.UNDERSAMPLED, span, message)
    return found
