"""A chain of LC75760s: its commands, locks and resets, on the shared model of a chain."""

import math
from collections.abc import Iterable
from dataclasses import replace

from ...buses.clocked import BusLines, Flags
from ...buses.latch import Latch, LatchBatch, LatchWidths
from ...engine.context import ModelContext
from ...engine.device import EVERYWHERE
from ...engine.hooks import AtOnce, Write
from ...engine.light import LightSource
from ...engine.shift_register.content import MAX_DEVICES, ones, tail_of
from ...engine.shift_register.model import ChainModel, ChainPins, Latched
from ...engine.shift_register.narration import NO_OPERATION
from ...engine.shift_register.words import Word, WordKind
from ...engine.side_pins import ResetPin, too_soon
from ...model import options
from ...model import rules as shared
from ...model.events import Block, Command, Event, Finding, Reset, Transfer
from ...model.state import DeviceState
from ...signals.frame import Frame
from . import rules, settings
from .device import Lc75760Device
from .grammar import WORD
from .leds import PinStates, condition, device_state, light, snapshot
from .pins import ErrPin, ExternalClock
from .reads import Reads
from .registers import COMMAND_NAMES, REGISTERS, SETTINGS, Action
from .sout import Silence, SoutSpeed
from .status import Status

_SETTINGS = slice(SETTINGS.start, SETTINGS.stop)


