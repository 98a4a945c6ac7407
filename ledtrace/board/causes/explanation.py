"""Picks the edit under which illegal or lost traffic is legal, if there is one."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import log2
from typing import NamedTuple

import numpy as np

from ...engine.chip import Chip
from ...engine.shift_register.length import CASCADE_LONG
from ...model import rules
from ...model.events import Block, Command, Finding
from ...model.kinds import Cause
from ...readers.names import listing
from ...signals.edges import Timebase, Wave
from .. import weights
from ..score import bus_address, score
from ..trial import Trial, TriedFrame, run_trial
from . import bit_edits, framing_edits, i2c_edits, pin_edits
from .edit import Edit, Edits
from .frame_fields import describe_frame
from .frames import Frames, Indices, Marks
from .wires import Wires

_FRAMES_SCREENED, _BITS_SCREENED = 8, 2000
_NAMED = 3
_OF_EDGES = "spi-mode", "select-early", "line-stuck"
"""Causes for which a decoded table is no evidence."""
_CUT_SHORT = {rules.FRAME_INCOMPLETE.id, rules.CASCADE_SHORT.id}
_ON_I2C: Sequence[Edits] = (
    i2c_edits.joined_messages,
    i2c_edits.lsb_first_messages,
    bit_edits.byte_edits,
    bit_edits.clock_edits,
    i2c_edits.supplied_data,
    pin_edits.other_chips,
)


class Explanation(NamedTuple):
    edit: Edit
    trial: Trial
    """Of the edited traffic."""
    mended: Sequence[TriedFrame]
    """The frames of that trial that had been illegal, or had not reached the chip."""
    cost: float
    gain: float
    """The bits by which the edited frames outscore those that they were, less the cost."""
    pervasive: bool
    """Whether the mistake is in most frames."""
    unexplained: str = ""
    """Shows the first frame that the edit should have mended, and has not."""

    @property
    def cause_id(self) -> str:
        return self.edit.cause_id

    def frames_of(self, found: Finding) -> Sequence[TriedFrame]:
        """Return the mended frames that a finding on the unedited traffic was about."""
        frames = during(self.mended, found.time, found.end)
        gone = self.pervasive and not during(self.trial.misfits, found.time, found.end)
        return frames or (self.mended if gone else ())

    def cause(self, channels: Mapping[str, str], frames: Sequence[TriedFrame] = ()) -> Cause:
        """Word the cause of some `frames`, or of all. `channels` are by role, as typed."""
        edit = self.edit
        frames = frames or (self.trial.legal if self.pervasive else ()) or self.mended
        meant = f"{edit.reading}, {_meant(self.trial, frames)}."
        remedy = edit.remedy.format(**channels)
        if not self.unexplained:
            return Cause(edit.cause_id, edit.points_at, edit.claim, meant, remedy)
        # A claim may open with the name of a pin.
        claim = edit.claim if edit.claim[1].isupper() else edit.claim[0].lower() + edit.claim[1:]
        meant += f" {self.unexplained}"
        remedy += " If that is not it, start from the frame shown."
        return Cause(edit.cause_id, edit.points_at, f"Probably, {claim}", meant, remedy)


def explain(
    trial: Trial,
    timebase: Timebase,
    options: Mapping[str, str],
    families: Iterable[Edits] | None = None,
    beside: Mapping[str, Wave] = {},
) -> Explanation | None:
    """Return the best of the edits that mend a trial's traffic. By default, all are tried.

    `beside` are pins that the trial did not have, and that a bus line may be swapped with.
    """
    chip, waves = trial.chip, {**beside, **trial.waves}
    if trial.waves.keys() != chip.required_roles:
        if found := _best(trial, pin_edits.reply_edits(chip, trial.waves), timebase, options):
            return found
        bus = {role: wave for role, wave in waves.items() if role in chip.required_roles}
        trial = run_trial(chip, bus, trial.until, timebase, options)
    wires = Wires.of(chip, waves, trial.until, timebase, options)
    wires = replace(wires, illegal_spans=[(t.frame.time, t.frame.end) for t in trial.misfits])
    edits = (edit for family in families or _families(trial, wires) for edit in family(wires))
    if timebase.decoded:
        edits = (edit for edit in edits if edit.cause_id not in _OF_EDGES)
    return _best(trial, edits, timebase, options)


def _families(trial: Trial, wires: Wires) -> Iterator[Edits]:
    yield pin_edits.inverted_pins
    if trial.legal and not trial.misfits:
        return
    yield pin_edits.swapped_pins
    if wires.chip.bus.framing:
        yield from _on_framed_bus(wires) if len(wires.frames) else [framing_edits.frames_at_pauses]
    else:
        yield i2c_edits.shifted_address
        if len(wires.frames):
            # If no message has reached the chip, only another address can help.
            yield from _ON_I2C if trial.frames else [i2c_edits.lsb_first_messages]


def _on_framed_bus(wires: Wires) -> Iterable[Edits]:
    return (
        framing_edits.late_clocks,
        framing_edits.joined_frames,
        pin_edits.other_clock_edge,
        bit_edits.byte_edits,
        bit_edits.clock_edits,
        partial(bit_edits.supplied_bits, are_legal=partial(_are_legal, options=wires.options)),
        bit_edits.supplied_clocks,
        pin_edits.other_chips,
    )


def _best(
    before: Trial, edits: Iterable[Edit], timebase: Timebase, options: Mapping[str, str]
) -> Explanation | None:
    found = []
    for edit in edits:
        if not isinstance(frames := edit.traffic, Frames):
            after = run_trial(before.chip, frames, before.until, timebase, options)
        elif _is_promising(before, frames, own := options if frames.chip is before.chip else {}):
            after = _decode(frames, own)
        else:
            continue
        found.append(_weigh(before, edit, after))
    fitting = (each for each in found if each and each.gain >= weights.MARGIN)
    return max(fitting, key=lambda each: round(each.gain, 6), default=None)


def _decode(frames: Frames, options: Mapping[str, str]) -> Trial:
    # The real spikes are gone already, and drawn pulses may be narrow.
    return run_trial(frames.chip, *frames.draw(), {**options, "glitch": "0"})


def _are_legal(frames: Frames, options: Mapping[str, str]) -> Marks:
    legal = [each.frame.end for each in _decode(frames, options).legal]
    return np.isin(np.arange(len(frames)), _indices(frames, legal) - 1)


def _indices(frames: Frames, times: Sequence[float]) -> Indices:
    """Return for each time how many frames begin before it."""
    return frames.timebase.all_seconds(frames.begins).searchsorted(times)


def _is_promising(before: Trial, frames: Frames, options: Mapping[str, str]) -> bool:
    """Whether a few of the edited frames, from the first illegal one, are mostly legal."""
    if not frames.are_whole_words:
        return False
    times = [each.frame.time for each in before.misfits[:1]]
    first = min(int(_indices(frames, times).sum()), len(frames) - 1)
    count = frames.sizes[first : first + _FRAMES_SCREENED].cumsum().searchsorted(_BITS_SCREENED)
    few = np.arange(first, first + max(2, int(count)))
    sample = _decode(frames.only(np.isin(np.arange(len(frames)), few)), options)
    return len(sample.misfits) <= len(sample.tried) / 2 and sample.frames > 0


def _weigh(before: Trial, edit: Edit, after: Trial) -> Explanation | None:
    """Compare the frames that the edit has changed with what they were."""
    changed: list[TriedFrame] = []
    mended: list[TriedFrame] = []
    replaced: dict[TriedFrame, None] = {}
    for new in after.tried:
        old = during(before.tried, *new.frame.clocks[[0, -1]]) if new.frame.bits else ()
        if after.chip is not before.chip or list(map(_content, old)) != [_content(new)]:
            changed.append(new)
            replaced |= dict.fromkeys(old)
            heard = new.said or not (after.legal or before.frames)
            # An edit of the output proves nothing if that output is then too late to be read.
            echoed = isinstance(edit.traffic, Frames) or new.frame.reply
            if heard and echoed and not new.misfit and _were_wrong(old, new):
                mended.append(new)
    left = set(_inner_misfits(after)).intersection(changed)
    # One stray frame is no reason to read the legal ones differently, unless they show it too.
    stray = len(mended) == 1 < len(changed) - len(left) and edit.cost >= weights.MISTAKE
    if not mended or stray or len(left) > weights.STILL_ILLEGAL * len(mended):
        return None
    cost = edit.cost + edit.frame_cost * _count(before.chip, replaced)
    gain = score(after.chip, changed) - _score_to_beat(before.chip, replaced, after.chip) - cost
    gain += _pointers(after.chip, mended)
    pervasive = 2 * len(changed) > len(after.tried)
    unexplained = next(_unexplained(before, after, changed, replaced), "")
    return Explanation(edit, after, mended, cost, gain, pervasive, unexplained)


def _unexplained(
    before: Trial, after: Trial, changed: Iterable[TriedFrame], replaced: Iterable[TriedFrame]
) -> Iterator[str]:
    """Show, as they were sent, the frames that are wrong after an edit or in spite of it.

    One that the edit leaves alone, and that breaks another rule, is another fault.
    """
    edited, broken = set(changed), {f.rule for old in replaced if old.misfit for f in old.findings}
    for each in after.tried[1:-1]:
        fired = {found.rule for found in each.findings}
        if (each.misfit or CASCADE_LONG.id in fired) and (each in edited or fired & broken):
            span = each.frame.time, each.frame.end
            for sent in (during(before.misfits, *span) or during(before.tried, *span))[:1]:
                yield describe_frame("A frame that this does not explain", before.chip, sent)


def _were_wrong(old: Sequence[TriedFrame], new: TriedFrame) -> bool:
    """Whether frames were illegal or lost. Spare bytes that change nothing are no mistake."""
    if not any(each.said for each in old):
        return True
    if any(found.severity == "error" for each in old if each.misfit for found in each.findings):
        return True
    return any(each.misfit for each in old) and _writes(*old) != _writes(new)


def _writes(*frames: TriedFrame) -> list[object]:
    blocks = (item for each in frames for item in each.said if isinstance(item, Block))
    return [(b.device, b.address, b.values.tolist()) for b in blocks if b.values is not None]


def _pointers(chip: Chip, mended: Iterable[TriedFrame]) -> float:
    """Return the bits for I2C messages that now point at a register, as few bytes do by chance."""
    pointers = {each.frame.data[1:2] for each in mended} if chip.bus_addresses else set()
    return max(0, len(pointers) - 1) * log2(256 / len(list(chip.registers)))


def _score_to_beat(chip: Chip, frames: Collection[TriedFrame], supposed: Chip) -> float:
    """Return the score of unedited frames, or that of some other device if that is higher.

    Any edit makes many frames legal by chance, so merely being legal earns nothing. A length that
    comes right does, since that is no matter of chance.
    """
    cut_short = {each for each in frames if supposed is chip and _is_cut_short(each)}
    rest = score(chip, (each for each in frames if each not in cut_short))
    return score(chip, cut_short) + max(rest, bus_address(chip) if frames else 0.0)


def _count(chip: Chip, frames: Iterable[TriedFrame]) -> float:
    """Count frames as the score does, by asking what they would cost if they were illegal."""
    return score(chip, (replace(each, misfit=True) for each in frames)) / weights.MISFIT


def _content(tried: TriedFrame) -> tuple[object, ...]:
    frame = tried.frame
    return frame.data, frame.bits, frame.tail, frame.reply


def _is_cut_short(tried: TriedFrame) -> bool:
    return any(found.rule in _CUT_SHORT for found in tried.findings)


def _inner_misfits(trial: Trial) -> list[TriedFrame]:
    """Return the illegal frames but for the outer two, which the piece may have cut."""
    return [each for each in trial.tried[1:-1] if each.misfit]


def during(frames: Sequence[TriedFrame], begin: float, end: float) -> Sequence[TriedFrame]:
    """Return those of the frames, which are in order, that overlap a time."""
    first = bisect_left(frames, begin, key=lambda each: each.frame.end)
    return frames[first : bisect_left(frames, end, first, key=lambda each: each.frame.time)]


def _meant(trial: Trial, frames: Sequence[TriedFrame]) -> str:
    """Say in a clause what the frames write, read or command."""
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
