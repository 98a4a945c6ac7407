"""What a BD94130's latched values make of its LEDs, for many moments at once.

A duty counts from the VSYNC that latches it, since each LED shows it for the whole of its turn in
that period.
"""

import numpy as np

from ...engine.light import Hold, Inputs, Light, both
from .registers import CHANNELS, GATES, GATES_BY_MULSEL, PWM_STEPS, current_share

_DUTIES, _REVISIONS = (
    [f"{field}{m}{n:02}" for m in GATES for n in CHANNELS] for field in ("DTY", "IREV")
)
_GATES = np.array(
    [
        [*(m <= count for count in GATES_BY_MULSEL), 1 if m <= min(GATES_BY_MULSEL) else np.nan]
        for m in GATES
    ],
    np.float32,
)
"""Whether each gate is in use, by MULSEL. The last is for an unknown one."""
_DISABLED = Hold("LEDEN has those channels switched off", "Set their bits in LEDEN.")


def light(inputs: Inputs) -> Light:
    """The condition is whether the pins let the LEDs shine, and whether VSYNC dims them."""
    running, direct = inputs.conditions
    channels = np.tile(inputs.bits("LEDEN[7:0]", "LEDEN[15:8]", "LEDEN[23:16]"), (len(GATES), 1))
    gates = _GATES[:, inputs.codes("MULSEL")[0]].repeat(len(CHANNELS), axis=0)
    settings = inputs.numbers(*_DUTIES) / PWM_STEPS
    if direct.any():
        settings = np.where(direct, inputs.pins.get("vsync", np.nan), settings)
        channels, gates = (np.where(direct, 1, each) for each in (channels, gates))
    duties = both(settings, both(running, both(channels, gates)))
    currents = current_share(inputs.numbers(*_REVISIONS))
    return Light(duties, settings, currents, [(_DISABLED, channels == 0)])
