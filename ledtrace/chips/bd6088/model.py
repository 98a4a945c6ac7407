"""A BD6088 on a bus that it may share, followed through a capture."""

from collections import Counter

import numpy as np

from ...buses.clocked import Flags
from ...buses.i2c import BYTE_CLOCKS, MessageBatch
from ...engine.access_rules import covered
from ...engine.access_table import AccessTable
from ...engine.context import ModelContext
from ...engine.device import EVERYWHERE
from ...engine.framing import about_frame
from ...engine.hooks import AtOnce, Write
from ...engine.i2c_model import Burst, I2cDevice, I2cModel
from ...engine.light import LightSource
from ...engine.side_pins import ResetPin
from ...model.events import Block, Finding, finding
from ...model.state import DeviceState
from ...units import plural
from . import rules, settings
from .grammar import ADDRESS, MESSAGE
from .leds import Leds
from .light import light
from .registers import AMBIENT_TABLE, REGISTERS

_SFTRST = REGISTERS.field("SFTRST")[1]
_CURRENTS = "IMLED", *range(AMBIENT_TABLE.start, AMBIENT_TABLE.stop)
_MODES = "LEDMODE", "POWER", "SLOPE", "ALCMODE", "KEYLEVEL", "OUTMODE", "OUTEN", "OUTSLOPE"
_MISFIT_REGISTERS, _MISFIT_SHARE = 3, 0.2
"""From this many registers and this share of the messages, the chip may be another one."""


class Bd6088Device(I2cDevice):
    def __init__(self, context: ModelContext) -> None:
        super().__init__(1, REGISTERS, ADDRESS)
        self.lights = Leds(context, self.shadow)

    def reset(self, time: float) -> None:
        super().reset(time)
        self.lights.follow(time)

    def forget(self, time: float, addresses: slice = EVERYWHERE) -> None:
        super().forget(time, addresses)
        self.lights.follow(time)


