"""The cascade: how long it is, and which words of a frame reach which device.

Every device delays the stream by a word and starts with zeros. So a word must be followed by
k - 1 others to reach device k, and the last SDO repeats SDI one word a device later.
"""

from copy import copy
from dataclasses import dataclass, field

import numpy as np

from ...engine.framing import about_frame
from ...model import rules as shared
from ...model.events import Block, Finding, Words, finding
from ...model.rules import Rule
from ...signals.frame import Frame
from ...units import plural
from . import rules
from .grammar import (
    BLOCK_LENGTHS,
    DIFFERENT_DATA,
    IDLE_WORDS,
    MAX_DEVICES,
    SAME_DATA,
    WORD_BITS,
    Header,
    parse_header,
    parse_words,
)

_UNMISTAKABLE_BLOCK = 24
"""A controller may send spare dummies, but hardly enough to pass for a block this long."""


@dataclass
class Routed:
    """What became of a frame."""

    frame: Frame
    words: Words
    first: int
    """The index of the device word. Zeros before it come from devices ahead of the probe."""
    header: Header | None = None
    """None if the chain cannot act on the frame."""
    blocks: list[Block] = field(default_factory=list)
    """The data on the wire, as far as it is there."""
    fault: Finding | None = None
    unseen: list[tuple[slice, slice]] = field(default_factory=list)
    """Devices, counted from 0, and their registers that may have got data that is not shown."""

    @property
    def only_dummies_follow(self) -> bool:
        """Whether the words after the data look like dummies, and not like more data."""
        last = self.blocks[-1]
        rest = self.words[last.first_bit // WORD_BITS + last.count :]
        return len(rest) <= 2 * MAX_DEVICES and any((rest == word).all() for word in IDLE_WORDS)

    def fail(self, rule: Rule, message: str, device: int | None = None) -> None:
        self.fault = self.fault or about_frame(rule, self.frame, message, device)

    def reaching(self, block: Block, device: int) -> int:
        """How many of a write's words get to `device` before the frame ends."""
        sent = len(self.words) + self.first - block.first_bit // WORD_BITS
        return max(0, min(block.count, sent - (device - 1)))


class Chain:
    def __init__(self, devices: int | None) -> None:
        self.length = devices or 1
        """Until it is `settled`, only the highest device seen."""
        self.settled = self.certain = devices is not None
        """A broadcast's length settles it, but only the user or SDO makes it certain."""
        self._ahead: int | None = None
        """How many devices there are ahead of the SDI probe."""
        self._broadcast_dummies: int | None = None
        """Of the latest same-data broadcast."""

    @property
    def possible(self) -> int:
        return self.length if self.certain else MAX_DEVICES

    def trial(self) -> "Chain":
        """A copy, for routing a frame without learning from it."""
        return copy(self)

    def route(self, frame: Frame) -> Routed:
        words = parse_words(frame.data)
        nonzero = np.flatnonzero(words)
        routed = Routed(frame, words, nonzero.item(0) if len(nonzero) else len(words))
        if frame.bits % WORD_BITS:
            message = f"The frame ends inside a word, after {plural(frame.bits, 'bit')}."
            routed.fail(shared.FRAME_INCOMPLETE, message)
        if not len(nonzero):
            if self._ahead and len(words) <= self._ahead:
                routed.unseen.append((slice(self._ahead), slice(None)))
            return routed
        if not (header := self._read_header(routed)):
            return routed
        routed.header = header
        echo = self._check_echo(routed, header)
        if header.broadcast:
            self._route_broadcast(routed, header)
        elif self.settled and header.device > self.length:
            chain = plural(self.length, "device")
            message = f"A {header.op} goes to device {header.device}, but the chain has {chain}."
            routed.fail(rules.DEVICE_ABSENT, message)
            routed.header = None
        else:
            self.length = max(self.length, header.device)
            if header.op == "read":
                self._route_read(routed, header, trusted=echo is None)
            else:
                self._route_write(routed, header, [header.device], header.device)
        routed.fault = routed.fault or echo
        return routed

    def _read_header(self, routed: Routed) -> Header | None:
        first = routed.first
        header = parse_header(routed.frame.data[2 * first : 2 * first + 6])
        if first >= MAX_DEVICES or (self._ahead is not None and first > self._ahead):
            message = "The device word is 0x0000, which addresses no device."
            routed.fail(rules.ILLEGAL_DEVICE_ADDRESS, message)
        elif header is None and first:
            routed.unseen.append((slice(first), slice(None)))
        elif header is None:
            routed.fail(shared.FRAME_INCOMPLETE, "The frame ends inside its header.")
        elif illegal := _illegal(header):
            routed.fail(*illegal)
        else:
            self._ahead = first
            self.length = self.length if self.settled else max(self.length, first + 1)
            return header
        return None

    def _route_broadcast(self, routed: Routed, header: Header) -> None:
        if not header.different_data:
            self._broadcast_dummies = len(routed.words) - header.words - header.count
            self._route_write(routed, header, [None], self.length if self.settled else 1)
            return
        if not self.certain:
            self._learn_from_blocks(routed, header)
            routed.unseen.append((slice(self.length, None), header.addresses))
        self._route_write(routed, header, list(range(1, self.length + 1)), self.length)

    def _learn_from_blocks(self, routed: Routed, header: Header) -> None:
        """Take the length from a different-data broadcast. Blocks of zeros look like dummies."""
        payload = routed.words[routed.first + header.words :]
        telling = np.flatnonzero(~np.isin(payload, IDLE_WORDS))
        least = telling.item(-1) // header.count + 1 if len(telling) else 1
        sent = len(routed.words) - header.words
        most = (sent + 1) // (header.count + 1)
        if self.settled:
            length = max(self.length, least)
        elif least <= most and (blocks := self._count_blocks(sent, header.count, least, most)):
            length, self.settled = blocks, True
        else:
            # The highest address is only a guess, and must not make this frame look short.
            length = max(least, min(self.length, most))
        self.length = min(length, MAX_DEVICES)

    def _count_blocks(self, sent: int, count: int, least: int, most: int) -> int | None:
        """How many blocks of `count` there are in the words `sent` after a header, if it shows."""
        if self._broadcast_dummies is not None:
            # A controller pads both kinds of broadcast alike.
            blocks, rest = divmod(sent - self._broadcast_dummies, count)
            if not rest and least <= blocks <= most:
                return blocks
        return most if least == most or count >= _UNMISTAKABLE_BLOCK else None

    def _route_write(
        self, routed: Routed, header: Header, targets: list[int | None], farthest: int
    ) -> None:
        start = routed.first + header.words
        for place, device in enumerate(targets):
            begin = start + place * header.count
            if len(values := routed.words[begin : begin + header.count]):
                routed.blocks.append(_block(routed, header, device, begin, len(values), values))
        declared = len(targets) * header.count
        dummies = len(routed.words) - header.words - declared
        if 0 <= dummies < routed.first:
            routed.unseen.append((slice(dummies + 1), header.addresses))
        if dummies < 0:
            message = (
                f"The frame ends after {declared + dummies} of {plural(declared, 'data word')}."
            )
            routed.fail(shared.FRAME_INCOMPLETE, message)
        elif dummies < farthest - 1:
            message = (
                f"The frame has {plural(dummies, 'dummy word')}; "
                f"it needs {farthest - 1} for its last word to reach device {farthest}."
            )
            routed.fail(shared.CASCADE_SHORT, message, farthest)

    def _route_read(self, routed: Routed, header: Header, trusted: bool) -> None:
        length = self.length if self.settled else header.device
        begin, dummies = header.words + length, len(routed.words) - header.words
        if dummies < length + header.count:
            message = (
                f"The read has {plural(dummies, 'dummy word')}; it needs {length + header.count} "
                "for the answer to leave the chain."
            )
            routed.fail(shared.CASCADE_SHORT, message, header.device)
        if (count := min(header.count, len(routed.words) - begin)) > 0:
            answer = routed.frame.reply_bytes(2 * begin, 2 * (begin + count))
            values = parse_words(answer) if answer and trusted and self.certain else None
            routed.blocks.append(_block(routed, header, header.device, begin, count, values))

    def _check_echo(self, routed: Routed, header: Header) -> Finding | None:
        reply = routed.frame.reply_bytes(0, len(routed.frame.data))
        if not reply:
            return None
        echo, sent = parse_words(reply), routed.words[routed.first :]
        delay = _delay(sent[: header.words], echo)
        if not self.certain and delay and routed.first < delay <= MAX_DEVICES:
            self.length, self.settled, self.certain = delay, True, True
        if self.certain:
            length = self.length
        else:
            # Nothing has come back yet, which is fine while a longer chain could explain it.
            length = header.device if header.op == "read" else MAX_DEVICES
        length = max(length, routed.first)
        last = self.length if self.settled or header.broadcast else header.device
        wrong = echo != np.concatenate((np.zeros(length, np.int64), sent))[: len(echo)]
        if header.op == "read":
            wrong[length + header.words : length + header.words + header.count] = False
        return (
            _broken_echo(routed, echo, int(wrong.argmax()), length, delay, last)
            if wrong.any()
            else None
        )


def _illegal(header: Header) -> tuple[Rule, str] | None:
    if header.broadcast and header.op == "read":
        return rules.BROADCAST_READ, "A read is sent as a broadcast."
    if header.broadcast and header.device not in (SAME_DATA, DIFFERENT_DATA):
        message = f"A broadcast has DevAddr 0x{header.device:02X}; it must be 0x00 or 0x3F."
        return rules.ILLEGAL_DEVICE_ADDRESS, message
    if not header.broadcast and not 1 <= header.device <= MAX_DEVICES:
        message = f"DevAddr is {header.device}; it must be 1 to {MAX_DEVICES}."
        return rules.ILLEGAL_DEVICE_ADDRESS, message
    lengths = BLOCK_LENGTHS[header.op]
    if not header.single and header.count not in lengths:
        message = f"NumOfData is {header.count}; a {header.op} takes {lengths[0]} to {lengths[-1]}."
        return rules.BLOCK_LENGTH, message
    return None


def _block(
    routed: Routed, header: Header, device: int | None, word: int, count: int, values: Words | None
) -> Block:
    return Block(
        device, header.op, header.address, count, values, routed.frame, word * WORD_BITS, WORD_BITS
    )


def _delay(header: Words, echo: Words) -> int | None:
    """After how many zeros the header comes back, if it does."""
    delay = int((echo != 0).argmax())
    returned = echo[delay : delay + len(header)]
    return delay if np.array_equal(returned, header[: len(returned)]) else None


def _broken_echo(
    routed: Routed, echo: Words, word: int, length: int, delay: int | None, last: int
) -> Finding:
    symptom, device = "cascade-corrupt", None
    if echo.min() == echo.max() and echo[0] in IDLE_WORDS:
        # All that is sure is that the last device that should answer does not.
        symptom, device = "no-response", last
        message = f"SDO stays {'high' if echo[0] else 'low'} all through the frame."
    elif delay is not None and delay != length:
        message = f"SDO follows SDI by {plural(delay, 'word')}, not {length}."
    else:
        sent = routed.words.item(word - length + routed.first) if word >= length else 0
        message = f"Word {word + 1} of SDO is 0x{echo.item(word):04X}; 0x{sent:04X} was sent."
    span = routed.frame.time, routed.frame.end
    return finding(
        shared.CASCADE_ECHO, span, message, device=device, subject=symptom, symptom=symptom
    )
