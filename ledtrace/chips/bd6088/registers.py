"""The BD6088's registers: datasheet, "Register List" and "Register Map"."""

from ...model.registers import OFF_ON, Direction, Field, Register, RegisterMap, choices
from ...units import format_duration

WRITE_ONLY, READ_ONLY = Direction.WRITE_ONLY, Direction.READ_ONLY

AMBIENT_TABLE = slice(0x0A, 0x1A)
OUTPUTS = range(1, 5)

# fmt: off
CURRENT_STEP_TIMES = tuple(ms / 1e3 for ms in (
    0.256, 0.512, 1.024, 2.048, 4.096, 8.192, 16.38, 32.77,
    65.54, 131.1, 196.6, 262.1, 327.7, 393.2, 458.8, 524.3,
))
"""For 0.2 mA, by THL or TLH."""

MEASUREMENT_CYCLES = (0.52, 1.05, 1.57, 2.10)
"""By ADCYC."""

DUTY_STEP_TIMES = (0.0, 16.38e-3, 32.77e-3, 65.54e-3), (0.0, 32.77e-3, 65.54e-3, 131.08e-3)
"""By FPWM, then by KBSLP or OUTSLP."""

DUTY_STEPS = tuple(sixty_fourths / 64 for sixty_fourths in (
     0,  1,  2,  3,  4,  5,  6,  7,  8,  9, 10, 11, 12, 13, 14, 15,
    16, 18, 20, 22, 24, 26, 29, 32, 36, 40, 44, 48, 52, 56, 60, 64,
))

_CONVERSION_TABLE = (
    0x11, 0x13, 0x15, 0x18, 0x1E, 0x25, 0x2F, 0x3B,
    0x48, 0x56, 0x5F, 0x63, 0x63, 0x63, 0x63, 0x63,
)
# fmt: on

_RESERVED_GAINS = (7, 8, 9)


def current_ma(code: int) -> float:
    return (code + 1) / 5


def _current(code: int) -> str:
    return f"{current_ma(code):.1f} mA"


def _current_slope(code: int) -> str:
    return f"{format_duration(CURRENT_STEP_TIMES[code])} per 0.2 mA"


def _duty_slope(code: int) -> str:
    short, long = (format_duration(times[code]) for times in DUTY_STEP_TIMES)
    return f"{short} a step, {long} with FPWM" if code else "no slope"


def _signed(code: int) -> int:
    return code - 16 if code >= 8 else code


def _offset(code: int) -> str:
    return f"{_signed(code):+} LSB" if code else "none"


def _gain(code: int) -> str:
    if code in _RESERVED_GAINS:
        return "reserved"
    return f"{_signed(code) * 6.25:+g} %" if code else "none"


_GROUPING = choices("individual", "main group")

