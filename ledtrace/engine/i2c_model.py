"""The register model on I2C: a write sets a pointer, which counts up with each further byte."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from construct import BitsInteger, Flag, If, Optional, Struct, this

from ..buses.clocked import Flags
from ..buses.i2c import BYTE_CLOCKS, I2c, Message, MessageBatch
from ..model import rules
from ..model.events import Accesses, Block, Finding, Label, Op, Words, finding
from ..model.options import REPLIES
from ..model.registers import RegisterMap
from ..model.timing import Limit
from ..signals.frame import Frame
from ..units import format_duration, plural
from .access_rules import NO_SUCH_REGISTER, covered
from .access_table import AccessTable, spread_rows
from .context import ModelContext
from .device import EVERYWHERE, Device
from .framing import about_frame, access_texts, skip_cut_frame
from .grammar import Grammar, Labelled, Layout, Payload, words_at
from .missing_data import MissingData
from .register_model import Decoded, RegisterModel
from .spare_byte import SpareByte

_STUCK_AFTER_CLOCKS = 20
_FIRST_DATA_BIT = 2 * BYTE_CLOCKS
_ADDRESSES_LISTED = 6
_WRITE_READ = "write", "read"


def pointer_message(pointer_bits: int, word_bits: int) -> Grammar:
    """The grammar of a message, without its acknowledges."""

    def target_texts(target: Any, message: Any) -> tuple[str, ...]:
        address, op = f"0x{target.address:02X}", _WRITE_READ[target.read]
        return f"Address {address}, {op}", f"{address} {op[0].upper()}", op[0].upper()

    def pointer_texts(pointer: int, message: Any) -> tuple[str, ...]:
        return f"Register 0x{pointer:02X}", f"0x{pointer:02X}"

    pointer = Labelled(BitsInteger(pointer_bits), pointer_texts)
    return Grammar(
        "target" / Labelled(Struct("address" / BitsInteger(7), "read" / Flag), target_texts),
        "pointer" / If(~this.target.read, Optional(pointer)),
        "data" / Payload(word_bits),
    )


class I2cDevice(Device):
    def __init__(self, number: int, registers: RegisterMap, address: int) -> None:
        super().__init__(number, registers)
        self.address = address
        self.pointer: int | None = None
        self.silent = False
        """It did not acknowledge its address in the latest message."""


D = TypeVar("D", bound=I2cDevice)


@dataclass(kw_only=True)
class Burst(Decoded):
    """What a message asks of one device."""

    message: Message
    device: I2cDevice
    op: Op
    pointer: int | None
    """Where it starts; None if that is unknown, or if a write ends after the address."""
    length: int
    """Its data words."""
    next_pointer: int | None = None
    broken: bool = False
    """Its fault is in the acknowledges or the bits, and not in where it goes."""


class I2cModel(RegisterModel[D, Burst]):
    """Messages to other addresses are counted, and otherwise ignored."""

    def __init__(
        self,
        context: ModelContext,
        registers: RegisterMap,
        devices: list[D],
        grammar: Grammar,
        limits: Iterable[Limit],
        addresses: Collection[int],
    ) -> None:
        """`addresses` are all that the chip may answer to."""
        super().__init__(context, registers, devices)
        self.grammar, self._addresses = grammar, addresses
        checkers, replies = context.checkers_by_rule(limits), context.options[REPLIES]
        self.bus = I2c("scl", "sda", context.timebase, checkers, addresses, replies)
        self.others = context.other_messages
        self._spare_byte, self._missing_data = SpareByte(), MissingData()

    def receivers(self, message: Message) -> Sequence[D]:
        """The devices that a message is for."""
        return [device for device in self.possible if device.address == message.address]

    def walk(self, device: D, block: Block) -> tuple[list[Block], int | None]:
        """A burst, cut where the pointer jumps, and where it leaves the pointer.

        By default the pointer wraps from the last register to the first.
        """
        size, parts = self.registers.size, []
        while block.stop > size:
            room = size - block.address
            parts.append(block.head(room))
            block = replace(block.tail(room), address=0, beside={})
        return [*parts, block], block.stop % size

    def counts_up(self, device: D) -> bool:
        """Whether the device's pointer is known to count up. What it depends on is `routing`."""
        return True

    def bus_notes(self, device: D) -> Iterator[str]:
        """What `state` says about the traffic."""
        if not self.context.frames:
            yield f"Nothing has been addressed to the chip, at 0x{device.address:02X}."
        if device.silent and not (self.reset_pin and self.reset_pin.held):
            yield "The chip has stopped answering. If it has lost a supply, it is dark."
        if self.others:
            yield f"Ignored: {self._describe_others()}."

    def finish(self, end: float) -> None:
        super().finish(end)
        if not self.context.frames:
            traffic = self._describe_others() if self.others else "no messages"
            where = f"0x{self.possible[0].address:02X}"
            reason = f"nothing is addressed to the chip, at {where}; the bus has {traffic}"
            self.context.cannot_check(rules.NACK, reason)

    def on_frame(self, batch: MessageBatch, index: int) -> None:
        if message := batch.message(index):
            self.on_message(message)

    def on_message(self, message: Message) -> None:
        context, frame = self.context, message.frame
        address_hidden = frame.undefined_from is not None and frame.undefined_from < 8
        receivers = self.possible if address_hidden else self.receivers(message)
        if not receivers:
            if not frame.cut_start:
                self.others[message.address] += 1
                context.unanswered[message.address] += message.acks[:1] == [False]
            return
        if not context.frames and not frame.cut_start and self.bus.joined:
            # Whom that traffic was for is unknown, so it matters only now that the chip is in use.
            text = "The capture starts inside a frame, which is left out."
            context.emit(finding(rules.FRAME_CUT, self.bus.joined, text, subject="starts"))
        cut_by_a_log = context.timebase.decoded and (frame.undefined_from or 0) >= _FIRST_DATA_BIT
        if frame.undefined_from is not None and not cut_by_a_log:
            for device in receivers:
                device.pointer = None
            self.lose(frame, message.findings, may_write=address_hidden or not message.read)
            return
        first, *others = bursts = [self.decode_for(device, message) for device in receivers]
        for burst in bursts if cut_by_a_log else ():
            _keep_known_words(burst)
        if frame.cut and not self.is_whole(first):
            context.frames += 1
            self.skip_cut(first)
            return
        self.take(first, message.findings)
        context.report(self._spare_byte.see(message), self._missing_data.see(message))
        for burst in others:
            self.carry_out(burst)

    def decode_for(self, device: D, message: Message) -> Burst:
        """What a message asks of a device. This changes nothing."""
        frame, acks = message.frame, message.acks
        layout = self.grammar.parse(frame.data)
        assert layout
        acked, data = acks.index(False) if False in acks else len(acks), layout.fields.data
        first, size = data.first_bit // 8, data.width // 8
        op: Op = "read" if message.read else "write"
        if message.read:
            # The controller's NACK ends a read, and the chip ignores any clocks after it.
            pointer, length = device.pointer, min(data.words, acked // size or data.words)
            taken = length if acked else 0
        else:
            pointer, length, taken = layout.fields.pointer, data.words, (acked - first) // size
        burst = Burst(frame, message=message, device=device, op=op, pointer=pointer, length=length)
        burst.fault = _broken(message, acked, first, device)
        burst.broken, burst.next_pointer = burst.fault is not None, device.pointer
        if self.context.narrating:
            burst.labels = list(_labels(layout, burst))
        if pointer is not None:
            shown = not message.read or (acked and message.answered)
            values = data.read(frame.data)[:length] if shown else None
            bit, stride = first * BYTE_CLOCKS, size * BYTE_CLOCKS
            block = Block(device.number, op, pointer, length, values, frame, bit, stride, gap=1)
            self._place(burst, device, block, taken)
        return burst

    def is_whole(self, decoded: Burst) -> bool:
        frame, blocks = decoded.frame, decoded.blocks
        if frame.cut_end and decoded.broken:
            return True
        if decoded.fault or not blocks:
            return False
        if decoded.op == "read":
            return not decoded.message.acks[-1]
        if frame.cut_start and (len(blocks) > 1 or self.access.bad_values(blocks[0])):
            return False  # what looked like a START may be an acknowledge in another's message
        return frame.bits % BYTE_CLOCKS <= 1

    def skip_cut(self, decoded: Burst) -> None:
        """The chip takes each byte as it comes, so those that the capture shows become unknown."""
        skip_cut_frame(self.context, decoded.frame)
        if decoded.op == "write" and not self.refusal(decoded.frame):
            for block in decoded.blocks:
                # A bit that clears itself starts something, such as a reset.
                region, values = covered(self.registers, block)
                starts = (values & region.writable & ~region.lasting).any()
                addresses = EVERYWHERE if starts else slice(block.address, block.stop)
                decoded.device.forget(decoded.frame.end, addresses)

    def describe(self, decoded: Burst) -> tuple[str, ...]:
        message, pointer, verb = decoded.message, decoded.pointer, decoded.op.capitalize()
        if message.acks[:1] == [False]:
            return f"{verb}, not acknowledged", "NACK", "!"
        if not message.data:
            return "Address only", "Probe", "P"
        if pointer is None:
            return f"Read {plural(decoded.length, 'byte')} from an unknown register", "Read", "R"
        first = self.registers.name_at(pointer)
        if not decoded.length:
            return f"Point to {first}", "Point", "P"
        texts = access_texts(self.registers, decoded.op, pointer, decoded.length)
        if decoded.blocks and (stop := decoded.blocks[-1].stop) != pointer + decoded.length:
            last = self.registers.name_at(stop - 1)
            how = f"{decoded.length} times" if last == first else f"wrapping round to {last}"
            return f"{verb} {first}, {how}", *texts[1:]
        return texts

    def carry_out(self, decoded: Burst) -> None:
        _move_pointer(decoded)
        super().carry_out(decoded)

    def tabulate(self, batch: MessageBatch, sound: Flags) -> AccessTable:
        firsts, lengths = batch.offsets[:-1], np.diff(batch.offsets)
        layouts, kinds = self.grammar.sort(batch.data, firsts, lengths)
        table = np.array([*(self._row(layout) for layout, _ in layouts), (-1,) * 6])
        devices, reads, pointers, counts, first_bits, counting = table[kinds].T
        # Every byte is acknowledged, but for the last of a read.
        refused = ~batch.acked
        refused[batch.offsets[1:][reads == 1] - 1] ^= True
        refusals = np.append(np.flatnonzero(refused), len(refused))
        acked = np.minimum(refusals[refusals.searchsorted(firsts)] - firsts, lengths)
        foreign, own = sound & (devices == 0), sound & (devices > 0)
        whole = batch.bits % BYTE_CLOCKS == 0
        sound[:] = own & whole & (acked == lengths) & ((counts <= 1) | (counting == 1))
        probes = sound & (lengths == 1) & (reads == 0)
        # A read goes on from the message before it, which in a run must have set the pointer.
        before = np.roll(np.arange(len(sound)), 1)
        pointed = (sound & (reads == 0) & (counts == 0) & (pointers >= 0))[before]
        pointed[0] = False
        pointers = np.where(reads == 1, pointers[before], pointers)
        sound &= (reads == 0) | (pointed & (devices == devices[before]) & (counts > 0))
        everywhere, lasts = self.registers.everywhere, pointers + counts - 1
        writable = np.append(everywhere.writable, 0) != 0
        readable = np.append(everywhere.readable, 0) != 0
        sound &= (pointers >= 0) & (writable | readable).take(pointers, mode="clip")
        lasts = lasts.clip(0, self.registers.size)
        sound &= np.where(reads == 1, readable[lasts], writable[lasts] | (counts == 0))
        # What a read does depends on the pointer, unless nothing answers it.
        odd = own & ~sound & ~probes & ((reads == 0) | (acked == 0))
        illegal = np.where(odd, (kinds << 16 | acked << 4) + batch.bits % BYTE_CLOCKS, -1)
        frames, places = spread_rows(np.where(sound, counts, 0))
        sound |= probes | foreign & whole
        width, bits = self.registers.width, first_bits[frames] + self.registers.width * places
        values: Words = words_at(batch.data, 8 * firsts[frames] + bits, width)
        addresses, times = pointers[frames] + places, batch.end_times[frames]
        rows = Accesses(frames, devices[frames], reads[frames] == 1, addresses, values, times)
        stride = width // 8 * BYTE_CLOCKS
        return AccessTable(batch, rows, bits // 8 * BYTE_CLOCKS, stride, illegal, gap=1)

    def faults_of(self, batch: MessageBatch, index: int) -> list[Finding]:
        return [found for each in self._bursts(batch, index) for found in self.fault_alone(each)]

    def admits(self, batch: MessageBatch, run: slice) -> Flags | bool:
        # A reset may have kept the message before a first read from setting the pointer.
        if batch.data.item(batch.offsets[run.start]) & 1 or not super().admits(batch, run):
            return False
        if self._missing_data.ruled_out and not self._spare_byte.patterns:
            return True
        heads, lengths = batch.data[batch.offsets[run]], batch.bits[run] // BYTE_CLOCKS
        reads = heads & 1 == 1
        no_evidence = (
            reads | (lengths < 3) if self._missing_data.ruled_out else ~reads & (lengths < 2)
        )
        foreign = ~np.isin(heads >> 1, [device.address for device in self.possible])
        admitted: Flags = foreign | no_evidence & bool(self.context.frames)
        return admitted

    def follow_run(self, batch: MessageBatch, run: slice) -> None:
        heads, acked = batch.data[batch.offsets[run]], batch.acked[batch.offsets[run]]
        addresses = heads >> 1
        counts, unanswered = Counter(addresses.tolist()), Counter(addresses[~acked].tolist())
        for device in self.possible:
            if count := counts.pop(device.address, 0):
                self.context.frames += count
                del unanswered[device.address]
                # A read and a probe go on from the pointer that the message before them leaves.
                own = np.flatnonzero(addresses == device.address)
                goes_on = (acked & ((heads & 1 == 1) | (batch.bits[run] == BYTE_CLOCKS)))[own]
                for index in own[np.flatnonzero(~goes_on).max(initial=0) :][:3].tolist():
                    _move_pointer(*self._bursts(batch, run.start + index))
        self.others += counts
        self.context.unanswered += unanswered

    def _bursts(self, batch: MessageBatch, index: int) -> list[Burst]:
        message = batch.message(index)
        assert message
        return [self.decode_for(device, message) for device in self.receivers(message)]

    def _row(self, layout: Layout) -> tuple[int, ...]:
        """A layout as numbers. Its device is 0 if it is for another chip, and -1 if unsure."""
        target, pointer, data = (layout.fields[name] for name in ("target", "pointer", "data"))
        device = next((each for each in self.possible if each.address == target.address), None)
        number = device.number if device else -(target.address in self._addresses)
        counting = bool(device and self.counts_up(device))
        start = -1 if pointer is None else pointer
        return number, target.read, start, data.words, data.first_bit, counting

    def _place(self, burst: Burst, device: D, block: Block, taken: int) -> None:
        """Give a burst its blocks, of which the chip acknowledges `taken` words."""
        frame, pointer = burst.frame, block.address
        if self.registers.at(pointer) is None:
            parts = [replace(block, dropped=NO_SUCH_REGISTER)] if block.count else []
            burst.next_pointer = None if block.count else pointer
            text = f"The pointer is set to {self.registers.name_at(pointer)}, which is no register."
            # A read from there is no news, and a chip may rightly refuse such a pointer.
            refused = burst.fault and burst.fault.rule == rules.NACK.id and burst.message.acks[0]
            if block.op == "write" and (refused or not burst.fault):
                burst.fault = about_frame(rules.UNMAPPED_ADDRESS, frame, text, device.number)
        elif block.count:
            parts, burst.next_pointer = self.walk(device, block)
        else:
            parts, burst.next_pointer = [], pointer
        for part in parts:
            burst.blocks += part.split(max(0, taken), "the chip does not acknowledge")
            taken -= part.count
        if parts and not burst.fault and not (last := parts[-1]).dropped:
            span = frame.time, frame.end
            burst.fault = self.access.misdirected(
                last.op, last.address, last.count, span, device.number
            )

    def _describe_others(self) -> str:
        names = [f"0x{address:02X}" for address in sorted(self.others)]
        listed = (
            ", ".join(names) if len(names) <= _ADDRESSES_LISTED else plural(len(names), "address")
        )
        return f"{plural(self.others.total(), 'message')} to {listed}"


def _move_pointer(burst: Burst) -> None:
    burst.device.silent = burst.message.acks[:1] == [False]
    burst.device.pointer = None if burst.broken else burst.next_pointer


def _broken(message: Message, acked: int, header_bytes: int, device: I2cDevice) -> Finding | None:
    """What is wrong with a message's form. The first `acked` bytes are acknowledged."""
    frame, stray = message.frame, message.frame.bits % BYTE_CLOCKS
    if acked < len(message.acks):
        if message.read and acked:
            return None
        what = "the register address" if acked < header_bytes else "a data byte"
        what = what if acked else f"its address, 0x{message.address:02X}"
        span, text = (frame.time, frame.end), f"The chip does not acknowledge {what}."
        return finding(rules.NACK, span, text, device=device.number, subject=what)
    if stray and not frame.cut_end:
        text = f"A START or STOP comes {plural(stray, 'bit')} into a byte."
        return about_frame(rules.FRAME_INCOMPLETE, frame, text)
    return _last_read_acked(frame, stray) if message.read and message.data else None


def _keep_known_words(burst: Burst) -> None:
    """Leave out the words that a table does not give, and forget the registers that get them."""
    blocks, burst.blocks = burst.blocks, []
    for block in blocks:
        known = max(0, ((burst.frame.undefined_from or 0) - block.first_bit) // block.stride)
        burst.blocks += [block.head(known)] if known else []
        if known < block.count and block.op == "write":
            burst.device.forget(burst.frame.end, slice(block.address + known, block.stop))


def _last_read_acked(frame: Frame, stray_bits: int) -> Finding | None:
    text = "The controller acknowledges the last byte that it reads"
    if not frame.cut_end:
        return about_frame(rules.LAST_READ_ACKED, frame, f"{text}.")
    # SCL has risen for a STOP, which cannot come while the chip sends the 0 of a next byte.
    waited, period = frame.end - frame.clocks[-1], np.diff(frame.clocks).mean()
    if stray_bits == 1 and waited > _STUCK_AFTER_CLOCKS * period:
        text += f", and no STOP follows in the remaining {format_duration(waited)}."
        return about_frame(rules.LAST_READ_ACKED, frame, text)
    return None


def _labels(layout: Layout, burst: Burst) -> Iterator[Label]:
    """The grammar's labels on the clocks of the bus, the bytes that reach no register, and ACKs."""
    message, header = burst.message, {label.first_bit // 8: label for label in layout.labels}
    for index, value in enumerate(message.frame.data):
        bit = index * BYTE_CLOCKS
        if label := header.get(index):
            yield Label(bit, label.bits + (label.bits - 1) // 8, label.texts)
        elif message.read and (burst.pointer is None or index > burst.length):
            yield Label(bit, 8, (f"Data 0x{value:02X}", f"0x{value:02X}"))
        if index < len(message.acks):
            yield Label(bit + 8, 1, ("ACK", "A") if message.acks[index] else ("NACK", "N"))
