"""I2C: a message lasts from a START or repeated START to the next START or STOP.

SDA moving on the same sample as SCL is data. Any other move while SCL is high is a START or a
STOP, also inside a byte.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model import rules
from ..model.events import Finding, Span, finding
from ..model.timing import LimitChecker, undersampled
from ..signals.edges import HIGH, LOW, Ticks, Timebase
from ..signals.frame import Frame
from ..signals.two_level import NO_TICKS, Signal, Window
from .clocked import Backlog, BusLines, Bytes, Flags, FrameBatch, Indices, spread
from .pins import Pin

SCL = Pin(
    "scl",
    "clock",
    "I2C clock",
    ("i2c_scl", "sck", "clk"),
    required=True,
    rest=HIGH,
    pulled_up=True,
    filtered=True,
)
SDA = Pin(
    "sda",
    "data",
    "I2C data",
    ("i2c_sda", "data"),
    required=True,
    rest=HIGH,
    pulled_up=True,
    spikes_while_low="scl",
    filtered=True,
)

BYTE_CLOCKS = 9
"""Eight bits and the acknowledge."""
_FOREIGN_CLOCKS_KEPT = 1 << 14


def _condition_timing(rule_id: str, meaning: str, advice: str) -> rules.Rule:
    effect = "The chip may miss the START or STOP, and with it a transaction."
    return rules.Rule(rule_id, "error", "bus-timing", meaning, effect, advice)


START_HOLD = _condition_timing(
    "start-hold", "SCL falls too soon after a START.", "Lengthen the controller's START hold time."
)
START_SETUP = _condition_timing(
    "start-setup",
    "A repeated START comes too soon after SCL rises.",
    "Lengthen the controller's START setup time, or use a stronger pull-up on SCL.",
)
STOP_SETUP = _condition_timing(
    "stop-setup",
    "A STOP comes too soon after SCL rises.",
    "Lengthen the controller's STOP setup time, or use a stronger pull-up on SCL.",
)
BUS_FREE = _condition_timing(
    "bus-free", "A START comes too soon after a STOP.", "Add a delay between transactions."
)


class Message(NamedTuple):
    """What lies between a START and the next START or STOP."""

    frame: Frame
    """Its `data` opens with the address byte, and its `clocks` include the acknowledges."""
    address: int
    read: bool
    data: bytes
    """The whole bytes after the address."""
    acks: list[bool]
    """The address's first. The last byte lacks one if the capture ends before it."""
    findings: list[Finding]
    answered: bool = True
    """False for a read that nothing plays the chip in, so that its data means nothing."""


class _Conditions(NamedTuple):
    """STARTs and STOPs, in order."""

    ticks: Ticks = NO_TICKS
    is_start: NDArray[np.bool_] = np.empty(0, np.bool_)
    rises: Ticks = NO_TICKS
    """When SCL last rose before each; `_NEVER` if that was before the capture."""

    def then(self, later: "_Conditions") -> "_Conditions":
        return _Conditions._make(np.concatenate(pair) for pair in zip(self, later, strict=True))

    def last(self, count: int) -> "_Conditions":
        return _Conditions(self.ticks[-count:], self.is_start[-count:], self.rises[-count:])


_NEVER = np.iinfo(np.int64).min


