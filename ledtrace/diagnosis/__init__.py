"""From what a capture shows to what is wrong with the unit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ..engine import Engine
from ..events import Block
from ..moments import Moments
from ..run import Run, Summary
from ..setup import Setup
from ..state import DeviceState, State
from .conclusion import KINDS, Conclusion
from .darkness import from_darkness, switched_off
from .from_findings import from_findings


@dataclass(frozen=True)
class Diagnosis:
    summary: Summary
    conclusions: Sequence[Conclusion]
    """The most telling first."""
    blind_spots: Sequence[str]
    """What this capture could not have shown, and how to capture it."""


class Examination:
    """Show it the blocks of a run, then ask for the diagnosis."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self._status_read = False
        self._holds_faults = lru_cache(maxsize=1024)(self._covers_faults)

    def see(self, block: Block) -> None:
        if block.op == "read" and block.values is not None and not block.dropped:
            self._status_read |= self._holds_faults(block.address, block.count)

    def diagnosis(self, summary: Summary, states: Sequence[State]) -> Diagnosis:
        found = from_findings(self._setup.chip, summary.findings, self._status_read)
        kinds = {conclusion.kind for conclusion in found}
        # Missing VSYNC or lost writes leave the LEDs dark, which is then no news.
        if not kinds & {"vsync-missing", "hsync-missing", "no-response", "unexpected-reset"}:
            found += from_darkness(self._setup.chip, states, self._at_reset())
        ranks = list(KINDS)
        found.sort(key=lambda c: (ranks.index(c.kind), c.device or 0, c.time))
        return Diagnosis(summary, found, list(self._blind_spots(states, found)))

    def _covers_faults(self, address: int, count: int) -> bool:
        runs = self._setup.chip.registers.region(address, count).runs
        return any(field.faults for run in runs for field in run.register.fields)

    def _at_reset(self) -> DeviceState:
        setup = self._setup
        options = setup.chip.read_options({**setup.settings.options, "start": "reset"})
        engine = Engine(setup.chip, setup.capture.timebase, setup.pins, options)
        return engine.state(setup.start).devices[0]

    def _blind_spots(self, states: Sequence[State], found: Sequence[Conclusion]) -> Iterator[str]:
        chip = self._setup.chip
        if chip.reports_faults and not self._status_read:
            yield "Open or shorted LEDs: no read of the fault status is captured with its answer."
        explained = {c.device for c in found if c.kind == "channel-disabled"}
        for device, leds in switched_off(states):
            if device not in explained:
                yield f"Whether these LEDs of device {device} are meant to stay off: {leds}."
        if missing := [pin.name for pin in chip.pins if pin.role not in self._setup.pins]:
            yield f"Trouble on {', '.join(missing)}: not in the capture."


def diagnose(setup: Setup) -> Diagnosis:
    run, examination, moments = Run(setup, narrating=False), Examination(setup), Moments()
    for event in run:
        if isinstance(event, Block):
            examination.see(event)
            moments.see(event)
    summary = run.summary()
    return examination.diagnosis(summary, moments.states(setup, summary.end))
