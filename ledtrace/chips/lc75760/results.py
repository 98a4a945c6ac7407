"""What the detection results mean: datasheet, "Operation of the Error Detection Circuit".

A result alone can blame a good part. A brown-out sets every result, a low VLED trips the
comparators of good outputs, and so does an output with nothing on it. STATUS1 tells the first two
apart from real faults, so a result that either could explain waits for it.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ...engine.access_rules import AccessRules
from ...engine.context import ModelContext
from ...model import rules as shared
from ...model.events import Block, Finding, Revision, finding
from .device import Lc75760Device
from .registers import REGISTERS, RESISTOR, RESISTOR_FAULTS, mask, register_at
from .rules import STATUS_ROUND

_SUMMARY_FLAGS = {"RSH": mask("SERR"), "RSL": mask("SERR"), "ROP": mask("OERR")}
"""For the results that a low VLED or an unused output can set."""
_WHOLESALE_CAUSES = {"IR": "IREF", "RSH": "IREF", "RSL": "VLED", "ROP": "VLED", "RAJ": "bridges"}
"""The one fault, other than a reset, that could set all of a result."""


class Results:
    """Judges one device's results, at once or when STATUS1 has been read."""

    def __init__(
        self,
        context: ModelContext,
        access: AccessRules,
        device: Lc75760Device,
        on_brown_out: Callable[[Block], None],
    ) -> None:
        self._context, self._access, self._device = context, access, device
        self._on_brown_out = on_brown_out
        self._waiting: list[Block] = []
        self._judged: dict[int, int] = {}
        """By address, the value whose meaning is settled."""
        self._flagged: dict[str | None, tuple[Finding, bool]] = {}
        """By subject, each output's fault, and whether it is put down to being unused."""

    @property
    def waiting(self) -> bool:
        return bool(self._waiting)

    def take(self, block: Block) -> None:
        if self._waiting or self._needs_flags(block):
            if not self._waiting:
                self._context.alarm(block.frame.end + STATUS_ROUND, partial(self._give_up, block))
            self._waiting.append(block)
        else:
            self._judge(block)

    def settle(self, brown_out: bool = False) -> None:
        """Judge the waiting results, given whether STATUS1 shows a `brown_out`."""
        waiting, self._waiting = self._waiting, []
        for block in waiting:
            if not (brown_out and all_set(block)):
                self._judge(block)

    def close(self) -> None:
        """Judge the waiting results without STATUS1, since no read is going to explain them."""
        waiting = self._waiting
        causes = {_WHOLESALE_CAUSES[_result(block)] for block in waiting if all_set(block)}
        signs = len(causes) + self._device.words_lost
        if signs > 1 and all_set(waiting[-1]) and not self._flags_fresh(waiting[0]):
            self._on_brown_out(waiting[-1])
        self.settle()
        self._judged.clear()

    def review_unused(self) -> None:
        """Revise which flagged outputs count as unused, once another is lit."""
        for fault, unused in list(self._flagged.values()):
            if self._unused(fault) != unused:
                self._context.emit(Revision(self._about_output(fault)))

    def _give_up(self, first: Block, now: float) -> None:
        if self._waiting[:1] == [first]:
            judged = {block.address: _value(block) for block in self._waiting}
            self.close()
            self._judged = judged

    def _needs_flags(self, block: Block) -> bool:
        value, flag = _value(block), _SUMMARY_FLAGS.get(_result(block))
        if self._device.supply_low or self._judged.get(block.address) == value:
            return False
        if all_set(block):
            return True
        return bool(value and flag and not (self._device.flags & flag and self._flags_fresh(block)))

    def _flags_fresh(self, block: Block) -> bool:
        return block.frame.end - self._device.flags_read_at < STATUS_ROUND

    def _judge(self, block: Block) -> None:
        value, name = _value(block), REGISTERS.name_at(block.address)
        if block.address == RESISTOR:
            if fault := RESISTOR_FAULTS.get(value):
                self._report(block, f"reports {fault.text}", fault.kind, name)
        elif not value:
            return
        elif self._device.supply_low and _result(block) in _SUMMARY_FLAGS:
            text = f"flags outputs in {name}, as the low VLED would with good LEDs"
            self._report(block, text, "undervoltage", "results")
        else:
            for found in self._access.faults(block):
                self._context.emit(self._about_output(found))

    def _report(self, block: Block, text: str, symptom: str, subject: str) -> None:
        self._context.emit(
            finding(
                shared.CHIP_FAULT,
                block.span,
                f"Device {block.device} {text}.",
                device=block.device,
                register=REGISTERS.name_at(block.address),
                subject=subject,
                symptom=symptom,
            )
        )

    def _about_output(self, fault: Finding) -> Finding:
        unused = self._unused(fault)
        self._flagged[fault.subject] = fault, unused
        # Of the repeats, the one that knows most of the wiring has the last word.
        found = replace(fault, excess=len(self._device.outputs_used()))
        if unused:
            message = f"{found.message.removesuffix('.')}, which is never lit and may be unused."
            found = replace(found, message=message, led=None, symptom="unused-output-unmasked")
        return found

    def _unused(self, fault: Finding) -> bool:
        device, result = self._device, (fault.register or "")[:3]
        output = int((fault.led or "").removeprefix("LD"))
        used = device.outputs_used()
        if not used or output in used or result not in _SUMMARY_FLAGS:
            return False
        # Only a short to VSS is looked for in an output that is off. After any other result, the
        # output may have been on before the capture.
        return device.followed_from_reset or (result == "RSL" and device.is_on(output) is False)


def all_set(block: Block) -> bool:
    """Whether a result reads as it does after a hardware reset."""
    return _value(block) == register_at(block.address).reset


def _value(block: Block) -> int:
    return (block.word_at(block.address) or 0) & register_at(block.address).used


def _result(block: Block) -> str:
    return REGISTERS.name_at(block.address)[:3]
