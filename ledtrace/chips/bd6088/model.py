"""A BD6088 on a bus that it may share, followed through a capture."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from ...buses.i2c import BYTE_CLOCKS, I2c, Message, MessageBatch
from ...engine.access_rules import AccessRules, covered
from ...engine.bench import Bench
from ...engine.framing import about_frame, skip_cut_frame
from ...engine.side_pins import ResetPin
from ...model import options
from ...model import rules as shared
from ...model.events import Block, Finding, Reset, Transfer, finding
from ...model.shadow import Shadow
from ...model.state import DeviceState
from ...units import plural
from . import rules
from .burst import Burst, read_burst
from .grammar import ADDRESS
from .lights import Lights
from .registers import REGISTERS
from .runs import PlainWrites, Traffic
from .settings import check_settings
from .wording import describe, describe_others

_SFTRST = REGISTERS.field("SFTRST")[1]
_MISFITS = {
    rule.id
    for rule in (
        shared.UNMAPPED_ADDRESS,
        shared.WRITE_READ_ONLY,
        shared.READ_WRITE_ONLY,
        shared.RESERVED_BITS,
    )
}
_MISFIT_REGISTERS, _MISFIT_SHARE = 3, 0.2
"""From this many registers and this share of the messages, the chip may be another one."""


class Bd6088:
    devices = 1

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._shadow = Shadow(REGISTERS)
        self._access = AccessRules(bench, REGISTERS)
        self._pointer: int | None = None
        self._silent = False
        """The chip did not acknowledge its address in the latest message."""
        self._others: Counter[int] = Counter()
        """The messages to each other address."""
        self._misfits: Counter[int] | None = Counter()
        """Illegal accesses by register, until they have been remarked on."""
        gauges = bench.gauges_by_rule(rules.BUS_LIMITS)
        self._bus = I2c("scl", "sda", bench.timebase, gauges, ADDRESS)
        bench.convey(self._bus.batch, self._on_frame, PlainWrites(self._access, self._on_run))
        self._resetb = ResetPin(
            bench, "resetb", self._on_reset, width=rules.RESETB_WIDTH, ignores_short=True
        )
        self._lights = Lights(bench, self._shadow)
        if bench.options[options.STARTS_IN_RESET]:
            self._shadow.reset()
            self._lights.follow(0.0)

    def state(self, now: float) -> Iterator[DeviceState]:
        held = self._resetb.held
        notes = ["Held in reset: RESETB is low."] if held else list(self._lights.notes(now))
        if not self._bench.frames:
            notes.append(f"Nothing has been addressed to the chip, at 0x{ADDRESS:02X}.")
        if self._silent and not held:
            notes.append("The chip has stopped answering. If it has lost a supply, it is dark.")
        if self._others:
            notes.append(f"Ignored: {describe_others(self._others)}.")
        leds = self._lights.leds(now, held, self._silent)
        yield DeviceState(1, self._shadow.state(), leds, tuple(notes))

    def finish(self, end: float) -> None:
        self._resetb.finish(end)
        if not self._bench.frames:
            traffic = describe_others(self._others) if self._others else "no messages"
            reason = f"nothing is addressed to the chip, at 0x{ADDRESS:02X}; the bus has {traffic}"
            self._bench.cannot_check(rules.NACK, reason)

    def _on_run(self, run: Traffic) -> bool:
        if run.messages:
            if self._resetb.held or not self._bench.frames:
                return False
            self._bench.frames += run.messages
            self._lights.store_currents(run.writes)
            self._pointer, self._silent = run.writes.addresses.item(-1) + 1, False
        self._others.update(run.others)
        return True

    def _on_frame(self, batch: MessageBatch, index: int) -> None:
        if message := batch.message(index):
            self._on_message(message)

    def _on_message(self, message: Message) -> None:
        bench, frame = self._bench, message.frame
        address_hidden = frame.undefined_from is not None and frame.undefined_from < 8
        if message.address != ADDRESS and not address_hidden:
            if not frame.cut_start:
                self._others[message.address] += 1
            return
        if not bench.frames and not frame.cut_start and self._bus.joined:
            # Whom that traffic was for is unknown, so it matters only now that the chip is in use.
            text = "The capture starts inside a frame, which is left out."
            bench.emit(finding(shared.FRAME_CUT, self._bus.joined, text, subject="starts"))
        bench.frames += 1
        if frame.undefined_from is not None:
            self._skip_undefined(message, may_write=address_hidden or not message.read)
            return
        burst = read_burst(message, self._pointer)
        if frame.cut and not self._whole(message, burst):
            self._skip_cut(burst)
            return
        if bench.narrating:
            bench.emit(describe(message, burst))
        bench.events += message.findings
        if refusal := self._resetb.blocks(frame):
            bench.events += [replace(block, dropped="RESETB is low") for block in burst.blocks]
            bench.emit(refusal)
        else:
            self._silent = message.acks[:1] == [False]
            self._carry_out(burst)

    def _skip_undefined(self, message: Message, may_write: bool) -> None:
        frame = message.frame
        self._bench.emit(Transfer(frame, ("Undefined levels; left out", "Undefined", "x")))
        self._bench.events += message.findings
        self._pointer = None
        if may_write and not self._resetb.blocks(frame):
            self._forget(frame.end)

    def _whole(self, message: Message, burst: Burst) -> bool:
        """Whether a message that the capture cuts has surely lost nothing."""
        frame = burst.frame
        if frame.cut_end and burst.fault:
            return True
        if burst.fault or not burst.blocks or self._misdirected(burst):
            return False
        if message.read:
            return not message.acks[-1]
        if frame.cut_start and (len(burst.blocks) > 1 or self._access.bad_values(burst.blocks[0])):
            return False  # what looked like a START may be an acknowledge in another's message
        return frame.bits % BYTE_CLOCKS <= 1

    def _skip_cut(self, burst: Burst) -> None:
        skip_cut_frame(self._bench, burst.frame)
        if burst.op == "write" and not self._resetb.blocks(burst.frame):
            for block in burst.blocks:
                addresses = slice(block.address, block.stop)
                self._forget(burst.frame.end, slice(None) if _resets(block) else addresses)

    def _misdirected(self, burst: Burst) -> Finding | None:
        frame, pointer = burst.frame, burst.pointer
        if pointer is not None and pointer >= REGISTERS.size:
            if burst.op == "read":
                return None  # It was reported when the pointer was set.
            text = f"The pointer is set to {REGISTERS.hex_address(pointer)}, which is no register."
            return about_frame(shared.UNMAPPED_ADDRESS, frame, text, 1)
        if not burst.blocks:
            return None
        last = burst.blocks[-1]
        span = frame.time, frame.end
        return self._access.misdirected(last.op, last.address, last.count, span, 1)

    def _carry_out(self, burst: Burst) -> None:
        bench, pointer = self._bench, burst.pointer
        first_event = len(bench.events)
        for index, block in enumerate(burst.blocks):
            bench.emit(block)
            if block.dropped:
                continue
            if index:
                bench.emit(_wrap(burst, block))
            if block.op == "write":
                self._write(block)
            else:
                self._read(block)
        if fault := burst.fault or self._misdirected(burst):
            bench.emit(fault)
        if pointer is not None and len(bench.events) > first_event + len(burst.blocks):
            self._doubt_the_chip(burst, pointer, first_event)
        if burst.fault:
            self._pointer = None
        elif pointer is not None and pointer < REGISTERS.size:
            self._pointer = (pointer + burst.length) % REGISTERS.size
        elif pointer is not None:
            self._pointer = None if burst.length else pointer

    def _write(self, block: Block) -> None:
        now, rest = block.frame.end, block
        self._access.check_values(block)
        if _resets(block):
            self._reset(now)
            self._bench.emit(Reset(*block.word_span(0), 1, "SFTRST"))
            if block.count == 1:
                return
            rest = block.tail(1)
        if rest.count == 1 and rest.values is not None:
            self._shadow.write_word(rest.address, rest.values.item(0))
        else:
            self._shadow.write(*covered(REGISTERS, rest))
        self._bench.events += check_settings(rest, self._shadow)
        self._lights.follow(now, rest.address, rest.stop)

    def _read(self, block: Block) -> None:
        events, now = self._bench.events, block.frame.end
        self._access.follow_read(block, self._shadow, faults=False)
        if isinstance(last := events[-1], Finding) and last.symptom == "unexpected-reset":
            # The registers that cannot be read have probably been lost too.
            self._forget(now)
            self._shadow.read(*covered(REGISTERS, block))
        self._lights.follow(now, block.address, block.stop)

    def _doubt_the_chip(self, burst: Burst, pointer: int, first_event: int) -> None:
        bench, misfits = self._bench, self._misfits
        found = {event.rule for event in bench.events[first_event:] if isinstance(event, Finding)}
        if misfits is None or not found & _MISFITS:
            return
        misfits[pointer] += 1
        if len(misfits) >= _MISFIT_REGISTERS and misfits.total() >= _MISFIT_SHARE * bench.frames:
            text = (
                f"{misfits.total()} of the first {plural(bench.frames, 'message')} do not fit the "
                "register map. The chip may be a BD6083 or BD6084, which have the same address."
            )
            bench.emit(about_frame(rules.OTHER_REGISTER_MAP, burst.frame, text))
            self._misfits = None

    def _on_reset(self, time: float) -> None:
        self._reset(time)
        self._pointer, self._silent = None, False
        self._bench.emit(Reset(time, time, 1, "RESETB is low"))

    def _reset(self, time: float) -> None:
        self._shadow.reset()
        self._lights.follow(time)

    def _forget(self, time: float, addresses: slice = slice(None)) -> None:
        self._shadow.forget(addresses)
        self._lights.follow(time)


def _resets(block: Block) -> bool:
    """Whether a write sets SFTRST."""
    assert block.values is not None
    return block.address == 0 and bool(_SFTRST.extract(block.values.item(0)))


def _wrap(burst: Burst, block: Block) -> Finding:
    assert burst.pointer is not None
    start = REGISTERS.name_at(burst.pointer)
    effect = ", where it sets SFTRST" if block.op == "write" and _resets(block) else ""
    text = f"A {burst.op} of {plural(burst.length, 'byte')} from {start} wraps to 0x00{effect}."
    span = burst.frame.time, burst.frame.end
    return finding(rules.ADDRESS_WRAP, span, text, device=1, register=start, excess=bool(effect))
