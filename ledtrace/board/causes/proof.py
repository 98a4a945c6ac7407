"""Whether a trial with a mistake undone proves that mistake, or only fits by chance."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from ...model import rules
from ...model.events import Block
from ..evidence import convincing
from ..trial import Trial, Tried
from .mistakes import Reach, Undoing

_HARDLY_ANY = 0.05
_NEARLY_ALL = 0.8
_FEWEST_ADDRESSES = 4
"""With a command of one byte, fewer may well be legal by chance."""
_CUT_SHORT = {rules.FRAME_INCOMPLETE.id, rules.CASCADE_SHORT.id}


def inner_misfits(trial: Trial) -> list[Tried]:
    """The piece may begin and end inside frames that only look whole once they are redrawn."""
    return [each for each in trial.tried[1:-1] if each.misfit]


def mended_frames(before: Trial, reach: Reach, undoing: Undoing, after: Trial) -> list[Tried]:
    """Those of the trial `after` that had been illegal or lost. None, unless they prove it."""
    # A frame that the capture cuts can be made whole in many ways.
    if not after.frames or (before.tried and not before.frames and len(after.legal) < 2):
        return []
    mended = list(_mended(before, after)) if after.legal else after.tried
    match reach:
        case Reach.FRAMING:
            mended, proved = after.legal, len(after.legal) >= 3 and _is_legal(after)
        case Reach.SOME_FRAMES:
            proved = bool(after.legal and before.misfits) and _loses_nothing(before, after)
            proved = proved and (after.strict or _was_cut_short(before, mended))
        case Reach.ADDRESS:
            proved = not before.frames and not after.misfits
        case Reach.CHIP:
            proved = convincing(after) and _is_legal(after)
        case Reach.EVERY_FRAME:
            lone = undoing.only_illegal and sum(each.words for each in mended) < _FEWEST_ADDRESSES
            proved = not lone and _is_telling(before, after) and _is_legal(after)
            proved = proved and _mends_nearly_all(before, after)
    return mended if proved else []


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
    tolerated = (1 - _NEARLY_ALL) if trial.strict else _HARDLY_ANY
    return len(inner_misfits(trial)) <= tolerated * trial.frames and trial.misfit_share < 0.5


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
    return keeps and mended >= _NEARLY_ALL * len(inner_misfits(before))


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
        each.words >= sum(old.words for old in _pieces(before, each)) for each in after.legal
    )


def _pieces(before: Trial, joined: Tried) -> list[Tried]:
    """Those inside it whose words count. In a shift register, short frames execute stale ones."""
    first, last = joined.frame.clocks[[0, -1]]
    pieces = _overlapping(before.tried, joined)
    if before.chip.bus == "latch" and all(old.misfit for old in pieces):
        return []
    return [
        old for old in pieces if ((first <= old.frame.clocks) & (old.frame.clocks <= last)).all()
    ]


def _was_cut_short(before: Trial, mended: Sequence[Tried]) -> bool:
    pieces = [old for each in mended for old in _overlapping(before.misfits, each)]
    cut = any(found.rule in _CUT_SHORT for old in pieces for found in old.findings)
    return cut or len({old.frame.data[:1] for old in pieces}) >= _FEWEST_ADDRESSES


def _overlapping(frames: Sequence[Tried], other: Tried) -> Sequence[Tried]:
    """By their clocks, since a redrawn select does not begin and end where it did."""
    return during(frames, *other.frame.clocks[[0, -1]]) if other.frame.bits else ()


def during(frames: Sequence[Tried], begin: float, end: float) -> Sequence[Tried]:
    first = bisect_left(frames, begin, key=lambda each: each.frame.end)
    return frames[first : bisect_left(frames, end, first, key=lambda each: each.frame.time)]
