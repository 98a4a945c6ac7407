"""What the BD9271's registers mean for its LEDs."""

from collections.abc import Iterator

import numpy as np

from ...engine.light import Hold, Inputs, Light, both, known, light_now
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
    now = light_now(light, shadow, (clocks_in_period and PWM_STEPS / clocks_in_period, False))
    (share,) = known(now.current_shares)
    current = share and r_sense and 1000 * share * reference_volts(PWM_STEPS) / r_sense
    written, taken = (
        twelve_bits(w(DUTIES)) for w in (shadow.written_words, shadow.effective_words)
    )
    pending = ((written != taken) & (written >= 0)).tolist()
    rows = LED_NAMES, known(now.duties), known(now.duty_settings), now.held.ravel(), pending
    for name, duty, setting, disabled, waits in zip(*rows, strict=True):
        why = dark or (
            Darkness.DISABLED if disabled else Darkness.DUTY_ZERO if setting == 0 else None
        )
        yield LedState(
            name, 0.0 if why else duty, current, setting, waits, why, current_share=share
        )
