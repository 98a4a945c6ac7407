"""Rules about what a write does to a BD94130, given the state that the device is in."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...engine.access_rules import about_words
from ...model import rules as shared
from ...model.events import Block, Finding, Words, finding
from ...model.rules import Rule
from ...units import format_duration, format_quantity, plural
from . import rules
from .device import WAIT_TAKEN_AT, Device
from .registers import (
    CHANNELS,
    DELAYS,
    DUTIES,
    GATES_BY_MULSEL,
    LEAST_DUTY,
    PWM_STEPS,
    REGISTERS,
    REVISIONS,
    current_share,
)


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
_MOST_MA_BY_FBREF = 20, 30, 40, 60, math.inf
"""Table 1."""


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


def check_duties(block: Block, device: Device) -> Iterator[Finding]:
    """The findings for a write of duties that the shadow has taken."""
    duties = device.shadow.written_words(DUTIES)
    mulsel = device.shadow.written("MULSEL")
    if mulsel:
        gates = GATES_BY_MULSEL[mulsel]
        unused = duties > 0
        unused[: gates * len(CHANNELS)] = False
        text = f"sets a duty, but MULSEL uses only {gates} gates"
        yield from _about_marked(shared.NO_EFFECT, block, DUTIES, unused, text)
    if device.clock and (least := least_duty(device.clock)) > LEAST_DUTY:
        brief = (duties >= LEAST_DUTY) & (duties < least)
        text = _too_brief(device.clock)
        yield from _about_marked(shared.VALUE_OUT_OF_RANGE, block, DUTIES, brief, text)


def least_duty(clock: float | None) -> int:
    """The least duty whose pulse is long enough, as far as HSYNC's period is known and legal."""
    if clock is None:
        return LEAST_DUTY
    clocks = rules.SHORTEST_PULSE * 0.999 / max(clock, 1 / rules.FASTEST_HSYNC)
    return max(LEAST_DUTY, math.ceil(clocks))


def check_new_clock(device: Device, clock: float, time: float) -> Finding | None:
    """The finding for duties that were written before HSYNC was known to be this fast."""
    judged, least = least_duty(device.clock), least_duty(clock)
    if least <= judged or not len(brief := _duties_between(device, judged, least)):
        return None
    return _about_leds(shared.VALUE_OUT_OF_RANGE, device, brief, _too_brief(clock), time)


def has_unjudged_duties(device: Device) -> bool:
    """Whether a duty is so low that it needs HSYNC's rate to be judged, and that is unknown."""
    return not device.clock and bool(len(_duties_between(device, LEAST_DUTY, least_duty(0))))


def _duties_between(device: Device, least: int, stop: int) -> NDArray[np.intp]:
    """The LEDs whose written duty is at least `least` and under `stop`."""
    duties = device.shadow.written_words(DUTIES)
    return np.flatnonzero((duties >= least) & (duties < stop))


def check_feedback(device: Device, full_ma: float, time: float) -> Finding | None:
    """The finding for an FBREF that leaves the lit LEDs' current sinks too little voltage."""
    code = device.shadow.effective("FBREF")
    if code is None or full_ma <= (limit := _MOST_MA_BY_FBREF[min(code, 4)]) or not device.started:
        return None
    revision = device.revisions()[device.surely_lit(time)].max(initial=-1)
    if revision < 0 or (current := full_ma * current_share(revision)) <= limit * 1.001:
        return None
    needed = next(code for code, most in enumerate(_MOST_MA_BY_FBREF) if current <= most * 1.001)
    message = (
        f"FBREF is {code}, which is for LED currents up to {limit} mA; "
        f"{format_quantity(current / 1000, 'A')} needs {needed}."
    )
    rule, span = rules.FEEDBACK_TOO_LOW, (time, time)
    return finding(rule, span, message, device=device.number, register="SYSCONFIG2")


def _too_brief(clock: float) -> str:
    return f"gives a pulse under 0.6 µs, at {format_duration(clock)} a clock"


def _about_leds(
    rule: Rule, device: Device, leds: NDArray[np.intp], text: str, time: float
) -> Finding:
    """One finding for some LEDs. `text` follows the name of the first one's duty register."""
    name = REGISTERS.name_at(DUTIES.start + leds.item(0))
    others = f" Likewise {plural(len(leds) - 1, 'more LED')}." if len(leds) > 1 else ""
    message = f"{name} {text}.{others}"
    span = time, time
    return finding(rule, span, message, device=device.number, register=name, subject="DTYCNT")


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
    delay, total = REGISTERS.name_at(DELAYS.start + channel), duties.item(first) + delays[channel]
    text = f"(Type 4) and {delay} (Type 3) add up to {total}, which is over 4095"
    return _about_leds(rules.DELAY_SPILLS_OVER, device, spilling, text, time)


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
    fields = [field for field in register.fields if field.mask & bits.item(indices[0])]
    names, kind = [field.name for field in fields], f"(Type {fields[0].update.type})"
    what = f"changes {' and '.join(names)} {kind}"
    if names == [register.name]:
        what = f"{kind} is changed"
    return about_words(rule, REGISTERS, block, indices, f"{what} {when}")
