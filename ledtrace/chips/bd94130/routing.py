"""Decodes a frame: which of its words reach which device, and what is wrong with its length.

Every device delays the stream by a word, so a word must be followed by k - 1 others to reach
device k.
"""

import numpy as np

from ...buses.clocked import Flags, FrameBatch, Indices
from ...engine.access_table import spread_rows
from ...engine.chain_length import CHAIN_LENGTH, CHAIN_PROBE, length_finding
from ...engine.framing import about_frame
from ...engine.register_model import Decoded
from ...model import rules as shared
from ...model.events import Finding, Words
from ...model.rules import Rule
from ...signals.frame import Frame
from ...units import plural
from . import rules
from .chain import IDLE_WORDS, Chain, data_words
from .echo import Echo, leading_zeros
from .grammar import (
    BLOCK_LENGTHS,
    DIFFERENT_DATA,
    MAX_DEVICES,
    SAME_DATA,
    WORD_BITS,
    WORD_BYTES,
    Parsed,
    parse_frame,
)


class Routed(Decoded):
    """A frame on its way through a chain."""

    def __init__(self, frame: Frame, chain: Chain, echoes: bool = True) -> None:
        """Without `echoes`, SDO is ignored."""
        super().__init__(frame)
        self.chain = chain.copy()
        """With what this frame shows of it."""
        self.parsed: Parsed | None = None
        """None if no device acts on the frame."""
        self.findings: list[Finding] = []
        """Those that leave the frame's values as good as they are, unlike its `fault`."""
        self.echo_wrong = False
        self.unseen: list[tuple[slice, slice]] = []
        """Devices, counted from 0, and their registers that may have got data that is not shown."""
        self._words = frame.bits // WORD_BITS
        self._data = frame.data[: WORD_BYTES * self._words]
        self.ahead = leading_zeros(self._data)
        if frame.bits % WORD_BITS:
            message = f"The frame ends inside a word, after {plural(frame.bits, 'bit')}."
            self._fail(shared.FRAME_INCOMPLETE, message)
        if parsed := self._read_header():
            if echoes and frame.reply_bytes(0, len(self._data)):
                self._check_echo(parsed)
            self._route(parsed, echoes)

    @property
    def dummies(self) -> Words:
        """The words after the data."""
        assert self.parsed
        return self.parsed.dummies.read(self._data)

    def _fail(self, rule: Rule, message: str, device: int | None = None) -> None:
        self.fault = self.fault or about_frame(rule, self.frame, message, device)

    def _warn(self, rule: Rule, message: str, device: int | None = None) -> None:
        self.findings.append(about_frame(rule, self.frame, message, device))

    def _read_header(self) -> Parsed | None:
        chain, ahead = self.chain, self.ahead
        if ahead == self._words:
            if chain.ahead and ahead <= chain.ahead:
                self.unseen.append((slice(chain.ahead), slice(None)))
        elif ahead >= MAX_DEVICES or (chain.ahead is not None and ahead > chain.ahead):
            message = "The device word is 0x0000, which addresses no device."
            self._fail(rules.ILLEGAL_DEVICE_ADDRESS, message)
        elif not (parsed := parse_frame(self._data, chain.length, ahead)):
            if ahead:
                self.unseen.append((slice(ahead), slice(None)))
            else:
                self._fail(shared.FRAME_INCOMPLETE, "The frame ends inside its header.")
        elif illegal := _illegal(parsed):
            self._fail(*illegal)
        else:
            chain.ahead = ahead
            chain.learn_from_address(ahead + 1)
            return parsed
        return None

    def _check_echo(self, parsed: Parsed) -> None:
        """Learn the length from SDO, and report a wrong echo."""
        chain, frame = self.chain, self.frame
        reply = (frame.reply or b"")[: len(self._data)]
        echo = Echo(self._data[WORD_BYTES * self.ahead :], reply, parsed)
        if chain.delay is None and (delay := echo.delay()) and delay > self.ahead:
            self._learn_from_echo(echo, delay)
        expected = chain.delay or chain.possible
        if parsed.op == "read" and not chain.certain:
            # A read is long enough for its header to come back from the device that it names.
            expected = parsed.device
        last = chain.length if chain.settled or parsed.broadcast else parsed.device
        if fault := echo.fault(max(expected, self.ahead), last, (frame.time, frame.end)):
            self.findings.append(fault)
            self.echo_wrong = True

    def _learn_from_echo(self, echo: Echo, delay: int) -> None:
        chain, shows = self.chain, f"SDO shows a chain of {plural(delay, 'device')}"
        if delay > MAX_DEVICES or (chain.given and delay != chain.length):
            if echo.expected(delay) != echo.reply:
                return
            given = f"{shows}, but devices is set to {chain.length}."
            if delay > MAX_DEVICES:
                self._warn(rules.CASCADE_TOO_LONG, f"{shows}; the maximum is {MAX_DEVICES}.")
            elif delay > chain.length:
                self._warn(CHAIN_LENGTH, given)
            else:
                self._warn(CHAIN_PROBE, f"{given} The probe may be in mid-chain.")
        chain.learn_from_echo(delay)

    def _route(self, parsed: Parsed, echoes: bool) -> None:
        chain = self.chain
        if not parsed.broadcast and chain.settled and parsed.device > chain.length:
            self._route_to_absent(parsed)
            return
        if not parsed.broadcast:
            chain.learn_from_address(parsed.device)
        elif parsed.different_data and not chain.certain:
            payload = np.frombuffer(self._data, ">u2", offset=parsed.data[0].first_bit // 8)
            chain.learn_from_blocks(payload.astype(np.int64), parsed.count)
            self.unseen.append((slice(chain.length, None), parsed.addresses))
        elif not chain.settled:
            chain.broadcast_dummies = self._after_header(parsed) - parsed.count
        if parsed.op == "read":
            self._route_read(parsed, echoes)
        else:
            self._route_write(parsed)
        if chain.delay and chain.fed < chain.length and not self.frame.bits % WORD_BITS:
            self._check_feed(parsed, chain.delay)

    def _after_header(self, parsed: Parsed) -> int:
        """How many words the controller sent after the header."""
        return self._words - parsed.header_words

    def _lay_out(self, devices: int) -> Parsed:
        """Parse the frame again, now that it has shown what it can of the chain."""
        self.parsed = parse_frame(self._data, devices, self.ahead)
        assert self.parsed
        self.labels = self.parsed.labels
        return self.parsed

    def _route_write(self, parsed: Parsed) -> None:
        chain, parsed = self.chain, self._lay_out(self.chain.length)
        first, farthest = parsed.device, parsed.device
        if parsed.broadcast:
            first, farthest = 1, chain.length if chain.settled or parsed.different_data else 1
        to_all = parsed.broadcast and not parsed.different_data
        for device, place in enumerate(parsed.data, first):
            if place.words:
                target = None if to_all else device
                block = place.block(target, "write", parsed.address, self.frame, self._data)
                arrived = chain.reaching(block, device)
                self.blocks += block.split(arrived, "the frame ends before it gets there")
        declared = len(parsed.data) * parsed.count
        dummies = self._after_header(parsed) - declared
        if 0 <= dummies < self.ahead:
            self.unseen.append((slice(dummies + 1), parsed.addresses))
        if dummies < 0:
            words = f"{declared + dummies} of {plural(declared, 'data word')}"
            self._fail(shared.FRAME_INCOMPLETE, f"The frame ends after {words}.")
        elif dummies < farthest - 1:
            message = (
                f"The frame has {plural(dummies, 'dummy word')}; "
                f"it needs {farthest - 1} for its last word to reach device {farthest}."
            )
            self._fail(shared.CASCADE_SHORT, message, farthest)
        elif not self.fault and not _is_padding(self._data[parsed.dummies.first_bit // 8 :]):
            self._check_surplus(parsed, farthest)

    def _route_read(self, parsed: Parsed, echoes: bool) -> None:
        chain = self.chain
        length = max(chain.length if chain.settled else parsed.device, chain.delay or 0)
        parsed, dummies = self._lay_out(chain.delay or length), self._after_header(parsed)
        if dummies < length + parsed.count:
            message = (
                f"The read has {plural(dummies, 'dummy word')}; it needs {length + parsed.count} "
                "for the answer to leave the chain."
            )
            self._fail(shared.CASCADE_SHORT, message, parsed.device)
        (answer,) = parsed.data
        if answer.words:
            seen = echoes and chain.certain and parsed.device <= (chain.delay or length)
            defined = self.frame.reply_bytes(answer.first_bit // 8, answer.stop_bit // 8)
            line = self.frame.reply if seen and defined and not self.echo_wrong else None
            self.blocks.append(
                answer.block(parsed.device, "read", parsed.address, self.frame, line)
            )

    def _route_to_absent(self, parsed: Parsed) -> None:
        chain, span = self.chain, (self.frame.time, self.frame.end)
        if parsed.device <= chain.fed and not chain.given:
            self.fault = self.fault or length_finding(span, "SDO", chain.length, chain.fed)
        else:
            goes = f"A {parsed.op} goes to device {parsed.device}"
            self._fail(rules.DEVICE_ABSENT, f"{goes}, but {self._chain_has(parsed.device)}")

    def _check_feed(self, parsed: Parsed, shown: int) -> None:
        """Name the cause if frames keep being short, and fit one chain shorter than SDO shows."""
        chain, fed = self.chain, self._devices_fed(parsed)
        if not self.fault:
            if parsed.different_data or chain.length in (fed, parsed.device):
                chain.fed = chain.length
        # Too few dummies are a mistake of their own, so it takes too few blocks.
        elif fed and fed < shown and parsed.different_data:
            if fed == chain.short_feed:
                self.fault = length_finding((self.frame.time, self.frame.end), "SDO", shown, fed)
            chain.short_feed = fed

    def _devices_fed(self, parsed: Parsed) -> int | None:
        """The length of the chain that the frame is sized for, if its form shows that."""
        sent = self._after_header(parsed)
        if parsed.op == "read":
            return sent - parsed.count
        if not parsed.different_data:
            return sent - parsed.count + 1 if parsed.broadcast else None
        blocks = (sent + 1) // (parsed.count + 1)
        rest = parsed.data[0].first_bit // 8 + WORD_BYTES * blocks * parsed.count
        return blocks if _is_padding(self._data[rest:]) else None

    def _check_surplus(self, parsed: Parsed, farthest: int) -> None:
        """Warn if the words after a write's data, which are no padding, are more data."""
        chain, rest = self.chain, self.dummies
        if len(rest) in (farthest - 1, chain.length - 1) and rest[-1] not in IDLE_WORDS:
            return  # just the dummies that are needed, from a buffer that nobody cleared
        if not parsed.different_data:
            declared = "S declares one" if parsed.single else f"NumOfData is {parsed.count}"
            message = f"The frame has {parsed.count + data_words(rest)} data words, but {declared}."
            self._warn(shared.SURPLUS_DATA, message, None if parsed.broadcast else parsed.device)
            return
        blocks = chain.length - -data_words(rest) // parsed.count
        chain.fed, has = max(chain.fed, blocks), f"A broadcast has data for {blocks} devices"
        if blocks > MAX_DEVICES and not chain.certain:
            self._warn(rules.CASCADE_TOO_LONG, f"{has}; the maximum is {MAX_DEVICES}.")
        elif blocks > (chain.delay or 0):
            self._warn(shared.SURPLUS_DATA, f"{has}, but {self._chain_has(blocks)}")

    def _chain_has(self, wanted: int) -> str:
        """The end of a message about a frame for a chain of `wanted` devices."""
        has = f"the chain has {plural(self.chain.length, 'device')}."
        if self.chain.given or self.chain.delay is None or wanted > MAX_DEVICES:
            return has
        return f"{has} If SDO is probed in mid-chain, set devices={wanted} or more."


def echoed_and_padded(
    batch: FrameBatch, frames: Indices, kinds: Indices, layouts: list[Parsed | None], delay: int
) -> Flags:
    """Of many frames, those with a right echo and even dummies, which their layouts cannot tell."""
    parts = np.array([_byte_places(parsed) for parsed in layouts], np.int64).reshape(-1, 3)[kinds]
    starts = batch.offsets[frames]
    owners, places = spread_rows(batch.offsets[frames + 1] - starts)
    indices, dummies_from = starts[owners] + places, parts[owners, 2]
    filler = batch.data.take(starts + parts[:, 2], mode="clip")
    wrong = (places >= dummies_from) & (batch.data[indices] != filler[owners])
    if batch.reply is not None:
        shift = WORD_BYTES * delay
        sent = batch.data.take(indices - shift, mode="clip") * (places >= shift)
        answer = (places >= parts[owners, 0]) & (places < parts[owners, 1])
        wrong |= (batch.reply[indices] != sent) & ~answer
    sound = np.ones(len(frames), np.bool_)
    sound[owners[wrong]] = False
    return sound


def _byte_places(parsed: Parsed | None) -> tuple[int, int, int]:
    """Where a frame's answer starts and stops, and where its dummies start."""
    if not parsed:
        return 0, 0, 0
    stop = parsed.dummies.first_bit // 8
    return parsed.data[0].first_bit // 8 if parsed.op == "read" else stop, stop, stop


def _is_padding(rest: bytes) -> bool:
    """Whether these are one byte over and over, or idle words."""
    return rest.count(rest[:1]) >= len(rest) or not data_words(
        np.frombuffer(rest, ">u2").astype(np.int64)
    )


def _illegal(parsed: Parsed) -> tuple[Rule, str] | None:
    """The rule of Tables 2 and 3 that a header breaks, and how."""
    if parsed.broadcast and parsed.op == "read":
        return rules.BROADCAST_READ, "A read is sent as a broadcast."
    if parsed.broadcast and parsed.device not in (SAME_DATA, DIFFERENT_DATA):
        message = f"A broadcast has DevAddr 0x{parsed.device:02X}; it must be 0x00 or 0x3F."
        return rules.ILLEGAL_DEVICE_ADDRESS, message
    if not parsed.broadcast and not 1 <= parsed.device <= MAX_DEVICES:
        message = f"DevAddr is {parsed.device}; it must be 1 to {MAX_DEVICES}."
        return rules.ILLEGAL_DEVICE_ADDRESS, message
    lengths = BLOCK_LENGTHS[parsed.op]
    if not parsed.single and parsed.count not in lengths:
        message = f"NumOfData is {parsed.count}; a {parsed.op} takes {lengths[0]} to {lengths[-1]}."
        return rules.BLOCK_LENGTH, message
    return None
