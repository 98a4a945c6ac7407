"""How two units differ. What one capture does not show is no difference."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import inf
from pathlib import Path

from ...analysis.summary import Summary
from ...errors import LedtraceError
from ...model import rules
from ...model.events import Finding
from ...model.gaps import Gap
from ...units import format_duration, format_quantity, format_time, plural
from .difference import Difference
from .pictures import picture_differences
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
    summaries: tuple[Summary, Summary]
    names: tuple[str, str]
    """What messages call the two captures."""
    differences: Sequence[Difference]
    remarks: Sequence[str]
    """What was summarised, or could not be compared."""
    gaps: Sequence[Gap]
    """Those of one capture have its name in place of their part."""


def compare(good: Unit, returned: Unit, *, pictures: bool = False) -> Comparison:
    pairs = _pairs(good.profiles, returned.profiles)
    if not pairs:
        a, b = (f"the {unit.profiles[0].chip.title}" for unit in (good, returned))
        raise LedtraceError(
            f"{good.summary.path} shows {a} and {returned.summary.path} {b}. "
            "Give two captures of the same chip."
        )
    several = good.summary.several or returned.summary.several
    names = _short_names(good.summary.path, returned.summary.path)
    own: list[Gap] = []
    gaps = []
    for unit, name in zip((good, returned), names, strict=True):
        gaps += [replace(gap, part=name) for gap in unit.summary.gaps]
        for side in unit.profiles:
            side.name = name
    differences, remarks = list(_lone_parts(good, returned, pairs)), []
    for a_side, b_side in pairs:
        part = b_side.summary.name
        for found in _compare_parts(a_side, b_side, good, returned, pictures):
            if isinstance(found, Difference):
                differences.append(replace(found, part=part))
                continue
            own += [found] if isinstance(found, Gap) else []
            remark = found.message if isinstance(found, Gap) else found
            remarks.append(f"{part}: {remark}" if several else remark)
    return Comparison((good.summary, returned.summary), names, differences, remarks, own + gaps)


def _short_names(a: str, b: str) -> tuple[str, str]:
    """The files' names, with as many of their folders as it takes to tell them apart."""
    paths = [("standard input",) if path == "-" else Path(path).absolute().parts for path in (a, b)]
    for length in range(1, max(map(len, paths)) + 1):
        first, second = (Path(*parts[-length:]).as_posix() for parts in paths)
        if first != second:
            return first, second
    return f"{paths[0][-1]} (1)", f"{paths[1][-1]} (2)"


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
    for unit in good, returned:
        for side in (side for side in unit.profiles if side not in paired):
            name = side.summary.name
            old, new = (name, None) if unit is good else (None, name)
            message = f"Only {side.name} shows traffic for this {side.chip.title}."
            yield Difference("parts", old, new, message, part=name)


def _compare_parts(
    a: Profile, b: Profile, good: Unit, returned: Unit, pictures: bool
) -> Iterator[Difference | Gap | str]:
    """Yield the differences, what could not be compared, and other remarks."""
    registers = list(register_differences(a, b))
    yield from _chain_length(a, b)
    yield from registers
    yield from _findings(a, b, good.summary, returned.summary)
    yield from _conclusions(a, b)
    yield from _timing(a, b)
    yield from _slack(a, b)
    means = f"Mean duty: {_mean_duty(a)} in {a.name}, {_mean_duty(b)} in {b.name}."
    yield means if pictures else f"{means} Pictures are compared only with --pictures."
    yield from picture_differences(a, b) if pictures else ()
    if start_ups_align(a, b):
        told = {
            found.address for found in registers if isinstance(found, Difference) and found.family
        }
        yield from first_different_step(a, b, told)
    elif a.chip.registers.size:
        yield "The start-ups are not compared: that takes a reset in both captures."


def _chain_length(a: Profile, b: Profile) -> Iterator[Difference]:
    old, new = a.summary.devices, b.summary.devices
    shorter = a if old < new else b
    if old != new and shorter.summary.frames and not shorter.summary.devices_guessed:
        message = f"The chain has {plural(old, 'device')} in {a.name} and {new} in {b.name}."
        yield Difference("devices", old, new, message)


def _findings(a: Profile, b: Profile, good: Summary, returned: Summary) -> Iterator[Difference]:
    for side, peer, whole in (b, a, returned), (a, b, good):
        shared = {_subject(found) for found in peer.summary.findings}
        unseeable = {entry.rule for entry in peer.summary.unchecked} | {
            rules.UNDERSAMPLED.id,
            rules.ACCEPTANCE_UNUSED.id,
        }
        for found in (found for found in whole.findings if found.part == side.summary.name):
            if found.severity == "info" or found.rule in unseeable or _subject(found) in shared:
                continue
            message = (
                f"Only {side.name} has {found.rule}, at {format_time(found.time)}: {found.text}"
            )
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
            message = f"takes {format_duration(old)} in {a.name} and {format_duration(new)}"
        else:
            old, new = 1 / old, 1 / new
            message = (
                f"runs at {format_quantity(old, 'Hz')} in {a.name} and {format_quantity(new, 'Hz')}"
            )
        yield Difference("timing", old, new, f"{what} {message} in {b.name}.")


def _slack(a: Profile, b: Profile) -> Iterator[Difference]:
    """The least slack, if it has shrunk by more than the first unit's own jitter explains."""
    if not (a.slack and b.slack):
        return
    old, (new, time) = a.slack.least.value, b.slack.least
    least, most = (share * abs(old) for share in _SLACK_TOLERANCE)
    if old - new > min(max(a.slack.median - old, least), most) + b.timebase.uncertainty:
        message = (
            f"The least slack before VSYNC is {format_duration(old)} in {a.name} and "
            f"{format_duration(new)} in {b.name}, in the period at {format_time(time)}."
        )
        yield Difference("timing", old, new, message)


def _conclusions(a: Profile, b: Profile) -> Iterator[Difference]:
    """Differences in conclusions that rest on no finding, such as dark or flickering LEDs."""
    for side, peer in (b, a), (a, b):
        shared = {conclusion.kind for conclusion in peer.conclusions}
        # A capture that ends before the other unit lights up has not shown a dark one.
        if side.summary.end - side.summary.start <= peer.first_light - peer.summary.start < inf:
            continue
        for conclusion in side.conclusions:
            if not conclusion.findings and conclusion.kind not in shared:
                old, new = (conclusion.kind, None) if side is a else (None, conclusion.kind)
                message = (
                    f"Only in {side.name}: {conclusion.message} {conclusion.evidence[0].message}"
                )
                yield Difference("diagnosis", old, new, message, conclusion.device)


def _mean_duty(side: Profile) -> str:
    return "unknown" if side.mean_duty is None else format_quantity(side.mean_duty, "%")
