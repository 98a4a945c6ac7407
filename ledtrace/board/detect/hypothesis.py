"""The whole score of a wiring: its names, its traffic, and the parts that are already found."""

from collections.abc import Sequence
from typing import NamedTuple

from ...signals.edges import LOW
from .. import weights
from ..score import bus_address, rest_score, score
from ..trial import Trial, TriedFrame
from .names import Names, is_unnamed
from .neighbours import likeness, unclaimed
from .optional_pins import could_be
from .wiring import Wiring


class Hypothesis(NamedTuple):
    wiring: Wiring
    prior: float
    """The bits that need no frame to be legal."""
    traffic: float
    named: bool = False
    """Its bus has the datasheet's names, which few other chips share."""
    mended: bool = False
    """Undoing one mistake makes its traffic legal, and like that of a driver."""
    may_be_vsync: bool = False
    """Its select could be VSYNC, so it is only offered, however well the frames fit."""

    @property
    def score(self) -> float:
        return self.prior + self.traffic

    @property
    def is_sure(self) -> bool:
        """Whether it clears the bar. Illegal traffic cannot take away what the names settle."""
        clears = max(self.prior, self.score) >= weights.BAR or (self.named and self.mended)
        return clears and not self.may_be_vsync

    @property
    def fits(self) -> bool:
        """Whether there are frames, and they say more for the chip than against it."""
        return self.traffic >= 0 and bool(self.wiring.trial.tried) and not self.may_be_vsync

    def needs_no_mistake(self, other: Wiring) -> bool:
        """Whether it reads the lines of another chip's wiring as they are, and they fit."""
        wiring = self.wiring
        lines = (set(each.candidate.bus_pins.values()) for each in (wiring, other))
        sound = self.traffic > 0 and wiring.trial.misfit_share <= weights.STRAY_FRAMES
        return sound and wiring.chip is not other.chip and next(lines) == next(lines)

    @property
    def is_worth_offering(self) -> bool:
        return self.named or (self.score >= weights.OFFER and self.traffic >= 0)


def weigh(
    wiring: Wiring, names: Names, parts: Sequence[Wiring], *, with_a_mistake: bool = False
) -> Hypothesis | None:
    """Score a wiring on a board that has these `parts`. None if they account for all its frames."""
    trial, chip = wiring.trial, wiring.chip
    # Chains whose selects are named may well be sent the same frames at once.
    others = [part for part in parts if not (wiring.by_name and part.chip is chip)]
    frames = unclaimed(trial, wiring, others)
    if trial.tried and not frames and not with_a_mistake:
        return None
    taken = {channel for part in parts for channel in part.candidate.pins.values()}
    prior = wiring.candidate.name_score(names, taken)
    if not chip.bus.protocol:
        neighbour = weights.NEIGHBOUR * any(part.chip is chip for part in parts)
        return Hypothesis(wiring, prior + neighbour, _dimming(wiring))
    named, is_mended = wiring.candidate.has_a_named_bus and bool(frames), False
    traffic = max(_traffic(wiring, frames), weights.WORST_TRAFFIC)
    traffic += likeness(wiring, frames, parts)
    doubtful = trial.misfits or not any(each.said for each in frames)
    if with_a_mistake and doubtful and (found := wiring.explanation):
        mended = unclaimed(found.trial, wiring, parts)
        # What the signals show of a mistake tells it from other mistakes, not the chip from others.
        searched = found.edit.cost != weights.VISIBLE_MISTAKE
        cost = max(found.cost, weights.MISTAKE) + weights.ANY_MISTAKE * searched
        undone = _traffic(wiring, mended) + likeness(wiring, mended, parts) - cost
        gain = _address(wiring, found.trial) - _address(wiring, trial)
        is_mended = found.pervasive and bool(mended) and undone + cost >= 0
        if mended and undone + gain > traffic:
            trial, frames, traffic = found.trial, mended, undone
    if trial.tried and not frames:
        return None
    rest = rest_score(trial)
    # A select that is left low is no sign of a latch.
    prior += max(rest, 0) * (not wiring.has_a_named_select(names))
    prior += weights.ECHO * wiring.is_echoed + _address(wiring, trial)
    traffic += min(rest, 0)
    return Hypothesis(wiring, prior, traffic, named, is_mended, _may_be_vsync(wiring, trial))


def _may_be_vsync(wiring: Wiring, trial: Trial) -> bool:
    """Whether a guessed select could be VSYNC, which is low round each frame too.

    Taking it would hide what is wrong with the true select.
    """
    chip, select = wiring.chip, wiring.trace(wiring.chip.anchor)
    if not is_unnamed(select.name) or chip.anchor in wiring.candidate.own:
        return False
    like_vsync = any(could_be(wiring, pin, select) for pin in chip.pins if pin.job == "vsync")
    return like_vsync and trial.resting_level(chip.anchor) == LOW


def _traffic(wiring: Wiring, frames: Sequence[TriedFrame]) -> float:
    """Return the frames' score without their I2C address, which counts for illegal ones too."""
    legal = {each.frame.data for each in frames if each.said and not each.misfit}
    misfits = {each.frame.data for each in frames if each.misfit}
    forgiven = bool(misfits) and len(legal) >= weights.LEGAL_BESIDE_A_FAULT * len(misfits)
    bits = score(wiring.chip, frames) - bus_address(wiring.chip) * bool(legal)
    return bits - weights.MISFIT * forgiven


def _address(wiring: Wiring, trial: Trial) -> float:
    """Return the bits for calls to the chip's I2C address. A scan calls it in vain among many."""
    if not (wiring.chip.bus_addresses and trial.frames):
        return 0.0
    clocks = wiring.line("clock").rises.searchsorted(trial.until, "right")
    share = sum(each.frame.bits for each in trial.tried) / max(1, int(clocks))
    answered = bool(trial.legal or trial.misfits)
    first, *others = wiring.chip.bus_addresses
    unstrapped = others and any(each.frame.data[0] >> 1 == first for each in trial.legal)
    bits = bus_address(wiring.chip) + weights.FIRST_ADDRESS * bool(unstrapped)
    return bits * (answered or share >= weights.MORE_THAN_A_SCAN)


def _dimming(wiring: Wiring) -> float:
    """Return the bits for a chip with no bus. Motors have an EN and a PWM too, at other rates."""
    trial = wiring.trial
    limits = {limit.rule.id for limit in wiring.chip.all_limits}
    broken = sum(found.count for found in trial.findings if found.rule in limits)
    alone = len(wiring.candidate.pins) == len(wiring.excerpt.traces)
    return weights.PWM_IN_RANGE * (alone and 2 * broken <= len(wiring.line("dimming").rises))
