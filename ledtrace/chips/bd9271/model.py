"""A BD9271, followed through a capture."""

from collections.abc import Iterator
from dataclasses import replace

from ...buses.clocked import Exchange, Wiring
from ...buses.spi import Spi
from ...engine.access_rules import AccessRules, covered
from ...engine.bench import Bench
from ...engine.framing import about_frame, skip_cut_frame
from ...engine.side_pins import FaultPin, ResetPin, too_soon
from ...model import options
from ...model import rules as shared
from ...model.events import Block, Finding, Reset
from ...model.shadow import Shadow
from ...model.state import Darkness, DeviceState
from ...signals.frame import Frame
from . import frames, rules
from .direction import READ_BIT, DirectionCheck
from .grammar import Header, parse_header
from .halves import lone_halves
from .leds import R_SENSE, led_states
from .reads import Reads
from .registers import REGISTERS
from .updates import Updates

_STANDBY = "Standby", "Standby", "S"


class Bd9271:
    devices = 1

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._shadow = Shadow(REGISTERS)
        self._access = AccessRules(bench, REGISTERS)
        self._read_bit = bench.options[READ_BIT]
        self._direction = DirectionCheck(self._read_bit)
        self._reads = Reads(bench, self._access, self._shadow)
        self._spoken_to = False
        self._was_running = False
        """Whether STB has been high."""
        self._fresh = bench.options[options.STARTS_IN_RESET]
        """Whether the chip is as its power-up left it."""
        if self._fresh:
            self._shadow.reset()
        gauges = bench.gauges_by_rule(rules.BUS_LIMITS)
        self._spi = Spi("cs", Wiring("clk", "di", "do"), bench.timebase, gauges)
        bench.tap(self._spi, self._on_frame)
        self._stb = ResetPin(bench, "stb", self._on_standby, self._on_enable, texts=_STANDBY)
        self._updates = Updates(bench, self._shadow)
        self._updates.unstarted = self._fresh
        self._err_det = FaultPin(bench, "err_det")

    def state(self, now: float) -> Iterator[DeviceState]:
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
        r_sense = self._bench.options[R_SENSE]
        clocks = None if updates.vsync_stopped(now) else updates.clocks_in_period
        leds = tuple(led_states(self._shadow, r_sense, dark, clocks))
        state = DeviceState(1, self._shadow.state(), leds, tuple(notes))
        yield sync.dimmed_by_vsync(state, now) if direct else state

    def finish(self, end: float) -> None:
        self._updates.finish(end)
        self._stb.finish(end)
        self._err_det.confirm(end)
        self._err_det.finish(end)

    def _on_frame(self, exchange: Exchange) -> None:
        bench, frame = self._bench, exchange.frame
        self._spoken_to, self._fresh = True, False
        readable = frame.data and frame.undefined_from is None
        header = parse_header(frame.data[0], self._read_bit) if readable else None
        fault = self._fault(frame, header)
        if frame.cut and (fault or not header or not self._uncut(frame)):
            skip_cut_frame(bench, frame)
            if frame.cut_start:
                self._updates.forget()
            return
        bench.frames += 1
        if bench.narrating:
            bench.emit(frames.describe(frame, header))
        bench.report(*exchange.findings, self._too_soon(frame))
        self._err_det.confirm(frame.end)
        self._reads.listen(frame)
        if frame.undefined_from is not None:
            self._updates.forget()
        elif header and len(frame.data) > 1:
            self._carry_out(frames.block_of(frame, header), header, fault)
        else:
            bench.report(fault)

    def _fault(self, frame: Frame, header: Header | None) -> Finding | None:
        if (fault := frames.incomplete(frame)) or not header:
            return fault
        return self._access.misdirected(*header, len(frame.data) - 1, (frame.time, frame.end), 1)

    def _uncut(self, frame: Frame) -> bool:
        return not frame.cut_start or frames.starts_whole(frame, self._spi.clock_opened_high)

    def _too_soon(self, frame: Frame) -> Finding | None:
        if self._stb.blocks(frame):
            return about_frame(shared.ACCESS_TOO_SOON, frame, "A frame is sent while STB is low.")
        return too_soon(self._bench, frame, self._stb.released_at, rules.STARTUP_WAIT, "STB rises")

    def _carry_out(self, block: Block, header: Header, fault: Finding | None) -> None:
        bench = self._bench
        suspicion = None if block.frame.bits % 8 else self._direction.weigh(block.frame, header)
        if suspicion or self._direction.distrusted:
            bench.emit(replace(block, dropped="read_bit may be wrong"))
            bench.report(suspicion)
            self._updates.forget()
            return
        self._updates.catch_up(block.frame.end)
        block = self._completed(block)
        mapped = max(0, REGISTERS.size - block.address)
        bench.events += block.split(mapped, "there is no such register")
        bench.report(fault)
        if block.values is None or not mapped:
            return
        block = block.head(mapped)
        if block.op == "read":
            if not fault and not self._stb.held:
                self._reads.follow(block)
            return
        if not fault:
            self._access.check_values(block)
        # In standby DVDD may be off, and then the write is lost.
        self._reads.assume(covered(REGISTERS, block)[0].addresses, self._stb.held)
        self._updates.write(block, judge=not fault and not block.frame.cut_end)

    def _completed(self, block: Block) -> Block:
        """With the other bytes of the 12-bit values of which it has only one."""
        others = (other for _, _, other in lone_halves(block))
        words = {at: self._shadow.written_words(slice(at, at + 1)).item() for at in others}
        beside = {at: word for at, word in words.items() if word >= 0}
        return replace(block, beside=beside) if beside else block

    def _on_standby(self, time: float) -> None:
        self._updates.stand_by(time)
        self._err_det.excused = True
        self._was_running |= not self._stb.low_from_start
        if self._was_running:
            self._fresh = False
            self._updates.forget()
            self._bench.emit(Reset(time, time, 1, "STB is low; the registers become unknown"))

    def _on_enable(self, time: float) -> None:
        if not (self._was_running or self._spoken_to or self._fresh):
            self._fresh = True
            self._shadow.reset()
            self._reads.assume(slice(None))
            self._bench.emit(Reset(time, time, 1, "power-up, assumed from the first rise of STB"))
        self._updates.standby = False
        self._bench.alarm(time + rules.STARTUP_WAIT, lambda now: self._on_started(time, now))

    def _on_started(self, enabled_at: float, now: float) -> None:
        if not self._stb.held and self._stb.released_at == enabled_at:
            self._err_det.excused = False
            self._err_det.confirm(now)
