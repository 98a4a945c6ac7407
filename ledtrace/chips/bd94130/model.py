"""A chain of BD94130s on the register model: its routing, its hooks and its resets."""

from collections.abc import Hashable, Iterable, Iterator, Sequence

import numpy as np

from ...buses.clocked import BusLines, Flags, FrameBatch, Indices
from ...buses.pulses import Edge
from ...buses.spi import Spi
from ...engine.access_rules import covered
from ...engine.access_table import AccessTable
from ...engine.context import ModelContext
from ...engine.framing import about_frame, access_texts
from ...engine.hooks import AtOnce, Write
from ...engine.light import LightSource
from ...engine.side_pins import ResetPin
from ...engine.spi_model import SpiModel
from ...model import options
from ...model import rules as shared
from ...model.events import Accesses, Block, Event, Finding, Reset, Words, finding
from ...model.state import Darkness, DeviceState, Snapshot
from ...signals.edges import HIGH
from ...signals.frame import Frame
from . import grammar, rules, settings, status
from .chain import Chain, data_words
from .device import Bd94130Device, Condition
from .failb import Failb
from .grammar import MAX_DEVICES, WORD_BITS, Parsed, name_target
from .light import light
from .registers import DUTIES, REGISTERS, REVISIONS
from .routing import Routed, echoed_and_padded
from .updates import Updates

DEVICES = options.device_count(MAX_DEVICES)


