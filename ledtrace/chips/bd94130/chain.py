"""The cascade: how long it is, and which words of a frame reach which device.

Every device delays the stream by a word and starts with zeros. So a word must be followed by
k - 1 others to reach device k, and the last SDO repeats SDI one word a device later.
"""

from copy import copy
from dataclasses import dataclass, field

import numpy as np

from ...engine.chain_length import CHAIN_LENGTH, CHAIN_PROBE, length_finding
from ...engine.framing import about_frame
from ...model import rules as shared
from ...model.events import Block, Finding, Words
from ...model.rules import Rule
from ...signals.frame import Frame
from ...units import plural
from . import rules
from .echo import Echo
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
    """What makes the frame illegal. Its values are then not judged."""
    findings: list[Finding] = field(default_factory=list)
    """About SDO or the spare words, which leave the frame as good as it is."""
    unseen: list[tuple[slice, slice]] = field(default_factory=list)
    """Devices, counted from 0, and their registers that may have got data that is not shown."""

    @property
    def only_dummies_follow(self) -> bool:
        """Whether the words after the data look like dummies, and not like more data."""
        last = self.blocks[-1]
        rest = self.words[last.first_bit // WORD_BITS + last.count :]
        return len(rest) <= 2 * MAX_DEVICES and any((rest == word).all() for word in IDLE_WORDS)

    @property
    def echo_wrong(self) -> bool:
        return any(found.rule == shared.CASCADE_ECHO.id for found in self.findings)

    def fail(self, rule: Rule, message: str, device: int | None = None) -> None:
        self.fault = self.fault or about_frame(rule, self.frame, message, device)

    def warn(self, rule: Rule, message: str, device: int | None = None) -> None:
        self.note(about_frame(rule, self.frame, message, device))

    def note(self, found: Finding | None) -> None:
        self.findings += [found] if found else []

    def reaching(self, block: Block, device: int) -> int:
        """How many of a write's words get to `device` before the frame ends."""
        sent = len(self.words) + self.first - block.first_bit // WORD_BITS
        return max(0, min(block.count, sent - (device - 1)))


class Chain:
    def __init__(self, devices: int | None) -> None:
        self.length = devices or 1
        """Until it is `settled`, only the highest device seen."""
        self._given = self.settled = self.certain = devices is not None
        """A broadcast's length settles it, but only the user or SDO makes it certain."""
        self._delay: int | None = None
        """The words by which SDO has been seen to follow SDI."""
        self._fed = 0
        """The most devices that the firmware has fed since SDO showed its delay."""
        self._short_feed: int | None = None
        """The devices for which the last frame that was too short would have been right."""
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
        self._check_echo(routed, header)
        if header.broadcast:
            self._route_broadcast(routed, header)
        elif self.settled and header.device > self.length:
            self._route_to_absent(routed, header)
            return routed
        else:
            self.length = max(self.length, header.device)
            if header.op == "read":
                self._route_read(routed, header)
            else:
                self._route_write(routed, header, [header.device], header.device)
        if not routed.frame.bits % WORD_BITS:
            self._check_feed(routed, header)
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
        elif not routed.fault:
            self._check_surplus(routed, header, routed.words[start + declared :], farthest)

    def _route_read(self, routed: Routed, header: Header) -> None:
        length = max(self.length if self.settled else header.device, self._delay or 0)
        trusted = not routed.echo_wrong and header.device <= (self._delay or length)
        begin, dummies = header.words + (self._delay or length), len(routed.words) - header.words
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

    def _check_echo(self, routed: Routed, header: Header) -> None:
        """Learn the length from SDO, and report a wrong echo."""
        if not routed.frame.reply_bytes(0, len(routed.frame.data)):
            return
        echo = Echo(routed.frame, header, routed.words[routed.first :])
        if self._delay is None and (delay := echo.delay()) and delay > routed.first:
            self._learn_from_echo(routed, echo, delay)
        # While nothing has come back, a longer chain could explain that.
        unknown = header.device if header.op == "read" else MAX_DEVICES
        expected = self._delay or (self.length if self.certain else unknown)
        last = self.length if self.settled or header.broadcast else header.device
        routed.note(echo.fault(max(expected, routed.first), last))

    def _learn_from_echo(self, routed: Routed, echo: Echo, delay: int) -> None:
        shows = f"SDO shows a chain of {plural(delay, 'device')}"
        if delay > MAX_DEVICES:
            if echo.first_wrong(delay) is not None:
                return
            routed.warn(rules.CASCADE_TOO_LONG, f"{shows}; the maximum is {MAX_DEVICES}.")
        elif self.certain and delay != self.length:
            if echo.first_wrong(delay) is not None:
                return
            given = f"{shows}, but devices is set to {self.length}."
            if delay > self.length:
                routed.warn(CHAIN_LENGTH, given)
            else:
                routed.warn(CHAIN_PROBE, f"{given} The probe may be in mid-chain.")
        if not self.certain:
            self.length, self.settled, self.certain = min(delay, MAX_DEVICES), True, True
        self._delay = delay

    def _check_feed(self, routed: Routed, header: Header) -> None:
        """Name the cause if frames keep being short, and fit one chain shorter than SDO shows."""
        if self._delay is None or self._fed >= self._delay:
            return
        fed = _devices_fed(routed, header)
        if not routed.fault:
            whole = header.different_data or self._delay in (fed, header.device)
            self._fed = max(self._fed, self.length if whole else 0)
        elif fed and fed < self._delay and (fed > 1 or header.different_data):
            if fed == self._short_feed:
                span = routed.frame.time, routed.frame.end
                routed.fault = length_finding(span, "SDO", self._delay, fed)
            self._short_feed = fed

    def _check_surplus(self, routed: Routed, header: Header, rest: Words, farthest: int) -> None:
        """Warn if the `rest` of a write, after its declared data, is more data."""
        if _is_padding(rest):
            return
        if len(rest) in (farthest - 1, self.length - 1) and rest[-1] not in IDLE_WORDS:
            return  # just the dummies that are needed, from a buffer that nobody cleared
        telling = np.flatnonzero(~np.isin(rest, IDLE_WORDS)).item(-1) + 1
        if not header.different_data:
            declared = "S declares one" if header.single else f"NumOfData is {header.count}"
            message = f"The frame has {header.count + telling} data words, but {declared}."
            routed.warn(shared.SURPLUS_DATA, message, None if header.broadcast else header.device)
            return
        blocks = self.length - -telling // header.count
        self._fed = max(self._fed, blocks)
        if blocks > MAX_DEVICES and not self.certain:
            message = f"A broadcast has data for {blocks} devices; the maximum is {MAX_DEVICES}."
            routed.warn(rules.CASCADE_TOO_LONG, message)
        elif blocks > (self._delay or 0):
            message = f"A broadcast has data for {blocks} devices, but {self._extent(blocks)}"
            routed.warn(shared.SURPLUS_DATA, message)

    def _route_to_absent(self, routed: Routed, header: Header) -> None:
        routed.header = None
        if header.device <= self._fed and not self._given:
            span = routed.frame.time, routed.frame.end
            routed.fault = routed.fault or length_finding(span, "SDO", self.length, self._fed)
        else:
            goes = f"A {header.op} goes to device {header.device}"
            routed.fail(rules.DEVICE_ABSENT, f"{goes}, but {self._extent(header.device)}")

    def _extent(self, wanted: int) -> str:
        """The end of a message about a frame for a chain of `wanted` devices."""
        has = f"the chain has {plural(self.length, 'device')}."
        if self._given or self._delay is None or wanted > MAX_DEVICES:
            return has
        return f"{has} If SDO is probed in mid-chain, set devices={wanted} or more."


def _is_padding(words: Words) -> bool:
    """Whether these are idle words, or one byte over and over."""
    fill = words.item(0) & 0xFF if len(words) else 0
    return bool((words == fill * 0x0101).all() or np.isin(words, IDLE_WORDS).all())


def _devices_fed(routed: Routed, header: Header) -> int | None:
    """The length of the chain that a frame is sized for, if its form shows that."""
    sent = len(routed.words) - header.words
    if header.op == "read":
        return sent - header.count
    if not header.different_data:
        return sent - header.count + 1 if header.broadcast else None
    payload = routed.words[routed.first + header.words :]
    blocks = (sent + 1) // (header.count + 1)
    return blocks if _is_padding(payload[blocks * header.count :]) else None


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
