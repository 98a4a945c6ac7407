"""Conclusions that findings are the evidence for."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ..engine.chip import Chip
from ..model import rules
from ..model.events import Finding
from ..units import format_time
from .conclusion import Conclusion, Evidence, conclude

_ABOUT_THE_WHOLE_CHAIN = {"update-overrun", "update-lost", "illegal-frames", "out-of-spec"}

_Subject = tuple[str, int | None, str | None]
"""A kind, a device and an LED."""


def from_findings(chip: Chip, findings: Sequence[Finding], status_read: bool) -> list[Conclusion]:
    groups: dict[_Subject, list[Finding]] = defaultdict(list)
    for found in findings:
        if kind := _kind(chip, found):
            groups[
                kind, None if kind in _ABOUT_THE_WHOLE_CHAIN else found.device, found.led
            ].append(found)
    _fold_vague_into_precise(chip, groups)
    conclusions = [
        replace(
            conclude(kind, sorted(set(map(_evidence, group))), device, led, chip.kinds),
            rules=list(dict.fromkeys(found.rule for found in group)),
        )
        for (kind, device, led), group in groups.items()
    ]
    next_step = _after_fault_pin(chip, status_read)
    return [
        replace(c, next_step=next_step) if c.kind == "fault-signalled" else c for c in conclusions
    ]


def _kind(chip: Chip, found: Finding) -> str | None:
    if found.severity == "info":
        return None
    if found.symptom:
        return found.symptom
    if chip.rules[found.rule].malformed:
        return "illegal-frames"
    return "out-of-spec" if found.severity == "error" else None


def _fold_vague_into_precise(chip: Chip, groups: dict[_Subject, list[Finding]]) -> None:
    """A fault pin or a summary flag is no conclusion of its own once a read says what it meant."""
    for vague in list(groups):
        kind, device, _ = vague
        if kind == "fault-signalled":
            precise = [k for k, group in groups.items() if _from_status(group[0])]
        else:
            better = chip.kinds[kind].gives_way_to
            precise = [k for k in groups if k[0] in better and k[1] == device]
        if precise:
            folded = groups.pop(vague)
            for subject in precise:
                groups[subject] += folded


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
    repeats = f" {found.count:,} times, until {format_time(found.end)}." if found.count > 1 else ""
    return Evidence(found.time, f"{found.text}{repeats} [{found.rule}]")
