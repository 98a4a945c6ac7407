"""The hooks on writes: locks, and what is wrong with a value given the device's other settings."""

from ...engine.context import ModelContext
from ...engine.hooks import Write
from ...model import rules as shared
from ...model.events import Accesses, Block, Finding, finding
from ...model.rules import Rule
from . import rules
from .device import Lc75760Device
from .grammar import WORD
from .registers import LOCK_OF, LOCKS, OUTPUT_MASKS, REGISTERS, Action, register_at, steps_in_effect


def check_lock(block: Block, device: Lc75760Device) -> tuple[str, Finding | None] | None:
    """Why a write is dropped, if its register is locked, and the finding if a change is lost."""
    if not device.locks.get((lock := LOCK_OF[block.address]).name):
        return None
    name, value = REGISTERS.name_at(block.address), block.word_at(block.address) or 0
    message = (
        f"{name} is written as {REGISTERS.hex(value)} while {lock.name} is set, so the write "
        f"is dropped. Command 0x{lock.open:02X} unlocks it."
    )
    found = _about(rules.WRITE_WHILE_LOCKED, block, message, name, lock.name, "write-locked")
    return f"{lock.name} is set", found if device.refuse(block.address, value) else None


def all_unlocked(writes: Accesses, device: Lc75760Device) -> bool:
    closed = (lock.addresses for lock in LOCKS if device.locks.get(lock.name))
    at = writes.addresses
    return not any(((at >= locked.start) & (at < locked.stop)).any() for locked in closed)


def note_time(write: Write[Lc75760Device]) -> None:
    write.device.written_at[write.block.address] = write.block.frame.end


def note_times(writes: Accesses, device: Lc75760Device) -> None:
    device.written_at[writes.addresses] = writes.times


def light_nothing_new(writes: Accesses, device: Lc75760Device) -> bool:
    """Whether some writes of the output masks only switch outputs that have been lit before."""
    for address, lit in enumerate(device.lit_since_reset, OUTPUT_MASKS):
        masks = writes.values[writes.addresses == address] & register_at(address).used
        if ((masks | (device.shadow.written_word(address) or 0)) & ~lit).any():
            return False
    return True


def check_steps(write: Write[Lc75760Device]) -> Finding | None:
    """The finding for more PWM steps than the frame frequency can give."""
    wn, pf = (write.device.shadow.written(field) or 0 for field in ("WN", "PF"))
    asked, given = 128 << wn, steps_in_effect(wn, pf)
    if given == asked or not write.judged:
        return None
    message = (
        f"PWMFRAME asks for {asked} steps, which PF = {pf} cannot give; the chip uses {given}."
    )
    return _about(shared.VALUE_OUT_OF_RANGE, write.block, message, "PWMFRAME", "WN")


def check_clock(write: Write[Lc75760Device]) -> Finding | None:
    """The finding for a choice of external clock while none is in use."""
    shadow = write.device.shadow
    if shadow.written("OC") or not (shadow.written("EXF") and write.judged):
        return None
    message = "EXF is set while OC is 0, so the internal oscillator stays in use."
    return _about(shared.NO_EFFECT, write.block, message, "CONTROL1")


def await_clearing(context: ModelContext, write: Write[Lc75760Device]) -> None:
    """Report the flags of a reset if they are still set once newly lit LEDs have been tested."""
    device, uncleared = write.device, write.device.uncleared

    def check(now: float) -> None:
        still_set = {Action.RESET_POR: device.por, Action.RESET_STATUS: device.stale}
        codes = [f"0x{code:02X}" for code in sorted(uncleared) if still_set[code]]
        if codes and device.uncleared is uncleared:
            message = f"LEDs are lit after a reset without command {' or '.join(codes)}."
            context.emit(_about(rules.FLAGS_NOT_CLEARED, write.block, message))
            uncleared.clear()

    if uncleared and write.judged:
        context.alarm(write.block.frame.end + rules.DETECTION_TIME, check)


def _about(
    rule: Rule,
    block: Block,
    message: str,
    register: str | None = None,
    subject: str | None = None,
    symptom: str | None = None,
) -> Finding:
    """A finding from the first bit of a write's word to its LATCH."""
    span = block.frame.clocks.item(block.first_bit - WORD.code_bits), block.frame.end
    return finding(
        rule,
        span,
        message,
        device=block.device,
        register=register,
        subject=subject,
        symptom=symptom,
    )
