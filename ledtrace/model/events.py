"""What the engine reports. Times are seconds on the capture's axis.

Nobody changes an event, but those that come with every frame are not frozen, which would triple
their cost. Events come in the order in which the capture settles them, so a frame follows a VSYNC
edge that fell inside it, and a finding follows its cause.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..signals.frame import Frame
from ..units import format_time
from .kinds import Cause
from .place import Place
from .registers import Register, RegisterMap
from .rules import Category, Grade, Rule, Severity

Op = Literal["read", "write"]
Span = tuple[float, float]
Words = NDArray[np.int64]
RepeatKey = tuple[str, int | None, str | None]


class Late(NamedTuple):
    """Registers of one device that have missed their VSYNC."""

    device: int
    addresses: range
    time: float
    """When the first of them is sent."""


@dataclass(unsafe_hash=True, slots=True, kw_only=True)
class Finding:
    """A broken rule, with what it takes to merge and diagnose it. `api.Finding` is its public face.

    One with a `count` above 1 spans all repeats and describes the worst.
    """

    rule: str
    severity: Severity
    category: Category
    time: float
    end: float
    message: str
    """What happened, without its cause."""
    count: int = 1
    device: int | None = None
    register: str | None = None
    led: str | None = None
    part: str | None = field(default=None, hash=False)
    """Set, like `cause`, once the finding has left the engine."""
    place: Place | None = None
    """Of its LED, if the user has given a layout."""
    cause: Cause | None = None
    accepted: str | None = None
    """The reason for which the board file accepts it."""
    tried: str | None = None
    """The `--pin` on which it rests, if that channel only has the shape of the pin."""
    cause_told_elsewhere: bool = False
    """A cause that explains a whole bus is told once, not by each of its findings."""
    subject: str | None = None
    """Findings of one rule and device are repeats of each other if this is equal too."""
    excess: float = 0.0
    """How far past the limit; the repeat with the most is the worst."""
    symptom: str | None = None
    """The kind of conclusion that this is evidence for. By default, its rule's."""
    evidence: tuple[tuple[float, str], ...] = ()
    """Frames that show more than the message does: the time of each, and a sentence on it."""
    late: tuple[Late, ...] = ()
    worst: Span | None = None
    """Once repeats are merged: the span of the one that the message describes."""
    repeats: "Repeats | None" = field(default=None, compare=False, repr=False)

    @property
    def repeat_key(self) -> RepeatKey:
        """What the repeats of a finding have in common, within a part."""
        return self.rule, self.device, self.subject

    @property
    def grade(self) -> Grade:
        """What it counts as in a verdict."""
        return "accepted" if self.accepted else self.severity

    @property
    def told_cause(self) -> Cause | None:
        """The cause, if it is for this finding to tell it."""
        return None if self.cause_told_elsewhere else self.cause

    @property
    def text(self) -> str:
        """The message, followed by its evidence and the cause that this finding tells."""
        story = [self.told_cause.story] if self.told_cause else []
        return " ".join((self.message, *(sentence for _, sentence in self.evidence), *story))


@dataclass(frozen=True, slots=True)
class Repeats:
    """The repeats of a finding that a run of frames has counted at once."""

    starts: NDArray[np.float64]
    ends: NDArray[np.float64]
    """Of each, or of its frame, in order."""
    make: Callable[[int], Finding]
    """Gives the finding for one of them."""


@dataclass(frozen=True, slots=True)
class Revision:
    """An earlier finding as later traffic shows it. It is no repeat, so it adds to no count."""

    finding: Finding

    @property
    def time(self) -> float:
        return self.finding.time

    @property
    def end(self) -> float:
        return self.finding.end


def finding(
    rule: Rule,
    span: Span,
    message: str,
    *,
    count: int = 1,
    device: int | None = None,
    register: str | None = None,
    led: str | None = None,
    subject: str | None = None,
    excess: float = 0.0,
    symptom: str | None = None,
) -> Finding:
    return Finding(
        rule=rule.id,
        severity=rule.severity,
        category=rule.category,
        time=span[0],
        end=span[1],
        message=message,
        count=count,
        device=device,
        register=register,
        led=led,
        subject=subject or register,
        excess=excess,
        symptom=symptom or rule.symptom or None,
    )


