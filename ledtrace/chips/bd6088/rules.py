"""The BD6088's own rules, its AC limits, and how the shared rules apply to it."""

from ...buses import i2c
from ...engine.chip import Check
from ...model import rules
from ...model.rules import Rule
from ...model.timing import Limit

ADDRESS_WRAP = Rule(
    "address-wrap",
    "warning",
    "access",
    "A burst runs past the last register, 0x1D, and goes on at 0x00.",
    "The extra bytes of a write are applied, so they can reset the chip.",
    "Check the length of the burst.",
)
PWM_WIDTH = Rule(
    "pwm-width",
    "warning",
    "signal",
    "WPWMIN is high for less than 80 µs while WPWMEN = 1.",
    "The LED current does not settle within the pulse, so the brightness is wrong.",
    "Lower the PWM frequency, or reach the lowest brightness through the current.",
)
OTHER_REGISTER_MAP = Rule(
    "other-register-map",
    "info",
    "access",
    "Many accesses, to several registers, do not fit the BD6088's register map.",
    "If it is another chip, the register names and LED currents that ledtrace shows are wrong.",
    "Check the part: the BD6083 and BD6084 have the same address and other registers.",
)

BUS_LIMITS = (
    Limit(rules.CLOCK_FREQUENCY, "SCL frequency", None, 400e3, "Hz"),
    Limit(rules.CLOCK_LOW, "SCL low time", 1.3e-6),
    Limit(rules.CLOCK_HIGH, "SCL high time", 0.6e-6),
    Limit(i2c.START_HOLD, "START hold", 0.6e-6),
    Limit(i2c.START_SETUP, "Repeated START setup", 0.6e-6),
    Limit(rules.DATA_SETUP, "SDA setup", 100e-9),
    Limit(i2c.STOP_SETUP, "STOP setup", 0.6e-6),
    Limit(i2c.BUS_FREE, "The time from STOP to START", 1.3e-6),
)
WPWMIN_WIDTH = Limit(PWM_WIDTH, "WPWMIN high time", 80e-6, needs=("wpwmin",))
RESETB_WIDTH = Limit(rules.RESET_TOO_SHORT, "RESETB low time", 5e-6, needs=("resetb",))

LIMITS = {
    "Electrical Characteristics": (*BUS_LIMITS, WPWMIN_WIDTH),
    "Reset": (RESETB_WIDTH,),
}

_FORMAT, _LIST = "I2C BUS Format", "Register List"

CHECKS = (
    Check(rules.NACK, _FORMAT),
    Check(rules.LAST_READ_ACKED, _FORMAT),
    Check(ADDRESS_WRAP, _FORMAT),
    Check(
        rules.FRAME_INCOMPLETE,
        _FORMAT,
        "A START or STOP comes inside a byte, or no write has data.",
    ),
    Check(rules.FRAME_CUT),
    Check(rules.UNMAPPED_ADDRESS, _LIST, "The register pointer is set above 0x1D."),
    Check(rules.WRITE_READ_ONLY, _LIST),
    Check(rules.READ_WRITE_ONLY, _LIST, "Only POWER, AMB and OUTEN can be read."),
    Check(rules.RESERVED_BITS, _LIST),
    Check(rules.VALUE_OUT_OF_RANGE, "Register Map", "SGAIN of 7, 8 or 9, or CTH below CHYS."),
    Check(
        rules.NO_EFFECT,
        "Register Map",
        "DCDCFON without DCDCMD, or MLEDMD with the main group on and ALCEN = 0.",
    ),
    Check(rules.READBACK_MISMATCH, _LIST, "Also an AMB other than 0 while ALCEN is 0."),
    Check(rules.ACCESS_IN_RESET, "Reset", needs=("resetb",)),
    Check(OTHER_REGISTER_MAP, _LIST),
    Check(rules.GLITCH),
    Check(rules.UNDEFINED_LEVEL),
    Check(rules.UNDERSAMPLED),
)
