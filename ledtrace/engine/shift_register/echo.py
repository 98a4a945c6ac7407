"""Holds the output of a chain of shift registers against its input.

The output repeats the input, a word later for each device. So it shows whether the data gets
through, and how many devices there are. A frame that comes out wrong may mean either, and its
finding waits until later frames have ruled out every other length, or have proved one.
"""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from ...model import rules
from ...model.events import Finding, finding
from ...signals.frame import Frame
from ..chain_length import length_finding
from ..context import ModelContext
from .content import MAX_DEVICES, ShiftRegister, frame_value, ones
from .length import FedLength

_FRAMES_OF_PROOF = 2
"""One corrupt word can look like its neighbour, and so like another length."""


class Mismatch(NamedTuple):
    """A frame in which the output is not what the chain held."""

    finding: Finding
    only_zeros: bool
    """No bit is a 1 that should be a 0."""
    lost: list[int]
    """If every wrong word is 0: the devices that held those words."""
    silent: bool
    """The output is low throughout."""


class _Output(NamedTuple):
    """A frame's output, and the bits that it may repeat: the chain's, then the frame's own."""

    heard: int
    defined: int
    stream: int
    predictable: int

    def wrong(self, delay: int) -> int:
        """The bits that are not those of `delay` clocks earlier."""
        return (self.heard ^ self.stream >> delay) & self.predictable >> delay & self.defined

    def shows(self, delay: int) -> bool:
        """Whether it repeats both ones and zeros at this delay, which a dead line would not."""
        compared = self.predictable >> delay & self.defined
        return not self.wrong(delay) and self.heard & compared not in (0, compared)


