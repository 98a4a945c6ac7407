"""Rules about what a write does to a BD94130, given the state that the device is in."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...buses.clocked import Flags
from ...engine.access_rules import about_words
from ...engine.hooks import Write
from ...model import rules as shared
from ...model.events import Accesses, Block, Finding, Words, finding
from ...model.rules import Rule
from ...units import format_duration, format_quantity, plural
from . import rules
from .device import WAIT_TAKEN_AT, Bd94130Device
from .registers import (
    CHANNELS,
    DELAYS,
    DUTIES,
    GATES,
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
GUARDED = "TURNONWAIT", "SYSCONFIG1", "SYSCONFIG2", "SYSCONFIG3"
"""The registers with settings that must not change at some times, apart from IREV."""
LAST_GUARDED = REGISTERS[GUARDED[-1]].address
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
    return block.address <= LAST_GUARDED or touches(block, REVISIONS)


def unchanged(writes: Accesses, device: Bd94130Device) -> bool:
    """Whether a run writes only what the registers already hold."""
    return bool((device.shadow.written_words(writes.addresses) == writes.values).all())


def check_changes(write: Write[Bd94130Device], dimming: bool) -> Iterator[Finding]:
    """The findings for settings that change too late. `dimming` is as of before the write."""
    block, device, changed, _ = write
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


def check_duties(block: Block, device: Bd94130Device) -> Iterator[Finding]:
    """The findings for a write of duties."""
    assert block.values is not None
    gates, least = _gates_in_use(device), least_duty(device.clock)
    if gates == len(GATES) and least == LEAST_DUTY:
        return
    unused, brief = _odd_duties(np.arange(block.address, block.stop), block.values, gates, least)
    if unused.any():
        text = f"sets a duty, but MULSEL uses only {gates} gates"
        yield about_words(shared.NO_EFFECT, REGISTERS, block, np.flatnonzero(unused), text)
    if device.clock and brief.any():
        text = _too_brief(device.clock)
        yield about_words(shared.VALUE_OUT_OF_RANGE, REGISTERS, block, np.flatnonzero(brief), text)


def duties_pass(writes: Accesses, device: Bd94130Device) -> bool:
    """Whether `check_duties` has nothing to say about any write of a run."""
    gates, least = _gates_in_use(device), least_duty(device.clock)
    unused, brief = _odd_duties(writes.addresses, writes.values, gates, least)
    return not (unused | brief).any()


def _gates_in_use(device: Bd94130Device) -> int:
    return GATES_BY_MULSEL[device.shadow.written("MULSEL") or 0]


def _odd_duties(addresses: Words, values: Words, gates: int, least: int) -> tuple[Flags, Flags]:
    """Of some writes, those that set a duty on an unused gate, and those that set one too low."""
    duties = values % PWM_STEPS * ((addresses >= DUTIES.start) & (addresses < DUTIES.stop))
    unused = (addresses >= DUTIES.start + gates * len(CHANNELS)) & (duties > 0)
    return unused, (duties >= LEAST_DUTY) & (duties < least)


def least_duty(clock: float | None) -> int:
    """The least duty whose pulse is long enough, as far as HSYNC's period is known and legal."""
    if clock is None:
        return LEAST_DUTY
    clocks = rules.SHORTEST_PULSE * 0.999 / max(clock, 1 / rules.FASTEST_HSYNC)
    return max(LEAST_DUTY, math.ceil(clocks))


def check_new_clock(device: Bd94130Device, clock: float, time: float) -> Finding | None:
    """The finding for duties that were written before HSYNC was known to be this fast."""
    judged, least = least_duty(device.clock), least_duty(clock)
    if least <= judged or not len(brief := _duties_between(device, judged, least)):
        return None
    return _about_leds(shared.VALUE_OUT_OF_RANGE, device, brief, _too_brief(clock), time)


def has_unjudged_duties(device: Bd94130Device) -> bool:
    """Whether a duty is so low that it needs HSYNC's rate to be judged, and that is unknown."""
    return not device.clock and bool(len(_duties_between(device, LEAST_DUTY, least_duty(0))))


def _duties_between(device: Bd94130Device, least: int, stop: int) -> NDArray[np.intp]:
    """The LEDs whose written duty is at least `least` and under `stop`."""
    duties = device.shadow.written_words(DUTIES)
    return np.flatnonzero((duties >= least) & (duties < stop))


def check_feedback(device: Bd94130Device, full_ma: float, time: float) -> Finding | None:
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
    rule: Rule, device: Bd94130Device, leds: NDArray[np.intp], text: str, time: float
) -> Finding:
    """One finding for some LEDs. `text` follows the name of the first one's duty register."""
    name = REGISTERS.name_at(DUTIES.start + leds.item(0))
    others = f" Likewise {plural(len(leds) - 1, 'more LED')}." if len(leds) > 1 else ""
    message = f"{name} {text}.{others}"
    span = time, time
    return finding(rule, span, message, device=device.number, register=name, subject="DTYCNT")


def check_delays(device: Bd94130Device, latched: Flags, time: float) -> Finding | None:
    """Judge the delays among the registers that a VSYNC has just `latched`."""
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


def _about_change(rule: Rule, block: Block, bits: Words, when: str) -> Finding:
    indices = np.flatnonzero(bits)
    register = REGISTERS[REGISTERS.name_at(block.address + indices.item(0))]
    fields = [field for field in register.fields if field.mask & bits.item(indices[0])]
    names, kind = [field.name for field in fields], f"(Type {fields[0].update.type})"
    what = f"changes {' and '.join(names)} {kind}"
    if names == [register.name]:
        what = f"{kind} is changed"
    return about_words(rule, REGISTERS, block, indices, f"{what} {when}")
