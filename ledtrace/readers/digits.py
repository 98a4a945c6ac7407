"""Text read eight bytes at a time, so that numbers are parsed with no Python for each of them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Positions = NDArray[np.intp]
Words = NDArray[np.uint64]
Mask = NDArray[np.bool_]

PADDING = 32
_EVERY_BYTE = 0x0101010101010101
_LAST_BYTES = np.array([2**64 - 2 ** (64 - 8 * count) for count in range(9)], np.uint64)


class Spans(NamedTuple):
    starts: Positions
    ends: Positions

    def pick(self, which: Positions | Mask) -> "Spans":
        return Spans(self.starts[which], self.ends[which])


class Text:
    """Bytes between line feeds, which make it safe to read a little past either end."""

    def __init__(self, *parts: bytes) -> None:
        self.raw = b"".join([b"\n" * PADDING, *parts, b"\n" * PADDING])
        self.bytes = np.frombuffer(self.raw, np.uint8)
        self._words: Words = np.ndarray((len(self.raw) - 7,), "<u8", self.raw, strides=(1,))

    def tails(self, ends: Positions, lengths: Positions, xor: int = 0) -> Words:
        """The last eight bytes of each span, with zeros for what lies before a short one."""
        words = self._words[ends - 8]
        if xor:
            words ^= np.uint64(xor * _EVERY_BYTE)
        shortest, longest = int(lengths.min(initial=8)), int(lengths.max(initial=0))
        if shortest == longest:
            words &= _LAST_BYTES[max(0, shortest)]
        elif shortest < 8:
            words &= _LAST_BYTES.take(lengths, mode="clip")
        return words

    def integers(self, ends: Positions, lengths: Positions) -> tuple[Words, Mask]:
        """The value of each span, and whether it is at most 19 digits. An empty span is 0."""
        values, faults = self._eight_digits(ends, lengths)
        for place in range(8, min(19, int(lengths.max(initial=0))), 8):
            upper, upper_faults = self._eight_digits(ends - place, lengths - place)
            upper *= np.uint64(10**place)
            values += upper
            faults |= upper_faults
        faults &= np.uint64(0x80 * _EVERY_BYTE)
        return values, (faults == 0) & (lengths <= 19)

    def _eight_digits(self, ends: Positions, lengths: Positions) -> tuple[Words, Words]:
        words = self.tails(ends, lengths, xor=ord("0"))
        faults = words + np.uint64(0x76 * _EVERY_BYTE)  # sets the top bit of a byte above 9
        faults |= words
        # Neighbouring digits become pairs, pairs become fours, and fours become the number.
        for bits, keep in (8, 0x00FF00FF00FF00FF), (16, 0x0000FFFF0000FFFF), (32, 0):
            words *= np.uint64((10 ** (bits // 8) << bits) + 1)
            words >>= np.uint64(bits)
            if keep:
                words &= np.uint64(keep)
        return words, faults
