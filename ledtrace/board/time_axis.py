"""Dumps whose time is a count of cycles, as Verilator benches and many HDL libraries write them."""

from collections.abc import Mapping

import numpy as np

from ..engine.chip import Chip
from ..errors import CaptureError
from ..readers.capture import Capture
from ..signals.edges import Wave
from ..units import format_duration

_DUMPS = "vcd", "fst", "ghw"
EDGES_NEEDED = 16
_LONGEST_REAL_TICK = 0.1


def counts_cycles(
    capture: Capture, chip: Chip, waves: Mapping[str, Wave], options: Mapping[str, str]
) -> CaptureError | None:
    """The refusal of a dump in which the bus clock is nothing but spikes, or takes seconds."""
    clock = chip.lines.get("clock") or chip.anchor
    pulses, timebase = np.diff(waves[clock].ticks[:256]), capture.timebase
    if capture.format not in _DUMPS or timebase.source in ("file", "flag"):
        return None
    if len(pulses) < EDGES_NEEDED:
        return None
    usual = timebase.seconds(int(np.quantile(pulses, 0.75)))
    if usual > chip.read_options(options)[chip.glitch] and timebase.tick < _LONGEST_REAL_TICK:
        return None
    return CaptureError(
        f"A pulse of {clock.upper()} lasts {format_duration(usual)}, so the dump probably counts "
        "cycles in place of time. Add --timescale with the real length of one of its steps, such "
        "as --timescale 5ns. If its times are real, add --set glitch=0."
    )
