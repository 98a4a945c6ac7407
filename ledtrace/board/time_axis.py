"""Dumps whose time is a count of cycles, as Verilator benches and many HDL libraries write them."""

import numpy as np

from ..errors import CaptureError
from ..readers.capture import DUMP_FORMATS, Capture
from ..signals.edges import Wave
from ..units import format_duration

EDGES_NEEDED = 16
SHORTEST_REAL_PULSE = 10e-9
_LONGEST_REAL_TICK = 0.1


def refuse_counted_cycles(capture: Capture, name: str, clock: Wave, glitch: float) -> None:
    """Raise if a dump's bus clock is nothing but spikes, or takes seconds."""
    pulses, timebase = np.diff(clock.ticks[:256]), capture.timebase
    sampled = capture.format not in DUMP_FORMATS or timebase.source in ("file", "flag")
    if sampled or len(pulses) < EDGES_NEEDED:
        return
    usual = timebase.seconds(int(np.quantile(pulses, 0.75)))
    if usual <= min(glitch, SHORTEST_REAL_PULSE) or timebase.tick >= _LONGEST_REAL_TICK:
        raise CaptureError(
            f"A pulse of {name} lasts {format_duration(usual)}, so the dump probably counts "
            "cycles in place of time. Add --timescale with the real length of one of its steps, "
            "such as --timescale 5ns. If its times are real, add --set glitch=0."
        )