# fmt: off
REGISTERS = RegisterMap(8, [
    Register(0x00, "DCDC", 0x00, [
        Field("VOUT",    7, 6, "Fixed output voltage", choices("3.9 V", "4.2 V", "4.5 V", "4.8 V")),
        Field("DCDCMD",  5, 5, "What the charge pump regulates",
              choices("LED pins", "fixed voltage")),
        Field("DCDCFON", 4, 4, "When the charge pump runs, given DCDCMD",
              choices("with the LEDs", "always")),
        Field("SFTRST",  0, 0, "Software reset", choices("", "reset"), self_clearing=True),
    ], WRITE_ONLY),
    Register(0x01, "LEDMODE", 0x42, [
        Field("WPWMEN",  7, 7, "WPWMIN gates the main group", OFF_ON),
        Field("WPWMPOL", 6, 6, "Level of WPWMIN that lights the LEDs", choices("low", "high")),
        Field("W6MD",    3, 3, "Control of LED6", _GROUPING),
        Field("W5MD",    2, 2, "Control of LED5", _GROUPING),
        Field("W4MD",    1, 1, "Use of LED4", choices("unused", "main group")),
        Field("MLEDMD",  0, 0, "Source of the main group's current",
              choices("IMLED", "ambient table")),
    ], WRITE_ONLY),
    Register(0x02, "POWER", 0x00, [
        Field("ALCEN",  3, 3, "Ambient light measurement", OFF_ON),
        Field("W6EN",   2, 2, "LED6, under individual control", OFF_ON),
        Field("W5EN",   1, 1, "LED5, under individual control", OFF_ON),
        Field("MLEDEN", 0, 0, "Main group", OFF_ON),
    ]),
    Register(0x03, "IMLED", 0x00, [
        Field("IMLED", 6, 0, "Current of the main group while MLEDMD = 0", _current),
    ], WRITE_ONLY),
    Register(0x04, "IW5", 0x00, [
        Field("IW5", 6, 0, "Current of LED5 under individual control", _current),
    ], WRITE_ONLY),
    Register(0x05, "IW6", 0x00, [
        Field("IW6", 6, 0, "Current of LED6 under individual control", _current),
    ], WRITE_ONLY),
    Register(0x06, "SLOPE", 0xC7, [
        Field("THL", 7, 4, "Slope of the main group's current, going down", _current_slope),
        Field("TLH", 3, 0, "Slope of the main group's current, going up", _current_slope),
    ], WRITE_ONLY),
    Register(0x07, "ALCMODE", 0x81, [
        Field("ADCYC",   7, 6, "Measurement cycle",
              lambda code: f"{MEASUREMENT_CYCLES[code]:.2f} s"),
        Field("GAIN",    5, 4, "Gain of a linear sensor", choices("auto", "high", "low", "fixed")),
        Field("STYPE",   3, 3, "Sensor type", choices("linear", "logarithmic")),
        Field("VSB",     2, 2, "SBIAS voltage", choices("3.0 V", "2.6 V")),
        Field("MDCIR",   1, 1, "Current when the mode changes", choices("kept", "reset")),
        Field("SBIASON", 0, 0, "When SBIAS is on", choices("while measuring", "with ALCEN")),
    ], WRITE_ONLY),
    Register(0x08, "ADCADJ", 0x00, [
        Field("SOFS",  7, 4, "Offset adjustment of the ADC's data", _offset),
        Field("SGAIN", 3, 0, "Gain adjustment of the ADC's data", _gain,
              illegal=_RESERVED_GAINS, limits="7, 8 and 9 are reserved"),
    ], WRITE_ONLY),
    Register(0x09, "AMB", 0x00, [
        Field("AMB", 3, 0, "Ambient level, from 0 (dark) to 15; 0 until it is first measured"),
    ], READ_ONLY),
    *(Register(AMBIENT_TABLE.start + level, f"IU{level:X}", reset, [
        Field(f"IU{level:X}", 6, 0, f"Current of the main group at ambient level {level}",
              _current),
    ], WRITE_ONLY) for level, reset in enumerate(_CONVERSION_TABLE)),
    Register(0x1A, "KEYLEVEL", 0x2A, [
        Field("CHYS", 5, 4, "How far below CTH the key backlight comes on",
              choices("1 level", "2 levels", "3 levels", "4 levels")),
        Field("CTH",  3, 0, "Ambient level at which the key backlight goes off"),
    ], WRITE_ONLY),
    Register(0x1B, "OUTMODE", 0x00, [
        Field("KBMD", 4, 4, "Control of KBLT", choices("ambient level", "KBEN")),
        *(Field(f"OUT{n}MD", n - 1, n - 1, f"OUTCNT gates OUT{n}", OFF_ON) for n in OUTPUTS[::-1]),
    ], WRITE_ONLY),
    Register(0x1C, "OUTEN", 0x00, [
        Field("KBEN", 4, 4, "KBLT, given KBMD; on is high", OFF_ON),
        *(Field(f"OUT{n}EN", n - 1, n - 1, f"OUT{n}; on is low", OFF_ON) for n in OUTPUTS[::-1]),
    ]),
    Register(0x1D, "OUTSLOPE", 0x00, [
        Field("FPWM",   7, 7, "PWM period of KBLT and the outputs",
              choices("2.048 ms", "4.096 ms")),
        Field("KBSLP",  3, 2, "Slope of KBLT's duty", _duty_slope),
        Field("OUTSLP", 1, 0, "Slope of the outputs' duty", _duty_slope),
    ], WRITE_ONLY),
])
# fmt: on