class Echo:
    def __init__(
        self, context: ModelContext, pin: str, register: ShiftRegister, fed: FedLength, delay: float
    ) -> None:
        """`pin` names the output, and `delay` is the longest that it may take to follow CLK."""
        self._context, self._pin, self._delay = context, pin, delay
        self._register, self._fed, self._word = register, fed, register.word_bits
        self._shown: int | None = None
        """The length that the output has proved, where that was not the one expected."""
        self._candidates: Counter[int] = Counter()
        """The other lengths that explain all withheld findings, and the frames that show each."""
        self._withheld: list[Finding] = []
        self._length_reported = self._faulty = False
        self.works = False
        """The output has repeated some data."""
        self.trusted = True
        """The latest frame, and the last before it that had data, came out right."""

    @property
    def devices(self) -> int:
        """How many devices come before the probe."""
        return self._shown or self._fed.devices

    @property
    def steady(self) -> bool:
        """Whether more frames that come out right would change nothing."""
        return self.works and self.trusted and not (self._candidates or self._shown)

    def compare(self, frame: Frame) -> Mismatch | None:
        """Judge a frame's output. Call it before the frame is shifted in."""
        if not frame.reply:
            return None
        output = self._output(frame, frame.reply)
        if self._candidates:
            self._narrow(output)
        if self._shown == self._fed.devices and self._fed.settled:
            self._shown = None
        elif self._shown and self._fed.settled:
            self.report_length(frame, self._fed.devices)
        delay = self._word * self.devices
        wrong = output.wrong(delay)
        self.trusted = not (wrong or self._faulty)
        if not wrong:
            if output.shows(delay):
                self.works, self._faulty = True, False
            return None
        if not self._candidates:
            lengths = range(1, MAX_DEVICES + 1)
            self._candidates = Counter(dict.fromkeys(lengths, 0))
            self._narrow(output)
        self._faulty = bool(output.heard)
        mismatch = self._mismatch(frame, output, wrong)
        # Lateness moves ones; it can drop only the frame's last.
        vanished = mismatch.lost and wrong.bit_count() > 1
        if not (vanished or any(self._candidates.values())) and self._late(frame, output):
            reason = f"CLK is too fast for {self._pin}, and some words come out garbled"
            self._context.cannot_check(rules.CASCADE_ECHO, reason)
            return None
        return mismatch

    def proves_more_than(self, frame: Frame, devices: int) -> bool:
        """Whether a frame's output fits the chain's length, and not that of fewer `devices`."""
        if not frame.reply:
            return False
        output = self._output(frame, frame.reply)
        return output.shows(self._word * self.devices) and bool(output.wrong(self._word * devices))

    def report_length(self, frame: Frame, fed: int) -> None:
        """Report, once, that the firmware feeds another number of devices than the output shows."""
        if fed != self.devices and not self._length_reported:
            self._length_reported = True
            self._context.emit(
                length_finding((frame.time, frame.end), self._pin, self.devices, fed)
            )

    def report(self, *findings: Finding) -> None:
        """Report findings about wrong output, unless another length turns out to explain them."""
        if self._candidates:
            self._withheld += findings
        else:
            self._context.report(*findings)

    def finish(self) -> None:
        if self._fed.settled or not any(self._candidates.values()):
            self._context.report(*self._withheld)

    def _output(self, frame: Frame, reply: bytes) -> _Output:
        register, bits = self._register, 8 * len(reply)
        defined = ones(bits)
        if frame.reply_undefined is not None:
            defined &= ~int.from_bytes(np.packbits(frame.reply_undefined[:bits]).tobytes())
        stream = register.content << bits | frame_value(frame) >> frame.bits - bits
        predictable = register.predictable << bits | ones(bits)
        return _Output(int.from_bytes(reply) & defined, defined, stream, predictable)

    def _narrow(self, output: _Output) -> None:
        """Drop the lengths that a frame rules out, and settle the withheld findings if it can."""
        expected = self.devices
        news = bool(output.wrong(self._word * expected))
        self._candidates = Counter(
            {
                length: frames + (news and output.shows(self._word * length))
                for length, frames in self._candidates.items()
                if not output.wrong(self._word * length)
            }
        )
        proved = [n for n, frames in self._candidates.items() if frames >= _FRAMES_OF_PROOF]
        if not self._candidates:
            self._context.report(*self._withheld)
        elif proved:
            self._shown, self._faulty = min(proved), False
        elif expected not in self._candidates:
            return
        self._candidates.clear()
        self._withheld.clear()

    def _late(self, frame: Frame, output: _Output) -> bool:
        """Whether an output within its delay, on a clock too fast for that, may read like this."""
        low = (frame.shortest_low or math.inf) - self._context.timebase.resolution
        if low >= self._delay * (1 - 1e-6):
            return False
        clocks = math.ceil((self._delay - low) / (2 * (frame.shortest_low or 1)) - 1e-6)
        wrong, delay = output.defined, self._word * self.devices
        for late in range(clocks + 1):
            wrong &= output.wrong(delay + late)
        return not wrong

    def _mismatch(self, frame: Frame, output: _Output, wrong: int) -> Mismatch:
        bits, word, devices = len(frame.reply or b"") * 8, self._word, self.devices
        expected = output.stream >> word * devices
        places = [
            (index, shift)
            for index, shift in enumerate(range(bits - word, -word, -word))
            if _word_at(wrong, shift, word)
        ]
        heard, due = (_word_at(value, places[0][1], word) for value in (output.heard, expected))
        stuck = output.heard in (0, output.defined)
        if stuck:
            message = f"{self._pin} stays {'high' if output.heard else 'low'}"
        else:
            message = f"{self._pin} gives 0x{heard:0{word // 4}X}"
        found = finding(
            rules.CASCADE_ECHO,
            (frame.time, frame.end),
            f"{message} where the chain should give back 0x{due:0{word // 4}X}.",
            symptom="no-response" if stuck else "cascade-corrupt",
        )
        all_zero = not any(_word_at(output.heard, shift, word) for _, shift in places)
        lost = sorted({(devices - index - 1) % devices + 1 for index, _ in places if all_zero})
        return Mismatch(found, not wrong & output.heard, lost, not output.heard)


def _word_at(value: int, shift: int, bits: int) -> int:
    """The word whose lowest bit is bit `shift`. Bits below bit 0 are zeros."""
    return (value << bits) >> (shift + bits) & ones(bits)