@dataclass(frozen=True, slots=True, kw_only=True)
class Access:
    """One register read or written. `device` is None when all devices get the same value."""

    time: float
    end: float
    device: int | None
    op: Op
    address: int
    register: str | None
    value: int | None
    fields: Mapping[str, int]
    """With a joined value too, on the last of its registers that the frame reaches."""
    dropped: str | None
    """Why the chip did not take it, or None if it did."""
    update_type: int | None = None
    part: str | None = None

    def __repr__(self) -> str:
        what = self.register or f"0x{self.address:X}"
        value = "" if self.value is None else f" = 0x{self.value:X}"
        device = self.device or "all"
        return f"<Access at {format_time(self.time)}: {self.op} {what}{value}, device {device}>"


@dataclass(slots=True, eq=False)
class Block:
    """Accesses to consecutive registers of one device, kept as an array."""

    device: int | None
    op: Op
    address: int
    count: int
    values: Words | None
    """None for a read whose answer was not captured."""
    frame: Frame
    first_bit: int
    stride: int
    """Bits from one word to the next."""
    dropped: str | None = None
    beside: Mapping[int, int] = field(default_factory=dict)
    """Known words just outside the block, by address, which complete its joined values."""
    gap: int = 0
    """Bits at the end of each stride that are not part of the word, such as an acknowledge."""

    @property
    def stop(self) -> int:
        """The address after its last."""
        return self.address + self.count

    @property
    def stop_bit(self) -> int:
        """The bit after its last word."""
        return self.first_bit + self.count * self.stride

    @property
    def span(self) -> Span:
        return self.frame.span(self.first_bit, self.count * self.stride - self.gap)

    @property
    def time(self) -> float:
        return self.span[0]

    @property
    def end(self) -> float:
        return self.span[1]

    def word_span(self, index: int) -> Span:
        return self.frame.span(self.first_bit + index * self.stride, self.stride - self.gap)

    def head(self, count: int) -> "Block":
        """The first `count` words."""
        if count >= self.count:
            return self
        values = None if self.values is None else self.values[:count]
        return replace(self, count=count, values=values, beside=self._keeping(self.address + count))

    def tail(self, skipped: int) -> "Block":
        """Return the block without its first `skipped` words."""
        return replace(
            self,
            address=self.address + skipped,
            count=self.count - skipped,
            values=None if self.values is None else self.values[skipped:],
            first_bit=self.first_bit + skipped * self.stride,
            beside=self._keeping(self.address + skipped - 1),
        )

    def split(self, taken: int, why_not: str) -> list["Block"]:
        """The words that the chip takes, and the rest as dropped. Empty parts are left out."""
        if taken >= self.count:
            return [self]
        rest = replace(self.tail(taken), dropped=why_not)
        return [self.head(taken), rest] if taken else [rest]

    def accesses(self, registers: RegisterMap) -> Iterator[Access]:
        values = [None] * self.count if self.values is None else self.values.tolist()
        for index, value in enumerate(values):
            register: Register | None = registers.at(self.address + index)
            time, end = self.word_span(index)
            fields = register.unpack(value) if register and value is not None else {}
            yield Access(
                time=time,
                end=end,
                device=self.device,
                op=self.op,
                address=self.address + index,
                register=register.name if register else None,
                value=value,
                fields=fields | self._completed_at(self.address + index, registers),
                dropped=self.dropped,
                update_type=register.update_type if register else None,
            )

    def word_at(self, address: int) -> int | None:
        if self.values is None or not 0 <= address - self.address < self.count:
            return self.beside.get(address)
        return int(self.values[address - self.address])

    def _keeping(self, address: int) -> Mapping[int, int]:
        """`beside` for a part of the block that ends next to `address`."""
        word = self.word_at(address)
        return self.beside if word is None else {**self.beside, address: word}

    def _completed_at(self, address: int, registers: RegisterMap) -> dict[str, int]:
        joined = registers.joined_at(address)
        if joined is None or address < max(registers.addresses_of(joined)) < self.stop:
            return {}
        whole = registers.whole(joined, self.word_at)
        return {} if whole is None else {joined.name: whole}


