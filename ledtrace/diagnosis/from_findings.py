"""Conclusions that findings are the evidence for."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ..engine.chip import Chip
from ..model import rules
from ..model.events import Finding
from ..units import format_time
from .conclusion import Conclusion, Evidence, conclude

_KIND_BY_RULE = {
    "vsync-during-frame": "update-overrun",
    "vsync-setup": "update-overrun",
    "vsync-hold": "update-overrun",
    "torn-update": "torn-update",
    "overwritten-before-latch": "update-lost",
    "access-in-reset": "access-in-reset",
    "readback-mismatch": "register-corrupt",
    "fault-pin": "fault-signalled",
    "glitch": "signal-noise",
    "undefined-level": "signal-noise",
    "hsync-count": "out-of-spec",
}
_ABOUT_THE_WHOLE_CHAIN = {"update-overrun", "update-lost", "illegal-frames", "out-of-spec"}
_EXPLAINED_BY = {"open-detected": "led-open", "short-detected": "led-short"}

_Subject = tuple[str, int | None, str | None]
"""A kind, a device and an LED."""


def from_findings(chip: Chip, findings: Sequence[Finding], status_read: bool) -> list[Conclusion]:
    groups: dict[_Subject, list[Finding]] = defaultdict(list)
    for found in findings:
        if kind := _kind(chip, found):
            groups[
                kind, None if kind in _ABOUT_THE_WHOLE_CHAIN else found.device, found.led
            ].append(found)
    _fold_vague_into_precise(groups)
    conclusions = [
        conclude(kind, sorted(set(map(_evidence, group))), device, led)
        for (kind, device, led), group in groups.items()
    ]
    next_step = _after_fault_pin(chip, status_read)
    return [
        replace(c, next_step=next_step) if c.kind == "fault-signalled" else c for c in conclusions
    ]


def _kind(chip: Chip, found: Finding) -> str | None:
    if found.severity == "info":
        return None
    if kind := found._symptom or _KIND_BY_RULE.get(found.rule):
        return kind
    if chip.rules[found.rule].malformed:
        return "illegal-frames"
    return "out-of-spec" if found.severity == "error" else None


def _fold_vague_into_precise(groups: dict[_Subject, list[Finding]]) -> None:
    """A fault pin or a summary flag is no conclusion of its own once a read says what it meant."""
    for vague in list(groups):
        kind, device, _ = vague
        if kind == "fault-signalled":
            precise = [k for k, group in groups.items() if group[0].rule == rules.CHIP_FAULT.id]
        else:
            precise = [k for k in groups if k[:2] == (_EXPLAINED_BY.get(kind), device)]
        if precise:
            folded = groups.pop(vague)
            for subject in precise:
                groups[subject] += folded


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
    return Evidence(found.time, f"{found.message}{repeats} [{found.rule}]")
