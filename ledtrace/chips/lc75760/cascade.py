"""The cascade as one long shift register: how long it is, and what it holds when LATCH rises.

The last 16 bits of a frame end in device 1, the 16 before them in device 2, and so on. So words
are counted from the end of a frame, and lost or spare bits at its start shift none of them.
"""

from collections.abc import Sequence

import numpy as np

from ...engine.framing import about_frame
from ...model import rules as shared
from ...model.events import Finding
from ...signals.frame import Frame
from ...units import plural
from . import rules
from .grammar import BYTE_BITS, MAX_DEVICES, WORD_BITS
from .slot import Slot

_WORD = (1 << WORD_BITS) - 1
_LEADING_PAUSE = 4
"""How many times longer than all later gaps between clocks a gap must be to part stray bits."""


class Cascade:
    def __init__(self, devices: int | None) -> None:
        self.length = devices or 1
        """Until it is `settled`, the best guess."""
        self.settled = devices is not None
        self._least = 1
        """The farthest device that a word other than a filler was sent for."""
        self._content = self._known = 0
        """Device 1 has the lowest bits."""

    def clear(self, device: int | None = None) -> None:
        """A reset, of all devices by default."""
        bits = _ones(WORD_BITS * MAX_DEVICES) if device is None else _WORD << _offset(device)
        self._content &= ~bits
        self._known |= bits

    def forget(self) -> None:
        self._known = 0

    def load(self, device: int, answer: int | None) -> None:
        """A read's answer replaces the data byte."""
        byte = 0xFF << _offset(device)
        self._content = self._content & ~byte | (answer or 0) << _offset(device)
        self._known = self._known & ~byte if answer is None else self._known | byte

    def measure(self, frame: Frame, bits: int, queries: Sequence[Slot], cut: bool) -> None:
        """Learn the length from the last `bits` of a frame.

        A cut frame may be too short. One that follows a read may be too long, since the answer
        can be clocked out with no LATCH after it.
        """
        count, spare = divmod(bits, WORD_BITS)
        if (spare and cut) or not 0 < count <= MAX_DEVICES:
            return
        words = _words(_value(frame), count)
        needed = next((count - place for place, word in enumerate(words) if not _idle(word)), 1)
        self._least = max(self._least, needed)
        if queries:
            lengths = range(self._least, count + 1)
            fitting = [n for n in lengths if all(_echoed(frame, query, n) for query in queries)]
            self.settled = bool(fitting)
            count = fitting[-1] if self.settled else self.length
        else:
            self.settled = not (cut or spare)
        self.length = max(self._least, count)

    def shift(self, frame: Frame, bits: int) -> list[int | None]:
        """Take the last `bits` of a frame. Returns the words, farthest first; None if unknown."""
        fresh, room = _ones(min(bits, WORD_BITS * self.length)), _ones(WORD_BITS * self.length)
        if fresh == room:
            self._content, self._known = _value(frame) & room, room
            return [*_words(self._content, self.length)]
        self._content = (self._content << bits | _value(frame) & fresh) & room
        self._known = (self._known << bits | fresh) & room
        pairs = zip(
            _words(self._content, self.length), _words(self._known, self.length), strict=True
        )
        return [word if known == _WORD else None for word, known in pairs]

    def fill(self, data: bytes) -> None:
        """Take a frame of exactly a word a device."""
        self._content, self._known = int.from_bytes(data), _ones(WORD_BITS * self.length)

    def held(self) -> bytes:
        """What SOUT is to give next, as far as the chain's length and content are known."""
        room = _ones(WORD_BITS * self.length)
        if not self.settled or self._known & room != room:
            return b""
        return (self._content & room).to_bytes(2 * self.length)

    def answer_bit(self, device: int) -> int:
        """Where a device's answer begins in the frame that follows the read."""
        return WORD_BITS * (self.length - device) + BYTE_BITS

    def misfit(self, frame: Frame, bits: int, cut: bool) -> Finding | None:
        """What is wrong with a frame whose last `bits` are not 16 a device, if anything."""
        room, chain = WORD_BITS * self.length, plural(self.length, "device")
        spare = bits - room
        if spare < 0:
            message = f"LATCH rises after {plural(bits, 'bit')}; a chain of {chain} needs {room}."
            return about_frame(shared.CASCADE_SHORT, frame, message)
        surplus = _value(frame) >> room & _ones(spare)
        if spare % WORD_BITS:
            padding = spare % BYTE_BITS == 0 and surplus in (0, _ones(spare))
            if padding or cut or _set_apart(frame, room):
                return None
            message = f"LATCH rises after {bits} bits; a chain of {chain} executes the last {room}."
            return about_frame(shared.FRAME_INCOMPLETE, frame, message)
        passing = np.frombuffer(surplus.to_bytes(spare // BYTE_BITS), ">u2")
        if ((passing <= 0xFF) | (passing == _WORD)).all():
            return None
        message = (
            f"LATCH rises after {bits // WORD_BITS} words; "
            f"a chain of {chain} executes only the last {self.length}."
        )
        return about_frame(rules.CASCADE_LONG, frame, message)


def _ones(bits: int) -> int:
    return (1 << bits) - 1


def _offset(device: int) -> int:
    return WORD_BITS * (device - 1)


def _value(frame: Frame) -> int:
    return int.from_bytes(frame.data) << frame.bits % BYTE_BITS | frame.tail


def _words(value: int, count: int) -> list[int]:
    return [value >> offset & _WORD for offset in range(_offset(count), -1, -WORD_BITS)]


def _idle(word: int) -> bool:
    return word <= 0xFF or word == _WORD


def _echoed(frame: Frame, query: Slot, length: int) -> bool:
    place = 2 * (length - query.device.number)
    return frame.reply_bytes(place, place + 1) == bytes([query.code])


def _set_apart(frame: Frame, bits: int) -> bool:
    """Whether a pause parts the last `bits` from the earlier ones."""
    gaps = np.diff(frame.clocks[-bits - 1 :])
    return bool(gaps[0] > _LEADING_PAUSE * gaps[1:].max())
