"""Choosing among the wirings that were tried on the signals, or declining to."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from ...errors import CaptureError
from ..evidence import clean, convincing, plausible, within_limits
from ..part import as_flags
from .wiring import Wiring

_MOST_CHOICES = 4
_VARIED = 8
_CLOCKS_OF_AN_ADDRESS = 10


def is_sure(wiring: Wiring) -> bool:
    """Whether traffic and names together show the chip, with no word from the user."""
    trial, candidate = wiring.trial, wiring.candidate
    if wiring.chip.bus == "pins":
        return _is_all_there_is(wiring)
    if candidate.rare_names and plausible(trial):
        return not is_a_scan(wiring)
    named = wiring.chip.bus != "i2c" and wiring.chip.required_roles <= candidate.own
    return (convincing(trial) or (named and clean(trial))) and within_limits(trial)


def _is_all_there_is(wiring: Wiring) -> bool:
    """Motors and servos have a PWM and an EN too, but not at a backlight's frequency."""
    limits = {limit.rule.id for limit in wiring.chip.all_limits}
    broken = sum(found.count for found in wiring.trial.findings if found.rule in limits)
    named = len(wiring.candidate.own) == len(wiring.excerpt.traces)
    return named and 2 * broken <= len(wiring.line("dimming").rises)


def is_sure_once_mended(wiring: Wiring) -> bool:
    """Likewise for traffic that a known mistake has made illegal."""
    rare_names = wiring.candidate.rare_names
    if plausible(wiring.trial) or not (wiring.trial.strict or rare_names) or not wiring.mended:
        return False
    undone = wiring.mended.trial
    # A flash's commands and zeros can come right as a long header, but varied data cannot.
    varied = convincing(undone) and undone.values >= _VARIED
    return undone.chip is wiring.chip and bool(rare_names or varied)


def is_a_scan(wiring: Wiring) -> bool:
    """Whether the chip's address is only called in vain, on a bus that is busy with others."""
    trial, clocks = wiring.trial, len(wiring.line("clock").rises)
    return trial.unanswered and clocks > 4 * _CLOCKS_OF_AN_ADDRESS * trial.frames


def by_anchor(wirings: Iterable[Wiring]) -> list[list[Wiring]]:
    """For each anchor, the wirings that no other clearly beats. The surest anchors come first."""
    groups = defaultdict(list)
    for wiring in wirings:
        groups[wiring.candidate.anchor].append(wiring)
    return sorted(map(best, groups.values()), key=lambda group: not group[0].trial.strict)


def best(wirings: Sequence[Wiring]) -> list[Wiring]:
    """More than one means that it is not clear."""
    wirings = [w for w in wirings if w.trial.strict and convincing(w.trial)] or wirings
    fewest = min((w.trial.misfit_share for w in wirings), default=0)
    wirings = [w for w in wirings if w.trial.misfit_share <= fewest + 0.02]
    wirings = [
        w
        for w in wirings
        if not any(o.chip is w.chip and o.trial.accesses > 1.5 * w.trial.accesses for o in wirings)
    ]
    return [w for w in wirings if w.by_name] or wirings


def the_one(rivals: Sequence[Wiring], taken: Sequence[Wiring], tried: Sequence[Wiring]) -> Wiring:
    """Of the best wirings of one anchor."""
    chip, anchor = rivals[0].chip, rivals[0].candidate.anchor
    # Buses that run in step fit each other's lines, so each takes those that are left.
    if twins := [w for w in taken if w.has_the_signals_of(rivals[0], [chip.anchor])]:
        left = [w for w in tried if w.chip is chip and w.candidate.anchor == anchor] or rivals
        for role in chip.required_roles:
            used = {twin.candidate.pins[role] for twin in twins}
            left = [w for w in left if w.candidate.pins[role] not in used] or left
        rivals = best(left)
    first, *others = rivals
    if all(o.chip is first.chip for o in others) and (
        all(first.has_the_signals_of(o, o.chip.required_roles) for o in others)
        or has_a_twin(first, taken)
        or _are_side_by_side(rivals)
    ):
        return first
    if any(other.chip is not first.chip for other in others):
        raise not_sure(rivals)
    raise several_wirings(rivals)


def _are_side_by_side(rivals: Sequence[Wiring]) -> bool:
    """Each data line then has a chain of its own. The others are found as neighbours."""
    one_clock = len({rival.line("clock").name for rival in rivals}) == 1
    return one_clock and all(rival.trial.strict and convincing(rival.trial) for rival in rivals)


def has_a_twin(wiring: Wiring, taken: Sequence[Wiring]) -> bool:
    """Whether a channel that is not `taken` moves as its anchor does."""
    anchor, used = wiring.trace(wiring.chip.anchor), {w.candidate.anchor for w in taken}
    others = (t for name, t in wiring.excerpt.traces.items() if name not in {anchor.name, *used})
    return any(np.array_equal(anchor.edges, other.edges) for other in others)


def several_wirings(wirings: Sequence[Wiring]) -> CaptureError:
    return CaptureError(f"Several wirings fit the traffic. Choose one: {_choices(wirings)}.")


def not_sure(wirings: Sequence[Wiring]) -> CaptureError:
    return CaptureError(
        "The capture does not show for sure which chip this is. If it is one of ledtrace's, "
        f"add {_choices(wirings)}."
    )


def _choices(wirings: Sequence[Wiring]) -> str:
    return ", or ".join(as_flags(w.chip.name, w.candidate.pins) for w in wirings[:_MOST_CHOICES])
