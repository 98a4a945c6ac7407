"""What the straps and resistors around a BD82A26 set."""

from typing import NamedTuple

import numpy as np

from ...engine.resistor import CurrentResistor
from ...model import options

LEDS = tuple(f"LED{number}" for number in range(1, 7))

PHASE_DELAY = options.choice(
    "phase_delay", "Whether PD is tied to REG50", {"no": False, "yes": True}
)
DIMSEL = options.choice(
    "dimsel",
    "PWM dimming only, or the duty in % from which dimming is by DC",
    {"pwm": 1.0, "12.5": 0.125, "25": 0.25, "50": 0.5},
)
R_ISET = CurrentResistor(
    options.resistor("r_iset", "The resistor on ISET, for LED currents", 500, 1e6),
    "1.1 How to Set LED Current",
    least=18e3,
    most=50e3,
    shorted=1e3,
)
R_RT = options.resistor("r_rt", "The resistor on RT, for the range of SYNC", 3.6e3, 50e3)

_ALPHA = {45.0e3: 1.004, 33.3e3: 1.000, 20.0e3: 0.985, 10.0e3: 0.958, 4.0e3: 0.888}


def oscillator_frequency(r_rt: float) -> float:
    """The frequency that R_RT sets (section 2.5). Its correction is nearly linear in 1 / R."""
    alpha = np.interp(1 / r_rt, [1 / ohms for ohms in _ALPHA], list(_ALPHA.values()))
    return 1e10 / r_rt * float(alpha)


class Drive(NamedTuple):
    """What each string gets."""

    duty: float | None
    current_ma: float | None
    """While it is on."""


class Dimmer(NamedTuple):
    """Turns an input duty into the duty and current of the LEDs (sections 1.1 and 1.2)."""

    switching_point: float
    """The input duty from which the LEDs are always on."""
    r_iset: float | None

    @property
    def mixed(self) -> bool:
        return self.switching_point < 1

    def drive(self, duty: float | None) -> Drive:
        point, full = self.switching_point, self.r_iset and 2.5e6 / self.r_iset
        if duty is None:
            return Drive(None, None if self.mixed else full)
        return Drive(min(1.0, duty / point), full and full * max(duty, point))
