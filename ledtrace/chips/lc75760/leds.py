"""What a device's settings make of its LEDs: datasheet, "Constant Current LED Driver Output"."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ...model.shadow import Shadow
from ...model.state import Darkness, DeviceState, LedState
from ...units import format_quantity
from .device import Lc75760Device
from .registers import (
    EXTERNAL_CLOCKS,
    LOCKS,
    OSCILLATOR,
    OUTPUTS,
    PWM_CHANNELS,
    STATUS2,
    clocks_a_frame,
    mask,
    steps_in_effect,
)

_MILLIAMP_OHMS = 1.2 * 500 * 1000
"""The full current times REXT: equations 1 and 2."""


class PinStates(NamedTuple):
    res_low: bool
    sout_silent: bool
    osci_still: bool


def device_state(device: Lc75760Device, r_ext: float | None, pins: PinStates) -> DeviceState:
    shadow, held, leds = device.shadow, pins.res_low, []
    pwm_doubt = _pwm_doubt(device, pins)
    for n in OUTPUTS:
        on, setting, code = device.is_on(n), _duty(shadow, n), shadow.effective(f"CA{n}")
        dark = Darkness.HELD_IN_RESET if held else Darkness.DISABLED if on is False else None
        share = None if code is None else (code + 1) / 256
        current = share and r_ext and _MILLIAMP_OHMS / r_ext * share
        doubted = pins.sout_silent or (pwm_doubt and shadow.effective(f"L{n}") in PWM_CHANNELS)
        duty = 0.0 if dark else None if on is None or doubted else setting
        leds.append(
            LedState(
                f"LD{n}", duty, current, setting, dark=dark, faint=code == 0, current_share=share
            )
        )
    locks = device.status2()
    registers = tuple(
        replace(register, written=locks, effective=locks)
        if register.address == STATUS2
        else register
        for register in shadow.state()
    )
    notes = ("Held in reset: RES is low.",) if held else tuple(_notes(device, pins))
    return DeviceState(device.number, registers, tuple(leds), notes)


def _steps(shadow: Shadow) -> int | None:
    wn, pf = shadow.effective("WN"), shadow.effective("PF")
    return None if wn is None or pf is None else steps_in_effect(wn, pf)


def _duty(shadow: Shadow, output: int) -> float | None:
    channel, steps = shadow.effective(f"L{output}"), _steps(shadow)
    if channel is not None and channel not in PWM_CHANNELS:
        return 1.0
    if channel is None or steps is None:
        return None
    high = shadow.effective(f"W{channel}[9:3]")
    low = shadow.effective(f"W{channel}[2:0]") if steps > 128 else 0
    if high is None or low is None:
        return None
    return ((high << 3 | low) * steps // 1024 + 1) / steps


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
