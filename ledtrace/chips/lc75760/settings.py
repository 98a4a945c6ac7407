"""What is wrong with a write, given the device's other settings."""

from ...engine.bench import Bench
from ...model import rules as shared
from ...model.events import Event, Finding
from . import rules
from .registers import LOCK_OF, REGISTERS, Action, extract, steps_in_effect
from .slot import Slot


def refuse(slot: Slot, address: int) -> list[Event]:
    """A write to a locked register."""
    lock, name = LOCK_OF[address], REGISTERS.name_at(address)
    block = slot.block("write", address, slot.data, dropped=f"{lock.name} is set")
    if not slot.device.refuse(address, slot.data):
        return [block]
    message = (
        f"{name} is written as {REGISTERS.hex(slot.data)} while {lock.name} is set, so the write "
        f"is dropped. Command 0x{lock.open:02X} unlocks it."
    )
    found = slot.finding(
        rules.WRITE_WHILE_LOCKED, message, register=name, subject=lock.name, symptom="write-locked"
    )
    return [block, found] if found else [block]


def check_steps(slot: Slot) -> Finding | None:
    wn, pf = extract("WN", slot.data), extract("PF", slot.data)
    asked, given = 128 << wn, steps_in_effect(wn, pf)
    if given == asked:
        return None
    message = (
        f"PWMFRAME asks for {asked} steps, which PF = {pf} cannot give; the chip uses {given}."
    )
    return slot.finding(shared.VALUE_OUT_OF_RANGE, message, register="PWMFRAME", subject="WN")


def check_clock(slot: Slot) -> Finding | None:
    if extract("OC", slot.data) or not extract("EXF", slot.data):
        return None
    message = "EXF is set while OC is 0, so the internal oscillator stays in use."
    return slot.finding(shared.NO_EFFECT, message, register="CONTROL1")


def await_clearing(bench: Bench, slot: Slot) -> None:
    """LEDs are lit. Flags from a reset do no harm until the detection has had its time."""
    device, uncleared = slot.device, slot.device.uncleared

    def check(now: float) -> None:
        still_set = {Action.RESET_POR: device.por, Action.RESET_STATUS: device.stale}
        codes = [f"0x{code:02X}" for code in sorted(uncleared) if still_set[code]]
        if codes and device.uncleared is uncleared:
            message = f"LEDs are lit after a reset without command {' or '.join(codes)}."
            bench.report(slot.finding(rules.FLAGS_NOT_CLEARED, message))
            uncleared.clear()

    if uncleared:
        bench.alarm(slot.frame.end + rules.DETECTION_TIME, check)
