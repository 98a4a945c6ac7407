"""Cuts a frame into the words that a chip's bus carries."""

from collections.abc import Iterator

from ..engine.chip import Chip
from ..model.events import Span, Transfer
from ..signals.frame import Frame

Word = tuple[Span, str]
"""When it passes, and its hex digits."""


def sent_words(chip: Chip, transfer: Transfer) -> Iterator[Word]:
    frame = transfer.frame
    data, spare = frame.data, frame.bits % 8 if chip.bus.shifts else 0
    if spare:  # a shift register keeps the last bits, so its words count from the end
        data = (int.from_bytes(data) << spare | frame.tail).to_bytes(len(data) + 1)[1:]
    return _words(chip, frame, data if _is_aligned(transfer) else b"", spare)


def reply_words(chip: Chip, transfer: Transfer) -> Iterator[Word]:
    frame = transfer.frame
    return _words(chip, frame, frame.reply if frame.reply and _is_aligned(transfer) else b"", 0)


def _is_aligned(transfer: Transfer) -> bool:
    """Return whether it is known where the words begin, which needs the frame's start."""
    return bool(transfer.labels) or not transfer.frame.cut_start


def _words(chip: Chip, frame: Frame, data: bytes, first_bit: int) -> Iterator[Word]:
    width = chip.registers.width
    stride = chip.bus.word_clocks(width)
    for index, word in enumerate(data.hex(" ", -width // 8).upper().split()):
        yield frame.span(first_bit + index * stride, 4 * len(word)), word
