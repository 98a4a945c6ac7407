"""Parses numbers in text eight bytes at a time, with no Python loop over them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Positions = NDArray[np.intp]
Lengths = Positions | int
Words = NDArray[np.uint64]
Mask = NDArray[np.bool_]

PADDING = 32
_EVERY_BYTE = 0x0101010101010101
_LAST_BYTES = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(9)], np.uint64)


class Spans(NamedTuple):
    starts: Positions
    ends: Positions

    def pick(self, which: Positions) -> "Spans":
        return Spans(self.starts.take(which), self.ends.take(which))


class Text:
    """Bytes between line feeds, which make it safe to read a little past either end."""

    def __init__(self, *parts: bytes) -> None:
        self.raw = b"".join([b"\n" * PADDING, *parts, b"\n" * PADDING])
        self.bytes = np.frombuffer(self.raw, np.uint8)
        self._words: Words = np.ndarray((len(self.raw) - 7,), "<u8", self.raw, strides=(1,))

    def tails(self, ends: Positions, lengths: Lengths, xor: int = 0) -> Words:
        """The last eight bytes of each span, with zeros for what lies before a short one."""
        words = self._words[ends - 8]
        if xor:
            words ^= np.uint64(xor * _EVERY_BYTE)
        words &= _LAST_BYTES.take(lengths, mode="clip")
        return words

    def integers(self, ends: Positions, lengths: Lengths) -> tuple[Words, Mask]:
        """The value of each span, and whether it is at most 19 digits. An empty span is 0."""
        longest = int(np.max(lengths, initial=0))
        if np.min(lengths, initial=longest) == longest:
            lengths = longest  # as is usual, and much faster
        values, valid = self._eight_digits(ends, lengths)
        place = 8
        while place < min(19, longest):
            few = longest - place <= 2
            read = self._one_digit if few else self._eight_digits
            upper, upper_valid = read(ends - place, lengths - place)
            upper *= np.uint64(10**place)
            values += upper
            valid &= upper_valid
            place += 1 if few else 8
        return values, valid & (lengths <= 19)

    def _one_digit(self, ends: Positions, lengths: Lengths) -> tuple[Words, Mask]:
        digits = (self.bytes.take(ends - 1) ^ ord("0")) * (lengths > 0)
        return digits.astype(np.uint64), digits <= 9

    def _eight_digits(self, ends: Positions, lengths: Lengths) -> tuple[Words, Mask]:
        words = self.tails(ends, lengths, xor=ord("0"))
        are_digits = words.view(np.uint8) <= 9
        valid = are_digits.view(np.uint64) == _EVERY_BYTE
        # Neighbouring digits become pairs, pairs become fours, and fours become the number.
        for bits, keep in (8, 0x00FF00FF00FF00FF), (16, 0x0000FFFF0000FFFF), (32, 0):
            words *= np.uint64((10 ** (bits // 8) << bits) + 1)
            words >>= np.uint64(bits)
            if keep:
                words &= np.uint64(keep)
        return words, valid
