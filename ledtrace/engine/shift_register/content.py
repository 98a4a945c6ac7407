"""What the shift registers of a chain hold."""

from dataclasses import replace

from ...signals.frame import Frame

MAX_DEVICES = 64
"""The datasheets set no limit."""


class ShiftRegister:
    """The bits in the longest possible chain, as integers in which device 1 has the lowest.

    What a device holds does not depend on how many follow it, so this needs no length.
    """

    def __init__(self, word_bits: int) -> None:
        self.word_bits = word_bits
        self._all = ones(word_bits * MAX_DEVICES)
        self.content = self.known = 0
        self.predictable = 0
        """The known bits that will reach the output as they are. A device may replace others."""

    def shift(self, value: int, bits: int) -> None:
        """Clock in a number of `bits`, the highest first."""
        fresh = ones(bits)
        self.content = (self.content << bits | value) & self._all
        self.known = (self.known << bits | fresh) & self._all
        self.predictable = (self.predictable << bits | fresh) & self._all

    def words_after(self, value: int, bits: int, devices: int) -> list[int | None]:
        """What some devices would hold after `shift`, the farthest first; None if unknown."""
        content, known = self.content << bits | value, self.known << bits | ones(bits)
        word = ones(self.word_bits)
        return [
            content >> offset & word if known >> offset & word == word else None
            for offset in range(self._offset(devices), -1, -self.word_bits)
        ]

    def clear(self) -> None:
        """Set every bit to 0, as a reset does."""
        self.content, self.known, self.predictable = 0, self._all, self._all

    def forget(self) -> None:
        """Make every bit unknown."""
        self.known = self.predictable = 0

    def load(self, device: int, mask: int, value: int | None) -> None:
        """Replace some bits of a device's word. None makes them unknown."""
        bits = mask << self._offset(device)
        self.content = self.content & ~bits | (value or 0) << self._offset(device)
        self.known = self.known & ~bits if value is None else self.known | bits
        self.predictable &= ~bits

    def doubt(self, device: int, mask: int) -> None:
        """Note that a device may replace some bits of its word before they come out."""
        self.predictable &= ~(mask << self._offset(device))

    def _offset(self, device: int) -> int:
        return self.word_bits * (device - 1)


def ones(bits: int) -> int:
    return (1 << bits) - 1


def frame_value(frame: Frame) -> int:
    """A frame's bits as one number, whose lowest bit came last."""
    return int.from_bytes(frame.data) << frame.bits % 8 | frame.tail


def tail_of(frame: Frame, bits: int) -> Frame:
    """A frame's last `bits` as a frame of their own, whose output is not judged."""
    value, spare, clocks = (
        frame_value(frame) & ones(bits),
        bits % 8,
        frame.clocks[frame.bits - bits :],
    )
    return replace(
        frame,
        time=clocks.item(0) if bits else frame.end,
        clocks=clocks,
        data=(value >> spare).to_bytes(bits // 8),
        tail=value & ones(spare),
        reply=None,
        reply_undefined=None,
        cut_start=False,
    )
