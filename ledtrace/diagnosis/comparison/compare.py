"""How a returned unit differs from a good one. What one capture does not show is no difference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import inf

from ...analysis.summary import Summary
from ...errors import LedtraceError
from ...model import rules
from ...model.events import Finding
from ...units import format_duration, format_quantity, format_time, plural
from .difference import Difference
from .profile import Profile, Unit
from .registers import first_different_step, register_differences, start_ups_align

_TIMING_TOLERANCE = 0.05
_SLACK_TOLERANCE = 0.25, 0.5
"""Slack may always shrink by the first share, and never by more than the second."""
_TIMINGS = {
    "clock": "The bus clock",
    "vsync": "VSYNC",
    "pwm": "The PWM input",
    "refresh": "A refresh of all duties",
}


@dataclass(frozen=True)
class Comparison:
    differences: Sequence[Difference]
    remarks: Sequence[str]
    """What was summarised, or could not be compared."""


def compare(good: Unit, returned: Unit) -> Comparison:
    pairs = _pairs(good.profiles, returned.profiles)
    if not pairs:
        a, b = (f"the {unit.profiles[0].chip.title}" for unit in (good, returned))
        raise LedtraceError(
            f"{good.summary.path} shows {a} and {returned.summary.path} {b}. "
            "Give two captures of the same chip."
        )
    several = good.summary.several or returned.summary.several
    differences, remarks = list(_lone_parts(good, returned, pairs)), []
    for a_side, b_side in pairs:
        found, name = _compare_parts(a_side, b_side, good, returned), b_side.summary.name
        differences += [replace(difference, part=name) for difference in found.differences]
        remarks += [f"{name}: {remark}" if several else remark for remark in found.remarks]
    return Comparison(differences, remarks)


def _pairs(good: Sequence[Profile], returned: Sequence[Profile]) -> list[tuple[Profile, Profile]]:
    """Pair the parts of each chip: first those of one name, then the others in their order."""
    pairs: dict[Profile, Profile] = {}
    for by_name in True, False:
        for a, b in product(good, returned):
            fits = a.chip is b.chip and (a.summary.name == b.summary.name or not by_name)
            if fits and a not in pairs and b not in pairs.values():
                pairs[a] = b
    return [(a, pairs[a]) for a in good if a in pairs]


def _lone_parts(
    good: Unit, returned: Unit, pairs: Sequence[tuple[Profile, Profile]]
) -> Iterator[Difference]:
    paired = {side for pair in pairs for side in pair}
    for unit, title in (good, "GOOD"), (returned, "RETURNED"):
        for side in (side for side in unit.profiles if side not in paired):
            name = side.summary.name
            old, new = (name, None) if unit is good else (None, name)
            message = f"Only {title} shows traffic for this {side.chip.title}."
            yield Difference("parts", old, new, message, part=name)


def _compare_parts(a: Profile, b: Profile, good: Unit, returned: Unit) -> Comparison:
    differences = [
        *_chain_length(a, b),
        *register_differences(a, b),
        *_findings(a, b, good.summary, returned.summary),
        *_conclusions(a, b),
        *_timing(a, b),
        *_slack(a, b),
    ]
    remarks = [
        f"Mean duty: {_mean_duty(a)} in GOOD, {_mean_duty(b)} in RETURNED. "
        "Pictures are not compared."
    ]
    if start_ups_align(a, b):
        differences += first_different_step(a, b)
    elif a.chip.registers.size:
        remarks.append("The start-ups are not compared: that takes a reset in both captures.")
    return Comparison(differences, remarks)


def _chain_length(a: Profile, b: Profile) -> Iterator[Difference]:
    old, new = a.summary.devices, b.summary.devices
    shorter = a if old < new else b
    if old != new and shorter.summary.frames and not shorter.summary.devices_guessed:
        message = f"The chain has {plural(old, 'device')} in GOOD and {new} in RETURNED."
        yield Difference("devices", old, new, message)


def _findings(a: Profile, b: Profile, good: Summary, returned: Summary) -> Iterator[Difference]:
    for side, peer, whole, name in (b, a, returned, "RETURNED"), (a, b, good, "GOOD"):
        shared = {_subject(found) for found in peer.summary.findings}
        unseeable = {entry.rule for entry in peer.summary.unchecked} | {rules.UNDERSAMPLED.id}
        for found in (found for found in whole.findings if found.part == side.summary.name):
            if found.severity == "info" or found.rule in unseeable or _subject(found) in shared:
                continue
            message = f"Only {name} has {found.rule}, at {format_time(found.time)}: {found.text}"
            old, new = (found.rule, None) if side is a else (None, found.rule)
            yield Difference("finding", old, new, message, found.device)


def _subject(found: Finding) -> object:
    if found.rule == rules.CHIP_FAULT.id:
        return found.repeat_key
    return found.rule


def _timing(a: Profile, b: Profile) -> Iterator[Difference]:
    uncertainty = sum(side.timebase.uncertainty for side in (a, b))
    for key, what in _TIMINGS.items():
        old, new = a.timing.get(key), b.timing.get(key)
        blur = uncertainty / 7 if key == "clock" else uncertainty
        if not (old and new) or abs(new - old) <= _TIMING_TOLERANCE * old + blur:
            continue
        if key == "refresh":
            message = f"takes {format_duration(old)} in GOOD and {format_duration(new)}"
        else:
            old, new = 1 / old, 1 / new
            message = (
                f"runs at {format_quantity(old, 'Hz')} in GOOD and {format_quantity(new, 'Hz')}"
            )
        yield Difference("timing", old, new, f"{what} {message} in RETURNED.")


def _slack(a: Profile, b: Profile) -> Iterator[Difference]:
    """The least slack, if it has shrunk by more than the first unit's own jitter explains."""
    if not (a.slack and b.slack):
        return
    old, (new, time) = a.slack.least.value, b.slack.least
    least, most = (share * abs(old) for share in _SLACK_TOLERANCE)
    if old - new > min(max(a.slack.median - old, least), most) + b.timebase.uncertainty:
        message = (
            f"The least slack before VSYNC is {format_duration(old)} in GOOD and "
            f"{format_duration(new)} in RETURNED, in the period at {format_time(time)}."
        )
        yield Difference("timing", old, new, message)


def _conclusions(a: Profile, b: Profile) -> Iterator[Difference]:
    """Differences in conclusions that rest on no finding, such as dark or flickering LEDs."""
    for side, peer, name in (b, a, "RETURNED"), (a, b, "GOOD"):
        shared = {conclusion.kind for conclusion in peer.conclusions}
        # A capture that ends before the other unit lights up has not shown a dark one.
        if side.summary.end - side.summary.start <= peer.first_light - peer.summary.start < inf:
            continue
        for conclusion in side.conclusions:
            if not conclusion.findings and conclusion.kind not in shared:
                old, new = (conclusion.kind, None) if side is a else (None, conclusion.kind)
                message = f"Only in {name}: {conclusion.message} {conclusion.evidence[0].message}"
                yield Difference("diagnosis", old, new, message, conclusion.device)


def _mean_duty(side: Profile) -> str:
    return "unknown" if side.mean_duty is None else format_quantity(side.mean_duty, "%")
