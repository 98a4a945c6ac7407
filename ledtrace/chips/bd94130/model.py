"""A chain of BD94130s, followed through a capture."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...buses.clocked import Exchange, Wiring
from ...buses.pulses import Edge
from ...buses.spi import Spi
from ...engine.access_rules import AccessRules, covered
from ...engine.bench import Bench
from ...engine.framing import about_frame, skip_cut_frame
from ...engine.latching import Latching
from ...engine.side_pins import ResetPin
from ...model import options
from ...model import rules as shared
from ...model.events import Block, Reset, Sync, finding
from ...model.state import Darkness, DeviceState, Snapshot
from ...signals.edges import HIGH
from ...signals.frame import Frame
from . import resets, rules, settings, status
from .chain import Chain, Routed
from .conditions import by_sync_pins
from .device import Condition, Device
from .failb import Failb
from .grammar import MAX_DEVICES
from .registers import DUTIES, REGISTERS
from .schedule import Geometry
from .sync import SyncInputs, TurnOnWait
from .wording import describe

DEVICES = options.device_count(MAX_DEVICES)


class Bd94130:
    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._chain = Chain(bench.options[DEVICES])
        self._devices = [Device(number + 1) for number in range(self._chain.possible)]
        self._access = AccessRules(bench, REGISTERS)
        self._latching = Latching(bench, rules.LONGEST_VSYNC_PERIOD)
        self._r_iset = rules.R_ISET.fit(bench)
        self._has_vsync = "vsync" in bench.probed
        gauges = bench.gauges_by_rule(rules.BUS_LIMITS)
        spi = Spi("scsb", Wiring("sclk", "sdi", "sdo"), bench.timebase, gauges, check_idle=True)
        bench.tap(spi, self._on_frame)
        self._enable = ResetPin(bench, "en", self._on_disable, self._on_enable)
        self._sync = SyncInputs(bench, self._asks_for_light)
        bench.watch("vsync", self._on_vsync)
        self._failb = Failb(bench, self._on_vio_off)
        bench.snapshots = self._snapshots
        if bench.options[options.STARTS_IN_RESET]:
            for device in self._devices:
                device.reset()

    @property
    def devices(self) -> int:
        return self._chain.length

    def state(self, now: float) -> Iterator[DeviceState]:
        for device in self._possible():
            condition = self._condition(device, now)
            state = device.state(now, self._r_iset, condition)
            if self._sync.direct_mode(now) and not condition.dark:
                state = self._sync.dimmed_by_vsync(state, now, unsure=condition.unsure)
            yield state

    def finish(self, end: float) -> None:
        # Once the turn-off sequence has disabled all channels, VSYNC may stop.
        shadows = [device.shadow for device in self._present() if device.enabled().any()]
        unstarted = all(device.reset_seen and not device.vsyncs for device in self._present())
        self._latching.finish(end, shadows, unstarted=unstarted, stopped=self._sync.stop_reported)
        self._sync.finish(end)
        self._enable.finish(end)
        if not self._starting:
            self._failb.confirm(end)
        self._failb.finish(end)
        if not self._chain.settled:
            self._bench.devices_guessed = True
            reason = "the capture does not show the length of the chain; set devices=N"
            self._bench.cannot_check(rules.DEVICE_ABSENT, reason)

    def _snapshots(self, now: float) -> Iterator[Snapshot]:
        if self._sync.direct_mode(now):
            yield from map(Snapshot.of, self.state(now))
            return
        for device in self._possible():
            yield device.shadow.snapshot(device.duties(now, self._condition(device, now)), DUTIES)

    @property
    def _starting(self) -> bool:
        return any(device.starting for device in self._present())

    @property
    def _turn_on_wait(self) -> TurnOnWait:
        devices = self._present()
        if any(device.starting or device.last_period_of_wait for device in devices):
            return TurnOnWait.RUNNING
        over = all(device.started or device.reset_seen for device in devices)
        return TurnOnWait.OVER if over else TurnOnWait.POSSIBLE

    def _asks_for_light(self, now: float) -> bool:
        return any(device.asks_for_light(now) for device in self._present())

    def _targets(self, block: Block) -> list[Device]:
        return [self._devices[block.device - 1]] if block.device else self._possible()

    def _present(self) -> list[Device]:
        return self._devices[: self._chain.length]

    def _possible(self) -> list[Device]:
        return self._devices[: self._chain.possible]

    def _condition(self, device: Device, now: float) -> Condition:
        if self._enable.held:
            return Condition("Held in reset: EN is low.", Darkness.HELD_IN_RESET)
        if self._failb.vio_off(now):
            note = "Held in reset: FAILB and SCSB are both low, as VIO is off."
            return Condition(note, Darkness.HELD_IN_RESET)
        return by_sync_pins(device, self._sync, now, has_vsync=self._has_vsync)

    def _on_frame(self, exchange: Exchange) -> None:
        bench, frame = self._bench, exchange.frame
        routed = self._route(frame)
        if routed is None:
            return
        bench.frames += 1
        if bench.narrating:
            bench.emit(describe(routed))
        bench.report(*exchange.findings)
        if refusal := self._enable.blocks(frame):
            bench.events += [replace(block, dropped="EN is low") for block in routed.blocks]
            bench.emit(refusal)
            return
        self._failb.confirm(frame.end)
        hasty = [resets.check_wait(bench, block, self._targets(block)) for block in routed.blocks]
        bench.report(*dict.fromkeys(hasty))
        overrun = self._sync.frame(frame)
        if frame.undefined_from is not None:
            self._forget()
        else:
            self._carry_out(routed, doubtful=overrun or not self._has_vsync)

    def _forget(self) -> None:
        """After a frame that could not be read, and may have written anything."""
        for device in self._devices:
            device.shadow.forget()

    def _route(self, frame: Frame) -> Routed | None:
        if frame.undefined_from is not None:
            return Routed(frame, np.empty(0, np.int64), 0)
        if self._enable.blocks(frame):
            # A chain in reset echoes nothing, and teaches nothing about itself.
            return self._chain.trial().route(replace(frame, reply=None))
        if frame.cut and not self._whole(self._chain.trial().route(frame)):
            skip_cut_frame(self._bench, frame)
            if frame.cut_start:
                self._forget()
            else:
                self._sync.frame(frame)  # a select that stays low across VSYNC is wrong in any case
            return None
        return self._chain.route(frame)

    def _whole(self, routed: Routed) -> bool:
        """Whether a frame that the capture cuts has surely lost nothing."""
        header, frame = routed.header, routed.frame
        if not header or routed.fault or not header.padded or not routed.blocks:
            return False
        if frame.cut_end and header.different_data and not self._chain.settled:
            return False
        if frame.cut_start and (routed.first or not routed.only_dummies_follow):
            return False
        span = frame.time, frame.end
        return not self._access.misdirected(header.op, header.address, header.count, span, None)

    def _carry_out(self, routed: Routed, doubtful: bool) -> None:
        bench, header, frame = self._bench, routed.header, routed.frame
        fault = routed.fault
        if header and not fault:
            target = None if header.broadcast else header.device
            span = frame.time, frame.end
            fault = self._access.misdirected(header.op, header.address, header.count, span, target)
        for block in routed.blocks:
            if block.op == "write":
                self._write(routed, block, judge=not fault, doubtful=doubtful)
                continue
            bench.emit(block)
            if block.values is not None and block.device and not fault:
                self._follow_read(block, self._devices[block.device - 1])
        for devices, addresses in routed.unseen:
            for device in self._devices[devices]:
                device.shadow.forget(addresses)
        if header and not header.padded and not fault:
            message = "The header has a 1 in a bit that must be 0."
            fault = about_frame(shared.RESERVED_BITS, frame, message)
        bench.report(fault)

    def _follow_read(self, block: Block, device: Device) -> None:
        device.shadow.advance(block.frame.end)
        self._access.follow_read(block, device.shadow, faults=False)
        self._bench.report(*status.by_cause(self._access.faults(block), block, device))

    def _write(self, routed: Routed, block: Block, judge: bool, doubtful: bool) -> None:
        bench, targets = self._bench, self._targets(block)
        arrived = routed.reaching(block, targets[0].number)
        bench.events += block.split(arrived, "the frame ends before it gets there")
        if judge:
            self._access.check_values(block)
        first_finding = len(bench.events)
        for device in targets:
            if count := routed.reaching(block, device.number):
                judged = judge and device.number <= self._chain.length
                self._apply(block.head(count), device, judged, doubtful)
        if block.device is None:
            # Every device finds the same in a broadcast, and once is enough.
            bench.events[first_finding:] = dict.fromkeys(bench.events[first_finding:])

    def _apply(self, block: Block, device: Device, judge: bool, doubtful: bool) -> None:
        bench, shadow, now = self._bench, device.shadow, block.frame.end
        guarded = judge and settings.guarded(block)
        dimming = guarded and device.dimming(now)
        if self._has_vsync:
            changed = self._latching.write(block, shadow, judge=judge)
        else:
            changed = shadow.write(*covered(REGISTERS, block))
        if doubtful:
            shadow.doubt(covered(REGISTERS, block)[0])
        if guarded:
            bench.report(*settings.check_changes(block, changed, device, dimming))
        if judge and settings.touches(block, DUTIES):
            bench.report(*settings.check_pulses(block, device, self._sure_clock(device, now)))
        if settings.sets(block, "SWRST"):
            self._reset_by_software(block, device)

    def _sure_clock(self, device: Device, now: float) -> float | None:
        """HSYNC's period, unless it would rest on settings that may not be final."""
        if self._sync.hsync_measured or (device.geometry.known and not device.starting):
            return self._sync.clock(now, device.geometry.clocks)
        return None

    def _reset_by_software(self, block: Block, device: Device) -> None:
        frame = block.frame
        if self._sync.hsync_stopped(frame.end):
            message = "SWRST is set while HSYNC is stopped, so the chip does not reset."
            self._bench.emit(about_frame(shared.NO_EFFECT, frame, message, block.device))
            return
        clock = self._sure_clock(device, frame.end)
        wait = resets.CLOCKS_AFTER_SWRST * (clock or 1 / rules.FASTEST_HSYNC)
        device.reset()
        device.software_reset = frame.end, wait
        self._latching.forget(device.shadow)
        self._bench.emit(Reset(*block.word_span(0), block.device, "SWRST"))
        # The datasheet does not say whether the rest of the block survives the reset.
        device.shadow.forget(slice(block.address + 1, block.stop))
        if device.number <= self._chain.length:
            self._bench.report(resets.check_rest_of_block(self._bench, block, wait))

    def _on_disable(self, time: float) -> None:
        self._failb.disable(time)
        self._shut_down(time, "EN falls", "EN is low")

    def _on_vio_off(self, time: float) -> bool:
        lit = self._asks_for_light(time)
        self._shut_down(time, "VIO goes off", "VIO is off")
        return lit

    def _shut_down(self, time: float, event: str, cause: str) -> None:
        if any(device.dimming(time) for device in self._present()):
            message = f"{event} while LEDs are lit and LEDEN is not cleared."
            self._bench.emit(finding(rules.SHUTDOWN_ORDER, (time, time), message))
        for device in self._devices:
            device.reset()
        self._latching.forget(*(device.shadow for device in self._devices))
        self._sync.interrupt(time)
        self._bench.emit(Reset(time, time, None, cause))

    def _on_enable(self, time: float) -> None:
        self._failb.excused = False
        self._sync.enable(time)

    def _on_vsync(self, edge: Edge) -> None:
        if edge.opening or self._enable.held:
            return
        if edge.level != HIGH:
            self._sync.fall(edge.time)
            return
        geometries = [Geometry.of(device.shadow) for device in self._present()]
        geometry = next((g for g in geometries if g.known), geometries[0])
        self._sync.rise(edge.time, geometry, self._turn_on_wait, self._latching.latch(edge.time))
        if not self._starting:
            self._failb.confirm(edge.time)
        self._latch(edge.time)

    def _latch(self, time: float) -> None:
        latched, end, estimated = 0, time, not self._sync.hsync_measured
        for device in self._possible():
            clocks = device.geometry.clocks
            if not self._sync.hsync_measured and (clock := self._sync.clock(time, clocks)):
                device.schedule_late(clock)
            waiting = device.latch(time)
            if waiting is None:
                continue
            due = device.schedule(time, self._sync.clock(time, device.geometry.clocks))
            if not self._sync.hsync_measured:
                device.schedule_at_the_latest()
            if device.number <= self._chain.length and waiting.any():
                self._bench.report(settings.check_delays(device, waiting, time))
                latched += int(waiting.sum())
                end = float(np.fmax.reduce(due[waiting], initial=end))
                estimated = estimated or not device.schedule_known
        self._bench.emit(Sync(time, end, latched, estimated and end > time))