class Accesses(NamedTuple):
    """A row for each register that is read or written, in the order of the capture.

    As an event, it stands for the blocks of a run of frames, where nobody lists them.
    """

    frames: Words
    """The frame's index in its batch."""
    devices: Words
    """0 where all devices get the value."""
    reads: NDArray[np.bool_]
    addresses: Words
    values: Words
    times: NDArray[np.float64]
    """When the frame ends."""

    @property
    def time(self) -> float:
        return float(self.times[0])

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @classmethod
    def joined(cls, tables: Sequence["Accesses"]) -> "Accesses":
        none = np.empty(0, np.int64)
        empty = none, none, none.astype(np.bool_), none, none, none.astype(np.float64)
        return cls._make(map(np.concatenate, zip(empty, *tables, strict=True)))

    def rows(self, which: slice | Words | NDArray[np.bool_]) -> "Accesses":
        return Accesses._make(column[which] for column in self)

    def earlier_rows(self) -> Words:
        """For each row, the latest before it with the same device and address; -1 if none."""
        keys = self.addresses * (self.devices.max(initial=0) + 1) + self.devices
        order = keys.argsort(kind="stable")
        earlier = np.full(len(keys), -1)
        repeats = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
        earlier[order[repeats + 1]] = order[repeats]
        return earlier


class Label(NamedTuple):
    """What some bits of a frame are, other than register data. Texts run from long to short."""

    first_bit: int
    bits: int
    texts: tuple[str, ...]


@dataclass(unsafe_hash=True, slots=True)
class Transfer:
    """A frame as the chip understands it. Its blocks, commands and findings follow it."""

    frame: Frame
    texts: tuple[str, ...]
    """From long to short."""
    labels: tuple[Label, ...] = ()

    @property
    def time(self) -> float:
        return self.frame.time

    @property
    def end(self) -> float:
        return self.frame.end


@dataclass(frozen=True, slots=True)
class Command:
    """An instruction that is no register access."""

    time: float
    end: float
    device: int | None
    code: int
    name: str


@dataclass(frozen=True, slots=True)
class Reset:
    """The registers return to their reset values, or become unknown."""

    time: float
    end: float
    device: int | None
    cause: str


@dataclass(frozen=True, slots=True)
class Sync:
    """A VSYNC edge, at `time`. The last of the values that it latches takes effect at `end`."""

    time: float
    end: float
    latched: int
    """How many registers it changes, over all devices."""
    estimated: bool = False
    """`end` rests on a clock or a setting that the capture does not show."""
    written: int = 0
    """How many registers that wait for it were written since the VSYNC before."""
    late: int = 0
    """How many of those miss it, since it rises inside their frame."""
    slack: float | None = None
    """From the end of the last such write; negative if it rises inside that frame."""


@dataclass(frozen=True, slots=True)
class Period:
    """The time from one rise of VSYNC to the next, and the updates that begin in it.

    An update is a frame that writes registers that wait for VSYNC. With none, the times are None.
    """

    time: float
    end: float
    written: int
    """How many such registers are written, over all devices."""
    late: int
    """How many of them miss the VSYNC that they were meant for."""
    start: float | None
    """From `time` to the start of the first update."""
    slack: float | None
    """From the end of the last update to `end`; negative for an overrun."""
    latency: float | None
    """From the start of the first update until the last value is in effect."""


@dataclass(frozen=True, slots=True)
class Stretch:
    """A time during which something holds. Stretches of one kind never overlap."""

    time: float
    end: float
    kind: Literal["state", "dimming", "fault"]
    texts: tuple[str, ...]
    """From long to short."""
    values: Mapping[str, float | str | None] = field(default_factory=dict)


Event = Transfer | Block | Accesses | Command | Reset | Sync | Period | Stretch | Finding | Revision
