"""Rules about what a write does to a BD94130, given the state that the device is in."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...engine.access_rules import about_words
from ...model import rules as shared
from ...model.events import Block, Finding, Words, finding
from ...model.rules import Rule
from ...units import format_duration, plural
from . import rules
from .device import WAIT_TAKEN_AT, Device
from .registers import CHANNELS, DELAYS, DUTIES, GATES_BY_MULSEL, PWM_STEPS, REGISTERS, REVISIONS


def _masks(*fields: str) -> Words:
    masks = np.zeros(REGISTERS.size, np.int64)
    for register, field in map(REGISTERS.field, fields):
        masks[register.address] |= field.mask
    return masks


_FIXED_AT_THIRD_VSYNC = _masks("TURNONWAIT")
_FIXED_ONCE_SET_UP = _masks("PWMFREQ", "NOOVLAP1", "NOOVLAP2")
_FIXED_AFTER_WAIT = _FIXED_ONCE_SET_UP | _masks("LSHEXE")
_FIXED_WHILE_DIMMING = _masks(
    "MULSEL", "NOOVLAP1", "NOOVLAP2", *(field.name for field in REGISTERS["SYSCONFIG2"].fields)
)
_FIXED_WHILE_DIMMING[REVISIONS] = 0x3F3F


def sets(block: Block, name: str) -> bool:
    """Whether a write has a 1 in this one-bit field."""
    register, field = REGISTERS.field(name)
    index = register.address - block.address
    assert block.values is not None
    return 0 <= index < block.count and bool(block.values.item(index) & field.mask)


def touches(block: Block, addresses: slice) -> bool:
    return bool(block.address < addresses.stop and block.address + block.count > addresses.start)


def guarded(block: Block) -> bool:
    """Whether `check_changes` has anything to say about a write to these registers."""
    return block.address < DUTIES.start or touches(block, REVISIONS)


def check_changes(block: Block, changed: Words, device: Device, dimming: bool) -> Iterator[Finding]:
    """`changed` are the bits that the write changed, and `dimming` how things stood before it."""
    addresses = slice(block.address, block.address + len(changed))
    taken = _FIXED_AFTER_WAIT if device.started else _FIXED_ONCE_SET_UP
    if dimming and (bits := changed & _FIXED_WHILE_DIMMING[addresses]).any():
        yield _about_change(rules.CHANGED_WHILE_DIMMING, block, bits, "while LEDs are lit")
    elif device.set_up and (bits := changed & taken[addresses]).any():
        yield _about_change(rules.LATE_SETUP, block, bits, "after the turn-on wait")
    bits = changed & _FIXED_AT_THIRD_VSYNC[addresses]
    if device.vsyncs >= WAIT_TAKEN_AT and bits.any():
        yield _about_change(rules.LATE_SETUP, block, bits, "after the third VSYNC from reset")
    if sets(block, "AUTOCLR") and device.shadow.written("AUTOOFF") == 0:
        index = np.array([REGISTERS["SYSCONFIG3"].address - block.address])
        yield about_words(shared.NO_EFFECT, REGISTERS, block, index, "sets AUTOCLR without AUTOOFF")


def check_pulses(block: Block, device: Device, clock: float | None) -> Iterator[Finding]:
    """For a write of duties that the shadow has taken. `clock` is HSYNC's period."""
    duties = device.shadow.written_words(DUTIES)
    mulsel = device.shadow.written("MULSEL")
    if mulsel:
        gates = GATES_BY_MULSEL[mulsel]
        unused = duties > 0
        unused[: gates * len(CHANNELS)] = False
        text = f"sets a duty, but MULSEL uses only {gates} gates"
        yield from _about_marked(shared.NO_EFFECT, block, DUTIES, unused, text)
    if clock and 8 * clock < rules.SHORTEST_PULSE:
        brief = (duties >= 8) & (duties * clock < rules.SHORTEST_PULSE * 0.999)
        text = f"gives a pulse under 0.6 µs, at {format_duration(clock)} a clock"
        yield from _about_marked(shared.VALUE_OUT_OF_RANGE, block, DUTIES, brief, text)


def check_delays(device: Device, latched: NDArray[np.bool_], time: float) -> Finding | None:
    """For the registers that a VSYNC has just `latched`."""
    delays = device.shadow.latched_words(DELAYS)
    if delays.max() <= 0:
        return None
    duties = device.shadow.latched_words(DUTIES).reshape(-1, len(CHANNELS))
    new = latched[DUTIES].reshape(duties.shape) | latched[DELAYS]
    spilling = np.flatnonzero(new & (duties + delays >= PWM_STEPS))
    if not len(spilling):
        return None
    first, channel = spilling.item(0), spilling.item(0) % len(CHANNELS)
    name, delay = REGISTERS.name_at(DUTIES.start + first), REGISTERS.name_at(DELAYS.start + channel)
    others = f" Likewise {plural(len(spilling) - 1, 'more LED')}." if len(spilling) > 1 else ""
    total = duties.item(first) + delays.item(channel)
    message = f"{name} and {delay} add up to {total}, which is over 4095.{others}"
    rule, span = rules.DELAY_SPILLS_OVER, (time, time)
    return finding(rule, span, message, device=device.number, register=name, subject="DTYCNT")


def _about_marked(
    rule: Rule, block: Block, addresses: slice, marked: NDArray[np.bool_], text: str
) -> Iterator[Finding]:
    """A finding for those of the marked registers that the block writes."""
    if marked.any():
        indices = np.flatnonzero(marked) + (addresses.start - block.address)
        indices = indices[(indices >= 0) & (indices < block.count)]
        if len(indices):
            yield about_words(rule, REGISTERS, block, indices, text)


def _about_change(rule: Rule, block: Block, bits: Words, when: str) -> Finding:
    indices = np.flatnonzero(bits)
    register = REGISTERS[REGISTERS.name_at(block.address + indices.item(0))]
    names = [field.name for field in register.fields if field.mask & bits.item(indices[0])]
    what = "is changed" if names == [register.name] else f"changes {' and '.join(names)}"
    return about_words(rule, REGISTERS, block, indices, f"{what} {when}")
