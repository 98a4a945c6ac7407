"""Reads, from their command to their answer, which comes out in the next frame.

A read is placed on the data byte of its command, and is emitted ahead of the next transfer.
"""

from dataclasses import replace

from ...engine.bench import Bench
from ...engine.framing import about_frame
from ...model.events import Block, Finding, finding
from ...model.timing import Floats, surely_under
from ...signals.frame import Frame
from ...units import format_duration
from . import rules
from .cascade import Cascade
from .device import Device
from .grammar import BYTE_BITS, Kind, parse_command
from .pins import ErrPin
from .registers import REGISTERS, RESULTS, SETTINGS, STATUS1, STATUS2, register_at
from .slot import Slot
from .status import Answers

READ, CASCADE = "a read", "a cascade"
"""The uses of SOUT."""


class Reads:
    def __init__(self, bench: Bench, cascade: Cascade, err: ErrPin, answers: Answers) -> None:
        self._bench, self._cascade, self._err, self._answers = bench, cascade, err, answers
        self.pending: list[Slot] = []
        self._hurried: set[str] = set()
        """The uses of SOUT whose latest frame was too fast for it."""

    def ask(self, slot: Slot) -> None:
        device, (kind, address) = slot.device, parse_command(slot.code)
        if kind is Kind.READ_THROUGH_ERR and device.shadow.written("ERD") == 0:
            self._bench.emit(slot.block("read", address, None, dropped="ERD is 0"))
            message = f"{REGISTERS.name_at(address)} is read through ERR while ERD is 0."
            self._bench.report(slot.finding(rules.ERR_READ_DISABLED, message))
            return
        if kind is Kind.READ_THROUGH_ERR:
            self._err.expect_answer()
        self.pending.append(slot)
        lit_for = slot.frame.end - device.lit_at
        if (address == STATUS1 or address in RESULTS) and surely_under(
            lit_for, rules.DETECTION_TIME, self._bench.timebase
        ):
            message = (
                f"{REGISTERS.name_at(address)} is read {format_duration(lit_for)} after LEDs are "
                f"lit; the datasheet waits {format_duration(rules.DETECTION_TIME)}."
            )
            self._bench.report(slot.finding(rules.STATUS_READ_EARLY, message))

    @property
    def through_err(self) -> bool:
        return any(parse_command(slot.code).kind is Kind.READ_THROUGH_ERR for slot in self.pending)

    def abandon(self) -> None:
        """The answers will not be seen."""
        for slot in self.pending:
            self._bench.emit(slot.block("read", parse_command(slot.code).address, None))
        self.pending.clear()

    def load_answers(self) -> None:
        """Put the answers in the chain, as far as the settings tell them."""
        for slot in self.pending:
            address, device = parse_command(slot.code).address, slot.device
            answer = device.shadow.written_word(address) if address in SETTINGS else None
            self._cascade.load(device.number, answer)

    def collect(self, frame: Frame) -> None:
        bench = self._bench
        for slot in self.pending:
            kind, address = parse_command(slot.code)
            first_bit = self._cascade.answer_bit(slot.device.number)
            if kind is Kind.READ_THROUGH_ERR:
                value = None if _hurried(frame) else self._err.answer(frame, first_bit)
                bench.emit(block := slot.block("read", address, value))
                if value and self._explains_err(slot, address, value):
                    self._follow(block, value, slot.device, frame.end)
                continue
            word = frame.reply_bytes(first_bit // BYTE_BITS - 1, first_bit // BYTE_BITS + 1) or b""
            value = word[1] if len(word) == 2 and word[0] == slot.code else None
            bench.emit(block := slot.block("read", address, value))
            if slot.judged and value is not None:
                self._follow(block, value, slot.device, frame.end)
            elif slot.judged and len(word) == 2:
                self._report_silence(slot, frame, word[0])
        self.pending.clear()
        self._err.review(frame.end)

    def check_speed(self, frame: Frame, use: str) -> None:
        """Report the first of each run of frames that are too fast for SOUT."""
        if not _hurried(frame):
            self._hurried.discard(use)
        elif use not in self._hurried:
            low = frame.shortest_low or 0
            if surely_under(low, rules.SOUT_DELAY, self._bench.timebase):
                self._hurried.add(use)
                message = (
                    f"From here on, CLK is low for only {format_duration(low)} in {use}; "
                    f"SOUT may take {format_duration(rules.SOUT_DELAY)} to follow."
                )
                self._bench.emit(about_frame(rules.SOUT_TOO_SLOW, frame, message))

    def speed_unchanged(self, shortest_lows: Floats) -> bool:
        """Whether `check_speed` would pass over some frames of a cascade."""
        if CASCADE in self._hurried:
            return _too_brief(shortest_lows.max())
        return not surely_under(shortest_lows.min(), rules.SOUT_DELAY, self._bench.timebase)

    def _explains_err(self, slot: Slot, address: int, value: int) -> bool:
        """Nothing vouches for an answer on ERR, so it only names a fault that ERR has signalled."""
        from_reset = slot.device.por or slot.device.stale
        plausible = value != 0xFF and not value & ~register_at(address).used
        wanted = slot.judged and self._err.signalled and address != STATUS2
        return wanted and plausible and not from_reset

    def _follow(self, block: Block, value: int, device: Device, answered_at: float) -> None:
        events = self._bench.events
        first = len(events)
        self._answers.follow(block, value, device)
        events[first:] = [
            replace(event, end=answered_at) if isinstance(event, Finding) else event
            for event in events[first:]
        ]

    def _report_silence(self, slot: Slot, frame: Frame, echo: int) -> None:
        assert frame.reply
        number = slot.device.number
        if set(frame.reply) in ({0x00}, {0xFF}):
            symptom, seen = "no-response", f"SOUT stays {'high' if echo else 'low'}"
            if not echo and self._err.low:
                seen = "SOUT and ERR stay low, as in a thermal shutdown or a brown-out"
        elif _hurried(frame):
            reason = "CLK is too fast for SOUT, and some answers are garbled"
            self._bench.cannot_check(rules.READ_UNANSWERED, reason)
            return
        else:
            symptom, seen = "cascade-corrupt", f"SOUT gives 0x{echo:02X} in its place"
        message = f"Device {number} does not answer command 0x{slot.code:02X}: {seen}."
        span = slot.frame.time, frame.end
        self._bench.emit(
            finding(rules.READ_UNANSWERED, span, message, device=number, symptom=symptom)
        )


def _hurried(frame: Frame) -> bool:
    return frame.shortest_low is not None and _too_brief(frame.shortest_low)


def _too_brief(low: float) -> bool:
    return low < rules.SOUT_DELAY * (1 - 1e-6)
