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
from . import rules, settings, status
from .chain import Chain, Routed
from .conditions import by_sync_pins
from .device import Condition, Device, full_current_ma
from .failb import Failb
from .grammar import MAX_DEVICES, WORD_BITS, Header
from .registers import DUTIES, REGISTERS
from .resets import ResetWaits
from .schedule import Geometry
from .sync import ClockBounds, SyncInputs, TurnOnWait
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
        self._sync = SyncInputs(bench, self._asks_for_light, self._light_known)
        self._reset_waits = ResetWaits(bench)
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
        self._follow_clock(end)
        self._reset_waits.end()
        self._enable.finish(end)
        self._failb.end(end, starting=self._starting, switched_off=not shadows)
        if any(map(settings.has_unjudged_duties, self._present())):
            reason = "whether the lowest duties last 0.6 µs depends on HSYNC's unknown rate"
            self._bench.cannot_check(shared.VALUE_OUT_OF_RANGE, reason)
        if not self._chain.settled:
            self._bench.devices_guessed = True
            reason = "the capture does not show the length of the chain; set devices=N"
            self._bench.cannot_check(rules.DEVICE_ABSENT, reason)

    def _snapshots(self, now: float) -> Iterator[Snapshot]:
        if self._sync.direct_mode(now):
            yield from map(Snapshot.of, self.state(now))
            return
        for device in self._possible():
            yield device.snapshot(now, self._condition(device, now))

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

    def _light_known(self, now: float) -> bool:
        devices = self._present()
        lit = any(device.surely_lit(now).any() for device in devices)
        return lit or all(device.surely_dark(now) for device in devices)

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
        if routed.blocks and self._reset_waits.running:
            numbers = [device.number for block in routed.blocks for device in self._targets(block)]
            self._reset_waits.access(routed.blocks[0], numbers)
        overrun = self._sync.frame(frame, routed.blocks)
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
                # A select that stays low across VSYNC is wrong in any case.
                self._sync.frame(frame, self._chain.trial().route(frame).blocks)
            return None
        return self._chain.route(frame)

    def _whole(self, routed: Routed) -> bool:
        """Whether a frame that the capture cuts has surely lost nothing."""
        header, frame = routed.header, routed.frame
        if not header or routed.fault or routed.findings or not header.padded or not routed.blocks:
            return False
        if frame.cut_end and header.different_data and not self._chain.settled:
            return False
        if frame.cut_start and not self._starts_whole(routed, header):
            return False
        span = frame.time, frame.end
        return not self._access.misdirected(header.op, header.address, header.count, span, None)

    def _starts_whole(self, routed: Routed, header: Header) -> bool:
        """Whether a legal frame that is open at the first sample is not the tail of another."""
        if routed.first or not routed.only_dummies_follow:
            return False
        # The header of a block write to one device is made of words that data may hold too.
        if header.broadcast or header.single or header.op == "read":
            return True
        frame, gaps = routed.frame, np.diff(routed.frame.clocks)
        pause = gaps[WORD_BITS - 1 :: WORD_BITS].max()
        between_words = pause > 1.5 * gaps.min() and frame.clocks[0] - frame.time < pause
        if between_words and frame.reply is None:
            return False
        return not self._access.bad_values(routed.blocks[0])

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
        bench.report(fault, *routed.findings)
        if header and header.op == "read" and routed.echo_wrong:
            for rule in shared.READBACK_MISMATCH, shared.CHIP_FAULT:
                bench.cannot_check(rule, "SDO does not echo SDI, so its answers are not believed")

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
        if settings.sets(block, "SWRST"):
            self._reset_by_software(routed, block)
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
            bench.report(*settings.check_duties(block, device))

    def _clock_bounds(self, now: float) -> ClockBounds | None:
        """HSYNC's period, unless it would rest on settings that may not be final."""
        final = (d.geometry for d in self._present() if d.geometry.known and not d.starting)
        return self._sync.clock_bounds(now, next(final, None))

    def _follow_clock(self, now: float) -> None:
        """Judge what depends on the rate of HSYNC, if that is known."""
        if self._enable.held or not (clock := self._clock_bounds(now)):
            return
        self._reset_waits.clock_known(clock.shortest)
        for device in self._present():
            self._bench.report(settings.check_new_clock(device, clock.longest, now))
            device.clock = clock.longest

    def _reset_by_software(self, routed: Routed, block: Block) -> None:
        frame = block.frame
        devices = [d for d in self._targets(block) if routed.reaching(block, d.number)]
        if not devices:
            return
        if self._sync.hsync_stopped(frame.end):
            message = "SWRST is set while HSYNC is stopped, so the chip does not reset."
            self._bench.emit(about_frame(shared.NO_EFFECT, frame, message, block.device))
            return
        clock = self._clock_bounds(frame.end)
        for device in devices:
            device.reset()
            # The datasheet does not say whether the rest of the block survives the reset.
            device.shadow.forget(slice(block.address + 1, block.stop))
        self._latching.forget(*(device.shadow for device in devices))
        self._bench.emit(Reset(*block.word_span(0), block.device, "SWRST"))
        numbers = [device.number for device in devices]
        self._reset_waits.begin(block, numbers, clock and clock.shortest)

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
        self._sync.interrupt(time)
        for device in self._devices:
            device.reset()
        self._latching.forget(*(device.shadow for device in self._devices))
        self._reset_waits.end()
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
        time, starved = edge.time, self._latching.latch(edge.time)
        self._sync.rise(time, self._geometries(time), self._turn_on_wait, starved)
        if not self._starting:
            self._failb.confirm_unless_sinking(time)
        self._latch(time)
        self._follow_clock(time)
        if self._r_iset:
            self._check_feedback(full_current_ma(self._r_iset), time)

    def _geometries(self, now: float) -> dict[int, Geometry]:
        """By device, the different geometries of those that are lit, or else any one."""
        everyone = [(device, Geometry.of(device.shadow)) for device in self._present()]
        known = [(device, geometry) for device, geometry in everyone if geometry.known]
        if len({geometry for _, geometry in known}) > 1:
            lit = {g: d.number for d, g in reversed(known) if d.asks_for_light(now)}
            if lit:
                return {number: geometry for geometry, number in reversed(lit.items())}
        device, geometry = (known or everyone)[0]
        return {device.number: geometry}

    def _check_feedback(self, full_ma: float, now: float) -> None:
        for device in self._present():
            found = settings.check_feedback(device, full_ma, now)
            self._bench.report(None if device.feedback_reported else found)
            device.feedback_reported = found is not None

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
