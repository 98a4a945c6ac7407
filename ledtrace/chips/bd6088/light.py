"""Where the BD6088's registers and pins send its LEDs, for many moments at once.

A slope is left out: the light is that of its target. `leds.py` follows the slopes.
"""

import numpy as np

from ...engine.light import Hold, Inputs, Light, Numbers, both, either
from .registers import OUTPUTS

_OFF = Hold("POWER has every LED switched off", "Set MLEDEN, W5EN or W6EN.")
_AMBIENT = Hold("MLEDMD is 1, so the ambient table is used and not IMLED", "Clear MLEDMD.")


def light(inputs: Inputs) -> Light:
    """The condition is whether RESETB is low."""
    wpwmin, outcnt = (inputs.pins.get(role, np.nan) for role in ("wpwmin", "outcnt"))
    gated, polarity, ambient, *grouped = inputs.numbers(
        "WPWMEN", "WPWMPOL", "MLEDMD", "W4MD", "W5MD", "W6MD"
    )
    measuring, *enables = inputs.numbers("ALCEN", "MLEDEN", "W5EN", "W6EN")
    imled, *own = (inputs.numbers("IMLED", "IW5", "IW6") + 1) / 128
    main = both(enables[0], either(gated, 1, either(polarity, 1 - wpwmin, wpwmin)))
    outputs = inputs.numbers(*(f"OUT{n}EN" for n in OUTPUTS))
    outputs = both(outputs, either(inputs.numbers(*(f"OUT{n}MD" for n in OUTPUTS)), 1, outcnt))
    manual, keys, keys_slope, slope = inputs.numbers("KBMD", "KBEN", "KBSLP", "OUTSLP")
    keys = either(manual, both(measuring, np.array(np.nan)), keys)

    group = _rows(1, 1, 1, *grouped)
    duties = _rows(*either(group, _rows(0, 0, 0, 0, *enables[1:]), main), *outputs, keys)
    current = either(ambient, imled, np.nan)
    currents = _rows(*either(group, _rows(*[current] * 4, *own), current), *[1] * 5)
    in_group, is_led = _rows(*group, *[0] * 5) != 0, np.arange(len(duties))[:, None] < len(group)
    sloped = _rows(*[0] * len(group), *[slope] * len(outputs), keys_slope) != 0
    off = is_led & (np.sum(enables, axis=0) == 0) & (inputs.conditions == 0)
    return Light(
        duties,
        np.where(is_led, 1, duties),
        currents,
        [(_OFF, off), (_AMBIENT, in_group & (ambient == 1))],
        np.where(in_group & (ambient == 1), imled, 0),
        (sloped, in_group),
    )


def _rows(*rows: Numbers | float) -> Numbers:
    return np.array(np.broadcast_arrays(*rows, np.zeros(1))[:-1], np.float32)
