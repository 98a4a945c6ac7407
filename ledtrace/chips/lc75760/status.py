"""What the answers to reads say: datasheet, "Explanation of Status Data" and "of Read Data".

A hardware reset sets every fault flag and result, and one command clears them all. So flags can
date from a reset only if they are all set; any other pattern was detected.
"""

from dataclasses import replace

from ...engine.access_rules import AccessRules, covered
from ...engine.bench import Bench
from ...model import rules as shared
from ...model.events import Block, Reset, Stretch, finding
from ...model.rules import Rule
from . import rules
from .device import DETECTION_FLAGS, TEMPERATURE_FLAGS, Device
from .grammar import BYTE_VALUES
from .pins import ErrPin
from .registers import (
    LOCKS,
    REGISTERS,
    RESISTOR,
    RESISTOR_FAULTS,
    RESULTS,
    STATUS,
    STATUS1,
    STATUS2,
    extract,
    mask,
    register_at,
)

_POR, _TSD150 = mask("POR"), mask("TSD150")
_ALL_FLAGS = DETECTION_FLAGS | TEMPERATURE_FLAGS


class Answers:
    def __init__(self, bench: Bench, access: AccessRules, err: ErrPin) -> None:
        self._bench, self._access, self._err = bench, access, err

    def follow(self, block: Block, value: int, device: Device) -> None:
        """Take the answer to a read through SOUT."""
        address, shadow = block.address, device.shadow
        if address not in STATUS:
            if shadow.written_word(address) != value:
                self._access.follow_read(block, shadow, faults=False)
            return
        if address == STATUS1:
            self._follow_por(block, value, device)
            self._follow_flags(block, value, device)
        elif address == STATUS2:
            self._follow_locks(block, value, device)
        elif address == RESISTOR or address in RESULTS:
            self._follow_result(block, value, device)
        if shadow.written_word(address) != value:
            shadow.read(*covered(REGISTERS, block))

    def _follow_por(self, block: Block, value: int, device: Device) -> None:
        if not value & _POR:
            if device.por:
                message = f"Device {device.number} reads POR = 0, though it has been reset."
                self._report(rules.RESET_FAILED, block, message, "reset-failed")
                self._err.account_for_low()
                device.forget()
            device.por, device.running_at = False, block.frame.end
        elif device.por is False:
            self._report_reset(block, value, device)
        elif device.por is None:
            message = (
                f"Device {device.number} reads POR = 1, from a reset that is not in the capture."
            )
            if value & DETECTION_FLAGS == DETECTION_FLAGS and device.stale is None:
                message += " Its fault flags may date from power-on."
                device.stale = True
            self._report(rules.POWER_ON_FLAGS, block, message)
            device.por = True

    def _report_reset(self, block: Block, value: int, device: Device) -> None:
        hardware = value & DETECTION_FLAGS == DETECTION_FLAGS
        if hardware:
            cause = "a brown-out" if "res" in self._bench.probed else "a brown-out, or RES"
        else:
            cause = "a thermal shutdown" if value & _TSD150 else "an unknown cause"
        message = f"Device {device.number} has been reset: POR reads 1. The flags point to {cause}."
        self._bench.emit(Reset(*block.span, device.number, f"POR reads 1; {cause}"))
        self._report(rules.UNEXPECTED_RESET, block, message, "unexpected-reset")
        device.unseen_reset()
        device.stale = hardware

    def _follow_flags(self, block: Block, value: int, device: Device) -> None:
        if not value & DETECTION_FLAGS:
            device.stale = False
        if self._from_reset(block, value & DETECTION_FLAGS == DETECTION_FLAGS, device):
            value &= ~DETECTION_FLAGS if device.temperature_fresh else ~_ALL_FLAGS
        if value & ~_POR:
            self._bench.report(*self._access.faults(replace(block, values=BYTE_VALUES[value])))

    def _follow_result(self, block: Block, value: int, device: Device) -> None:
        register = register_at(block.address)
        value &= register.used
        as_reset = value == register.reset
        if self._from_reset(block, as_reset, device) and (as_reset or block.address != RESISTOR):
            return
        if block.address != RESISTOR:
            self._bench.report(*self._access.faults(block) if value else ())
        elif fault := RESISTOR_FAULTS.get(value):
            message = f"Device {device.number} reports {fault.text}."
            self._report(shared.CHIP_FAULT, block, message, fault.kind)

    def _from_reset(self, block: Block, all_set: bool, device: Device) -> bool:
        """Whether the ones of a status register may be those that a hardware reset left."""
        if device.stale is None and not all_set:
            device.stale = False
        elif device.stale is None:
            name = REGISTERS.name_at(block.address)
            message = (
                f"Device {device.number} has every flag of {name} set; that may date from power-on."
            )
            self._report(rules.POWER_ON_FLAGS, block, message)
        elif device.stale and all_set:
            texts = "These flags date from a reset, and are no faults", "From a reset", "R"
            self._bench.emit(Stretch(*block.span, "state", texts))
        return device.stale is not False

    def _follow_locks(self, block: Block, value: int, device: Device) -> None:
        wrong = []
        for lock in LOCKS:
            closed = bool(extract(lock.name, value))
            if device.locks.get(lock.name, closed) != closed:
                wrong.append(f"{lock.name} = {closed:d}")
            device.learn_lock(lock, closed)
        if wrong:
            message = f"STATUS2 reads {', '.join(wrong)}, against the commands that were sent."
            self._report(shared.READBACK_MISMATCH, block, message)

    def _report(self, rule: Rule, block: Block, message: str, symptom: str | None = None) -> None:
        register = REGISTERS.name_at(block.address)
        self._bench.emit(
            finding(
                rule, block.span, message, device=block.device, register=register, symptom=symptom
            )
        )
