"""The PCA9685's own rule, its AC limits, and how the shared rules apply to it."""

from ...buses import i2c
from ...engine.chip import Check
from ...model import rules
from ...model.timing import Limit

NO_AUTO_INCREMENT = rules.Rule(
    "no-auto-increment",
    "warning",
    "access",
    "Several bytes are written in one message while the pointer does not count up.",
    "Each byte replaces the one before it, so the other registers keep their old values.",
    "Set AI in MODE1, also after every reset, or write one byte a message.",
)

BUS_LIMITS = (
    Limit(rules.CLOCK_FREQUENCY, "SCL frequency", None, 1e6, "Hz"),
    Limit(rules.CLOCK_LOW, "SCL low time", 0.5e-6),
    Limit(rules.CLOCK_HIGH, "SCL high time", 0.26e-6),
    Limit(i2c.START_HOLD, "START hold", 0.26e-6),
    Limit(i2c.START_SETUP, "Repeated START setup", 0.26e-6),
    Limit(rules.DATA_SETUP, "SDA setup", 50e-9),
    Limit(i2c.STOP_SETUP, "STOP setup", 0.26e-6),
    Limit(i2c.BUS_FREE, "The time from STOP to START", 0.5e-6),
)

CHECKS = (
    Check(rules.NACK, "8.3"),
    Check(rules.LAST_READ_ACKED, "8.3"),
    Check(NO_AUTO_INCREMENT, "7.3.1"),
    Check(
        rules.FRAME_INCOMPLETE, "8.1", "A START or STOP comes inside a byte, or no write has data."
    ),
    Check(rules.FRAME_CUT),
    Check(rules.UNMAPPED_ADDRESS, "7.3", "The pointer is set to 0x46 to 0xF9, or to TestMode."),
    Check(rules.RESERVED_BITS, "7.3"),
    Check(rules.VALUE_OUT_OF_RANGE, "7.3.5", "PRE_SCALE below 3."),
    Check(rules.NO_EFFECT, "7.3.5", "PRE_SCALE is changed while SLEEP is 0."),
    Check(rules.NO_EFFECT, "7.6", "A further byte aborts a software reset."),
    Check(rules.READBACK_MISMATCH, "7.3"),
    Check(rules.GLITCH),
    Check(rules.UNDEFINED_LEVEL),
    Check(rules.UNDERSAMPLED),
)