class I2c:
    """Gives each message that has a whole address byte.

    A message that is open at the first sample is given only if the capture may have been triggered
    by its START: SCL is high, SDA is low, and whole bytes follow.
    """

    def __init__(
        self,
        clock: str,
        data: str,
        timebase: Timebase,
        checkers: Mapping[str, LimitChecker] = {},
        addresses: Collection[int] = (),
        replies: bool = True,
    ) -> None:
        """`checkers` judge only the messages to `addresses`. Of others, trust only the address.

        Without `replies`, the chip's acknowledges are assumed, and its reads are not `answered`.
        """
        self._wiring, self._timebase = BusLines(clock, data), timebase
        self._checkers, self._replies = checkers, replies
        self._addresses = list(addresses)
        self._backlog = Backlog(clock, data)
        self._recent: _Conditions | None = None
        """The latest two conditions: the START of the open message, and the one before it."""
        self._rise = _NEVER
        self._early_clocks: int | None = 0
        """How often SCL has risen, until the first START or STOP."""
        self.joined: Span | None = None
        """The traffic before the first START or STOP, if there is any."""

    def feed(self, window: Window) -> Iterator[tuple[int, Message]]:
        if batch := self.batch(window):
            for index, tick in enumerate(batch.ends.tolist()):
                if message := batch.message(index):
                    yield tick, message

    def batch(self, window: Window) -> "MessageBatch | None":
        """The messages that the window finishes."""
        scl, sda = window.signals[self._wiring.clock], window.signals[self._wiring.data]
        if self._recent is None:
            triggered = (scl.before, sda.before) == (HIGH, LOW)
            self._recent = _one(window.start) if triggered else _Conditions()
        self._backlog.add(window)
        new = self._find_conditions(scl, sda)
        self._watch_opening(window, scl, new.ticks)
        conditions = self._recent.then(new)
        settled = max(0, len(self._recent.ticks) - 1)
        self._recent = conditions.last(2)
        is_open = bool(conditions.is_start[-1:].any())
        if cut_end := window.last and is_open:
            conditions = conditions.then(_one(window.until))
        openers = settled + np.flatnonzero(conditions.is_start[settled:-1])
        batch = None
        if len(openers):
            starts, ends = conditions.ticks[openers], conditions.ticks[openers + 1]
            batch = MessageBatch(
                self._backlog, self._wiring, starts, ends, self._timebase, self._checkers
            )
            batch.cut_start, batch.cut_end = starts.item(0) == window.start, cut_end
            batch.decode(conditions, openers, self._addresses)
            if not self._replies:
                batch.assume_acknowledges()
        if is_open:
            self._shorten_if_foreign(self._recent.ticks.item(-1))
        self._backlog.drop_before(self._recent.ticks.item(-1) if is_open else window.until + 1)
        return batch

    def _shorten_if_foreign(self, start: int) -> None:
        """Keep only the start of another device's long message, such as an EEPROM's dump."""
        signals = self._backlog.signals
        clocks = signals[self._wiring.clock].since(start).edges_to(HIGH)
        if self._addresses and len(clocks) > _FOREIGN_CLOCKS_KEPT:
            first_byte = np.packbits(signals[self._wiring.data].level_at(clocks[:8])).item()
            if first_byte >> 1 not in self._addresses:
                self._backlog.drop_after(clocks.item(2 * BYTE_CLOCKS))

    def _find_conditions(self, scl: Signal, sda: Signal) -> _Conditions:
        passed = scl.edges.searchsorted(sda.edges, "right")
        high = np.flatnonzero((passed & 1) != scl.before)
        rises = np.concatenate(([self._rise], scl.edges))[passed[high]]
        if len(all_rises := scl.edges_to(HIGH)):
            self._rise = all_rises.item(-1)
        apart = sda.edges[high] != rises
        index = high[apart]
        return _Conditions(sda.edges[index], (index & 1) != sda.before, rises[apart])

    def _watch_opening(self, window: Window, scl: Signal, conditions: Ticks) -> None:
        """Set `joined` if there are clocks before the first START or STOP."""
        if self._early_clocks is None:
            return
        until = conditions.item(0) if len(conditions) else window.until
        self._early_clocks += len(scl.until(until).edges_to(HIGH))
        if len(conditions):
            # One rise is no traffic: it is how the bus powers up.
            if self._early_clocks > 1:
                self.joined = self._timebase.seconds(window.start), self._timebase.seconds(until)
            self._early_clocks = None


def _one(tick: int) -> _Conditions:
    """An end of the capture, standing in for a START."""
    return _Conditions(np.array([tick]), np.array([True]), np.array([_NEVER]))


