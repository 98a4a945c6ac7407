"""What the BD9271's registers mean for its LEDs."""

from collections.abc import Iterator

import numpy as np

from ...engine.light import Hold, Inputs, Light, both
from ...model import options
from ...model.events import Words
from ...model.shadow import Shadow
from ...model.state import Darkness, LedState
from .registers import (
    CHANNELS,
    DUTIES,
    ENABLES,
    LED_NAMES,
    LEDREF,
    PWM_STEPS,
    REFERENCES,
    pulse_clocks,
    reference_volts,
)
from .split_registers import twelve_bits

R_SENSE = options.resistor("r_sense", "Each channel's sense resistor, for LED currents", 0.05, 500)
_DUTY_PARTS = [[f"DTY{n:02}{bits}" for n in CHANNELS] for bits in ("[7:0]", "[11:8]")]
_DISABLED = Hold("LEDEN has those channels switched off", "Set their bits in LEDEN.")


def light(inputs: Inputs) -> Light:
    """The condition is what the pins multiply a duty by, and whether VSYNC dims all LEDs."""
    scale, direct = inputs.conditions
    enabled = inputs.bits("LEDEN[7:0]", "LEDEN[15:8]")
    codes = inputs.numbers(*_DUTY_PARTS[0]) + 256 * inputs.numbers(*_DUTY_PARTS[1])
    settings = np.where(direct, inputs.pins.get("vsync", np.nan), (codes + (codes > 0)) / PWM_STEPS)
    low, high = inputs.numbers(LEDREF.low, LEDREF.high)
    currents = (low + 256 * high).clip(REFERENCES[0], REFERENCES[-1]) / REFERENCES[-1]
    duties = both(enabled, np.minimum(both(settings, scale), 1))
    return Light(duties, settings, currents, [(_DISABLED, enabled == 0)])


def driven(shadow: Shadow) -> Words:
    """For each channel: 0 if it is disabled or has no duty, 1 if it has one, else -1."""
    groups = shadow.effective_words(ENABLES)[:, None]
    disabled = ((groups >= 0) & (groups >> np.arange(8) & 1 == 0)).ravel()
    return np.where(disabled, 0, np.sign(twelve_bits(shadow.effective_words(DUTIES))))


def led_states(
    shadow: Shadow, r_sense: float | None, dark: Darkness | None, clocks_in_period: int | None
) -> Iterator[LedState]:
    """Return the duty and current of each channel.

    `dark` is why the whole chip gives no light, if so. Without a period, duties are unknown.
    """
    low, high = shadow.effective(LEDREF.low), shadow.effective(LEDREF.high)
    volts = None if low is None or high is None else reference_volts(high << 8 | low)
    current = 1000 * volts / r_sense if volts and r_sense else None
    enables = shadow.effective_words(ENABLES).tolist()
    codes = twelve_bits(shadow.effective_words(DUTIES)).tolist()
    written = twelve_bits(shadow.written_words(DUTIES)).tolist()
    for index, (name, code) in enumerate(zip(LED_NAMES, codes, strict=True)):
        group = enables[index // 8]
        enabled = None if group < 0 else bool(group >> index % 8 & 1)
        own = Darkness.DISABLED if enabled is False else Darkness.DUTY_ZERO if code == 0 else None
        why = dark or own
        duty = None
        if enabled and code > 0 and clocks_in_period:
            duty = min(pulse_clocks(code) / clocks_in_period, 1.0)
        yield LedState(
            name,
            duty=0.0 if why else duty,
            current_ma=current,
            duty_setting=None if code < 0 else pulse_clocks(code) / PWM_STEPS,
            pending=written[index] not in (code, -1),
            dark=why,
            current_share=volts and volts / reference_volts(PWM_STEPS),
        )
