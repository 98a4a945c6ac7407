"""The PCA9685's duties: datasheet, sections 7.3.3 and 7.4."""

from collections.abc import Iterator

import numpy as np

from ...engine.light import Condition, Hold, Inputs, Light, both, known, light_now
from ...model.shadow import Shadow
from ...model.state import Darkness, LedState
from .registers import CHANNEL_BYTES, CHANNELS, LED_NAMES, PWM_STEPS, period

_FULL = 0x10
_PARTS = "FULL_ON", "FULL_OFF", "ON[7:0]", "ON[11:8]", "OFF[7:0]", "OFF[11:8]"
_FIELDS = [f"{name}_{part}" for part in _PARTS for name in LED_NAMES]
_ASLEEP = Hold("SLEEP is 1, which stops the PWM", "Clear SLEEP in MODE1.", is_mode=True)
_PAUSED = Hold("the PWM waits for RESTART", "Set RESTART in MODE1.", is_mode=True)
_DISABLED = Hold("OE is high", "Find out what drives OE.")
_WAITING = Hold("OCH is 1, and a channel waits for all four of its registers", "Write all four.")
_FULL_OFF = Hold("the full-off bit overrides the counts", "Clear bit 4 of LEDn_OFF_H.")
_FULL_ON = Hold("the full-on bit overrides the counts", "Clear bit 4 of LEDn_ON_H.")


def light(inputs: Inputs) -> Light:
    """Return the duties.

    The condition is whether the channels are paused, whether the chip answers at all, and for each
    channel that waits for the rest of its registers, its new OFF count.
    """
    (paused, silent), waiting = inputs.conditions[:2], inputs.conditions[2:]
    high = inputs.pins.get("oe", np.zeros(1, np.float32))
    asleep, level, inverted, totem_pole = inputs.numbers("SLEEP", "OUTNE", "INVRT", "OUTDRV")
    channels = inputs.numbers(*_FIELDS).reshape(len(_PARTS), len(LED_NAMES), -1)
    full_on, full_off, on_low, on_high, off_low, off_high = channels
    off = 256 * off_high + off_low
    counted = (off - 256 * on_high - on_low) / PWM_STEPS
    counted += counted < 0
    settings = both(1 - full_off, np.where(full_on == 1, 1, counted))
    enabled = both(settings, np.where(silent == 1, np.nan, both(1 - asleep, 1 - paused)))
    # Table 11 gives a level for OE high, which is on or off as INVRT says. A floating pin is off.
    driven = (level == 0) | ((level == 1) & (totem_pole == 1))
    disabled = np.where(np.isnan(level), level, driven & (level != inverted))
    mixed = both(1 - high, enabled) + both(high, disabled) if high.any() else enabled
    holds = (_ASLEEP, asleep == 1), (_PAUSED, paused == 1), (_DISABLED, high == 1)
    return Light(
        np.where(enabled == disabled, enabled, mixed),
        settings,
        holds=(
            *holds,
            (_WAITING, waiting > 0),
            (_FULL_OFF, full_off == 1),
            (_FULL_ON, full_on == 1),
        ),
        overridden=np.where(
            waiting > 0, waiting, np.where((full_on == 1) | (full_off == 1), off, 0)
        ),
    )


def led_states(shadow: Shadow, condition: Condition, oe: float | None) -> Iterator[LedState]:
    """Yield the duty of each output. `oe` is the share of the time in which that pin is high."""
    now = light_now(light, shadow, condition, oe=oe)
    effective, written = (
        words(CHANNELS).reshape(-1, CHANNEL_BYTES).tolist()
        for words in (shadow.effective_words, shadow.written_words)
    )
    pre_scale = None if shadow.written("EXTCLK") else shadow.written("PRE_SCALE")
    rows = LED_NAMES, known(now.duties), known(now.duty_settings), effective, written
    for name, duty, setting, channel, latest in zip(*rows, strict=True):
        dark = None if duty != 0 else Darkness.DUTY_ZERO if setting == 0 else Darkness.DISABLED
        full = _full(*channel[1::2])
        pulsed = pre_scale is not None and duty != 0 and not full
        yield LedState(
            name,
            duty,
            None,
            setting,
            pending=latest != channel,
            dark=dark,
            pulse_width=setting and setting * period(pre_scale or 0) if pulsed else None,
            remark=full,
        )


def _full(on_high: int, off_high: int) -> str:
    """Say which bit overrides a channel's counts, if one is known to. Full off beats full on."""
    if off_high >= 0 and off_high & _FULL:
        return "full off"
    return "full on" if min(on_high, off_high) >= 0 and on_high & _FULL else ""