class Bd94130(SpiModel[Bd94130Device, Routed]):
    def __init__(self, context: ModelContext) -> None:
        given = context.options[DEVICES]
        self._chain = Chain(given, given=True, settled=True) if given else Chain()
        devices = [Bd94130Device(number + 1) for number in range(self._chain.possible)]
        super().__init__(context, REGISTERS, devices, grammar.FRAME, devices=1, ahead=0)
        self._enable = self.reset_pin = ResetPin(context, "en", self._on_disable, self._on_enable)
        self._updates = Updates(context, lambda: self.possible[: self._chain.length])
        self.latching, self._sync = self._updates.latching, self._updates.sync
        context.watch("vsync", self._on_vsync)
        self._failb = Failb(context, self._on_vio_off)
        self._overrun = False
        """Whether VSYNC rose inside the present frame."""
        self._was_dimming = False
        """Of the device that stores the present write, before it."""
        self.on_write(settings.GUARDED, self._on_setting)
        self.on_write(REVISIONS, self._on_revision, AtOnce(settings.unchanged))
        self.on_write(DUTIES, self._on_duties, AtOnce(settings.duties_pass))
        self.on_write(["SRSST"], self._on_srsst)
        context.snapshots = self._snapshots
        context.light = LightSource(light, self._lighting, ["vsync"], "vsync")
        checkers = context.checkers_by_rule(rules.BUS_LIMITS)
        wiring = BusLines("sclk", "sdi", "sdo", echoes=True)
        self.attach(Spi("scsb", wiring, context.timebase, checkers, check_idle=True).batch)

    @property
    def devices(self) -> int:
        return self._chain.length

    def device_state(self, device: Bd94130Device, now: float) -> DeviceState:
        condition = self._condition(device, now)
        state = device.state(now, self._updates.r_iset, condition)
        if self._sync.direct_mode(now) and not condition.dark:
            return self._sync.dimmed_by_vsync(state, now, unsure=condition.unsure)
        return state

    def finish(self, end: float) -> None:
        self._updates.finish(end)
        super().finish(end)
        self._failb.end(end, self._updates.starting, self._updates.switched_off)
        if not self._chain.settled:
            self.context.devices_guessed = True
            reason = "the capture does not show the length of the chain; set devices=N"
            self.context.cannot_check(rules.DEVICE_ABSENT, reason)

    # A frame by itself.

    def decode(self, frame: Frame) -> Routed:
        # A chain in reset echoes nothing.
        routed = Routed(frame, self._chain, echoes=not self.refusal(frame))
        if (parsed := routed.parsed) and not routed.fault:
            target, span = None if parsed.broadcast else parsed.device, (frame.time, frame.end)
            routed.fault = self.access.misdirected(
                parsed.op, parsed.address, parsed.count, span, target
            )
            if not (routed.fault or parsed.zeros_kept):
                message = "The header has a 1 in a bit that must be 0."
                routed.findings.insert(0, about_frame(shared.RESERVED_BITS, frame, message))
        routed.judged = not routed.fault
        return routed

    def describe(self, routed: Routed) -> tuple[str, ...]:
        if parsed := routed.parsed:
            target = name_target(parsed.broadcast, parsed.device)[0]
            return access_texts(REGISTERS, parsed.op, parsed.address, parsed.count, target)
        return super().describe(routed) if routed.fault else ("No header passes the probe", "Empty")

    def is_whole(self, routed: Routed) -> bool:
        frame = routed.frame
        if not super().is_whole(routed) or routed.findings or not routed.parsed:
            return False
        if frame.cut_end and routed.parsed.different_data and not self._chain.settled:
            return False
        return not frame.cut_start or self._starts_whole(routed, routed.parsed)

    def _starts_whole(self, routed: Routed, parsed: Parsed) -> bool:
        """Whether a legal frame that is open at the first sample is not the tail of another."""
        if routed.ahead or parsed.dummies.words > 2 * MAX_DEVICES or data_words(routed.dummies):
            return False
        # Only the header of a block write to one device is made of words that data may hold too.
        if parsed.broadcast or parsed.single or parsed.op == "read":
            return True
        frame, gaps = routed.frame, np.diff(routed.frame.clocks)
        pause = gaps[WORD_BITS - 1 :: WORD_BITS].max()
        between_words = pause > 1.5 * gaps.min() and frame.clocks[0] - frame.time < pause
        if between_words and frame.reply is None:
            return False
        return not self.access.bad_values(routed.blocks[0])

    def skip_cut(self, routed: Routed) -> None:
        super().skip_cut(routed)
        if not routed.frame.cut_start:
            # A select that stays low across VSYNC is wrong in any case.
            self._updates.frame(routed.frame, routed.blocks, self._chain.ahead)
            self._sync.frame(routed.frame, routed.blocks)

    def lose(self, frame: Frame, findings: Iterable[Finding], may_write: bool = True) -> None:
        super().lose(frame, findings, may_write)
        self._updates.frame(frame, (), self._chain.ahead)
        self._sync.frame(frame, ())

    def check_frame(self, frame: Frame) -> None:
        self._failb.confirm(frame.end)

    def carry_out(self, routed: Routed) -> None:
        self._chain = routed.chain
        del self.possible[self._chain.possible :]
        self._updates.reset_waits.access(routed.frame, routed.blocks)
        self._overrun = self._sync.frame(routed.frame, routed.blocks)
        super().carry_out(routed)
        self._updates.frame(routed.frame, routed.blocks, self._chain.ahead)
        for devices, addresses in routed.unseen:
            for device in self.possible[devices]:
                device.forget(routed.frame.end, addresses)
        self.context.events += routed.findings
        if routed.echo_wrong and routed.parsed and routed.parsed.op == "read":
            for rule in shared.READBACK_MISMATCH, shared.CHIP_FAULT:
                self.context.cannot_check(
                    rule, "SDO does not echo SDI, so its answers are not used"
                )

    def deliveries(self, block: Block) -> Iterable[tuple[Bd94130Device, Block]]:
        if block.device:
            return super().deliveries(block)
        counts = ((device, self._chain.reaching(block, device.number)) for device in self.possible)
        return [(device, block.head(count)) for device, count in counts if count]

    def store(self, block: Block, device: Bd94130Device, judged: bool) -> Words:
        guarded = judged and settings.guarded(block)
        self._was_dimming = guarded and device.dimming(block.frame.end)
        changed = super().store(block, device, judged)
        if self._overrun:
            device.shadow.doubt(covered(REGISTERS, block)[0])
        return changed

    def follow_answer(self, block: Block, device: Bd94130Device) -> None:
        device.shadow.advance(block.frame.end)
        super().follow_answer(block, device)

    def explain_faults(
        self, faults: list[Finding], block: Block, device: Bd94130Device
    ) -> Iterable[Event]:
        return status.by_cause(faults, block, device)

    # Hooks.

    def _on_setting(self, write: Write[Bd94130Device]) -> None:
        if write.judged:
            self.context.events += settings.check_changes(write, self._was_dimming)

    def _on_revision(self, write: Write[Bd94130Device]) -> None:
        if write.block.address > settings.LAST_GUARDED:  # else the whole block has been checked
            self._on_setting(write)

    def _on_duties(self, write: Write[Bd94130Device]) -> None:
        if write.judged:
            self.context.events += settings.check_duties(write.block, write.device)

    def _on_srsst(self, write: Write[Bd94130Device]) -> None:
        block, device, now = write.block, write.device, write.block.frame.end
        if not settings.sets(block, "SWRST"):
            return
        if self._sync.hsync_stopped(now):
            message = "SWRST is set while HSYNC is stopped, so the chip does not reset."
            self.context.emit(about_frame(shared.NO_EFFECT, block.frame, message, block.device))
            return
        clock = self._updates.clock_bounds(now)
        device.reset(now)
        # The datasheet does not say whether the rest of the block survives the reset.
        device.forget(now, slice(block.address + 1, block.stop))
        self._updates.latching.forget(device.shadow)
        self.context.emit(Reset(*block.word_span(0), block.device, "SWRST"))
        if device.number <= self.devices:
            self.context.run_ends = True
            self._updates.reset_waits.begin(block, clock and clock.shortest)

    # Runs of frames.

    @property
    def routing(self) -> Hashable:
        return tuple(vars(self._chain).values())

    def tabulate(self, batch: FrameBatch, sound: Flags) -> AccessTable:
        sound &= self._chain.ahead == 0
        return super().tabulate(batch, sound)

    def is_plain(self, routed: Routed) -> bool:
        """Whether a frame does nothing but its accesses, and shows nothing new of the chain."""
        everyone = self._chain.certain or all(block.device for block in routed.blocks)
        remarkable = routed.findings or routed.unseen or routed.chain != self._chain
        return super().is_plain(routed) and everyone and not remarkable

    def like_samples(
        self, batch: FrameBatch, frames: Indices, kinds: Indices, samples: Sequence[Routed]
    ) -> Flags:
        layouts = [sample.parsed for sample in samples]
        delay = self._chain.delay or self._chain.possible
        return echoed_and_padded(batch, frames, kinds, layouts, delay)

    def admits(self, batch: FrameBatch, run: slice) -> Flags | bool:
        over = self._updates.reset_waits.over(batch.start_times.item(run.start))
        return over and super().admits(batch, run)

    def replay(self, batch: FrameBatch, index: int, blocks: list[Block]) -> None:
        self._overrun = False
        super().replay(batch, index, blocks)
        self._updates.periods.frame(blocks[0].frame, blocks)

    def follow_rows(self, batch: FrameBatch, rows: Accesses) -> None:
        self._updates.periods.run(rows, batch.starts)

    def follow_run(self, batch: FrameBatch, run: slice) -> None:
        super().follow_run(batch, run)
        last = self.decode(batch.frame(run.stop - 1))
        self._sync.frame(last.frame, last.blocks)

    # The pins beside the bus.

    def _condition(self, device: Bd94130Device, now: float) -> Condition:
        if self._enable.held:
            return Condition("Held in reset: EN is low.", Darkness.HELD_IN_RESET)
        if self._failb.vio_off(now):
            note = "Held in reset: FAILB and SCSB are both low, as VIO is off."
            return Condition(note, Darkness.HELD_IN_RESET)
        return self._updates.condition(device, now)

    def _lighting(self, device: Bd94130Device, now: float) -> tuple[float | None, bool]:
        """The condition of `light`. When a sync pin that stops puts the LEDs out is not known."""
        _, dark, unsure, clocks = self._condition(device, now)
        off = dark is Darkness.HELD_IN_RESET or (dark and device.starting)
        return 0 if off else None if dark or unsure or clocks else 1, self._sync.direct_mode(now)

    def _snapshots(self, now: float) -> Iterator[Snapshot]:
        if self._sync.direct_mode(now):
            return map(Snapshot.of, self.state(now))
        return (device.snapshot(now, self._condition(device, now)) for device in self.possible)

    def _on_vsync(self, edge: Edge) -> None:
        if edge.opening or self._enable.held:
            return
        if edge.level != HIGH:
            self._sync.fall(edge.time)
            return
        if not self._updates.starting:
            self._failb.confirm_unless_sinking(edge.time)
        self._updates.rise(edge.time, self.possible)

    def _on_enable(self, time: float) -> None:
        self._failb.excused = False
        self._sync.enable(time)

    def _on_disable(self, time: float) -> None:
        self._failb.disable(time)
        self._shut_down(time, "EN falls", "EN is low")

    def _on_vio_off(self, time: float) -> bool:
        lit = self._updates.asks_for_light(time)
        self._shut_down(time, "VIO goes off", "VIO is off")
        return lit

    def _shut_down(self, time: float, event: str, cause: str) -> None:
        if any(device.dimming(time) for device in self.possible[: self.devices]):
            message = f"{event} while LEDs are lit and LEDEN is not cleared."
            self.context.emit(finding(rules.SHUTDOWN_ORDER, (time, time), message))
        self._updates.interrupt(time)
        self.reset((time, time), cause)
