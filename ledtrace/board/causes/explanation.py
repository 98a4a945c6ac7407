"""Choosing the mistake under which the traffic is legal, if there is one."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ...model import rules
from ...model.events import Block, Command, Finding
from ...model.kinds import Cause
from ...readers.names import listing
from ...signals.edges import Timebase, Wave
from ..evidence import convincing
from ..trial import Trial, Tried, run_trial
from .mistakes import FRAMING_STUCK, MISTAKES, SELECT_INVERTED, Mistake, Undoing
from .wires import Wires

_PERVASIVE = 0.1
"""The share of illegal frames from which a mistake may be in every frame."""
_NEARLY_ALL = 0.8
_FEWEST_ADDRESSES = 4
"""With a command of one byte, fewer may well be legal by chance."""
_CUT_SHORT = {rules.FRAME_INCOMPLETE.id, rules.CASCADE_SHORT.id}
_NAMED = 3


class Explanation(NamedTuple):
    mistake: Mistake
    undoing: Undoing
    trial: Trial
    """With the mistake undone."""
    mended: Sequence[Tried]
    """The frames of that trial that had been illegal, or had not reached the chip."""

    def frames_of(self, found: Finding) -> Sequence[Tried]:
        """The mended frames that a finding on the traffic as it is was about."""
        frames = _during(self.mended, found.time, found.end)
        still = self.mistake.sporadic or _during(self.trial.misfits, found.time, found.end)
        return frames or (() if still else self.mended)

    def cause(self, channels: Mapping[str, str], frames: Sequence[Tried] = ()) -> Cause:
        """`channels` are by role, as typed after `--pin`. By default, of all mended `frames`."""
        _, claim, reading, remedy, _ = self.undoing
        meant = f"{reading}, {_meant(self.trial, frames or self.mended)}."
        return Cause(
            self.mistake.id, self.mistake.points_at, claim, meant, remedy.format(**channels)
        )


def explain(
    trial: Trial,
    timebase: Timebase,
    options: Mapping[str, str],
    mistakes: Iterable[Mistake] = (*MISTAKES, SELECT_INVERTED, FRAMING_STUCK),
    beside: Mapping[str, Wave] = {},
) -> Explanation | None:
    """`beside` are other pins, which the trial did not have, and a line may be swapped with."""
    chip = trial.chip
    glitch = chip.read_options(options)[chip.glitch]
    wires = Wires.of(chip, {**beside, **trial.waves}, trial.until, timebase, glitch)
    illegal = wires.during([(each.frame.time, each.frame.end) for each in trial.misfits])
    pervasive = (trial.misfit_share >= _PERVASIVE and len(trial.misfits) > 1) or not trial.legal
    best: tuple[tuple[bool, float, float], Explanation] | None = None
    for mistake in mistakes:
        anywhere = pervasive or mistake.sporadic or mistake.unframed
        for undoing in mistake.undo(wires, illegal) if anywhere or trial.strict else ():
            if (anywhere or undoing.only_illegal) and undoing.wires.look_like_a_bus:
                found = _judged(trial, mistake, undoing, _retried(trial, undoing.wires, options))
                if found and (best is None or _blemishes(found) < best[0]):
                    best = _blemishes(found), found
        if best and not any(best[0]):
            break
    return best[1] if best else None


def _retried(trial: Trial, wires: Wires, options: Mapping[str, str]) -> Trial:
    same = wires.chip is trial.chip
    waves = wires.waves(trial.waves if same else wires.signals)
    # Redrawn edges are a tick apart, and the real spikes are gone already.
    options = {**(options if same else {}), "glitch": "0"}
    return run_trial(wires.chip, waves, wires.until, wires.timebase, options)


def _blemishes(found: Explanation) -> tuple[bool, float, float]:
    """What tells apart two mistakes that fit: a short protocol, illegal frames, odd values."""
    odd = {rules.VALUE_OUT_OF_RANGE.id, rules.NO_EFFECT.id}
    oddities = sum(f.rule in odd for f in found.trial.findings)
    trial = found.trial
    return not trial.strict, len(_inner_misfits(trial)) / trial.frames, oddities / trial.frames


def _inner_misfits(trial: Trial) -> list[Tried]:
    """The piece may begin and end inside frames that only look whole once they are redrawn."""
    return [each for each in trial.tried[1:-1] if each.misfit]


def _judged(before: Trial, mistake: Mistake, undoing: Undoing, after: Trial) -> Explanation | None:
    if not after.frames:
        return None
    if before.tried and not before.frames and len(after.legal) < 2:
        return None  # a frame that the capture cuts can be made whole in many ways
    if mistake.unframed:
        fits = len(after.legal) >= 3 and _is_legal(after)
        return Explanation(mistake, undoing, after, after.legal) if fits else None
    mended = list(_mended(before, after)) if after.legal else after.tried
    if mistake.sporadic:
        fits = (
            bool(after.legal and before.misfits)
            and _loses_nothing(before, after)
            and (after.strict or _was_cut_short(before, mended))
        )
    elif mistake.id == "wrong-address":
        fits = not before.frames and not after.misfits
    elif after.chip is not before.chip:
        fits = convincing(after) and _is_legal(after)
    else:
        lone = undoing.only_illegal and sum(each.words for each in mended) < _FEWEST_ADDRESSES
        fits = (
            not lone
            and _is_telling(before, after)
            and _is_legal(after)
            and _mends_nearly_all(before, after)
        )
    return Explanation(mistake, undoing, after, mended) if fits and mended else None


def _is_telling(before: Trial, trial: Trial) -> bool:
    """Any bytes are legal after a short read command, so writes must not have turned into those."""
    if not trial.strict and 2 * _writes(trial) < _writes(before):
        return False
    starts = {item.address if isinstance(item, Block) else item.code for item in trial.said}
    return len(starts) >= (1 if trial.strict else _FEWEST_ADDRESSES) or convincing(trial)


def _writes(trial: Trial) -> int:
    return sum(isinstance(item, Block) and item.op == "write" for item in trial.said)


def _is_legal(trial: Trial) -> bool:
    """A firmware with one mistake may have another, but that tells against a short protocol."""
    tolerated = (1 - _NEARLY_ALL) if trial.strict else _PERVASIVE / 2
    return len(_inner_misfits(trial)) <= tolerated * trial.frames and trial.misfit_share < 0.5


def _mends_nearly_all(before: Trial, after: Trial) -> bool:
    """And keeps the legal frames. On a shared bus, a select turned over only finds other ones."""
    fitting = [
        each for each in after.tried if not (each.misfit or (after.strict and each.swallows))
    ]
    mended, kept = (
        sum(bool(_overlapping(fitting, each)) for each in frames)
        for frames in (before.misfits, before.legal)
    )
    keeps = kept >= _NEARLY_ALL * len(before.legal) or 2 * len(before.legal) < len(before.misfits)
    return keeps and mended >= _NEARLY_ALL * len(_inner_misfits(before))


def _mended(before: Trial, after: Trial) -> Iterator[Tried]:
    for each in after.legal:
        was = _overlapping(before.tried, each)
        if after.strict and each.swallows:
            continue
        if any(old.misfit for old in was) or not any(old.said for old in was):
            yield each


def _loses_nothing(before: Trial, after: Trial) -> bool:
    """A frame that swallows the next as spare words is legal too, but is not what was meant."""
    for each in after.tried[1:-1]:
        was = _overlapping(before.tried, each)
        if each.misfit and was and not any(old.misfit for old in was):
            return False
    return all(
        each.words >= sum(old.words for old in _inside(before, each)) for each in after.legal
    )


def _inside(before: Trial, joined: Tried) -> Iterator[Tried]:
    last = joined.frame.clocks[-1]
    return (old for old in _overlapping(before.tried, joined) if (old.frame.clocks <= last).all())


def _was_cut_short(before: Trial, mended: Sequence[Tried]) -> bool:
    pieces = [old for each in mended for old in _overlapping(before.misfits, each)]
    cut = any(found.rule in _CUT_SHORT for old in pieces for found in old.findings)
    return cut or len({old.frame.data[:1] for old in pieces}) >= _FEWEST_ADDRESSES


def _overlapping(frames: Sequence[Tried], other: Tried) -> Sequence[Tried]:
    """By their clocks, since a redrawn select does not begin and end where it did."""
    return _during(frames, *other.frame.clocks[[0, -1]]) if other.frame.bits else ()


def _during(frames: Sequence[Tried], begin: float, end: float) -> Sequence[Tried]:
    first = bisect_left(frames, begin, key=lambda each: each.frame.end)
    return frames[first : bisect_left(frames, end, first, key=lambda each: each.frame.time)]


def _meant(trial: Trial, frames: Sequence[Tried]) -> str:
    registers = trial.chip.registers
    names: dict[str, dict[str, None]] = {"write": {}, "read": {}, "command": {}}
    for item in (item for each in frames for item in each.said):
        if isinstance(item, Command):
            names["command"][item.name] = None
        elif isinstance(item, Block):
            ends = dict.fromkeys(map(registers.name_at, (item.address, item.stop - 1)))
            names[item.op][" to ".join(ends)] = None
    one = len(frames) == 1
    for op, listed in names.items():
        if listed:
            what = f"this is a {op}" if one else f"these are {op}s"
            return f"{what}{':' if op == 'command' else ' of'} {listing(list(listed), _NAMED)}"
    return "they would reach the chip"
