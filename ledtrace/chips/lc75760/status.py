"""What the answers to reads say: datasheet, "Explanation of Status Data" and "of Read Data".

A hardware reset sets every fault flag and result, and one command clears them all. So flags can
date from a reset only if they are all set; any other pattern was detected.
"""

import math
from dataclasses import replace
from functools import partial

from ...engine.access_rules import AccessRules, covered
from ...engine.bench import Bench
from ...model import rules as shared
from ...model.events import Block, Finding, Reset, Stretch, finding
from ...model.rules import Rule
from . import rules
from .device import ALL_FLAGS, DETECTION_FLAGS, Device
from .grammar import BYTE_VALUES
from .pins import ErrPin
from .registers import (
    LOCKS,
    REGISTERS,
    RESISTOR,
    RESULTS,
    STATUS,
    STATUS1,
    STATUS2,
    extract,
    mask,
)
from .results import Results, all_set

_POR, _TSD150 = mask("POR"), mask("TSD150")
_SET_BY_LOW_SUPPLY = mask("OERR", "SERR")


class Answers:
    def __init__(self, bench: Bench, access: AccessRules, err: ErrPin) -> None:
        self._bench, self._access, self._err = bench, access, err
        self._results: dict[Device, Results] = {}

    def results(self, device: Device) -> Results:
        if device not in self._results:
            on_brown_out = partial(self._report_wholesale_results, device)
            self._results[device] = Results(self._bench, self._access, device, on_brown_out)
        return self._results[device]

    def close(self) -> None:
        """The flags are lost to a reset, or the capture ends."""
        for results in self._results.values():
            results.close()

    def follow(self, block: Block, value: int, device: Device) -> None:
        """Take the answer to a read."""
        address, shadow = block.address, device.shadow
        if address not in STATUS:
            if shadow.written_word(address) != value:
                self._follow_setting(block, device)
            return
        if address == STATUS1:
            self._follow_por(block, value, device)
            self._look_for_reset(block, value, device)
            self._follow_flags(block, value, device)
        elif address == STATUS2:
            self._follow_locks(block, value, device)
        elif address == RESISTOR or address in RESULTS:
            self._follow_result(block, device)
        if shadow.written_word(address) != value:
            shadow.read(*covered(REGISTERS, block))

    def _follow_setting(self, block: Block, device: Device) -> None:
        events = self._bench.events
        self._access.follow_read(block, device.shadow, faults=False)
        if isinstance(last := events[-1], Finding) and last.symptom == "unexpected-reset":
            # The other settings have probably been lost too.
            device.forget_settings()
            device.shadow.read(*covered(REGISTERS, block))

    def _follow_por(self, block: Block, value: int, device: Device) -> None:
        if device.por and not value & _POR:
            message = f"Device {device.number} reads POR = 0, though it has been reset."
            self._report(rules.RESET_FAILED, block, message, "reset-failed")
            self._err.account_for_low()
            device.forget()
        elif device.por is None and value & _POR and not device.stale:
            message = (
                f"Device {device.number} reads POR = 1, from a reset that is not in the capture."
            )
            if value & DETECTION_FLAGS == DETECTION_FLAGS and device.stale is None:
                message += " Its fault flags may date from power-on."
                device.stale, device.flags = True, value
            self._report(rules.POWER_ON_FLAGS, block, message)

    def _look_for_reset(self, block: Block, value: int, device: Device) -> None:
        """POR is not the only sign, since the firmware may clear it before it reads the flags."""
        por_rose = bool(value & _POR) and device.por is False
        all_detected = value & DETECTION_FLAGS == DETECTION_FLAGS
        heated = value & ~device.flags & _TSD150 and not (all_detected and device.stale is None)
        unprotected = device.shadow.written("TSDN")
        since = device.running_at if por_rose else -math.inf
        if value & _TSD150:
            since = max(since, device.cool_at)
        sign = "POR reads 1" if por_rose else "TSD150 is newly set"
        if all_detected and (por_rose or (heated and device.stale is False)):
            self._report_brown_out(block, device, since, sign if por_rose else "all flags are set")
        elif por_rose or (heated and unprotected == 0 and since > -math.inf):
            thermal = value & _TSD150 and not unprotected
            cause = "a thermal shutdown" if thermal else "an unknown cause"
            self._report_reset(block, device, since, sign, cause)
            device.stale = False
        elif heated and not unprotected:
            device.forget_settings()  # a shutdown may be off, or date from before the capture
        device.por = bool(value & _POR)
        if not device.por:
            device.running_at = block.frame.end

    def _report_wholesale_results(self, device: Device, block: Block) -> None:
        self._report_brown_out(block, device, device.cool_at, "unrelated results are all set")
        device.por = None

    def _report_brown_out(self, block: Block, device: Device, since: float, sign: str) -> None:
        self.results(device).settle(brown_out=True)
        cause = "a brown-out" if "res" in self._bench.probed else "a brown-out, or RES"
        self._report_reset(block, device, since, sign, cause)
        device.set_all_flags()

    def _report_reset(
        self, block: Block, device: Device, since: float, sign: str, cause: str
    ) -> None:
        message = f"Device {device.number} has been reset: {sign}. The flags point to {cause}."
        self._bench.emit(Reset(*block.span, device.number, f"{sign}; {cause}"))
        self._report(rules.UNEXPECTED_RESET, block, message, "unexpected-reset")
        device.lose_settings(since)

    def _follow_flags(self, block: Block, value: int, device: Device) -> None:
        device.seen_flags(value, block.frame.end)
        if not value & DETECTION_FLAGS:
            device.stale = False
        if self._from_reset(block, value & DETECTION_FLAGS == DETECTION_FLAGS, device):
            value &= ~DETECTION_FLAGS if device.temperature_fresh else ~ALL_FLAGS
        elif device.supply_low:
            value &= ~_SET_BY_LOW_SUPPLY
        if value & ~_POR:
            self._bench.report(*self._access.faults(replace(block, values=BYTE_VALUES[value])))
        self.results(device).settle()

    def _follow_result(self, block: Block, device: Device) -> None:
        as_reset = all_set(block)
        stale = self._from_reset(block, as_reset, device)
        if not stale or (block.address == RESISTOR and not as_reset):
            self.results(device).take(block)

    def _from_reset(self, block: Block, as_reset: bool, device: Device) -> bool:
        """Whether the ones of a status register may be those that a hardware reset left."""
        if device.stale is None and not as_reset:
            device.stale = False
        elif device.stale is None:
            name = REGISTERS.name_at(block.address)
            message = (
                f"Device {device.number} has every flag of {name} set; that may date from power-on."
            )
            self._report(rules.POWER_ON_FLAGS, block, message)
        elif device.stale and as_reset:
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
