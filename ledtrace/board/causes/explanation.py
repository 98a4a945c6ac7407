"""Choosing the mistake under which the traffic is legal, if there is one."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...model import rules
from ...model.events import Block, Command, Finding
from ...model.kinds import Cause
from ...readers.names import listing
from ...signals.edges import Timebase, Wave
from ..trial import Trial, Tried, run_trial
from .mistakes import FRAMING_STUCK, MISTAKES, SELECT_INVERTED, Mistake, Reach, Undoing
from .proof import during, inner_misfits, mended_frames
from .wires import Wires

_PERVASIVE = 0.1
"""The share of illegal frames from which a mistake may be in every frame."""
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
        frames = during(self.mended, found.time, found.end)
        still = self.mistake.sporadic or during(self.trial.misfits, found.time, found.end)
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
    fitting: list[Explanation] = []
    for mistake in mistakes:
        anywhere = pervasive or mistake.reach in (Reach.SOME_FRAMES, Reach.FRAMING)
        for undoing in mistake.undo(wires, illegal) if anywhere or trial.strict else ():
            if (anywhere or undoing.only_illegal) and undoing.wires.look_like_a_bus:
                after = _retried(trial, undoing.wires, options)
                if mended := mended_frames(trial, mistake.reach, undoing, after):
                    fitting.append(Explanation(mistake, undoing, after, mended))
        if any(not any(_blemishes(found)) for found in fitting):
            break
    return min(fitting, key=lambda f: (*_blemishes(f), len(f.trial.misfits)), default=None)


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
    return not trial.strict, len(inner_misfits(trial)) / trial.frames, oddities / trial.frames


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
