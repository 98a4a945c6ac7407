"""Reads, from their command to their answer, which comes out with the next clocks.

A read is placed on the data byte of its command, and is emitted ahead of the next transfer.
"""

from dataclasses import replace

from ...engine.shift_register.content import MAX_DEVICES, ones
from ...engine.shift_register.echo import Mismatch
from ...engine.shift_register.model import ChainModel
from ...engine.shift_register.words import Word, WordKind
from ...model import rules as shared
from ...model.events import Block, Finding, finding
from ...model.timing import surely_under
from ...signals.frame import Frame
from ...units import format_duration
from . import rules
from .device import Lc75760Device
from .grammar import WORD
from .pins import ErrPin
from .registers import REGISTERS, RESULTS, SETTINGS, STATUS1, STATUS2, register_at
from .sout import too_brief


class Reads:
    def __init__(self, chain: ChainModel[Lc75760Device], err: ErrPin) -> None:
        self._chain, self._context, self._err = chain, chain.context, err
        self.pending: list[Word] = []

    def ask(self, word: Word) -> None:
        """Execute a read's command."""
        device, (kind, address, *_) = self._device(word), word.instruction
        name = REGISTERS.name_at(address)
        self._chain.content.doubt(
            word.device, ones(WORD.data_bits if kind is WordKind.READ else WORD.bits)
        )
        if kind is WordKind.SIDE_READ and device.shadow.written("ERD") == 0:
            self._context.emit(word.block("read", None, dropped="ERD is 0"))
            message = f"{name} is read through ERR while ERD is 0."
            self._context.report(word.finding(rules.ERR_READ_DISABLED, message))
            return
        if kind is WordKind.SIDE_READ:
            self._err.expect_answer()
        self.pending.append(word)
        if (address == STATUS1 or address in RESULTS) and self._early(word.frame.end, device):
            message = (
                f"{name} is read {format_duration(word.frame.end - device.lit_at)} after LEDs are "
                f"lit; the datasheet waits {format_duration(rules.DETECTION_TIME)}."
            )
            self._context.report(word.finding(rules.STATUS_READ_EARLY, message))

    def locate(self, frame: Frame, bits: int) -> None:
        """Learn the chain's length from where the commands of the pending reads come out."""
        fed = self._chain.fed
        fed.guess(frame, bits, may_fetch=True)
        lengths = range(fed.least, min(bits // WORD.bits, MAX_DEVICES) + 1)
        fitting = [
            length
            for length in lengths
            if all((_heard(frame, word, length) or [None])[0] == word.code for word in self.pending)
        ]
        if fitting:
            fed.settle(fitting[-1])

    def abandon(self) -> None:
        """List the pending reads, whose answers will not be seen."""
        self._context.events += (word.block("read", None) for word in self.pending)
        self.pending.clear()

    def pass_in_runs(self, start: float) -> bool:
        """Whether reads from `start` on need nothing but their registers' hooks."""
        early = (self._early(start, device) for device in self._chain.present())
        return not (self._err.in_doubt or any(early))

    def _device(self, word: Word) -> Lc75760Device:
        return self._chain.possible[word.device - 1]

    def _early(self, time: float, device: Lc75760Device) -> bool:
        return surely_under(time - device.lit_at, rules.DETECTION_TIME, self._context.timebase)

    def collect(self, frame: Frame, sure: bool, mismatch: Mismatch | None) -> list[Finding]:
        """Pair the pending reads with their answers. Returns the findings for missing ones."""
        echo, unanswered = self._chain.echo, []
        for word in self.pending:
            if frame.bits % WORD.bits:
                self._load_answer(word)
            if word.instruction.kind is WordKind.SIDE_READ:
                self._collect_from_err(word, frame)
                continue
            code, value = _heard(frame, word, echo.devices) or (None, None)
            believed = word.judged and sure and echo.trusted
            self.follow(
                word.block("read", value if code == word.code else None), believed, frame.end
            )
            if word.judged and mismatch and code not in (None, word.code):
                unanswered.append(self._unanswered(word, frame, code or 0))
            if code is not None and sure and not echo.trusted:
                for rule in shared.CHIP_FAULT, shared.READBACK_MISMATCH, rules.UNEXPECTED_RESET:
                    self._context.cannot_check(
                        rule, "some answers come out of SOUT garbled, or not at all"
                    )
        self.pending.clear()
        self._err.review(frame.end)
        return unanswered

    def _load_answer(self, word: Word) -> None:
        """Put an answer into the chain, where a frame of broken words may make a command of it."""
        address = word.instruction.address
        answer = self._device(word).shadow.written_word(address) if address in SETTINGS else None
        self._chain.content.load(word.device, ones(WORD.data_bits), answer)

    def _collect_from_err(self, word: Word, frame: Frame) -> None:
        """Take the answer of a read through ERR.

        Nothing vouches for an answer on ERR, so it only names a fault that ERR has signalled.
        """
        device, address = self._device(word), word.instruction.address
        first_bit = WORD.bits * (self._chain.devices - word.device) + WORD.code_bits
        clocks = frame.clocks[first_bit : first_bit + WORD.data_bits].tolist()
        whole = len(clocks) == WORD.data_bits and not too_brief(frame.shortest_low)
        value = self._err.answer(clocks) if whole else None
        plausible = value not in (0, 0xFF) and not (value or 0) & ~register_at(address).used
        wanted = word.judged and self._err.signalled and address != STATUS2
        believed = wanted and plausible and not (device.por or device.stale)
        self.follow(word.block("read", value), believed, frame.end)

    def follow(self, block: Block, believed: bool, end: float) -> None:
        """List a read and follow its answer. Its findings last to the `end` of the answer."""
        events = self._context.events
        first = len(events)
        self._chain.read(block, believed)
        events[first:] = [
            replace(event, end=end) if isinstance(event, Finding) else event
            for event in events[first:]
        ]

    def _unanswered(self, word: Word, frame: Frame, heard: int) -> Finding:
        symptom, seen = "cascade-corrupt", f"SOUT gives 0x{heard:02X} in its place"
        if set(frame.reply or ()) in ({0x00}, {0xFF}):
            symptom, seen = "no-response", f"SOUT stays {'high' if heard else 'low'}"
            if not heard and self._err.low:
                seen = "SOUT and ERR stay low, as in a thermal shutdown or a brown-out"
        message = f"Device {word.device} does not answer command 0x{word.code:02X}: {seen}."
        span = word.frame.time, frame.end
        return finding(rules.READ_UNANSWERED, span, message, device=word.device, symptom=symptom)


def _heard(frame: Frame, word: Word, devices: int) -> tuple[int, int] | None:
    """The command and the data that come out in a device's place, in a chain of `devices`."""
    size = WORD.bits // 8
    first = size * (devices - word.device)
    reply = frame.reply_bytes(first, first + size) if first >= 0 else None
    if not reply or len(reply) < size:
        return None
    return divmod(int.from_bytes(reply), 1 << WORD.data_bits)
