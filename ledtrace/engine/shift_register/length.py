"""How many devices the firmware feeds, going by the size of its frames."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from ...model import rules
from ...model.events import Finding
from ...model.rules import Rule
from ...signals.frame import Frame
from ...units import plural
from ..framing import about_frame
from .content import MAX_DEVICES, frame_value, ones

CASCADE_LONG = Rule(
    "cascade-long",
    "info",
    "access",
    "Words other than fillers pass through the whole chain before the latch rises.",
    "No device executes them. That is harmless if they are meant for another chip on the bus.",
    "Look for a missing latch pulse. If the chain is longer than ledtrace took it to be, "
    "set devices=N.",
)

_LEADING_PAUSE = 4
"""How many times longer than all later gaps between clocks a gap must be to part stray bits."""


class FedLength:
    """Learns for how many devices the firmware sends words.

    The length is that of the first whole frame, unless longer frames become the usual ones.
    """

    def __init__(
        self, given: int | None, word_bits: int, is_filler: Callable[[int], bool], latch: str
    ) -> None:
        """`given` is the user's number. `latch` is the name of that pin."""
        self._word_bits, self._is_filler, self._latch = word_bits, is_filler, latch
        self.devices = given or 1
        """Until it is `settled`, the best guess."""
        self.settled = given is not None
        self.given = given is not None
        self.frames: Counter[int] = Counter()
        """How many frames there have been with each number of words."""
        self.least = 1
        """The farthest device that a word other than a filler was sent for."""

    def guess(self, frame: Frame, bits: int, may_fetch: bool) -> None:
        """Learn the length from a frame, whose last `bits` are meant for the chain.

        With `may_fetch`, fillers at its start may only be there to clock out an answer.
        """
        count, spare = divmod(bits, self._word_bits)
        if (spare and frame.cut) or not 0 < count <= MAX_DEVICES:
            return
        needed = self.reach(frame_value(frame), count)
        self.least = max(self.least, needed)
        if may_fetch and needed < count:
            count = self.devices
        else:
            self.settled = not (frame.cut or spare) and needed > 0
        self.devices = max(self.least, count)

    def settle(self, devices: int) -> None:
        self.devices, self.settled = devices, True

    def outgrown(self, frame: Frame, bits: int) -> Finding | None:
        """Take on a longer frame's length if that is now the usual one.

        Returns the finding for the earlier frames, which were then too short.
        """
        count, spare = divmod(bits, self._word_bits)
        if self.given or spare or not self.devices < count <= MAX_DEVICES:
            return None
        short = self.frames[self.devices]
        if self.frames[count] <= short or self.reach(frame_value(frame), count) <= self.devices:
            return None
        message = (
            f"Most frames have {count} words, so {plural(short, 'earlier frame')} of "
            f"{plural(self.devices, 'word')} did not fill the chain."
        )
        self.devices = count
        return about_frame(rules.CASCADE_SHORT, frame, message)

    def reach(self, value: int, count: int) -> int:
        """The farthest of `count` devices whose word is no filler; 0 if all are fillers."""
        word = ones(self._word_bits)
        for device in range(count, 0, -1):
            code = value >> self._word_bits * (device - 1) & word
            if code != word and not self._is_filler(code):
                return device
        return 0

    def misfit(self, frame: Frame, bits: int) -> Finding | None:
        """What is wrong with a frame whose last `bits` are not a word a device, if anything."""
        room = self._word_bits * self.devices
        chain, spare = f"a chain of {plural(self.devices, 'device')}", bits - room
        if spare < 0:
            message = f"{self._latch} rises after {plural(bits, 'bit')}; {chain} needs {room}."
            return about_frame(rules.CASCADE_SHORT, frame, message)
        surplus = frame_value(frame) >> room & ones(spare)
        if spare % self._word_bits:
            padding = spare % 8 == 0 and surplus in (0, ones(spare))
            if padding or frame.cut or _set_apart(frame, room):
                return None
            message = f"{self._latch} rises after {bits} bits; {chain} executes the last {room}."
            return about_frame(rules.FRAME_INCOMPLETE, frame, message)
        if not self.reach(surplus, spare // self._word_bits):
            return None
        message = (
            f"{self._latch} rises after {bits // self._word_bits} words; "
            f"{chain} executes only the last {self.devices}."
        )
        return about_frame(CASCADE_LONG, frame, message)


def _set_apart(frame: Frame, bits: int) -> bool:
    """Whether a pause parts the last `bits` from the earlier ones."""
    gaps = np.diff(frame.clocks[-bits - 1 :])
    return bool(gaps[0] > _LEADING_PAUSE * gaps[1:].max())
