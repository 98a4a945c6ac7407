"""What a device's settings make of its LEDs: datasheet, "Constant Current LED Driver Output"."""

from collections.abc import Iterator
from dataclasses import replace

from ...model.shadow import Shadow
from ...model.state import Darkness, DeviceState, LedState
from ...units import format_quantity
from .device import Device
from .registers import (
    EXTERNAL_CLOCKS,
    HALVES,
    LOCKS,
    OSCILLATOR,
    PWM_CHANNELS,
    STATUS2,
    clocks_a_frame,
    steps_in_effect,
)

_MILLIAMP_OHMS = 1.2 * 500 * 1000
"""The full current times REXT: equations 1 and 2."""


def device_state(device: Device, r_ext: float | None, held: bool) -> DeviceState:
    """`held` is whether RES is low."""
    shadow, leds = device.shadow, []
    for outputs in HALVES:
        on = shadow.effective(f"MLD[{outputs[-1]}:{outputs[0]}]")
        for bit, n in enumerate(outputs):
            setting, code = _duty(shadow, n), shadow.effective(f"CA{n}")
            masked = on is not None and not on >> bit & 1
            dark = Darkness.HELD_IN_RESET if held else Darkness.DISABLED if masked else None
            current = (
                None if code is None or not r_ext else _MILLIAMP_OHMS / r_ext * (code + 1) / 256
            )
            duty = 0.0 if dark else None if on is None else setting
            leds.append(LedState(f"LD{n}", duty, current, setting, dark=dark, faint=code == 0))
    locks = device.status2()
    registers = tuple(
        replace(register, written=locks, effective=locks)
        if register.address == STATUS2
        else register
        for register in shadow.state()
    )
    notes = ("Held in reset: RES is low.",) if held else tuple(_notes(device))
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


def _notes(device: Device) -> Iterator[str]:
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
    elif shadow.written("TSD125") and device.stale is False and shadow.effective("PLDT") != 1:
        yield "The chip has passed 125 °C. While it stays that hot, it may halve the PWM duties."
