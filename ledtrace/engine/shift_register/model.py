"""The register model of a chain: each device executes the word that it holds at the latch."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...buses.clocked import Flags
from ...buses.latch import LatchBatch
from ...model import options, rules
from ...model.events import Accesses, Finding
from ...model.registers import RegisterMap
from ...signals.frame import Frame
from ..access_table import AccessTable
from ..chain_length import CHAIN_LENGTH, CHAIN_PROBE
from ..chip import Check
from ..context import ModelContext
from ..device import EVERYWHERE
from ..framing import about_frame, skip_cut_frame
from ..register_model import D, Decoded, RegisterModel
from .content import MAX_DEVICES, ShiftRegister, frame_value, ones
from .early_latch import EarlyLatch
from .echo import Echo
from .length import CASCADE_LONG, FedLength
from .narration import frame_labels, frame_texts
from .words import Word, WordFormat, WordKind

DEVICES = options.device_count(MAX_DEVICES)

_FRAMES_OF_FILLERS = 4
"""A filler may carry any data, and a capture may start with a few."""


def chain_checks(section: str, output: str) -> tuple[Check, ...]:
    """The rules of every chain. `output` is the role of the last device's output."""
    short = "Fewer than a word a device before the latch. Devices execute what is left in them."
    long = (
        "More than a word a device, and no whole number of words. The last bits are executed. "
        "Leading idle bytes, and stray clocks well before the frame, are let pass. "
        "Or the latch always rises some clocks before the clock pauses."
    )
    echoed = rules.CASCADE_ECHO, CHAIN_LENGTH, CHAIN_PROBE
    return (
        Check(rules.CASCADE_SHORT, section, short),
        Check(rules.FRAME_INCOMPLETE, section, long),
        Check(CASCADE_LONG, section),
        Check(
            rules.SURPLUS_DATA, section, "Frame after frame holds only fillers, which carry data."
        ),
        *(Check(rule, section, needs=(output,)) for rule in echoed),
        *map(Check, (rules.FRAME_CUT, rules.GLITCH, rules.UNDEFINED_LEVEL, rules.UNDERSAMPLED)),
    )


class ChainPins(NamedTuple):
    """The datasheet's names of two pins, and the longest delay of the output."""

    latch: str
    output: str
    output_delay: float


@dataclass
class Latched(Decoded):
    held: Sequence[int | None] = ()
    """The devices' words once the frame is in, the farthest first; None if unknown."""


