"""Gathers the conclusions about a unit, ranks them, and says what the capture cannot show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ..analysis.run import Run, Summary
from ..analysis.states import Moments
from ..board.part import Setup
from ..engine.engine import Engine
from ..model import rules
from ..model.events import Block
from ..model.state import DeviceState, State
from .conclusion import Conclusion, Evidence, conclude
from .darkness import from_darkness, switched_off
from .from_findings import from_findings
from .stillness import no_traffic, stopped_vsync, stuck_lines

_EXPLAIN_DARKNESS = {
    "line-stuck",
    "no-response",
    "unexpected-reset",
    "vsync-missing",
    "hsync-missing",
}


@dataclass(frozen=True)
class Diagnosis:
    summary: Summary
    conclusions: Sequence[Conclusion]
    """The most telling first."""
    blind_spots: Sequence[str]
    """What this capture could not have shown, and how to capture it."""


class Examination:
    """Show it the blocks of a run, then the states at its `moments` for the diagnosis."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.moments = Moments()
        self._status_read = False
        self._holds_faults = lru_cache(maxsize=1024)(self._covers_faults)

    def see(self, block: Block) -> None:
        self.moments.see(block)
        if block.op == "read" and block.values is not None and not block.dropped:
            self._status_read |= self._holds_faults(block.address, block.count)

    def diagnosis(self, summary: Summary, states: Sequence[State]) -> Diagnosis:
        found = self._conclusions(summary, states)
        ranks = list(self._setup.chip.kinds)
        found.sort(key=lambda c: (ranks.index(c.kind), c.device or 0, c.time))
        return Diagnosis(summary, found, list(self._blind_spots(summary, states, found)))

    def _conclusions(self, summary: Summary, states: Sequence[State]) -> list[Conclusion]:
        chip = self._setup.chip
        suspicions = (f for f in summary.findings if f.rule == rules.SETUP_SUSPECT.id)
        if suspicion := next(suspicions, None):
            return [conclude("wrong-setup", [Evidence(suspicion.time, suspicion.message)])]
        found = from_findings(chip, summary.findings, self._status_read)
        if all(conclusion.kind != "line-stuck" for conclusion in found):
            found += stuck_lines(chip, summary)
        if all(conclusion.kind != "vsync-missing" for conclusion in found):
            found += stopped_vsync(chip, summary, states[-1])
        kinds = {conclusion.kind for conclusion in found}
        if "vsync-missing" in kinds:
            found = [conclusion for conclusion in found if conclusion.kind != "update-lost"]
        if kinds & _EXPLAIN_DARKNESS:
            return found
        dark = list(from_darkness(chip, states, self._at_reset(), summary.findings))
        if summary.silent and any(conclusion.points_at == "firmware" for conclusion in dark):
            dark = [no_traffic(chip, summary)]
        return found + dark

    def _covers_faults(self, address: int, count: int) -> bool:
        runs = self._setup.chip.registers.region(address, count).runs
        return any(field.faults for run in runs for field in run.register.fields)

    def _at_reset(self) -> DeviceState:
        setup = self._setup
        options = setup.chip.read_options({**setup.settings.options, "start": "reset"})
        engine = Engine(setup.chip, setup.capture.timebase, setup.pins, options)
        return engine.state(setup.start).devices[0]

    def _blind_spots(
        self, summary: Summary, states: Sequence[State], found: Sequence[Conclusion]
    ) -> Iterator[str]:
        chip, settings = self._setup.chip, self._setup.settings
        if summary.silent:
            yield "What the firmware does: no frame goes to the chip."
        elif chip.reports_faults and not self._status_read:
            yield "Open or shorted LEDs: no read of the fault status is captured with its answer."
        lowered = (rule for rule, severity in settings.severities.items() if severity == "info")
        if muted := sorted({*settings.ignore, *lowered}):
            yield f"What these rules would show, since the settings mute them: {', '.join(muted)}."
        explained = {c.device for c in found if c.kind == "channel-disabled"}
        for device, leds in switched_off(states):
            if device not in explained:
                yield f"Whether these LEDs of device {device} are meant to stay off: {leds}."
        if missing := [pin.name for pin in chip.pins if pin.role not in self._setup.pins]:
            yield f"Trouble on {', '.join(missing)}: not in the capture."


def diagnose(setup: Setup) -> Diagnosis:
    run, examination = Run(setup, narrating=False), Examination(setup)
    for event in run:
        if isinstance(event, Block):
            examination.see(event)
    summary = run.summary()
    return examination.diagnosis(summary, examination.moments.states(setup, summary))
