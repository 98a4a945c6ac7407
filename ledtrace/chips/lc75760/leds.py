"""What a device's settings make of its LEDs: datasheet, "Constant Current LED Driver Output"."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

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


class PinStates(NamedTuple):
    res_low: bool
    sout_silent: bool
    osci_still: bool


class _Output(NamedTuple):
    duty: float | None
    duty_setting: float | None
    current_share: float | None
    dark: Darkness | None


def device_state(device: Lc75760Device, r_ext: float | None, pins: PinStates) -> DeviceState:
    leds = tuple(
        LedState(
            f"LD{n}",
            duty,
            share and r_ext and _MILLIAMP_OHMS / r_ext * share,
            setting,
            dark=dark,
            faint=share == 1 / 256,
            current_share=share,
            assumed=1.0 if _on_and_unassigned(device, n) else None,
        )
        for n, (duty, setting, share, dark) in zip(OUTPUTS, _outputs(device, pins), strict=True)
    )
    locks = device.status2()
    registers = tuple(
        replace(register, written=locks, effective=locks)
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
    numbers = np.array([output[:3] for output in _outputs(device, pins)], np.float64).T
    return Snapshot(words[_MAPPED], words[_MAPPED], numbers[0], None, *numbers[1:])


def _outputs(device: Lc75760Device, pins: PinStates) -> Iterator[_Output]:
    field, pwm_doubt = device.shadow.effective, _pwm_doubt(device, pins)
    duties = {channel: _pwm_duty(device.shadow, channel) for channel in PWM_CHANNELS}
    for n in OUTPUTS:
        on, channel, code = device.is_on(n), field(f"L{n}"), field(f"CA{n}")
        setting = None if channel is None else duties.get(channel, 1.0)
        dark = (
            Darkness.HELD_IN_RESET if pins.res_low else Darkness.DISABLED if on is False else None
        )
        doubted = pins.sout_silent or (pwm_doubt and channel in PWM_CHANNELS)
        duty = 0.0 if dark else None if on is None or doubted else setting
        yield _Output(duty, setting, None if code is None else (code + 1) / 256, dark)


def _on_and_unassigned(device: Lc75760Device, output: int) -> bool:
    """Whether an output is on, and the capture does not show which PWM channel dims it, if any."""
    return bool(device.is_on(output)) and device.shadow.effective(f"L{output}") is None


def _steps(shadow: Shadow) -> int | None:
    wn, pf = shadow.effective("WN"), shadow.effective("PF")
    return None if wn is None or pf is None else steps_in_effect(wn, pf)


def _pwm_duty(shadow: Shadow, channel: int) -> float | None:
    if (steps := _steps(shadow)) is None:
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