class Bd6088(I2cModel[Bd6088Device]):
    def __init__(self, context: ModelContext) -> None:
        self._device = device = Bd6088Device(context)
        super().__init__(context, REGISTERS, [device], MESSAGE, rules.BUS_LIMITS, [ADDRESS])
        self._misfits: Counter[int] | None = Counter()
        """Illegal accesses by register, until they have been remarked on."""
        self._misfit_pointers = np.zeros(0, np.int64)
        """For each message of the present batch: where it starts if it is one, or else -1."""
        self.reset_pin = ResetPin(
            context, "resetb", self._on_resetb, width=rules.RESETB_WIDTH, ignores_short=True
        )
        lights = device.lights
        self.on_write(["DCDC"], self._reset_by_software)
        self.on_write(settings.DEPENDENT, self._check_settings, AtOnce(settings.only_switch))
        self.on_read(["AMB"], self._check_ambient, AtOnce(settings.ambient_fits))
        self.on_write(_MODES if context.lighting else ["LEDMODE"], self._steer)
        if context.lighting:
            at_once = AtOnce[Bd6088Device](follow=lambda rows, _: lights.follow_currents(rows))
            self.on_write(_CURRENTS, self._steer, at_once)
            self.on_read(["AMB"], self._steer_by_read)
            self.on_read(["POWER", "OUTEN"], self._steer_by_read, AtOnce())
        context.light = LightSource(
            light,
            lambda device, now: (bool(self.reset_pin and self.reset_pin.held),),
            pins=["wpwmin", "outcnt"],
        )
        self.attach(self.bus.batch)

    def device_state(self, device: Bd6088Device, now: float) -> DeviceState:
        held = bool(self.reset_pin and self.reset_pin.held)
        notes = ["Held in reset: RESETB is low."] if held else device.lights.notes(now)
        leds = device.lights.leds(now, held, device.silent)
        return DeviceState(1, device.shadow.state(), leds, (*notes, *self.bus_notes(device)))

    def carry_out(self, decoded: Burst) -> None:
        super().carry_out(decoded)
        for block in decoded.blocks[1:]:
            if not block.dropped:
                self.context.emit(_wrap(decoded, block))
        if decoded.pointer is not None and self._misfits is not None and self._is_misfit(decoded):
            self._suspect_another_chip(decoded, decoded.pointer, self._misfits)

    def tabulate(self, batch: MessageBatch, sound: Flags) -> AccessTable:
        table = super().tabulate(batch, sound)
        refused = np.diff(np.flatnonzero(~batch.acked).searchsorted(batch.offsets)) > 0
        misfits = (table.illegal != -1) & ~refused & (batch.bits % BYTE_CLOCKS == 0)
        rows, unused = table.rows, REGISTERS.everywhere.reserved
        misfits[rows.frames[~rows.reads & (rows.values & unused[rows.addresses] != 0)]] = True
        pointers = np.append(batch.data, (0, 0))[batch.offsets[:-1] + 1]
        self._misfit_pointers = np.where(misfits, pointers, -1)
        return table

    def admits(self, batch: MessageBatch, run: slice) -> Flags | bool:
        admitted, pointers = super().admits(batch, run), self._misfit_pointers[run]
        if self._misfits is None:
            return admitted
        telling = len({*pointers[pointers >= 0].tolist(), *self._misfits}) >= _MISFIT_REGISTERS
        return admitted & (pointers < 0) if telling else admitted

    def follow_run(self, batch: MessageBatch, run: slice) -> None:
        super().follow_run(batch, run)
        if self._misfits is not None:
            pointers = self._misfit_pointers[run]
            self._misfits.update(pointers[pointers >= 0].tolist())

    def _on_resetb(self, time: float) -> None:
        self.reset((time, time), "RESETB is low", self._device)
        self._device.pointer, self._device.silent = None, False

    def _reset_by_software(self, write: Write[Bd6088Device]) -> None:
        block, device = write.block, write.device
        if _resets(block):
            self.reset(block.word_span(0), "SFTRST", device, block.frame.end)
            device.shadow.write(*covered(REGISTERS, block.tail(1)))

    def _check_settings(self, write: Write[Bd6088Device]) -> None:
        self.context.events += settings.check_settings(write.block, write.device.shadow)

    def _steer(self, write: Write[Bd6088Device]) -> None:
        self._steer_by_read(write.block, write.device)

    def _steer_by_read(self, block: Block, device: Bd6088Device) -> None:
        device.lights.follow(block.frame.end, block.address, block.stop)

    def _check_ambient(self, block: Block, device: Bd6088Device) -> None:
        self.context.report(settings.check_ambient(block, device.shadow))

    def _is_misfit(self, burst: Burst) -> bool:
        if burst.fault and not burst.broken:
            return True
        writes = (block for block in burst.blocks if block.op == "write" and not block.dropped)
        return any(self.access.sets_unused_bits(block) for block in writes)

    def _suspect_another_chip(self, burst: Burst, pointer: int, misfits: Counter[int]) -> None:
        frames = self.context.frames
        misfits[pointer] += 1
        if len(misfits) >= _MISFIT_REGISTERS and misfits.total() >= _MISFIT_SHARE * frames:
            text = (
                f"{misfits.total()} of the first {plural(frames, 'message')} do not fit the "
                "register map. The chip may be a BD6083 or BD6084, which have the same address."
            )
            self.context.emit(about_frame(rules.OTHER_REGISTER_MAP, burst.frame, text))
            self._misfits = None


def _resets(block: Block) -> bool:
    """Whether a write sets SFTRST."""
    return (
        block.op == "write" and block.address == 0 and bool(_SFTRST.extract(block.word_at(0) or 0))
    )


def _wrap(burst: Burst, block: Block) -> Finding:
    start = REGISTERS.name_at(burst.blocks[0].address)
    effect = ", where it sets SFTRST" if _resets(block) else ""
    text = f"A {burst.op} of {plural(burst.length, 'byte')} from {start} wraps to 0x00{effect}."
    span = burst.frame.time, burst.frame.end
    return finding(rules.ADDRESS_WRAP, span, text, device=1, register=start, excess=bool(effect))
