"""What the answers to reads say: datasheet, "Explanation of Status Data" and "of Read Data".

A hardware reset sets every fault flag and result, and one command clears them all. So flags can
date from a reset only if they are all set; any other pattern was detected.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...engine.access_rules import covered
from ...engine.hooks import AtOnce
from ...engine.shift_register.model import ChainModel
from ...model import rules as shared
from ...model.events import Accesses, Block, Reset, Stretch, finding
from ...model.rules import Rule
from . import rules
from .device import ALL_FLAGS, DETECTION_FLAGS, Lc75760Device
from .pins import ErrPin
from .registers import (
    LOCKS,
    OUTPUT_MASKS,
    REGISTERS,
    RESISTOR,
    RESISTOR_IN_RANGE,
    RESULTS,
    STATUS1,
    STATUS2,
    extract,
    mask,
    register_at,
)
from .results import Results, all_set

_POR, _TSD150 = mask("POR"), mask("TSD150")
_SET_BY_LOW_SUPPLY = mask("OERR", "SERR")


class Status:
    """The hooks on reads of the status registers."""

    def __init__(self, chain: ChainModel[Lc75760Device], err: ErrPin) -> None:
        self._context, self._access, self._err = chain.context, chain.access, err
        self._results: dict[Lc75760Device, Results] = {}
        self.reset_seen = False
        """Set whenever an unexpected reset is reported."""
        chain.on_read([STATUS1], self._on_status1, AtOnce(self._all_clear, _note_all_clear))
        chain.on_read([STATUS2], self._on_status2)
        chain.on_read([RESISTOR, *RESULTS], self._on_result, AtOnce(self._all_clear))
        chain.on_read(["RLDL", "RLDH"], self._on_output_states)

    def results(self, device: Lc75760Device) -> Results:
        if device not in self._results:
            on_brown_out = partial(self._report_wholesale_results, device)
            self._results[device] = Results(self._context, self._access, device, on_brown_out)
        return self._results[device]

    def close(self) -> None:
        """Judge all waiting results, since the flags are lost to a reset or the capture ends."""
        for results in self._results.values():
            results.close()

    def _all_clear(self, reads: Accesses, device: Lc75760Device) -> bool:
        """Whether some reads show no flag or fault, as was known before them."""
        known = device.por is False and device.stale is False and not device.flags
        clear = reads.values == np.where(reads.addresses == RESISTOR, RESISTOR_IN_RANGE, 0)
        return known and not self.results(device).waiting and bool(clear.all())

    def _on_status1(self, block: Block, device: Lc75760Device) -> None:
        value = block.word_at(STATUS1) or 0
        self._follow_por(block, value, device)
        self._look_for_reset(block, value, device)
        self._follow_flags(block, value, device)
        device.shadow.read(*covered(REGISTERS, block))  # a reset has made it unknown again

    def _on_output_states(self, block: Block, device: Lc75760Device) -> None:
        """Report outputs that read as on while masked. One with PWM may well read as off."""
        address = OUTPUT_MASKS + block.address - REGISTERS["RLDL"].address
        allowed, field = device.shadow.written_word(address), register_at(block.address).fields[0]
        if allowed is not None and (
            stray := field.extract(block.word_at(block.address) or 0) & ~allowed
        ):
            assert field.show
            message = (
                f"{REGISTERS.name_at(block.address)} shows outputs as on that "
                f"{REGISTERS.name_at(address)} has turned off: {field.show(stray)}."
            )
            self._report(shared.READBACK_MISMATCH, block, message)
            device.shadow.forget(slice(address, address + 1))

    def _follow_por(self, block: Block, value: int, device: Lc75760Device) -> None:
        if device.por and not value & _POR:
            message = f"Device {device.number} reads POR = 0, though it has been reset."
            self._report(rules.RESET_FAILED, block, message, "reset-failed")
            self._err.account_for_low()
            device.forget(block.frame.end)
        elif device.por is None and value & _POR and not device.stale:
            message = (
                f"Device {device.number} reads POR = 1, from a reset that is not in the capture."
            )
            if value & DETECTION_FLAGS == DETECTION_FLAGS and device.stale is None:
                message += " Its fault flags may date from power-on."
                device.stale, device.flags = True, value
            self._report(rules.POWER_ON_FLAGS, block, message)

    def _look_for_reset(self, block: Block, value: int, device: Lc75760Device) -> None:
        """Report an unexpected reset. The firmware may have cleared POR, so other flags count."""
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

    def _report_wholesale_results(self, device: Lc75760Device, block: Block) -> None:
        sign = "words were lost, and results" if device.words_lost else "unrelated results"
        self._report_brown_out(block, device, device.cool_at, f"{sign} are all set")
        device.por = None

    def _report_brown_out(
        self, block: Block, device: Lc75760Device, since: float, sign: str
    ) -> None:
        self.results(device).settle(brown_out=True)
        cause = "a brown-out" if "res" in self._context.probed else "a brown-out, or RES"
        self._report_reset(block, device, since, sign, cause)
        device.set_all_flags()

    def _report_reset(
        self, block: Block, device: Lc75760Device, since: float, sign: str, cause: str
    ) -> None:
        message = f"Device {device.number} has been reset: {sign}. The flags point to {cause}."
        self._context.emit(Reset(*block.span, device.number, f"{sign}; {cause}"))
        self._report(rules.UNEXPECTED_RESET, block, message, "unexpected-reset")
        device.lose_settings(since)
        self.reset_seen = True

    def _follow_flags(self, block: Block, value: int, device: Lc75760Device) -> None:
        device.seen_flags(value, block.frame.end)
        if not value & DETECTION_FLAGS:
            device.stale = False
        if self._from_reset(block, value & DETECTION_FLAGS == DETECTION_FLAGS, device):
            value &= ~DETECTION_FLAGS if device.temperature_fresh else ~ALL_FLAGS
        elif device.supply_low:
            value &= ~_SET_BY_LOW_SUPPLY
        if value & ~_POR:
            self._context.report(*self._access.faults(replace(block, values=np.array([value]))))
        self.results(device).settle()

    def _on_result(self, block: Block, device: Lc75760Device) -> None:
        as_reset = all_set(block)
        stale = self._from_reset(block, as_reset, device)
        if not stale or (block.address == RESISTOR and not as_reset):
            self.results(device).take(block)

    def _from_reset(self, block: Block, as_reset: bool, device: Lc75760Device) -> bool:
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
            self._context.emit(Stretch(*block.span, "state", texts))
        return device.stale is not False

    def _on_status2(self, block: Block, device: Lc75760Device) -> None:
        value, wrong = block.word_at(STATUS2) or 0, []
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
        self._context.emit(
            finding(
                rule, block.span, message, device=block.device, register=register, symptom=symptom
            )
        )


def _note_all_clear(reads: Accesses, device: Lc75760Device) -> None:
    device.running_at = reads.times.item(-1)
    device.seen_flags(0, device.running_at)