class MessageBatch(FrameBatch):
    """The messages that one window finishes."""

    data: Bytes
    """The bytes of all messages, each with its address byte. `offsets` says where each starts."""
    acked: Flags
    """For each byte."""
    _own: Flags
    """The messages to the chip's addresses."""

    def flawless(self) -> Flags:
        return super().flawless() & self.answered

    def decode(self, conditions: _Conditions, openers: Indices, addresses: list[int]) -> None:
        """Sample and measure the messages. `openers` are the conditions that start them."""
        bits = self.bits = self._count_bits()
        sizes = (bits + 1) // BYTE_CLOCKS
        self.offsets = np.insert(np.cumsum(sizes), 0, 0)
        first_bits = np.repeat(self.first - BYTE_CLOCKS * self.offsets[:-1], sizes)
        first_bits += BYTE_CLOCKS * np.arange(len(first_bits))
        sda = self._backlog.signals[self._wiring.data].until(self.ends.item(-1))
        following = self.samples.searchsorted(sda.edges)
        levels = np.append(spread(sda.before, following, len(self.samples)), np.uint8(HIGH))
        self.data = np.packbits(levels[first_bits[:, None] + np.arange(8)])
        self.acked = levels[first_bits + 8] == LOW
        self._own = (sizes > 0) & np.isin(self._heads() >> 1, addresses)
        self.judged &= self._own
        self.skip_garbled(self.starts)
        if self._checkers and self.judged.any():
            self._measure_bits(first_bits, bits)
            self._measure_setup(sda.edges, following)
            self._measure_conditions(conditions, openers)
        self._find_undefined(self._wiring.data, self._wiring.clock)
        self._find_lost_clocks(stopped=~conditions.is_start[openers + 1])

    def _find_lost_clocks(self, stopped: Flags) -> None:
        """Report writes whose STOP falls into an acknowledge, while the chip would hold SDA."""
        short = self.judged & stopped & (self.bits == self.stop - self.first)
        message = "The message is a clock short, so its bytes may be out of step."
        for index in np.flatnonzero(short & (self._heads() & 1 == 0)).tolist():
            span = self.start_times.item(index), self.end_times.item(index)
            self.add({index: finding(rules.FRAME_INCOMPLETE, span, message)})

    def assume_acknowledges(self) -> None:
        """Take every byte that the chip would acknowledge as acknowledged."""
        reads = self._own & (self._heads() & 1 == 1)
        self.acked |= np.repeat(self._own & ~reads, np.diff(self.offsets))
        self.acked[self.offsets[:-1][reads]] = True
        self.answered &= ~reads

    def frame(self, index: int) -> Frame:
        starts, ends, firsts, bits, offsets, sent = self._columns
        return Frame(
            starts[index],
            ends[index],
            self._clock_times[firsts[index] : firsts[index] + bits[index]],
            sent[offsets[index] : offsets[index + 1]],
            None,
            self.cut_start and index == 0,
            self.cut_end and index == len(ends) - 1,
            self._undefined_from.get(index),
        )

    def message(self, index: int) -> Message | None:
        """One message, or None if it has no whole address byte."""
        frame, offset = self.frame(index), self.offsets.item(index)
        if (bits := frame.bits) < 8:
            return None
        sent, acks = frame.data, self.acked[offset : offset + bits // BYTE_CLOCKS].tolist()
        found, answered = self.findings_of(index), self.answered.item(index)
        return Message(frame, sent[0] >> 1, sent[0] & 1 == 1, sent[1:], acks, found, answered)

    def _heads(self) -> Bytes:
        """Each message's address byte. It means nothing for a message without one."""
        heads: Bytes = np.append(self.data, np.uint8(0))[self.offsets[:-1]]
        return heads

    def _count_bits(self) -> Indices:
        """How many bits each message has, acknowledges included."""
        # SCL rises once more to carry the closing START or STOP. That clock is no bit, unless the
        # controller saves it by closing during the acknowledge.
        clocks = self.stop - self.first
        closing = clocks % BYTE_CLOCKS != 0
        closing[-1] &= not self.cut_end
        bits: Indices = clocks - closing
        if self.cut_start and (clocks[0] % BYTE_CLOCKS != 1 or (self.cut_end and len(bits) == 1)):
            bits[0] = 0
        return bits

    def _measure_bits(self, first_bits: Indices, bits: Indices) -> None:
        samples, wiring = self.samples, self._wiring
        bytewise = samples[first_bits], samples[first_bits + 7]
        if checker := self._checkers.get(rules.CLOCK_FREQUENCY.id):

            def between_bits(begin: Ticks, end: Ticks) -> Indices:
                frames = self.in_frame(begin, end)
                return np.where(samples.searchsorted(end) < (self.first + bits)[frames], frames, -1)

            self.add_timing(checker.frequencies(*bytewise, self.in_frame, cycles=7))
            self.add_timing(checker.frequencies(samples[:-1], samples[1:], between_bits))
        self.measure(rules.CLOCK_HIGH, *self.clock.pulses(HIGH))
        self.measure(rules.CLOCK_LOW, *self.clock.pulses(LOW))
        self.add(undersampled(*bytewise, 7, self.in_frame, self._timebase, wiring.clock))

    def _measure_conditions(self, conditions: _Conditions, openers: Indices) -> None:
        ticks, is_start, rises = conditions
        own = openers[self.judged]
        seen = own[1:] if self.cut_start and self.judged[0] else own
        edges = self.clock.edges
        self.measure(START_HOLD, ticks[seen], edges[edges.searchsorted(ticks[seen])])
        stops = (own + 1)[~is_start[own + 1]]
        self.measure(STOP_SETUP, rises[stops], ticks[stops])
        seen = seen[seen > 0]
        repeated, fresh = seen[is_start[seen - 1]], seen[~is_start[seen - 1]]
        if checker := self._checkers.get(START_SETUP.id):
            self.add_timing(checker.durations(rises[repeated], ticks[repeated], self.starting_at))
        if checker := self._checkers.get(BUS_FREE.id):
            self.add_timing(checker.durations(ticks[fresh - 1], ticks[fresh], self.starting_at))
