"""A chain of LC75760s, followed through a capture."""

import math
from collections.abc import Iterator
from copy import copy
from dataclasses import replace

from ...buses.clocked import Wiring
from ...buses.latch import Latch, LatchBatch, LatchWidths
from ...engine.access_rules import AccessRules
from ...engine.bench import Bench
from ...engine.framing import skip_cut_frame
from ...engine.side_pins import ResetPin, too_soon
from ...model import options
from ...model import rules as shared
from ...model.events import Command, Finding, Reset, Transfer
from ...model.state import DeviceState
from ...signals.frame import Frame
from . import rules, settings
from .cascade import Cascade
from .device import Device
from .echo import Echo
from .grammar import BYTE_BITS, MAX_DEVICES, WORD_BITS, Kind, parse_command
from .leds import PinStates, device_state
from .pins import ErrPin, ExternalClock
from .reads import CASCADE, READ, Reads
from .registers import COMMAND_NAMES, CONTROL1, PWM_FRAME, REGISTERS, Action
from .runs import PlainWrites
from .slot import Slot, left_over
from .status import Answers
from .wording import describe

DEVICES = options.device_count(MAX_DEVICES)


class Lc75760:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._cascade = Cascade(bench.options[DEVICES])
        self._devices = [Device(n + 1) for n in range(bench.options[DEVICES] or MAX_DEVICES)]
        self._access = AccessRules(bench, REGISTERS)
        self._just_released = False
        bench.tap(LatchWidths("latch", bench.gauge(rules.LATCH_PULSE)), self._on_narrow_latch)
        self._res = ResetPin(
            bench, "res", self._on_reset, self._on_release, width=rules.RESET_PULSE
        )
        self._err = ErrPin(bench, self._present)
        self._osci = ExternalClock(bench, self._present)
        self._echo = Echo(bench, self._err)
        self._answers = Answers(bench, self._access, self._err)
        self._reads = Reads(bench, self._cascade, self._err, self._answers)
        self._r_ext = rules.R_EXT.fit(bench)
        gauges = bench.gauges_by_rule(rules.BUS_LIMITS)
        bus = Latch("latch", Wiring("clk", "sin", "sout"), bench.timebase, gauges)
        runs = PlainWrites(bench, self._cascade, self._reads, self._echo, self._ready_devices)
        bench.convey(bus.batch, self._on_frame, runs)
        if bench.options[options.STARTS_IN_RESET]:
            self._cascade.clear()
            for device in self._devices:
                device.assume_reset_values()

    @property
    def devices(self) -> int:
        return self._cascade.length

    def state(self, now: float) -> Iterator[DeviceState]:
        pins = PinStates(self._res.held, self._echo.silent, self._osci.still)
        for device in self._possible():
            yield device_state(device, self._r_ext, pins)

    def finish(self, end: float) -> None:
        self._reads.abandon()
        self._answers.close()
        self._res.finish(end)
        self._err.finish(end)
        self._osci.finish(end)
        if self._bench.frames and not self._cascade.settled:
            reason = "the capture does not show the length of the chain; set devices=N"
            self._bench.cannot_check(shared.CASCADE_SHORT, reason)

    def _present(self) -> list[Device]:
        return self._devices[: self._cascade.length]

    def _possible(self) -> list[Device]:
        return self._present() if self._cascade.settled else self._devices

    def _ready_devices(self) -> list[Device] | None:
        """The chain, unless the next frame has its length to show or a reset to be held against."""
        unready = self._res.held or self._just_released or not self._cascade.settled
        return None if unready else self._present()

    def _on_frame(self, batch: LatchBatch, index: int) -> None:
        frame, findings = batch.exchange(index)
        bits = frame.bits
        if not bits:
            # The devices repeat their words. Only a clock check shows that.
            self._err.allow(frame.end)
            return
        if frame.time < self._res.released_at:
            bits -= int(frame.clocks.searchsorted(self._res.released_at))
            findings = [found for found in findings if found.end > self._res.released_at]
        if frame.undefined_from is not None:
            self._lose(frame, findings)
        elif frame.cut_end:
            self._take_unlatched(frame, findings)
        elif self._res.held or not bits:
            self._refuse(frame, findings)
        else:
            self._take(frame, bits, findings)

    def _take(self, frame: Frame, bits: int, findings: list[Finding]) -> None:
        """The chain gets the last `bits` of the frame; any others were sent during a reset."""
        bench, cascade, reads = self._bench, self._cascade, self._reads
        cut = frame.cut_start and self._res.released_at == -math.inf
        if not cascade.settled:
            cascade.measure(frame, bits, reads.pending, cut or bits < frame.bits)
        room = WORD_BITS * cascade.length
        if cut and (bits < room or (bits % WORD_BITS and not cascade.settled)):
            skip_cut_frame(bench, frame)
            self._forget_all()
            self._err.allow(frame.end)  # the lost word may be a reset or a clock check
            return
        answers = bool(reads.pending)
        self._hear_sout(frame, bits)
        words = cascade.shift(frame, bits)
        bench.frames += 1
        if bench.narrating:
            bench.emit(describe(frame, words, bits, answers))
        if findings:
            bench.report(*findings)
        begun_in_reset = bits < min(frame.bits, room)
        if begun_in_reset:
            bench.report(self._res.blocks(frame))
        elif self._just_released:
            self._check_wait(frame, min(bits, room))
        if cascade.length > 1:
            reads.check_speed(frame, CASCADE)
        if findings and any(found.rule == shared.UNDERSAMPLED.id for found in findings):
            judged = False  # the analyser may have missed a clock or a LATCH pulse
        else:
            judged = bits == room or (not begun_in_reset and self._check_fit(frame, bits, cut))
        self._err.latch(frame)
        for slot in self._slots(frame, words, bits, judged):
            self._execute(slot)

    def _hear_sout(self, frame: Frame, bits: int) -> None:
        reads = self._reads
        if frame.reply is not None and bits == frame.bits and not reads.through_err:
            self._echo.listen(frame, self._cascade.held(), bool(reads.pending), self._present())
        if reads.pending:
            if bits % WORD_BITS:
                reads.load_answers()  # they may end up in a command byte
            self._collect(frame)

    def _collect(self, frame: Frame) -> None:
        self._reads.collect(frame)
        if self._cascade.length == 1:
            self._reads.check_speed(frame, READ)
        self._osci.review(frame.end)

    def _check_wait(self, frame: Frame, executed: int) -> None:
        used = replace(frame, time=frame.clocks.item(-executed))
        found = too_soon(
            self._bench, used, self._res.released_at, rules.WAIT_AFTER_RESET, "RES rises"
        )
        self._bench.report(found)
        self._just_released = found is not None

    def _check_fit(self, frame: Frame, bits: int, cut: bool) -> bool:
        """Report a frame that is not 16 bits a device. Returns whether its words are judged."""
        misfit = self._cascade.misfit(frame, bits, cut)
        self._bench.report(misfit)
        return misfit is None or misfit.severity == "info"

    def _slots(self, frame: Frame, words: list[int | None], bits: int, judged: bool) -> list[Slot]:
        slots, number = [], len(words)
        for word in words:
            device, reach = self._devices[number - 1], WORD_BITS * number
            number -= 1
            if word is None:
                device.forget()
                self._err.start_over()
                self._osci.review(frame.end)
            elif code := word >> BYTE_BITS:
                place = (frame, frame.bits - reach) if reach <= bits else (left_over(frame), 0)
                slots.append(Slot(device, code, word & 0xFF, *place, judged))
        return slots

    def _execute(self, slot: Slot) -> None:
        kind, address = parse_command(slot.code)
        if kind is Kind.WRITE:
            self._write(slot, address)
        elif kind is Kind.COMMAND:
            self._command(slot)
        elif kind is Kind.UNUSED:
            self._bench.emit(slot.not_taken("no such command"))
            message = f"Command 0x{slot.code:02X} is unused."
            self._bench.report(slot.finding(shared.UNMAPPED_ADDRESS, message))
        else:
            self._reads.ask(slot)

    def _write(self, slot: Slot, address: int) -> None:
        bench, device = self._bench, slot.device
        if device.locked(address):
            bench.events += settings.refuse(slot, address)
            return
        bench.emit(block := slot.block("write", address, slot.data))
        lights_more = device.write(address, slot.data, slot.frame.end)
        if address == PWM_FRAME and slot.judged:
            self._access.check_values(block)
            bench.report(settings.check_steps(slot))
        elif address == CONTROL1:
            bench.report(settings.check_clock(slot))
            self._osci.review(slot.frame.end)
        elif lights_more:
            self._answers.results(device).review_unused()
            settings.await_clearing(bench, slot)

    def _command(self, slot: Slot) -> None:
        device, code, now = slot.device, slot.code, slot.frame.end
        self._bench.emit(Command(*slot.span, device.number, code, COMMAND_NAMES[code]))
        if code == Action.RESET_STATUS:
            self._answers.results(device).close()
        device.execute(code, now)
        if code == Action.SOFTWARE_RESET:
            self._cascade.clear(device.number)
            self._bench.emit(Reset(now, now, device.number, "Software reset"))
        elif code == Action.CHECK_CLOCK:
            self._err.allow(now)
        elif code in (Action.RESET_POR, Action.RESET_STATUS):
            self._err.cleared(now)

    def _take_unlatched(self, frame: Frame, findings: list[Finding]) -> None:
        """The clocks after the last LATCH need none, if they are there to fetch an answer."""
        if not self._cascade.settled and self._reads.pending:
            self._cascade.measure(frame, frame.bits, self._reads.pending, cut=True)
        fetches = bool(self._reads.pending) and frame.bits == WORD_BITS * self._cascade.length
        if self._reads.pending:
            self._collect(frame)
        if fetches:
            self._bench.emit(
                Transfer(frame, ("Clock out the answer, with no LATCH", "Answer", "A"))
            )
            self._bench.report(*findings)
        else:
            skip_cut_frame(self._bench, frame)

    def _refuse(self, frame: Frame, findings: list[Finding]) -> None:
        bench, trial = self._bench, copy(self._cascade)
        if not trial.settled:
            trial.measure(frame, frame.bits, (), cut=True)
        words = trial.shift(frame, frame.bits)
        bench.frames += 1
        if bench.narrating:
            bench.emit(describe(frame, words, frame.bits, answers=False))
        for slot in self._slots(frame, [word or 0 for word in words], frame.bits, judged=False):
            bench.emit(slot.not_taken("RES is low"))
        bench.report(*findings, self._res.blocks(frame))

    def _lose(self, frame: Frame, findings: list[Finding]) -> None:
        self._reads.abandon()
        self._bench.frames += 1
        self._bench.emit(Transfer(frame, ("Undefined levels", "Undefined", "x")))
        self._bench.report(*findings)
        if not self._res.held and not frame.cut_end:
            self._forget_all()
            self._osci.review(frame.end)

    def _forget_all(self) -> None:
        self._answers.close()
        self._cascade.forget()
        self._err.start_over()
        for device in self._possible():
            device.forget()

    def _on_narrow_latch(self, found: Finding) -> None:
        if not self._res.held:
            self._bench.emit(found)

    def _on_reset(self, time: float) -> None:
        self._reads.abandon()
        self._answers.close()
        self._cascade.clear()
        self._echo.silent = False
        for device in self._possible():
            device.hardware_reset()
        self._err.start_over()
        self._osci.review(time)
        self._bench.emit(Reset(time, time, None, "RES is low"))

    def _on_release(self, time: float) -> None:
        self._just_released = True
