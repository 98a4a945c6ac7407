"""The BD6088's pins, options and assumptions, tied to its tables and its model."""

from ...buses.i2c import SCL, SDA
from ...buses.kinds import I2C
from ...buses.pins import Pin
from ...engine.chip import Chip, LedGrid
from ...model import options
from .grammar import ADDRESS
from .leds import LED_NAMES
from .model import Bd6088
from .registers import REGISTERS
from .rules import CHECKS, LIMITS

CHIP = Chip(
    name="bd6088",
    summary="6 LEDs, ambient light control, 5 outputs, I2C",
    bus=I2C,
    bus_addresses=(ADDRESS,),
    pins=(
        SCL,
        SDA,
        Pin(
            "resetb",
            "reset",
            "Reset, active low",
            ("reset", "reset_n", "reset#", "nreset", "rst", "rstb", "rst_n", "nrst"),
            rest=1,
        ),
        Pin("wpwmin", "other", "External PWM for the main group", ("wpwm", "pwm", "pwmin")),
        Pin("outcnt", "other", "Low turns OUT1 to OUT4 off"),
    ),
    glitch=options.glitch("50ns"),
    registers=REGISTERS,
    leds=LedGrid(LED_NAMES),
    duty_for_each_led=False,
    limits=LIMITS,
    own_checks=CHECKS,
    assumptions=(
        "The datasheet does not name its registers; the names are ledtrace's.",
        "The main group starts its slope from 0 mA when MLEDEN is set, and goes dark at once when "
        "it is cleared. Slopes have their typical speed; the chip's oscillator may be 20 % off.",
        "The ambient level is the one last read from AMB. A 0 counts only once a measurement cycle "
        "has passed since ALCEN was set, or another level has been read.",
        "With KBMD = 0, KBLT is off from level CTH up, on from CHYS + 1 levels below it, and off "
        "while ALCEN = 0.",
        "Bytes that follow SFTRST in a burst are written after the reset.",
        "A byte that the chip does not acknowledge is not written, nor are those after it.",
    ),
    model=Bd6088,
)