class ChainModel(RegisterModel[D, Latched]):
    """Executes a chain's writes. A chip with reads or commands extends `execute`."""

    def __init__(
        self,
        context: ModelContext,
        registers: RegisterMap,
        make_device: Callable[[int], D],
        form: WordFormat,
        pins: ChainPins,
    ) -> None:
        given = context.options[DEVICES]
        numbers = range(1, (given or MAX_DEVICES) + 1)
        super().__init__(context, registers, [make_device(number) for number in numbers])
        self._make_device, self.format = make_device, form
        self.content = ShiftRegister(form.bits)
        self.fed = FedLength(given, form.bits, form.is_filler, pins.latch)
        self.echo = Echo(context, pins.output, self.content, self.fed, pins.output_delay)
        self._early_latch = EarlyLatch(pins.latch)
        self._used = False
        """Some device has executed a word other than a filler."""
        self._fillers_with_data = 0
        self.beyond_writes: Flags = np.zeros(0, np.bool_)
        """The frames of the present batch that hold a read or an unused code."""
        if context.options[options.STARTS_IN_RESET]:
            self.content.clear()

    @property
    def devices(self) -> int:
        return self.fed.devices

    @property
    def room(self) -> int:
        """The bits that fill the chain."""
        return self.format.bits * self.fed.devices

    def present(self) -> list[D]:
        return self.possible[: self.fed.devices]

    def finish(self, end: float) -> None:
        super().finish(end)
        self.echo.finish()
        if self.context.frames and not self.fed.settled:
            reason = "the capture does not show the length of the chain; set devices=N"
            self.context.cannot_check(rules.CASCADE_SHORT, reason)

    def forget(self, time: float, addresses: slice = EVERYWHERE) -> None:
        super().forget(time, addresses)
        self.content.forget()

    # A frame by itself.

    def on_frame(self, batch: LatchBatch, index: int) -> None:
        frame, findings = batch.exchange(index)
        self.receive(frame, findings, not batch.unlatched.item(index), batch.selected.item(index))

    def receive(self, frame: Frame, findings: list[Finding], latched: bool, selected: int) -> None:
        """Take a frame, whose last `selected` bits came after the latch fell."""
        if not frame.bits:
            return  # the devices repeat their words
        if frame.undefined_from is not None:
            self.lose(frame, findings, may_write=latched)
            return
        if not latched:
            self.take_unlatched(frame, findings)
            return
        # Where the latch is driven like a select, earlier bits are for other chips on the bus.
        framed = selected and selected % self.format.bits == 0
        own = selected if framed and (selected >= self.room or not self.fed.settled) else frame.bits
        self._learn_length(frame, own)
        shifted = self._early_latch.see(frame, self.room, selected)
        partial = frame.bits % self.format.bits and not self.fed.settled
        if frame.cut and (frame.bits < self.room or partial):
            self.skip_cut(Latched(frame))
            return
        # With too few samples, the analyser may have missed a clock or a latch pulse.
        sure = all(found.rule != rules.UNDERSAMPLED.id for found in findings)
        self.listen(frame, sure)
        decoded = self.decode(frame)
        if sure:
            decoded.fault = shifted if own == self.room else self.misfit(frame, own)
        decoded.judged = sure and (not decoded.fault or decoded.fault.severity == "info")
        self.content.shift(frame_value(frame), frame.bits)
        if not sure:
            self.content.predictable = 0
        self.take(decoded, findings)

    def take_unlatched(self, frame: Frame, findings: list[Finding]) -> None:
        """Take clocks that the capture's end or a reset follows, and no latch."""
        if frame.cut_end:
            skip_cut_frame(self.context, frame)

    def measure(self, frame: Frame, bits: int) -> None:
        """Learn what the last `bits` of a frame say of the chain's length."""
        if not self.fed.settled:
            self.fed.guess(frame, bits, may_fetch=False)
        elif not self.echo.works:
            self.context.report(self.fed.outgrown(frame, bits))

    def listen(self, frame: Frame, sure: bool) -> None:
        """Judge the chain's output, if the frame's bits are `sure`."""
        if sure and (mismatch := self.echo.compare(frame)):
            self.echo.report(mismatch.finding)

    def misfit(self, frame: Frame, bits: int) -> Finding | None:
        """What is wrong with a frame whose last `bits` are not a word a device, if anything."""
        count, spare = divmod(bits, self.format.bits)
        always_short = not spare and count < self.devices and not self.fed.frames[self.devices]
        if always_short and self.echo.proves_more_than(frame, count):
            self.echo.report_length(frame, count)
        return self.fed.misfit(frame, bits)

    def decode(self, frame: Frame, devices: int | None = None) -> Latched:
        held = self.content.words_after(frame_value(frame), frame.bits, devices or self.devices)
        labels = (
            tuple(frame_labels(held, frame.bits, self.format)) if self.context.narrating else ()
        )
        return Latched(frame, labels=labels, held=held)

    def describe(self, decoded: Latched) -> tuple[str, ...]:
        return frame_texts(decoded.held, self.format)

    def carry_out(self, decoded: Latched) -> None:
        self.context.report(decoded.fault)
        for device, word in zip(self.possible, reversed(decoded.held), strict=False):
            if word is None:
                self.forget_device(device, decoded.frame.end)
        for executed in self.words_of(decoded):
            self._used = True
            self.execute(executed)
        if not self._used and decoded.judged:
            self._check_fillers(decoded)

    def forget_device(self, device: D, time: float) -> None:
        """Make a device unknown, since it has executed an unknown word."""
        device.forget(time)

    def words_of(self, decoded: Latched) -> Iterator[Word]:
        """The known words other than fillers, each with its place in the frame."""
        form, frame = self.format, decoded.frame
        for number, word in zip(range(len(decoded.held), 0, -1), decoded.held, strict=True):
            if word is None or form.is_filler(word):
                continue
            first_bit = frame.bits - form.bits * number
            place = (frame, first_bit) if first_bit >= 0 else (_instant(frame.end, form.bits), 0)
            code, data = word >> form.data_bits, word & ones(form.data_bits)
            yield Word(number, code, data, *place, form, decoded.judged)

    def execute(self, word: Word) -> None:
        """Have a device execute a word that is no filler."""
        if word.instruction.kind is WordKind.WRITE:
            self.write(word.block("write", word.data), word.judged)
        else:
            self.context.emit(word.block("write", word.data, "no such register"))
            self.context.report(word.unused)

    def _check_fillers(self, decoded: Latched) -> None:
        """Report a firmware that sends nothing but fillers, and puts its data into them."""
        idle = 0, ones(self.format.data_bits)
        carried = [word for word in decoded.held if word and word & idle[1] not in idle]
        self._fillers_with_data += bool(carried)
        if carried and self._fillers_with_data >= _FRAMES_OF_FILLERS:
            message = (
                f"Every word so far is a filler, yet 0x{carried[0]:04X} carries data. "
                "No device executes it."
            )
            self.context.emit(about_frame(rules.SURPLUS_DATA, decoded.frame, message))

    def _learn_length(self, frame: Frame, bits: int) -> None:
        fed = self.fed
        fed.frames[bits // self.format.bits] += 1
        self.measure(frame, bits)
        if fed.settled and len(self.possible) != fed.devices:
            del self.possible[fed.devices :]
            self.possible += map(self._make_device, range(len(self.possible) + 1, fed.devices + 1))

    # Runs of frames.

    @property
    def routing(self) -> Hashable:
        return self.fed.devices

    def tabulate(self, batch: LatchBatch, sound: Flags) -> AccessTable:
        """Each frame's output repeats the frame before it, with the answers to that one's reads."""
        full = batch.bits == self.room
        sound &= full & np.insert(full[:-1], 0, False)
        frames = np.flatnonzero(full)
        first_bits = 8 * batch.offsets[frames, None] + np.arange(0, self.room, self.format.bits)
        codes, data = self.format.split(batch.data, first_bits)
        kinds, addresses = self.format.look_up(codes)
        highest = np.zeros(len(sound), np.int64)
        highest[frames] = kinds.max(axis=1)
        sound &= highest <= WordKind.UNUSED
        self.beyond_writes = highest > WordKind.WRITE
        # For each frame, a row of reads and then one of writes, with a column a device.
        wanted = np.zeros((len(frames), 2, self.devices), np.bool_)
        values = np.stack((data, data), axis=1)
        wanted[:, 1] = kinds == WordKind.WRITE
        if batch.reply is not None:
            wanted[1:, 0] = kinds[:-1] == WordKind.READ
            echoed, values[1:, 0] = self.format.split(batch.reply, first_bits[1:])
            wrong = (echoed != codes[:-1]) | ((values[1:, 0] != data[:-1]) & ~wanted[1:, 0])
            sound[frames[1:][wrong.any(axis=1)]] = False
        rows, writes, columns = np.nonzero(wanted)
        asked = rows - 1 + writes
        accesses = Accesses(
            frames[rows],
            self.devices - columns,
            writes == 0,
            addresses[asked, columns],
            values[wanted],
            batch.end_times[frames[asked]],
        )
        illegal = np.full(len(sound), -1)
        if (unused := (kinds == WordKind.UNUSED) & sound[frames, None]).any():
            ways = np.unique(unused @ 2 ** np.arange(self.devices), return_inverse=True)[1]
            illegal[frames] = np.where(unused.any(axis=1), ways, -1)
        bits = self.format.bits * columns + self.format.code_bits
        return AccessTable(
            batch, accesses, bits, self.format.data_bits, illegal, answers_follow=True
        )

    def faults_of(self, batch: LatchBatch, index: int) -> list[Finding]:
        frame = batch.frame(index)
        words = self.words_of(self.decode(frame, frame.bits // self.format.bits))
        return [found for word in words if (found := word.unused)]

    def admits(self, batch: LatchBatch, run: slice) -> Flags | bool:
        heard = batch.reply is None or self.echo.steady
        begun = self._used and self.fed.settled and self._early_latch.ruled_out
        return begun and heard and super().admits(batch, run)

    def follow_run(self, batch: LatchBatch, run: slice) -> None:
        super().follow_run(batch, run)
        self.fed.frames[self.devices] += run.stop - run.start
        sent = batch.data[batch.offsets[run.start] : batch.offsets[run.stop]]
        kept = sent[-MAX_DEVICES * self.format.bits // 8 :]
        self.content.shift(int.from_bytes(kept.tobytes()), 8 * len(kept))


def _instant(time: float, bits: int) -> Frame:
    """A place for a word from an earlier frame: the instant at which the latch executes it."""
    return Frame(time, time, np.full(bits, time), b"")
