"""The register model: what every chip with registers does with a frame.

That is to leave out cut and undefined frames, to drop those sent in a reset, to narrate, to apply
the access rules, to keep the shadow, and to take runs of short frames together. A chip adds how a
frame is decoded, hooks on the registers that do more than store, and its LEDs.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

from ..buses.clocked import Flags, FrameBatch
from ..model import options
from ..model.events import (
    Accesses,
    Block,
    Event,
    Finding,
    Label,
    Reset,
    Span,
    Transfer,
    Words,
)
from ..model.registers import RegisterMap
from ..model.state import DeviceState
from ..signals.frame import Frame
from ..signals.two_level import Window
from .access_rules import AccessRules, covered
from .access_table import AccessTable
from .context import ModelContext
from .device import EVERYWHERE, Device
from .framing import access_texts, skip_cut_frame
from .hooks import AtOnce, Hooks, Registers, Write
from .latching import Latching
from .run_taker import RunTaker
from .side_pins import ResetPin

D = TypeVar("D", bound=Device)


@dataclass
class Decoded:
    """What a frame asks of the chip."""

    frame: Frame
    blocks: list[Block] = field(default_factory=list)
    """Those that the chip does not take are `dropped`."""
    labels: Sequence[Label] = ()
    fault: Finding | None = None
    """What is wrong with the frame. It is reported after the blocks."""
    judged: bool = True
    """False if the fault puts the values in doubt, so that they raise no findings of their own."""


F = TypeVar("F", bound=Decoded)
"""A chip's own kind of decoded frame."""


