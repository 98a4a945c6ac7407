"""What a device's settings make of its LEDs: datasheet, "Constant Current LED Driver Output"."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...engine.light import Condition, Hold, Inputs, Light, both, known, light_now
from ...model.shadow import Shadow
from ...model.state import Darkness, DeviceState, LedState, Snapshot
from ...units import format_quantity
from .device import Lc75760Device
from .registers import (
    EXTERNAL_CLOCKS,
    LOCKS,
    OSCILLATOR,
    OUTPUTS,
    PWM_CHANNELS,
    REGISTERS,
    STATUS2,
    clocks_a_frame,
    mask,
    steps_in_effect,
)

_MILLIAMP_OHMS = 1.2 * 500 * 1000
"""The full current times REXT: equations 1 and 2."""
_MAPPED = np.array([register.address for register in REGISTERS])
_CURRENTS, _SELECTIONS = ([f"{field}{n}" for n in OUTPUTS] for field in ("CA", "L"))
_HIGH_BITS, _LOW_BITS = ([f"W{m}{bits}" for m in PWM_CHANNELS] for bits in ("[9:3]", "[2:0]"))
_MASKS = "MLD[6:1]", "MLD[12:7]"
_STEPS = np.full((5, 17), np.nan, np.float32)
"""By WN and PF. The last of each is for an unknown one."""
_STEPS[:-1, :-1] = [[steps_in_effect(wn, pf) for pf in range(16)] for wn in range(4)]
_MASKED = Hold("MLDL and MLDH mask every output", "Switch the outputs on in MLDL and MLDH.")


class PinStates(NamedTuple):
    res_low: bool
    sout_silent: bool
    osci_still: bool


def condition(device: Lc75760Device, pins: PinStates) -> Condition:
    """What the LEDs depend on besides the registers."""
    return pins.res_low, pins.sout_silent, _pwm_doubt(device, pins) is not None


def light(inputs: Inputs) -> Light:
    res_low, sout_silent, pwm_doubt = inputs.conditions == 1
    on, channels = inputs.bits(*_MASKS), inputs.codes(*_SELECTIONS)
    steps = _STEPS[*inputs.codes("WN", "PF")]
    codes = 8 * inputs.numbers(*_HIGH_BITS) + np.where(steps > 128, inputs.numbers(*_LOW_BITS), 0)
    pwm = (np.floor(codes * steps / 1024) + 1) / steps
    # By channel. The last is for an unknown one.
    full = np.ones_like(pwm[:1])
    settings = np.take_along_axis(np.vstack((full, pwm, full, np.nan * full)), channels, axis=0)
    doubted = sout_silent | (pwm_doubt & (channels > 0) & (channels <= len(PWM_CHANNELS)))
    duties = both(on, np.where(doubted, np.nan, settings))
    # The masks are how outputs are switched, so they hold nothing off while any output is on.
    masked = (on == 0).all(axis=0) & ~res_low
    currents = (inputs.numbers(*_CURRENTS) + 1) / 256
    return Light(np.where(res_low, 0, duties), settings, currents, [(_MASKED, masked)])


def device_state(device: Lc75760Device, r_ext: float | None, pins: PinStates) -> DeviceState:
    now = light_now(light, device.shadow, condition(device, pins))
    dark = Darkness.HELD_IN_RESET if pins.res_low else Darkness.DISABLED
    leds = tuple(
        LedState(
            f"LD{n}",
            duty,
            share and r_ext and _MILLIAMP_OHMS / r_ext * share,
            setting,
            dark=dark if duty == 0 else None,
            faint=share == 1 / 256,
            current_share=share,
            assumed=1.0 if _on_and_unassigned(device, n) else None,
        )
        for n, duty, setting, share in zip(OUTPUTS, *map(known, now[:3]), strict=True)
    )
    locks = device.status2()
    fields = {} if locks is None else REGISTERS["STATUS2"].unpack(locks)
    registers = tuple(
        replace(register, written=locks, effective=locks, fields=fields)
        if register.address == STATUS2
        else register
        for register in device.shadow.state()
    )
    notes = ("Held in reset: RES is low.",) if pins.res_low else tuple(_notes(device, pins))
    return DeviceState(device.number, registers, leds, notes)


def snapshot(device: Lc75760Device, pins: PinStates) -> Snapshot:
    """The numbers of `device_state`, at a fraction of its cost."""
    words, locks = device.shadow.written_words(slice(None)), device.status2()
    words[STATUS2] = -1 if locks is None else locks
    now = light_now(light, device.shadow, condition(device, pins))
    return Snapshot(words[_MAPPED], words[_MAPPED], now.duties.ravel().astype(float))


def _on_and_unassigned(device: Lc75760Device, output: int) -> bool:
    """Whether an output is on, and the capture does not show which PWM channel dims it, if any."""
    return bool(device.is_on(output)) and device.shadow.effective(f"L{output}") is None


def _steps(shadow: Shadow) -> int | None:
    wn, pf = shadow.effective("WN"), shadow.effective("PF")
    return None if wn is None or pf is None else steps_in_effect(wn, pf)


def _pwm_doubt(device: Lc75760Device, pins: PinStates) -> str | None:
    """Why the PWM may not give the duties that are set."""
    field = device.shadow.effective
    if device.flags & mask("CERR") or (pins.osci_still and field("OC")):
        return "The PWM clock has stopped, so dimmed LEDs are stuck on or off."
    if device.flags & mask("TSD125") and device.stale is False and field("PLDT") != 1:
        return "The chip has passed 125 °C. While it stays that hot, it may halve the PWM duties."
    return None


def _notes(device: Lc75760Device, pins: PinStates) -> Iterator[str]:
    shadow = device.shadow
    pf, external, exf = (shadow.effective(field) for field in ("PF", "OC", "EXF"))
    if pf is not None:
        clocks = clocks_a_frame(pf)
        if external is None or exf is None:
            rate = f"its clock / {clocks}"
        else:
            hertz = (EXTERNAL_CLOCKS[exf] if external else OSCILLATOR) / clocks
            source = "OSCI" if external else "the internal oscillator"
            rate = f"a nominal {format_quantity(hertz, 'Hz')}, from {source}"
        yield f"PWM has {_steps(shadow)} steps and runs at {rate}."
    if closed := [lock.guards for lock in LOCKS if device.locks.get(lock.name)]:
        yield f"Locked: {'; '.join(closed)}."
    if device.stale:
        yield "The fault flags are still set from the reset; command 0x3C clears them."
    if doubt := _pwm_doubt(device, pins):
        yield doubt
    if device.supply_low:
        yield "VLED has been too low. While it is, the LEDs get less than their current."
    if pins.sout_silent:
        yield "SOUT has gone silent, as in a thermal shutdown or a brown-out, which drops writes."