class Lc75760(ChainModel[Lc75760Device]):
    def __init__(self, context: ModelContext) -> None:
        pins = ChainPins("LATCH", "SOUT", rules.SOUT_DELAY)
        super().__init__(context, REGISTERS, Lc75760Device, WORD, pins)
        self._just_released = False
        self._fetching = False
        """The present frame follows a read."""
        self._begun_in_reset: Finding | None = None
        """For the present frame, if RES took its first bits."""
        checker = context.checker(rules.LATCH_PULSE)
        context.tap(
            LatchWidths("latch", checker, reset="res", merged=context.in_runs), context.emit
        )
        self.reset_pin = self._res = ResetPin(
            context, "res", self._on_reset, self._on_release, width=rules.RESET_PULSE
        )
        self._err = ErrPin(context, self.present)
        self._osci = ExternalClock(context, self.present)
        self._status = Status(self, self._err)
        self._reads = Reads(self, self._err)
        self._silence = Silence(self, self._err, self._status)
        self._speed = SoutSpeed(context)
        self._r_ext = rules.R_EXT.fit(context)
        context.snapshots = lambda now: (snapshot(d, self._pin_states()) for d in self.possible)
        context.light = LightSource(
            light,
            lambda device, _: condition(device, self._pin_states()),
        )

        self.guard(_SETTINGS, settings.check_lock, AtOnce(admits=settings.all_unlocked))
        self.on_write(_SETTINGS, settings.note_time, AtOnce(follow=settings.note_times))
        self.on_write(["PWMFRAME"], lambda write: context.report(settings.check_steps(write)))
        self.on_write(["CONTROL1"], self._on_control1)
        self.on_write(["MLDL", "MLDH"], self._on_output_mask, AtOnce(settings.light_nothing_new))

        checkers = context.checkers_by_rule(rules.BUS_LIMITS)
        bus = Latch(
            "latch", BusLines("clk", "sin", "sout"), context.timebase, checkers, reset="res"
        )
        self.attach(bus.batch)
        if context.options[options.STARTS_IN_RESET]:
            for device in self.possible:
                device.forget_flags()  # the user does not say whether they have been cleared

    def device_state(self, device: Lc75760Device, now: float) -> DeviceState:
        return device_state(device, self._r_ext, self._pin_states())

    def _pin_states(self) -> PinStates:
        return PinStates(self._res.held, self._silence.lasts, self._osci.still)

    def finish(self, end: float) -> None:
        self._reads.abandon()
        self._status.close()
        self._silence.settle(end)
        super().finish(end)
        self._err.finish(end)
        self._osci.finish(end)

    def forget(self, time: float, addresses: slice = EVERYWHERE) -> None:
        self._reads.abandon()
        self._status.close()
        super().forget(time, addresses)
        self._err.start_over()
        self._err.allow(time)  # the lost word may be a reset or a clock check
        self._osci.review(time)

    def forget_device(self, device: Lc75760Device, time: float) -> None:
        device.forget(time)
        self._err.start_over()
        self._osci.review(time)

    # Frames.

    def receive(self, frame: Frame, findings: list[Finding], latched: bool, selected: int) -> None:
        """Take a frame without the bits that were sent while RES was low."""
        released, self._begun_in_reset = self._res.released_at, None
        if not frame.bits:
            self._err.allow(frame.end)  # the devices repeat their words, which may check the clock
            return
        bits = frame.bits
        if frame.time < released:
            bits -= int(frame.clocks.searchsorted(released))
            findings = [found for found in findings if found.end > released]
        if latched and frame.undefined_from is None and (self._res.held or not bits):
            self._refuse(frame, findings)
        elif bits < frame.bits:
            self._begun_in_reset = self._res.blocks(frame)
            super().receive(tail_of(frame, bits), findings, latched, min(selected, bits))
        elif released > -math.inf and frame.cut_start:
            super().receive(replace(frame, cut_start=False), findings, latched, selected)
        else:
            super().receive(frame, findings, latched, selected)

    def take_unlatched(self, frame: Frame, findings: list[Finding]) -> None:
        """Take the answers that some clocks fetch, which needs no LATCH."""
        if not self._reads.pending:
            super().take_unlatched(frame, findings)
            return
        if not self.fed.settled:
            self._reads.locate(frame, frame.bits)
        self.listen(frame, sure=all(found.rule != shared.UNDERSAMPLED.id for found in findings))
        if frame.bits == self.room:
            self.context.emit(
                Transfer(frame, ("Clock out the answer, with no LATCH", "Answer", "A"))
            )
            self.context.report(*findings)
        else:
            super().take_unlatched(frame, findings)

    def measure(self, frame: Frame, bits: int) -> None:
        """Learn the length, allowing for clocks that fetch an answer and so lengthen a frame."""
        if self._reads.pending and not self.fed.settled:
            self._reads.locate(frame, bits)
        elif not self.fed.settled:
            earlier = self.content.words_after(0, 0, bits // WORD.bits - 1)
            self.fed.guess(frame, bits, may_fetch=not frame.cut and None in earlier)
        elif not self._reads.pending:
            super().measure(frame, bits)

    def listen(self, frame: Frame, sure: bool) -> None:
        """Take SOUT's echo, its silence or its answers. A wrong frame gets one kind of finding."""
        self._fetching = bool(self._reads.pending)
        mismatch = self.echo.compare(frame) if sure else None
        was_reset = self._silence.explains(frame, mismatch)
        unanswered = self._reads.collect(frame, sure, mismatch) if self._fetching else []
        if mismatch and was_reset and not unanswered:
            self._silence.await_flags(mismatch.finding)
        elif mismatch:
            self.echo.report(*unanswered or [mismatch.finding])
        if self._fetching:
            self._osci.review(frame.end)
            if self.devices == 1:
                self._speed.check(frame, "a read")

    def misfit(self, frame: Frame, bits: int) -> Finding | None:
        return (bits < self.room and self._begun_in_reset) or super().misfit(frame, bits)

    def describe(self, decoded: Latched) -> tuple[str, ...]:
        texts = super().describe(decoded)
        if texts == NO_OPERATION and self._fetching and not self._res.held:
            return "Clock out the answer", "Answer", "A"
        return texts

    def check_frame(self, frame: Frame) -> None:
        """Judge the wait after RES, the clock against SOUT's delay, and the level of ERR."""
        if frame.undefined_from is not None:
            return
        if self._just_released and not (self._begun_in_reset and frame.bits < self.room):
            used = replace(frame, time=frame.clocks.item(-min(frame.bits, self.room)))
            wait = rules.WAIT_AFTER_RESET
            found = too_soon(self.context, used, self._res.released_at, wait, "RES rises")
            self.context.report(found)
            self._just_released = found is not None
        if self.devices > 1:
            self._speed.check(frame, "a cascade")
        self._err.latch(frame)

    def _refuse(self, frame: Frame, findings: list[Finding]) -> None:
        """List the words of a frame that is sent in a reset."""
        count = self.devices if self.fed.settled else min(frame.bits // WORD.bits, MAX_DEVICES)
        decoded = self.decode(frame, count)
        self.take(decoded, findings)
        self.context.events += (_not_taken(word, "RES is low") for word in self.words_of(decoded))

    # Words.

    def execute(self, word: Word) -> None:
        kind = word.instruction.kind
        if kind is WordKind.WRITE:
            super().execute(word)
        elif kind is WordKind.COMMAND:
            self._command(word, self.possible[word.device - 1])
        elif kind is WordKind.UNUSED:
            self.content.doubt(word.device, ones(WORD.data_bits))
            self.context.emit(_not_taken(word, "no such command"))
            self.context.report(word.unused)
        else:
            self._reads.ask(word)

    def explain_faults(
        self, faults: list[Finding], block: Block, device: Lc75760Device
    ) -> Iterable[Event]:
        """Report nothing: the hooks report the faults that no reset or low supply explains."""
        return ()

    def suspect_reset(self, device: Lc75760Device, time: float) -> None:
        device.forget_settings()  # what is known of POR stays, so that it can confirm the reset

    def _command(self, word: Word, device: Lc75760Device) -> None:
        code, now = word.instruction.address, word.frame.end
        self.context.emit(Command(*word.span, device.number, code, COMMAND_NAMES[code]))
        if code == Action.RESET_STATUS:
            self._status.results(device).close()
        device.execute(code, now)
        if code == Action.SOFTWARE_RESET:
            self.content.load(device.number, ones(WORD.bits), 0)
            self.context.emit(Reset(now, now, device.number, "Software reset"))
        elif code == Action.CHECK_CLOCK:
            self._err.allow(now)
        elif code in (Action.RESET_POR, Action.RESET_STATUS):
            self._err.cleared(now)

    def _on_control1(self, write: Write[Lc75760Device]) -> None:
        self.context.report(settings.check_clock(write))
        self._osci.review(write.block.frame.end)

    def _on_output_mask(self, write: Write[Lc75760Device]) -> None:
        block, device = write.block, write.device
        if device.note_lighting(block.address, write.changed.item(), block.frame.end):
            self.context.run_ends = True  # a status read would now be early
            self._status.results(device).review_unused()
            settings.await_clearing(self.context, write)

    def _on_reset(self, time: float) -> None:
        self._reads.abandon()
        self._silence.lasts = False
        self._status.close()
        self.content.clear()
        self.reset((time, time), "RES is low")
        self._err.start_over()
        self._osci.review(time)

    def _on_release(self, time: float) -> None:
        self._just_released = True

    # Runs of frames.

    def admits(self, batch: LatchBatch, run: slice) -> Flags | bool:
        unsteady = self._just_released or self._silence.lasts or self._silence.in_latest_frame
        if unsteady or not super().admits(batch, run):
            return False
        fetching = self.beyond_writes[run.start - 1 : run.stop - 1]
        admitted = self._speed.unchanged(batch.shortest_lows[run]) | ~fetching & (self.devices == 1)
        if not self._reads.pass_in_runs(batch.end_times.item(run.start - 1)):
            admitted &= ~(fetching | self.beyond_writes[run])
        return admitted

    def replay(self, batch: LatchBatch, index: int, blocks: list[Block]) -> None:
        for block in blocks:
            if block.op == "write":
                self.write(block)
            else:
                self._reads.follow(block, True, frame_end := batch.end_times.item(index))
                self._osci.review(frame_end)

    def follow_run(self, batch: LatchBatch, run: slice) -> None:
        super().follow_run(batch, run)
        # The run has had all answers but those to its last frame.
        self._reads.pending.clear()
        if not self.beyond_writes[run].any():
            return
        shifted = min(MAX_DEVICES, self.devices * (run.stop - run.start))
        for place, held in enumerate(reversed(self.content.words_after(0, 0, shifted)), 1):
            if WORD.instruction((held or 0) >> WORD.data_bits).kind > WordKind.WRITE:
                self.content.doubt(place, ones(WORD.data_bits))
        for word in self.words_of(self.decode(batch.frame(run.stop - 1))):
            if word.instruction.kind is WordKind.READ:
                self._reads.ask(word)


def _not_taken(word: Word, why: str) -> Block | Command:
    """The event for a word that has no effect."""
    kind, code, texts, _ = word.instruction
    if kind is WordKind.COMMAND:
        return Command(*word.span, word.device, code, f"{texts[0]} (dropped: {why})")
    if WORD.layout(word.code).fields.command.read:
        return word.block("read", None, why)
    return word.block("write", word.data, why)
