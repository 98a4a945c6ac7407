"""The timeline's lanes of words and accesses, for the first frames and those near link targets."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np

from ...analysis.words import Word, reply_words, sent_words
from ...engine.chip import Chip
from ...model.events import Block, Command, Span, Transfer
from ..listing import describe_block, describe_outcome
from .lanes import Lane, Mark
from .link_targets import NearTargets, within_reach

DETAIL_STYLES = "accesses", "words", "reply"
LEFT_OUT = "left-out"

_WORDS_AT_START = 6_000
_WORDS_NEAR_TARGETS = 10_000
_WEIGHT_OF_A_FRAME = 2
"""In words."""


@dataclass(slots=True)
class _DecodedFrame:
    transfer: Transfer
    accesses: list[Block | Command] = field(default_factory=list)


class FrameDetails:
    """Chooses the frames whose words the page keeps, and makes lanes of them."""

    def __init__(self, chip: Chip, frames: Lane, targets: Sequence[float], share: float) -> None:
        """Fill the lane `frames` too, so that a frame whose words are kept is never merged."""
        self._chip, self._frames, self._targets = chip, frames, np.array(targets)
        self._opening = int(_WORDS_AT_START * share)
        self._reach = max(int(_WORDS_NEAR_TARGETS * share / 2 / len(targets)), 8)
        self._nearby = NearTargets(targets, self._reach, self._take, self._opening)
        self._latest: _DecodedFrame | None = None
        self._kept: list[_DecodedFrame] = []
        self._gaps: list[Mark] = []
        self._in_a_gap = False
        self._trimmed: list[Mark] = []
        """Gaps inside the frames that are kept."""

    def see(self, event: Transfer | Block | Command) -> None:
        if isinstance(event, Transfer):
            self._latest = _DecodedFrame(event)
            words = event.frame.bits // self._chip.registers.width
            self._nearby.see(self._latest, event.end, words + _WEIGHT_OF_A_FRAME)
        elif self._latest:
            self._latest.accesses.append(event)

    def finish(self) -> list[Lane]:
        self._nearby.finish()
        self._trim()
        first, second = _apart(sorted(self._accesses(), key=attrgetter("time")))
        rows = (
            ("Accesses", "accesses", first),
            ("Accesses", "accesses", second),
            ("Words", "words", self._words(sent_words, _is_sent)),
            ("Reply", "reply", self._words(reply_words, _is_replied)),
        )
        gaps = self._gaps + self._trimmed
        return [Lane(title, style, marks=marks + gaps) for title, style, marks in rows if marks]

    def _take(self, decoded: _DecodedFrame, near: bool) -> None:
        transfer = decoded.transfer
        self._frames.add(Mark(transfer.time, transfer.end, transfer.texts), near)
        if near:
            self._kept.append(decoded)
        elif self._in_a_gap:
            self._gaps[-1].end = transfer.end
        else:
            self._gaps.append(Mark(transfer.time, transfer.end, (), LEFT_OUT))
        self._in_a_gap = not near

    def _words(
        self,
        cut: Callable[[Chip, Transfer], Iterable[Word]],
        is_defined: Callable[[Transfer, slice], bool],
    ) -> list[Mark]:
        marks = []
        for transfer in (decoded.transfer for decoded in self._kept):
            for span, digits in cut(self._chip, transfer):
                if self._is_kept(span):
                    known = is_defined(transfer, _bits(transfer, span, digits))
                    marks.append(Mark(*span, (digits if known else "x" * len(digits),)))
        return marks

    def _accesses(self) -> Iterator[Mark]:
        for decoded in self._kept:
            frame = decoded.transfer.frame
            for first_bit, bits, texts in decoded.transfer.labels:
                if self._is_kept(span := frame.span(first_bit, bits)):
                    yield Mark(*span, texts)
            for event in decoded.accesses:
                if isinstance(event, Block):
                    kept = (n for n in range(event.count) if self._is_kept(event.word_span(n)))
                    yield from (self._access(event.tail(n).head(1)) for n in kept)
                elif self._is_kept((event.time, event.end)):
                    cells = self._doing("command", event), event.name, f"0x{event.code:02X}", "", ""
                    yield Mark(event.time, event.end, cells, "write")

    def _access(self, word: Block) -> Mark:
        name, value, said = describe_block(self._chip.registers, word)
        outcome = describe_outcome(self._chip.registers, word)
        cells = self._doing(word.op, word), name, value, ", ".join(said), outcome
        return Mark(*word.span, cells, "dropped" if word.dropped else word.op)

    def _doing(self, verb: str, event: Block | Command) -> str:
        device = "all" if event.device is None else f"#{event.device}"
        return f"{verb} {device}" if self._chip.is_chained else verb

    def _trim(self) -> None:
        """Leave out the words far from any target, if the kept frames are too long in all."""
        frames = [decoded.transfer.frame for decoded in self._kept]
        starts = [frame.clocks[:: self._chip.registers.width] for frame in frames]
        if sum(map(len, starts)) <= self._opening + 3 * self._reach * len(self._targets):
            return
        near = within_reach(np.concatenate(starts), self._targets, self._reach)
        near[: self._opening] = True
        by_frame = np.split(near, np.cumsum([*map(len, starts)]))
        for frame, times, kept in zip(frames, starts, by_frame, strict=False):
            bounds = np.append(times, frame.end)[np.diff(kept, prepend=True, append=True)]
            self._trimmed += [Mark(a, b, (), LEFT_OUT) for a, b in bounds.reshape(-1, 2).tolist()]

    def _is_kept(self, span: Span) -> bool:
        before = bisect_right(self._trimmed, span[0], key=attrgetter("time"))
        return not before or self._trimmed[before - 1].end <= span[0]


def _bits(transfer: Transfer, span: Span, digits: str) -> slice:
    first = int(transfer.frame.clocks.searchsorted(span[0]))
    return slice(first, first + 4 * len(digits))


def _is_sent(transfer: Transfer, bits: slice) -> bool:
    doubtful = transfer.frame.undefined_from
    return doubtful is None or bits.stop <= doubtful


def _is_replied(transfer: Transfer, bits: slice) -> bool:
    undefined = transfer.frame.reply_undefined
    return undefined is None or not undefined[bits].any()


def _apart(marks: Iterable[Mark]) -> tuple[list[Mark], list[Mark]]:
    """Split overlapping marks into two lanes. An answer may overlap the next command."""
    first: list[Mark] = []
    second: list[Mark] = []
    for mark in marks:
        (second if first and mark.time < first[-1].end else first).append(mark)
    return first, second
