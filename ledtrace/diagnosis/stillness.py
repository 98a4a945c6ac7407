"""Lines that have stopped moving. Silence breaks no rule, so no finding shows it."""

from collections.abc import Iterator

from ..analysis.summary import PartSummary
from ..buses.pins import Job
from ..engine.chip import Chip
from ..model import rules
from ..model.state import Darkness, State
from ..units import format_duration
from .conclusion import Conclusion, Evidence, conclude

_WITNESSES: dict[str, dict[Job, tuple[Job, int]]] = {
    "spi": {"clock": ("select", 8), "data": ("select", 8)},
    "latch": {"clock": ("latch", 8), "data": ("latch", 32)},
    "i2c": {"clock": ("data", 32), "data": ("clock", 200)},
    "pins": {},
}
"""For a line's job: another line, and how many of its edges cannot pass without one on this line.

A select or a latch may rest for good on a shared bus, so nothing bears witness against those.
"""


def stuck_lines(chip: Chip, summary: PartSummary) -> Iterator[Conclusion]:
    pins = {pin.job: pin for pin in chip.pins if pin.required}
    for job, (witness, edges) in _WITNESSES[chip.bus].items():
        line, other = pins[job], pins[witness]
        last = max(summary.last_edges[line.role], default=summary.start)
        if sum(time > last for time in summary.last_edges[other.role]) >= edges:
            text = f"{line.name} does not move from here on, while {other.name} does."
            yield conclude("line-stuck", [Evidence(last, text)])
            return


def stopped_vsync(chip: Chip, summary: PartSummary, final: State) -> Iterator[Conclusion]:
    """For values that have not waited a whole period yet, though VSYNC is already overdue."""
    slowest = [limit.low for limit in chip.all_limits if limit.rule is rules.VSYNC_FREQUENCY]
    last = max(summary.last_edges.get("vsync", ()), default=summary.end)
    leds = (led for device in final.devices for led in device.leds)
    pending = any(led.pending and led.dark is not Darkness.DISABLED for led in leds)
    if pending and any(low and summary.end - last > 1 / low for low in slowest):
        text = (
            f"VSYNC is still for the last {format_duration(summary.end - last)}, while duties wait."
        )
        yield conclude("vsync-missing", [Evidence(last, text)])


def no_traffic(chip: Chip, summary: PartSummary) -> Conclusion:
    still = [pin.name for pin in chip.pins if pin.required and not summary.last_edges[pin.role]]
    text = f"No frame goes to the chip in {format_duration(summary.end - summary.start)}."
    text += f" There is no edge on {' or '.join(still)}." if still else ""
    return conclude("no-traffic", [Evidence(summary.start, text)])
