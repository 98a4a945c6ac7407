"""Gathers the conclusions about a unit, ranks them, and says what the capture cannot show."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from ..analysis.run import Run
from ..analysis.states import Moments, states_over
from ..analysis.summary import PartSummary, Summary
from ..board.part import Board, Part
from ..model import rules
from ..model.events import Block, Finding
from ..model.state import DeviceState, State
from .conclusion import Conclusion, Evidence, conclude
from .light.dark_leds import from_darkness, switched_off
from .from_findings import from_findings
from .shared_pins import once_for_the_board
from .stillness import no_traffic, stopped_vsync, stuck_lines

_VERDICTS = rules.SETUP_SUSPECT.id, rules.TRAFFIC_LOST.id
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
    """Show it the blocks of a part, then ask with the states at its `moments`."""

    def __init__(self, board: Board, part: Part) -> None:
        self._board, self._part = board, part
        self.moments = Moments()
        self._status_read = False
        self._holds_faults = lru_cache(maxsize=1024)(self._covers_faults)

    def see(self, block: Block) -> None:
        self.moments.see(block)
        if block.op == "read" and block.values is not None and not block.dropped:
            self._status_read |= self._holds_faults(block.address, block.count)

    def conclusions(self, summary: PartSummary, states: Sequence[State]) -> list[Conclusion]:
        """The most telling first."""
        found, ranks = self._conclusions(summary, states), list(self._part.chip.kinds)
        found.sort(key=lambda c: (ranks.index(c.kind), c.device or 0, c.time))
        return [replace(conclusion, part=self._part.name) for conclusion in found]

    def _conclusions(self, summary: PartSummary, states: Sequence[State]) -> list[Conclusion]:
        chip = self._part.chip
        if verdicts := [found for found in summary.findings if found.rule in _VERDICTS]:
            return list(_wrong_setups(verdicts))
        unexplained = [found for found in summary.findings if not found.cause]
        found = from_findings(chip, unexplained, self._status_read)
        found += _wrong_setups([each for each in summary.findings if each.cause])
        if all(conclusion.kind not in ("line-stuck", "wrong-setup") for conclusion in found):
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
        runs = self._part.chip.registers.region(address, count).runs
        return any(field.faults for run in runs for field in run.register.fields)

    def _at_reset(self) -> DeviceState:
        part = self._part
        options = {**part.settings.options, "start": "reset"}
        fresh = replace(part, settings=replace(part.settings, options=options))
        return fresh.engine(self._board.capture.timebase).state(self._board.start).devices[0]

    def blind_spots(
        self, summary: PartSummary, states: Sequence[State], found: Sequence[Conclusion]
    ) -> Iterator[str]:
        chip, settings = self._part.chip, self._part.settings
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
        if missing := [pin.name for pin in chip.pins if pin.role not in self._part.pins]:
            yield f"Trouble on {', '.join(missing)}: not in the capture."


def _wrong_setups(findings: Sequence[Finding]) -> Iterator[Conclusion]:
    by_cause = defaultdict(list)
    for found in findings:
        by_cause[found.cause and found.cause.id].append(found)
    for group in by_cause.values():
        if (cause := group[0].cause) is None:
            yield conclude("wrong-setup", [Evidence(found.time, found.message) for found in group])
            continue
        evidence = [
            Evidence(
                (f.worst or (f.time,))[0],
                f"{f.message} {f.cause.meant}" if f.told_cause else f.message,
            )
            for f in group
            if f.cause
        ]
        yield Conclusion(
            "wrong-setup",
            cause.points_at,
            cause.claim,
            evidence,
            next_step=cause.remedy,
            cause=cause.id,
        )


def diagnosis_of(
    board: Board,
    summary: Summary,
    examinations: Sequence[Examination],
    states: Sequence[Sequence[State]],
) -> Diagnosis:
    """`examinations` and `states` are those of each part."""
    conclusions, blind_spots = [], defaultdict(list)
    for examination, part, own in zip(examinations, summary.parts, states, strict=True):
        conclusions.append(found := examination.conclusions(part, own))
        for text in examination.blind_spots(part, own, found):
            blind_spots[text].append(part.name)
    told = [
        text if len(names) == len(summary.parts) else f"{', '.join(names)}: {text}"
        for text, names in blind_spots.items()
    ]
    return Diagnosis(summary, once_for_the_board(board.parts, summary, conclusions), told)


def diagnose(board: Board) -> Diagnosis:
    run = Run(board, narrating=False)
    examinations = {part: Examination(board, part) for part in board.parts}
    for part, event in run:
        if isinstance(event, Block):
            examinations[part].see(event)
    summary, in_order = run.summary(), list(examinations.values())
    states = states_over(board, summary, [examination.moments for examination in in_order])
    return diagnosis_of(board, summary, in_order, states)
