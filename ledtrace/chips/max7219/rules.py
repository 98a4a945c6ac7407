"""The MAX7219's AC limits, and how the shared rules apply to it."""

from ...buses.latch import LATCH_HOLD, LATCH_WIDTH
from ...engine.chip import Check
from ...engine.resistor import CurrentResistor
from ...engine.shift_register.model import chain_checks
from ...model import options, rules
from ...model.timing import Limit

R_SET = CurrentResistor(
    options.resistor("r_set", "The resistor on ISET, for LED currents", 1e3, 1e6),
    "Intensity Control and Interdigit Blanking",
    least=9.53e3,
    most=1e6,
)

DOUT_DELAY = 25e-9
BUS_LIMITS = (
    Limit(rules.CLOCK_FREQUENCY, "CLK frequency", None, 10e6, "Hz"),
    Limit(rules.CLOCK_HIGH, "CLK high time", 50e-9),
    Limit(rules.CLOCK_LOW, "CLK low time", 50e-9),
    Limit(rules.DATA_SETUP, "DIN setup", 25e-9),
    Limit(LATCH_HOLD, "LOAD rise to CLK rise", 50e-9),
    Limit(rules.OUTPUT_DELAY, "DOUT delay", high=DOUT_DELAY, needs=("dout",)),
)
LOAD_PULSE = Limit(LATCH_WIDTH, "LOAD high time", 50e-9)
LIMITS = {"Timing Characteristics": (*BUS_LIMITS, LOAD_PULSE)}

CHECKS = (
    *chain_checks("Serial-Addressing Modes", output="dout"),
    Check(rules.UNMAPPED_ADDRESS, "Table 2", "Address 0xD or 0xE."),
    R_SET.check,
    Check(
        rules.VALUE_OUT_OF_RANGE,
        "Table 9",
        "With one, two or three digits scanned, r_set gives over 10, 20 or 30 mA. "
        "The display test, and a step of under 100 ms, are let pass.",
    ),
)
