"""The PCA9685's duties: datasheet, sections 7.3.3 and 7.4."""

from collections.abc import Iterator

from ...model.shadow import Shadow
from ...model.state import Darkness, LedState
from .registers import CHANNEL_BYTES, CHANNELS, LED_NAMES, PWM_STEPS, period

_FULL = 0x10


def led_states(shadow: Shadow, running: bool | None, enabled: float | None) -> Iterator[LedState]:
    """Yield the duty of each output.

    `running` is whether the PWM runs, and `enabled` the share of the time in which OE is low.
    """
    effective, written = (
        words(CHANNELS).reshape(-1, CHANNEL_BYTES).tolist()
        for words in (shadow.effective_words, shadow.written_words)
    )
    disabled = _duty_while_disabled(shadow)
    pre_scale = None if shadow.written("EXTCLK") else shadow.written("PRE_SCALE")
    for name, channel, latest in zip(LED_NAMES, effective, written, strict=True):
        setting = _duty(*channel)
        duty = 0.0 if running is False or setting == 0 else setting if running else None
        duty = _mixed(duty, disabled, enabled)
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


def _mixed(enabled: float | None, disabled: float | None, share: float | None) -> float | None:
    """The mean of the duties with OE low and high, given the `share` in which it is low."""
    if share in (0, 1) or enabled == disabled:
        return enabled if share else disabled
    if enabled is None or disabled is None or share is None:
        return None
    return share * enabled + (1 - share) * disabled


def _full(on_high: int, off_high: int) -> str:
    """Say which bit overrides a channel's counts, if one is known to. Full off beats full on."""
    if off_high >= 0 and off_high & _FULL:
        return "full off"
    return "full on" if min(on_high, off_high) >= 0 and on_high & _FULL else ""


def _duty(on_low: int, on_high: int, off_low: int, off_high: int) -> float | None:
    """Return a channel's duty from its registers, with -1 for unknown."""
    if full := _full(on_high, off_high):
        return float(full == "full on")
    if min(on_low, on_high, off_low, off_high) < 0:
        return None
    return ((off_high << 8 | off_low) - (on_high << 8 | on_low)) % PWM_STEPS / PWM_STEPS


def _duty_while_disabled(shadow: Shadow) -> float | None:
    """Return the duty while OE is high.

    Table 11 gives a level, which means on or off as INVRT says. A floating output is off.
    """
    level, inverted = shadow.written("OUTNE"), shadow.written("INVRT")
    if level is None:
        return None
    floating = level > 1 or (level == 1 and not shadow.written("OUTDRV"))
    return float(not floating and level != inverted)
