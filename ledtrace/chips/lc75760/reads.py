"""What comes out of SOUT: the answers to reads, the silence of a reset, and whether it keeps up.

A read is placed on the data byte of its command, and is emitted ahead of the next transfer.
"""

import math
from dataclasses import replace

from ...engine.bench import Bench
from ...engine.framing import about_frame
from ...engine.shift_register.content import MAX_DEVICES, ones
from ...engine.shift_register.echo import Mismatch
from ...engine.shift_register.model import ChainModel
from ...engine.shift_register.words import Kind, Word
from ...model import rules as shared
from ...model.events import Block, Finding, Reset, finding
from ...model.timing import Floats, surely_under
from ...signals.frame import Frame
from ...units import format_duration
from . import rules
from .device import Lc75760Device
from .grammar import WORD
from .pins import ErrPin
from .registers import REGISTERS, RESULTS, SETTINGS, STATUS1, STATUS2, register_at
from .status import Status


class Reads:
    def __init__(self, chain: ChainModel[Lc75760Device], err: ErrPin, status: Status) -> None:
        self._chain, self._bench, self._err, self._status = chain, chain.bench, err, status
        self.pending: list[Word] = []
        self.fetching = False
        """The latest frame came after a read."""
        self.silent = False
        """Until SOUT moves again, nothing shows whether the latest frame was taken."""
        self._words_lost = False
        """The latest frame came out as it does around a reset."""
        self._previous = math.inf
        """When the latest frame began."""
        self._unexplained: Finding | None = None
        """For words that were lost, unless the flags turn out to show a reset."""

    def ask(self, word: Word) -> None:
        """Execute a read's command."""
        device, (kind, address, _) = self._device(word), word.instruction
        name = REGISTERS.name_at(address)
        self._chain.content.doubt(
            word.device, ones(WORD.data_bits if kind is Kind.READ else WORD.bits)
        )
        if kind is Kind.SIDE_READ and device.shadow.written("ERD") == 0:
            self._bench.emit(word.block("read", None, dropped="ERD is 0"))
            message = f"{name} is read through ERR while ERD is 0."
            self._bench.report(word.finding(rules.ERR_READ_DISABLED, message))
            return
        if kind is Kind.SIDE_READ:
            self._err.expect_answer()
        self.pending.append(word)
        if (address == STATUS1 or address in RESULTS) and self._early(word.frame.end, device):
            message = (
                f"{name} is read {format_duration(word.frame.end - device.lit_at)} after LEDs are "
                f"lit; the datasheet waits {format_duration(rules.DETECTION_TIME)}."
            )
            self._bench.report(word.finding(rules.STATUS_READ_EARLY, message))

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

    def listen(self, frame: Frame, sure: bool) -> None:
        """Take a frame's output, which is only judged if its bits are `sure`."""
        echo = self._chain.echo
        mismatch = echo.compare(frame) if sure else None
        was_reset = bool(mismatch and self._looks_like_reset(frame, mismatch))
        if mismatch and was_reset:
            self._lose_settings(frame, mismatch)
        elif frame.reply and any(frame.reply):
            self.silent = False
        self._words_lost, self._previous = was_reset, frame.time
        unanswered = self._collect(frame, sure, mismatch) if self.pending else []
        for found in unanswered:
            echo.report(found)
        if mismatch and not (unanswered or was_reset):
            echo.report(mismatch.finding)
        elif mismatch and not (unanswered or self._err.low or self._unexplained):
            self._unexplained, self._status.reset_seen = mismatch.finding, False
            self._bench.alarm(frame.end + rules.STATUS_ROUND, lambda now: self._settle_silence())

    def abandon(self) -> None:
        """List the pending reads, whose answers will not be seen."""
        self._bench.events += (word.block("read", None) for word in self.pending)
        self.pending.clear()

    def on_reset(self) -> None:
        self.abandon()
        self.silent = False

    def finish(self) -> None:
        self.abandon()
        self._settle_silence()

    def admits(self, start: float, reads: bool) -> bool:
        """Whether a run from `start`, with or without `reads`, needs nothing from here."""
        if self.silent or self._words_lost:
            return False
        early = (self._early(start, device) for device in self._chain.present())
        return not (reads and (self._err.low or any(early)))

    def _device(self, word: Word) -> Lc75760Device:
        return self._chain.possible[word.device - 1]

    def _early(self, time: float, device: Lc75760Device) -> bool:
        return surely_under(time - device.lit_at, rules.DETECTION_TIME, self._bench.timebase)

    def _collect(self, frame: Frame, sure: bool, mismatch: Mismatch | None) -> list[Finding]:
        """Pair the pending reads with their answers. Returns the findings for missing ones."""
        echo, unanswered = self._chain.echo, []
        for word in self.pending:
            if frame.bits % WORD.bits:
                self._load_answer(word)
            if word.instruction.kind is Kind.SIDE_READ:
                self._collect_from_err(word, frame)
                continue
            code, value = _heard(frame, word, echo.devices) or (None, None)
            believed = word.judged and sure and echo.trusted
            self._follow(word.block("read", value if code == word.code else None), believed, frame)
            if word.judged and mismatch and code not in (None, word.code):
                unanswered.append(self._unanswered(word, frame, code or 0))
            if code is not None and sure and not echo.trusted:
                for rule in shared.CHIP_FAULT, shared.READBACK_MISMATCH, rules.UNEXPECTED_RESET:
                    self._bench.cannot_check(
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
        """Nothing vouches for an answer on ERR, so it only names a fault that ERR has signalled."""
        device, address = self._device(word), word.instruction.address
        first_bit = WORD.bits * (self._chain.devices - word.device) + WORD.code_bits
        clocks = frame.clocks[first_bit : first_bit + WORD.data_bits].tolist()
        whole = len(clocks) == WORD.data_bits and not _too_brief(frame.shortest_low)
        value = self._err.answer(clocks) if whole else None
        plausible = value not in (0, 0xFF) and not (value or 0) & ~register_at(address).used
        wanted = word.judged and self._err.signalled and address != STATUS2
        believed = wanted and plausible and not (device.por or device.stale)
        self._follow(word.block("read", value), believed, frame)

    def _follow(self, block: Block, believed: bool, frame: Frame) -> None:
        """List a read and follow its answer. Its findings last until the answer's frame ends."""
        events = self._bench.events
        first = len(events)
        self._chain.read(block, believed)
        events[first:] = [
            replace(event, end=frame.end) if isinstance(event, Finding) else event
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

    def _looks_like_reset(self, frame: Frame, mismatch: Mismatch) -> bool:
        """Whether words have turned to zeros, as "Pin States during System Reset Period" says.

        Every reset pulls ERR low. On a line that has never worked, only a fresh fall counts.
        """
        if not mismatch.only_zeros or self._err.low is False:
            return False
        if not (self._chain.echo.works or self._err.fell_since(self._previous)):
            return False
        return bool(mismatch.lost) or self._words_lost or self._err.fell_since(frame.time)

    def _lose_settings(self, frame: Frame, mismatch: Mismatch) -> None:
        devices = self._chain.present()
        certain = self._err.low and len(devices) == 1 and mismatch.silent
        for device in devices:
            if certain:
                device.lose_settings(frame.end)
            elif mismatch.silent or not mismatch.lost or device.number in mismatch.lost:
                device.forget_settings()
        if not self.silent:
            cause = (
                "SOUT and ERR are low" if certain else "SOUT is silent; a device may be in reset"
            )
            self._bench.emit(Reset(frame.time, frame.time, 1 if certain else None, cause))
        self.silent = mismatch.silent

    def _settle_silence(self) -> None:
        if not self._status.reset_seen:
            self._bench.report(self._unexplained)
        self._unexplained = None


class SoutSpeed:
    """Reports the first of each series of frames that are too fast for SOUT."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._reported = False

    def check(self, frame: Frame, use: str) -> None:
        """Judge a frame in which SOUT matters. `use` says why it does."""
        low = frame.shortest_low or 0
        if not _too_brief(frame.shortest_low):
            self._reported = False
        elif not self._reported and surely_under(low, rules.SOUT_DELAY, self._bench.timebase):
            self._reported = True
            message = (
                f"From here on, CLK is low for only {format_duration(low)} in {use}; "
                f"SOUT may take {format_duration(rules.SOUT_DELAY)} to follow."
            )
            self._bench.emit(about_frame(rules.SOUT_TOO_SLOW, frame, message))

    def unchanged(self, shortest_lows: Floats) -> bool:
        """Whether `check` would do nothing for some frames."""
        if self._reported:
            return _too_brief(shortest_lows.max())
        return not surely_under(shortest_lows.min(), rules.SOUT_DELAY, self._bench.timebase)


def _heard(frame: Frame, word: Word, devices: int) -> tuple[int, int] | None:
    """The command and the data that come out in a device's place, in a chain of `devices`."""
    size = WORD.bits // 8
    first = size * (devices - word.device)
    reply = frame.reply_bytes(first, first + size) if first >= 0 else None
    if not reply or len(reply) < size:
        return None
    return divmod(int.from_bytes(reply), 1 << WORD.data_bits)


def _too_brief(low: float | None) -> bool:
    return low is not None and low < rules.SOUT_DELAY * (1 - 1e-6)