class RegisterModel(ABC, Generic[D, F]):
    """Carries out the frames of a bus on its devices' shadows.

    Call `attach` last in a subclass's constructor, once its pins and hooks are set up.
    """

    def __init__(self, context: ModelContext, registers: RegisterMap, devices: list[D]) -> None:
        self.context, self.registers = context, registers
        self.possible = devices
        """Every device that there may be, in order."""
        self.access = AccessRules(context, registers)
        self.reset_pin: ResetPin | None = None
        """While it holds the chip in reset, frames are dropped."""
        self.latching: Latching | None = None
        """For a chip whose values wait for VSYNC."""
        self.guards: Hooks[D] = Hooks(registers)
        self.write_hooks: Hooks[D] = Hooks(registers)
        self.read_hooks: Hooks[D] = Hooks(registers)

    def attach(self, bus: Callable[[Window], FrameBatch | None]) -> None:
        """Take the frames of a bus from now on."""
        self.context.tap_bus(bus, self.on_frame, RunTaker(self))
        if self.context.options[options.STARTS_IN_RESET]:
            for device in self.possible:
                device.reset(0.0)

    # What a chip adds.

    @abstractmethod
    def on_frame(self, batch: Any, index: int) -> None:
        """Decode a frame of the bus, and pass it to `take`, `lose` or `skip_cut`."""

    @abstractmethod
    def device_state(self, device: D, now: float) -> DeviceState:
        """The device's registers and LEDs."""

    def guard(
        self,
        registers: Registers,
        why_dropped: Callable[[Block, D], tuple[str, Finding | None] | None],
        at_once: AtOnce[D] | None = None,
    ) -> None:
        """Ask before each write of one of these registers whether the device drops it."""
        self.guards.add(registers, why_dropped, at_once)

    def on_write(
        self,
        registers: Registers,
        handler: Callable[[Write[D]], None],
        at_once: AtOnce[D] | None = None,
    ) -> None:
        """Call `handler` once a device has stored a block that touches these registers."""
        self.write_hooks.add(registers, handler, at_once)

    def on_read(
        self,
        registers: Registers,
        handler: Callable[[Block, D], None],
        at_once: AtOnce[D] | None = None,
    ) -> None:
        """Call `handler` once the shadow has followed an answer that touches these registers."""
        self.read_hooks.add(registers, handler, at_once)

    # What the engine asks.

    @property
    def devices(self) -> int:
        return len(self.possible)

    def state(self, now: float) -> Iterator[DeviceState]:
        return (self._state_with_assumed_duties(device, now) for device in self.possible)

    def _state_with_assumed_duties(self, device: D, now: float) -> DeviceState:
        """`device_state`, where an unknown duty also says what it is if unknown settings allow."""
        state = self.device_state(device, now)
        if all(led.duty is not None for led in state.leds):
            return state
        with device.shadow.assuming() as differs:
            assumed = self.device_state(device, now) if differs else state
        leds = (
            led if other.asked in (None, led.asked) else replace(led, assumed=other.asked)
            for led, other in zip(state.leds, assumed.leds, strict=True)
        )
        return replace(state, leds=tuple(leds))

    def finish(self, end: float) -> None:
        if self.reset_pin:
            self.reset_pin.finish(end)

    # A frame by itself. A chip overrides the steps in which it differs.

    def is_whole(self, decoded: F) -> bool:
        """Whether a frame that the capture cuts has surely lost nothing."""
        return bool(decoded.blocks) and not decoded.fault

    def skip_cut(self, decoded: F) -> None:
        """Leave out a cut frame. One at the start may have written anything."""
        skip_cut_frame(self.context, decoded.frame)
        if decoded.frame.cut_start:
            self.forget(decoded.frame.end)

    def lose(self, frame: Frame, findings: Iterable[Finding], may_write: bool = True) -> None:
        """Leave out a frame whose bits cannot be trusted."""
        self.context.frames += 1
        outcome = "registers become unknown" if may_write else "left out"
        self.context.emit(Transfer(frame, (f"Undefined levels; {outcome}", "Undefined", "x")))
        self.context.events += findings
        if not self.refusal(frame):
            self.check_frame(frame)
            if may_write:
                self.forget(frame.end)

    def take(self, decoded: F, findings: Iterable[Finding]) -> None:
        """Count and narrate a frame, and carry it out unless the chip is in reset."""
        context = self.context
        context.frames += 1
        if context.narrating:
            context.emit(Transfer(decoded.frame, self.describe(decoded), tuple(decoded.labels)))
        context.events += findings
        if self.reset_pin and (refusal := self.refusal(decoded.frame)):
            dropped = f"{self.reset_pin.name} is low"
            context.events += [*(replace(b, dropped=dropped) for b in decoded.blocks), refusal]
        else:
            self.check_frame(decoded.frame)
            self.carry_out(decoded)

    def describe(self, decoded: F) -> tuple[str, ...]:
        """A frame's texts, from long to short."""
        if not decoded.blocks:
            return "Illegal frame", "Illegal", "!"
        first, count = decoded.blocks[0], sum(block.count for block in decoded.blocks)
        return access_texts(self.registers, first.op, first.address, count)

    def refusal(self, frame: Frame) -> Finding | None:
        """The finding for a frame that the chip cannot take, since it is in reset."""
        return self.reset_pin.blocks(frame) if self.reset_pin else None

    def check_frame(self, frame: Frame) -> None:
        """Judge when a frame comes, whatever it says."""

    def carry_out(self, decoded: F) -> None:
        for block in decoded.blocks:
            if block.op == "write":
                self.write(block, decoded.judged)
            else:
                self.read(block, decoded.judged)
        self.context.report(decoded.fault)

    def write(self, block: Block, judged: bool = True) -> None:
        """List a write, judge its values, store them and call their hooks."""
        if guards := not block.dropped and self.guards.touched_by(block.address, block.count):
            if block.count > 1:
                for index in range(block.count):
                    self.write(block.tail(index).head(1), judged)
                return
            device = self.possible[(block.device or 1) - 1]
            for guard in guards:
                if verdict := guard(block, device):
                    self.context.emit(replace(block, dropped=verdict[0]))
                    self.context.report(verdict[1] if judged else None)
                    return
        events = self.context.events
        events.append(block)
        if block.dropped:
            return
        if judged:
            events += self.access.bad_values(block)
        first_event = len(events)
        for device, part in self.deliveries(block):
            # A device that may not be there follows a broadcast, but raises no findings.
            own = judged and device.number <= self.devices
            changed = self.store(part, device, own)
            if handlers := self.write_hooks.touched_by(part.address, part.count):
                write = Write(part, device, changed, own)
                for handler in handlers:
                    handler(write)
        if block.device is None:
            # Every device finds the same in a broadcast, and once is enough.
            events[first_event:] = dict.fromkeys(events[first_event:])

    def deliveries(self, block: Block) -> Iterable[tuple[D, Block]]:
        """The devices that a write reaches, each with the part of it that gets there."""
        if block.device:
            return ((self.possible[block.device - 1], block),)
        return [(device, block) for device in self.possible]

    def store(self, block: Block, device: D, judged: bool) -> Words:
        """Put a write into the shadow, and return the known bits that it changes."""
        if self.latching:
            return self.latching.write(block, device.shadow, judge=judged)
        return device.shadow.write(*covered(self.registers, block))

    def read(self, block: Block, judged: bool = True) -> None:
        """List a read, and follow its answer if there is one to believe."""
        self.context.emit(block)
        if judged and not block.dropped and block.values is not None and block.device:
            self.follow_answer(block, self.possible[block.device - 1])

    def follow_answer(self, block: Block, device: D) -> None:
        """Hold an answer against the shadow, report the faults in it, and call its hooks."""
        mismatch = self.access.read_back(block, device.shadow)
        self.context.report(mismatch)
        if mismatch and mismatch.symptom == "unexpected-reset":
            self.suspect_reset(device, block.frame.end)
            device.shadow.read(*covered(self.registers, block))
        if faults := self.access.faults(block):
            self.context.events += self.explain_faults(faults, block, device)
        for handler in self.read_hooks.touched_by(block.address, block.count):
            handler(block, device)

    def suspect_reset(self, device: D, time: float) -> None:
        """Forget the other registers too, since one has fallen back to its reset value."""
        device.forget(time)

    def explain_faults(self, faults: list[Finding], block: Block, device: D) -> Iterable[Event]:
        """What to report for the fault bits of a status read. By default, each of them."""
        return faults

    def reset(
        self, span: Span, cause: str, device: D | None = None, now: float | None = None
    ) -> None:
        """Reset one device, or all. That happens at `now`, which by default is the span's end."""
        devices = [device] if device else self.possible
        for each in devices:
            each.reset(span[1] if now is None else now)
        if self.latching:
            self.latching.forget(*(each.shadow for each in devices))
        self.context.emit(Reset(*span, device.number if device else None, cause))

    def forget(self, time: float, addresses: slice = EVERYWHERE) -> None:
        """Make these registers of every device unknown."""
        for device in self.possible:
            device.forget(time, addresses)

    # What a `RunTaker` asks. A chip whose `check_frame` or `carry_out` does more overrides these.

    @property
    def routing(self) -> Hashable:
        """All state that `tabulate` depends on, such as the length of a chain."""
        return None

    def tabulate(self, batch: Any, sound: Flags) -> AccessTable | None:
        """The accesses of the `sound` frames. Clear the flag of each that does anything else."""
        return None

    def faults_of(self, batch: Any, index: int) -> list[Finding]:
        """The findings of a frame that the table has as illegal, if they can be counted."""
        return []

    def fault_alone(self, decoded: F) -> list[Finding]:
        """A frame's fault, unless one of its blocks has an effect."""
        for block in (block for block in decoded.blocks if not block.dropped):
            writable = self.registers.region(block.address, block.count).writable.any()
            if decoded.judged if block.op == "read" else writable:
                return []
        return [decoded.fault] if decoded.fault else []

    def admits(self, batch: Any, run: slice) -> Flags | bool:
        """Whether the present state lets a run pass, or each of its frames. It changes nothing."""
        return not (self.reset_pin and self.reset_pin.held)

    def replay(self, batch: Any, index: int, blocks: list[Block]) -> None:
        """Carry out the accesses of one frame of a run."""
        for block in blocks:
            if block.op == "write":
                self.write(block)
            else:
                self.read(block)

    def follow_rows(self, batch: Any, rows: Accesses) -> None:
        """Do what `replay` does besides, for accesses that have been applied at once."""

    def follow_run(self, batch: Any, run: slice) -> None:
        """Do what the frames of a run do besides their accesses."""
        self.context.frames += run.stop - run.start
