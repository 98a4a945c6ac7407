"""Conclusions that findings are the evidence for."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ..analysis.summary import PartSummary
from ..engine.chip import Chip
from ..model import rules
from ..model.events import Finding
from ..model.kinds import Kind
from ..units import format_time
from .conclusion import Conclusion, Evidence, conclude
from .layers import VERDICTS, Layers, kind_of

_ABOUT_THE_WHOLE_CHAIN = {
    "wrong-setup",
    "illegal-frames",
    "update-overrun",
    "update-lost",
    "out-of-spec",
}
_WRONG_PINS = Kind(
    "either",
    "The signals do not form this chip's frames.",
    "Check which channel is on which pin, and that the bus has its pull-ups and the chip its "
    "supply.",
)


class _Subject(NamedTuple):
    kind: str
    device: int | None
    led: str | None
    cause: str | None


def from_findings(chip: Chip, summary: PartSummary, layers: Layers) -> list[Conclusion]:
    """A conclusion for each kind, device, LED and cause among the findings that are believed."""
    groups: dict[_Subject, list[Finding]] = defaultdict(list)
    consequences: dict[str, list[Finding]] = defaultdict(list)
    findings = summary.findings
    judged = any(found.rule in VERDICTS for found in findings)
    for found in findings:
        kind = kind_of(chip, found)
        if kind is None or (judged and found.cause and found.rule not in VERDICTS):
            continue
        if lower := layers.explanation(found, findings):
            consequences[lower].append(found)
            continue
        where = (None, None) if kind in _ABOUT_THE_WHOLE_CHAIN else (found.device, found.led)
        groups[_Subject(kind, *where, found.cause.id if found.cause else None)].append(found)
    _fold_vague_into_precise(chip, groups)
    if not chip.bus_addresses:
        _fold_into_last_device(groups, summary.devices)
    conclusions = []
    for subject, group in groups.items():
        conclusion = _conclusion(chip, subject, group, summary.status_read)
        if doubted := consequences.pop(subject.kind, None):
            conclusion = replace(conclusion, evidence=[*conclusion.evidence, _doubt(doubted)])
        conclusions.append(conclusion)
    return conclusions


def _conclusion(
    chip: Chip, subject: _Subject, group: Sequence[Finding], status_read: bool
) -> Conclusion:
    kind = chip.kinds[subject.kind]
    if cause := group[0].cause:
        kind = Kind(
            cause.points_at, cause.claim.replace("{", "{{").replace("}", "}}"), cause.remedy
        )
    elif group[0].symptom == "wrong-pins":
        kind = _WRONG_PINS
    elif subject.kind == "fault-signalled":
        kind = kind._replace(next_step=_after_fault_pin(chip, status_read))
    elif not kind.next_step:
        advice = dict.fromkeys(chip.rules[found.rule].advice for found in group)
        kind = kind._replace(next_step=" ".join(advice))
    evidence = sorted(set(map(_evidence, group)))
    evidence += dict.fromkeys(Evidence(*line) for found in group for line in found.evidence)
    conclusion = conclude(subject.kind, evidence, subject.device, subject.led, {subject.kind: kind})
    return replace(conclusion, cause=subject.cause, findings=group)


def _fold_vague_into_precise(chip: Chip, groups: dict[_Subject, list[Finding]]) -> None:
    """Make a fault pin or a summary flag evidence for the reads that say what it meant."""
    for vague in list(groups):
        if vague.kind == "fault-signalled":
            precise = [subject for subject, group in groups.items() if _from_status(group[0])]
        else:
            better = chip.kinds[vague.kind].gives_way_to
            precise = [s for s in groups if s.kind in better and vague.device in (None, s.device)]
        if precise:
            folded = groups.pop(vague)
            for subject in precise:
                groups[subject] += folded


def _fold_into_last_device(groups: dict[_Subject, list[Finding]], last: int) -> None:
    """Blame a silent chain on its last device, through which all the others answer."""
    silent = [subject for subject in groups if subject.kind == "no-response"]
    if len(silent) > 1 and any(subject.device in (None, last) for subject in silent):
        findings = [found for subject in silent for found in groups.pop(subject)]
        groups[silent[0]._replace(device=last)] = findings


def _from_status(found: Finding) -> bool:
    """Whether the chip itself has said so. A reset may also be guessed from a read-back."""
    reset = found.symptom == "unexpected-reset" and found.rule != rules.READBACK_MISMATCH.id
    return reset or found.rule == rules.CHIP_FAULT.id


def _after_fault_pin(chip: Chip, status_read: bool) -> str:
    if not chip.reports_faults:
        return "The evidence lists the protections that fit. Measure the board to tell them apart."
    if status_read:
        return (
            "No status read shows the fault. Capture a read of all status registers while it lasts."
        )
    return "The status registers were never read. Capture a read of them, with its answer."


def _evidence(found: Finding) -> Evidence:
    if found.cause:
        return Evidence((found.worst or (found.time,))[0], f"{found.message} {found.cause.meant}")
    repeats = f" {found.count:,} times, until {format_time(found.end)}." if found.count > 1 else ""
    return Evidence(found.time, f"{found.message}{repeats} [{found.rule}]")


def _doubt(findings: Sequence[Finding]) -> Evidence:
    names = ", ".join(dict.fromkeys(found.rule for found in findings))
    text = f"These findings may only follow from it, so nothing is concluded from them: {names}."
    return Evidence(min(found.time for found in findings), text)
