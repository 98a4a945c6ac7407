"""A BD9271, followed through a capture."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...buses.clocked import BusLines, Flags, FrameBatch
from ...buses.spi import Spi
from ...engine.context import ModelContext
from ...engine.device import EVERYWHERE, Device
from ...engine.framing import about_frame
from ...engine.hooks import AtOnce
from ...engine.light import LightSource
from ...engine.register_model import Decoded
from ...engine.side_pins import FaultPin, ResetPin, too_soon
from ...engine.spi_model import SpiModel
from ...model import options
from ...model import rules as shared
from ...model.events import Accesses, Block, Event, Finding, Op, Reset, Words
from ...model.state import Darkness, DeviceState
from ...signals.frame import Frame
from ...units import plural
from . import rules
from .direction import READ_BIT, DirectionCheck
from .grammar import FRAME
from .leds import R_SENSE, led_states, light
from .reads import Reads
from .registers import DUTIES, PWM_STEPS, REGISTERS
from .split_registers import lone_halves
from .status import Status
from .updates import Updates

_STANDBY = "Standby", "Standby", "S"
_SPLIT = [r.address for r in REGISTERS if REGISTERS.joined_at(r.address)]


class Bd9271(SpiModel[Device, Decoded]):
    def __init__(self, context: ModelContext) -> None:
        self._read_bit = context.options[READ_BIT]
        super().__init__(context, REGISTERS, [Device(1, REGISTERS)], FRAME, read_bit=self._read_bit)
        self._shadow = self.possible[0].shadow
        self._direction = DirectionCheck(self._read_bit)
        self._reads, self._status = Reads(self._shadow), Status(self._shadow)
        self._spoken_to = False
        self._was_running = False
        """Whether STB has been high."""
        self._fresh = context.options[options.STARTS_IN_RESET]
        """Whether the chip is as its power-up left it."""
        self._stb = ResetPin(context, "stb", self._on_standby, self._on_enable, texts=_STANDBY)
        self._updates = updates = Updates(context, self._shadow)
        updates.unstarted, self.latching = self._fresh, updates.latching
        self._err_det = FaultPin(context, "err_det")
        self.on_write(["SYSCONFIG"], lambda write: updates.follow_vsyncdis(write.block))
        self.on_read(["SYSCONFIG"], lambda block, _: updates.follow_vsyncdis(block), AtOnce())
        self.on_write(DUTIES, updates.follow_duties, AtOnce(updates.admits, updates.follow_run))
        self.on_write(_SPLIT, updates.check_halves, AtOnce(updates.splits_no_value))
        self.on_write(["VSYNCREG"], updates.follow_vsyncreg)
        context.light = LightSource(light, self._lighting, ["vsync"], "vsync", DUTIES)
        checkers = context.checkers_by_rule(rules.BUS_LIMITS)
        self._spi = Spi("cs", BusLines("clk", "di", "do"), context.timebase, checkers)
        self.attach(self._spi.batch)

    def decode(self, frame: Frame) -> Decoded:
        decoded = Decoded(frame, fault=_incomplete(frame))
        if layout := FRAME.parse(frame.data, read_bit=self._read_bit):
            command, data, decoded.labels = layout.fields.command, layout.fields.data, layout.labels
            op: Op = "read" if command.read else "write"
            line = frame.reply_bytes(0, len(frame.data)) if command.read else frame.data
            block = data.block(1, op, command.address, frame, line)
            span = frame.time, frame.end
            decoded.fault = decoded.fault or self.access.misdirected(
                op, block.address, block.count, span, 1
            )
            decoded.blocks = [self._completed(block)]
        decoded.judged = not decoded.fault
        return decoded

    def device_state(self, device: Device, now: float) -> DeviceState:
        updates, sync = self._updates, self._updates.sync
        updates.catch_up(now)
        direct = self._fresh and not self._stb.held
        dark, notes = None, updates.notes(now)
        if self._stb.held:
            dark, notes = Darkness.HELD_IN_RESET, ["Standby: STB is low."]
        elif direct:
            notes = ["PWM dimming mode: with no SPI since power-up, VSYNC dims all LEDs."]
        elif sync.hsync_stopped(now) and self._spoken_to:
            dark, notes = Darkness.NO_HSYNC, ["HSYNC is stopped, so there is no PWM."]
        elif updates.unstarted and updates.vsync_stopped(now) and not self._shadow.settled:
            dark, notes = Darkness.NO_VSYNC, ["VSYNC has not started, so there is no PWM."]
        if self._direction.distrusted:
            notes = [f"The traffic contradicts read_bit={self._read_bit}, so it is not followed."]
        r_sense = self.context.options[R_SENSE]
        clocks = None if updates.vsync_stopped(now) else updates.clocks_in_period
        leds = tuple(led_states(self._shadow, r_sense, dark, clocks))
        state = DeviceState(1, self._shadow.state(), leds, tuple(notes))
        return sync.dimmed_by_vsync(state, now) if direct else state

    def finish(self, end: float) -> None:
        self._updates.finish(end)
        self._stb.finish(end)
        self._err_det.confirm(end)
        self._err_det.finish(end)

    def is_whole(self, decoded: Decoded) -> bool:
        """Return whether a frame that the capture cuts has surely lost nothing.

        Almost any byte is a legal command, so the tail of a burst passes for a frame. Only timing
        tells them apart: the clock must rest for longer before the first bit than between any two.
        """
        frame = decoded.frame
        if decoded.fault or not frame.cut_start:
            return not decoded.fault
        gaps = np.diff(frame.clocks)
        rested = frame.clocks[0] - frame.time > gaps.max() - 0.4 * gaps.min()
        return bool(rested) and not self._spi.clock_opened_high

    def skip_cut(self, decoded: Decoded) -> None:
        self._spoken_to, self._fresh = True, False
        super().skip_cut(decoded)

    def check_frame(self, frame: Frame) -> None:
        self._spoken_to, self._fresh = True, False
        if self._stb.blocks(frame):
            message = "A frame is sent while STB is low."
            self.context.emit(about_frame(shared.ACCESS_TOO_SOON, frame, message))
        else:
            since = self._stb.released_at
            self.context.report(
                too_soon(self.context, frame, since, rules.STARTUP_WAIT, "STB rises")
            )
        self._err_det.confirm(frame.end)
        self._listen(frame)

    def carry_out(self, decoded: Decoded) -> None:
        frame, blocks = decoded.frame, [block for block in decoded.blocks if block.count]
        contradiction = self._direction.weigh(blocks[0]) if blocks and not frame.bits % 8 else None
        if blocks and (contradiction or self._direction.distrusted):
            self.context.emit(replace(blocks[0], dropped="read_bit may be wrong"))
            self.context.report(contradiction)
            self.forget(frame.end)
            return
        self._updates.catch_up(frame.end)
        decoded.blocks = [part for block in blocks for part in self.access.mapped_parts(block)]
        self._updates.periods.frame(frame, decoded.blocks)
        super().carry_out(decoded)

    def store(self, block: Block, device: Device, judged: bool) -> Words:
        # In standby DVDD may be off, and then the write is lost.
        self._reads.assume(slice(block.address, block.stop), self._stb.held)
        return self._updates.write(block, judged and not block.frame.cut_end)

    def follow_answer(self, block: Block, device: Device) -> None:
        if self._stb.held:
            return
        pin_low = self._err_det.low_since is not None if "err_det" in self.context.probed else None
        if silence := self._reads.unanswered(block, bool(self.access.faults(block)), pin_low):
            self.context.emit(silence)
        else:
            self._reads.drop_wrong_assumptions(block)
            super().follow_answer(block, device)

    def explain_faults(
        self, faults: list[Finding], block: Block, device: Device
    ) -> Iterable[Event]:
        return self._status.by_cause(faults)

    def forget(self, time: float, addresses: slice = EVERYWHERE) -> None:
        self._updates.forget()

    def admits(self, batch: FrameBatch, run: slice) -> Flags | bool:
        started = batch.start_times.item(run.start) > self._stb.released_at + rules.STARTUP_WAIT
        return started and not self._stb.held and self._direction.admits(batch, run)

    def replay(self, batch: FrameBatch, index: int, blocks: list[Block]) -> None:
        frame, blocks = blocks[0].frame, list(map(self._completed, blocks))
        self._listen(frame)
        self._updates.catch_up(frame.end)
        self._updates.periods.frame(frame, blocks)
        super().replay(batch, index, blocks)

    def follow_rows(self, batch: FrameBatch, rows: Accesses) -> None:
        self._updates.periods.run(rows, batch.starts)
        self._reads.assume(rows.addresses, False)
        self._listen_to(batch, slice(rows.frames.item(0), rows.frames.item(-1) + 1))

    def follow_run(self, batch: FrameBatch, run: slice) -> None:
        super().follow_run(batch, run)
        self._listen_to(batch, run)

    def _listen(self, frame: Frame) -> None:
        reply = frame.reply_bytes(0, len(frame.data)) or b""
        self._reads.listen(reply, reply[:1])

    def _listen_to(self, batch: FrameBatch, run: slice) -> None:
        if batch.reply is not None:
            reply = batch.reply[batch.offsets[run.start] : batch.offsets[run.stop]]
            self._reads.listen(reply.tobytes(), batch.reply[batch.offsets[run]].tobytes())

    def _lighting(self, device: Device, now: float) -> tuple[float | None, bool]:
        """The condition of `light`."""
        updates = self._updates
        updates.catch_up(now)
        if self._stb.held or self._fresh:
            return (0, False) if self._stb.held else (1, True)
        stopped = updates.vsync_stopped(now) or updates.sync.hsync_stopped(now)
        return None if stopped else PWM_STEPS / updates.clocks_in_period, False

    def _completed(self, block: Block) -> Block:
        """The block with the other bytes of the 12-bit values of which it has only one."""
        words = {at: self._shadow.written_word(at) for _, _, at in lone_halves(block)}
        beside = {at: word for at, word in words.items() if word is not None}
        return replace(block, beside=beside) if beside else block

    def _on_standby(self, time: float) -> None:
        self._updates.stand_by(time)
        self._err_det.excused = True
        self._was_running |= not self._stb.low_from_start
        if self._was_running:
            self._fresh = False
            self.forget(time)
            self.context.emit(Reset(time, time, 1, "STB is low; the registers become unknown"))

    def _on_enable(self, time: float) -> None:
        if not (self._was_running or self._spoken_to or self._fresh):
            self._fresh = True
            self._reads.assume(EVERYWHERE)
            self.reset(
                (time, time), "power-up, assumed from the first rise of STB", self.possible[0]
            )
        self._updates.wake()
        self.context.alarm(time + rules.STARTUP_WAIT, lambda now: self._on_started(time, now))

    def _on_started(self, enabled_at: float, now: float) -> None:
        if not self._stb.held and self._stb.released_at == enabled_at:
            self._err_det.excused = False
            self._err_det.confirm(now)


def _incomplete(frame: Frame) -> Finding | None:
    if frame.bits % 8:
        message = f"The frame ends inside a byte, after {plural(frame.bits, 'bit')}."
    elif len(frame.data) < 2:
        message = "The frame has a command byte and no data."
    else:
        return None
    return about_frame(shared.FRAME_INCOMPLETE, frame, message)
