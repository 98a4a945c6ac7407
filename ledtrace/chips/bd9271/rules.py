"""The BD9271's own rules, its AC limits, and how the shared rules apply to it."""

from ...engine.chip import Check
from ...engine.periods import period_checks
from ...model import rules
from ...model.rules import Rule
from ...model.timing import Limit

TORN_UPDATE = Rule(
    "torn-update",
    "warning",
    "update-timing",
    "Both bytes of a duty or a delay change within a quarter of a VSYNC period, "
    "and the chip latches between them.",
    "For one period the channel runs on a mix of the old value and the new, which may flash.",
    "Write both bytes in one frame.",
    symptom="torn-update",
)
VSYNC_HSYNC_SKEW = Rule(
    "vsync-hsync-skew",
    "error",
    "update-timing",
    "VSYNC rises within 20 ns of a rising edge of HSYNC.",
    "The PWM may start a clock early or late from one period to the next.",
    "Let VSYNC change on HSYNC's falling edge.",
)
READ_BIT_SUSPECT = Rule(
    "read-bit-suspect",
    "warning",
    "access",
    "The traffic contradicts `read_bit`: DO answers writes, or only reads carry data on DI.",
    "Either ledtrace or the firmware has reads and writes the wrong way round.",
    "Try the other value of `read_bit`. If the LEDs ignore the firmware, check its direction bit.",
    crossed_lines=True,
)

BUS_LIMITS = (
    Limit(rules.CLOCK_FREQUENCY, "CLK frequency", 100e3, 10e6, "Hz"),
    Limit(rules.CLOCK_HIGH, "CLK high time", 35e-9),
    Limit(rules.CLOCK_LOW, "CLK low time", 35e-9),
    Limit(rules.DATA_SETUP, "DI setup", 50e-9),
    Limit(rules.DATA_HOLD, "DI hold", 50e-9),
    Limit(rules.SELECT_SETUP, "CS setup", 50e-9),
    Limit(rules.SELECT_HOLD, "CS hold", 50e-9),
    Limit(rules.OUTPUT_DELAY, "DO delay", high=40e-9, needs=("do",)),
)

STARTUP_WAIT = 85e-6
SHORTEST_HSYNC_PERIOD = 244e-9
SHORTEST_VSYNC_PERIOD, LONGEST_VSYNC_PERIOD = 1 / 1000, 1 / 80
VSYNC_FREQUENCY = Limit(rules.VSYNC_FREQUENCY, "VSYNC frequency", 80, 1000, "Hz", ("vsync",))
HSYNC_FREQUENCY = Limit(
    rules.HSYNC_FREQUENCY, "HSYNC frequency", None, 1 / SHORTEST_HSYNC_PERIOD, "Hz", ("hsync",)
)
HSYNC_WIDTH = Limit(rules.HSYNC_WIDTH, "HSYNC high or low time", 122e-9, needs=("hsync",))
SKEW = Limit(
    VSYNC_HSYNC_SKEW, "The time between VSYNC and HSYNC rising", 20e-9, needs=("vsync", "hsync")
)

LIMITS = {
    "Operation range": (BUS_LIMITS[0], VSYNC_FREQUENCY),
    "AC electrical characteristics": (*BUS_LIMITS[1:], HSYNC_FREQUENCY, HSYNC_WIDTH, SKEW),
}

_PROTOCOL, _REGISTERS = "Serial interface block", "Description of registers"
_VSYNC = ("vsync",)

CHECKS = (
    Check(rules.FRAME_INCOMPLETE, _PROTOCOL, "Also a command byte with no data byte."),
    Check(rules.FRAME_CUT),
    Check(READ_BIT_SUSPECT),
    Check(rules.UNMAPPED_ADDRESS, "Register map"),
    Check(rules.WRITE_READ_ONLY, _REGISTERS),
    Check(rules.RESERVED_BITS, _REGISTERS),
    Check(rules.VALUE_OUT_OF_RANGE, _REGISTERS, "LEDREF outside 0x0CD to 0x800; DLY above 0xFFC."),
    Check(rules.READBACK_MISMATCH, _REGISTERS, needs=("do",)),
    Check(
        rules.CHIP_FAULT,
        _REGISTERS,
        "An open or shorted LED, a shorted sense resistor or a shorted MOSFET.",
        ("do",),
    ),
    Check(rules.FAULT_PIN, "Condition for protections", needs=("err_det",)),
    Check(
        rules.ACCESS_TOO_SOON,
        "start sequence characteristics",
        "A frame starts while STB is low, or less than 85 µs after it rises.",
        ("stb",),
    ),
    Check(
        rules.VSYNC_FREQUENCY,
        "Operation range",
        "A VSYNC that stops while LEDs are lit breaks the minimum.",
        _VSYNC,
    ),
    Check(TORN_UPDATE, "Register map", needs=_VSYNC),
    Check(rules.OVERWRITTEN_BEFORE_LATCH, "Register map", needs=_VSYNC),
    Check(
        rules.NEVER_LATCHED,
        "Register map",
        "Also a duty that waits for its PWM start while HSYNC is stopped.",
        _VSYNC,
    ),
    *period_checks("Register map"),
    Check(rules.GLITCH),
    Check(rules.UNDEFINED_LEVEL),
    Check(rules.UNDERSAMPLED),
)
