"""The BD94130's own rules, its AC limits, and how the shared rules apply to it."""

from ...buses.pulses import PWM_WIDTH
from ...buses.spi import IDLE_LEVEL
from ...engine.chain_length import CHAIN_LENGTH, CHAIN_PROBE
from ...engine.chip import Check
from ...engine.periods import period_checks
from ...engine.resistor import CurrentResistor
from ...model import options, rules
from ...model.rules import Rule
from ...model.timing import Limit

VSYNC_DURING_FRAME = Rule(
    "vsync-during-frame",
    "error",
    "update-timing",
    "VSYNC rises while a frame is being sent.",
    "The LEDs may tear or flicker. The datasheet leaves the rest of that frame undefined too.",
    "Start the refresh earlier after VSYNC, or speed up the SPI clock.",
    symptom="update-overrun",
)
VSYNC_SETUP = Rule(
    "vsync-setup",
    "error",
    "update-timing",
    "A frame ends less than 10 µs before VSYNC rises.",
    "Its values of Types 2 to 4 may take effect a period late.",
    "Start the refresh earlier, or speed up the SPI clock.",
    symptom="update-overrun",
)
VSYNC_HOLD = Rule(
    "vsync-hold",
    "error",
    "update-timing",
    "A frame starts less than 10 µs after VSYNC rises.",
    "The values of Types 2 to 4 that this VSYNC latches may be disturbed.",
    "Wait 10 µs in the VSYNC interrupt before selecting the chip.",
    symptom="update-overrun",
)
LATE_SETUP = Rule(
    "late-setup",
    "error",
    "update-timing",
    "A setting that the chip takes during its turn-on wait is changed after that.",
    "The chip may go on with the old setting.",
    "Write it straight after the reset: TURNONWAIT before the third VSYNC, the others within the "
    "turn-on wait. To change it later, reset the chip and set it up again.",
)
CHANGED_WHILE_DIMMING = Rule(
    "changed-while-dimming",
    "error",
    "update-timing",
    "A setting that must stay fixed while LEDs are lit gets a new value.",
    "The panel may flash, and the DC/DC feedback may be upset.",
    "Set it in the turn-on wait. Later, PWMFREQ, NOOVLAP and LSHEXE need a reset; for the others, "
    "clear LEDEN first.",
)
HSYNC_COUNT = Rule(
    "hsync-count",
    "warning",
    "update-timing",
    "A VSYNC period has so few HSYNC clocks that the last gate loses over 1 % of its time, "
    "or over 1 % too many, or lit devices of one chain need different numbers.",
    "Too few leave the last gates short or dark; too many dim the whole panel.",
    "Set HSYNC to the frequency that the finding gives. It changes with VSYNC, MULSEL, PWMFREQ "
    "and NOOVLAP.",
    symptom="out-of-spec",
)
ILLEGAL_DEVICE_ADDRESS = Rule(
    "illegal-device-address",
    "error",
    "access",
    "DevAddr is not 1 to 20, or in a broadcast not 0x00 or 0x3F.",
    "No device takes the frame.",
    "Check the B bit and DevAddr. Devices count from 1.",
    malformed=True,
)
BROADCAST_READ = Rule(
    "broadcast-read",
    "error",
    "access",
    "A read has the broadcast bit set.",
    "No device answers.",
    "Read the devices one at a time.",
    malformed=True,
)
BLOCK_LENGTH = Rule(
    "block-length",
    "error",
    "access",
    "NumOfData is outside 2 to 327 in a write, or 2 to 363 in a read.",
    "No device takes the frame.",
    "NumOfData counts words. For a single word, set S and leave NumOfData out.",
    malformed=True,
)
DEVICE_ABSENT = Rule(
    "device-absent",
    "error",
    "access",
    "A frame is addressed to a device beyond the end of the chain.",
    "No device takes the frame.",
    "Check the firmware's chain length against the board.",
)
CASCADE_TOO_LONG = Rule(
    "cascade-too-long",
    "error",
    "access",
    "A chain has more than 20 devices.",
    "The devices after the 20th have no address, and the datasheet does not say what they do.",
    "Split the chain, and give each part a select of its own.",
)
DELAY_SPILLS_OVER = Rule(
    "delay-spills-over",
    "info",
    "update-timing",
    "An LED's duty and its channel's delay, as VSYNC latches them, add up to over 4095.",
    "The pulse does not end within its gate's turn.",
    "Lower the delay or the duty, unless this is meant.",
)
FEEDBACK_TOO_LOW = Rule(
    "feedback-too-low",
    "info",
    "access",
    "FBREF is too low for the current of the lit LEDs, as r_iset and IREV set it.",
    "If the FB pin controls the LED supply, the current sinks get too little voltage, and the LEDs "
    "with the highest forward voltage are dim.",
    "Set FBREF to the value that the finding gives. With a fixed LED supply it does not matter.",
)
SHUTDOWN_ORDER = Rule(
    "shutdown-order",
    "info",
    "sequence",
    "EN or VIO goes off while LEDs are lit.",
    "The LEDs are cut off outside the datasheet's turn-off sequence.",
    "Clear LEDENL, LEDENM and LEDENU first.",
)

BUS_LIMITS = (
    Limit(rules.CLOCK_FREQUENCY, "SCLK frequency", 0.1e6, 20e6, "Hz"),
    Limit(rules.CLOCK_DUTY, "SCLK duty", 0.45, 0.55, "%"),
    Limit(rules.DATA_SETUP, "SDI setup", 10e-9),
    Limit(rules.DATA_HOLD, "SDI hold", 10e-9),
    Limit(rules.SELECT_SETUP, "SCSB setup", 100e-9),
    Limit(rules.SELECT_HOLD, "SCSB hold", 100e-9),
    Limit(rules.OUTPUT_DELAY, "SDO delay", high=40e-9, needs=("sdo",)),
    Limit(rules.SELECT_IDLE, "SCSB high time", 1e-6),
)
SETUP_FOR_VSYNC = Limit(VSYNC_SETUP, "The time from SCSB rising to VSYNC", 10e-6, needs=("vsync",))
HOLD_FOR_VSYNC = Limit(VSYNC_HOLD, "The time from VSYNC to SCSB falling", 10e-6, needs=("vsync",))

SHORTEST_VSYNC_PERIOD, LONGEST_VSYNC_PERIOD = 1 / 1000, 1 / 50
FASTEST_HSYNC = 20e6
SHORTEST_HSYNC_SHARE = 0.4
SHORTEST_PULSE = 0.6e-6
FASTEST_VSYNC_BY_GATES = {8: 500.0, 6: 750.0, 4: 1000.0}
VSYNC_FREQUENCY = Limit(rules.VSYNC_FREQUENCY, "VSYNC frequency", 50, 1000, "Hz", ("vsync",))
VSYNC_WIDTH = Limit(rules.VSYNC_WIDTH, "VSYNC pulse width", 50e-6, needs=("vsync",))
DIRECT_PULSE = Limit(
    PWM_WIDTH, "VSYNC pulse width in PWM direct mode", SHORTEST_PULSE, needs=("vsync",)
)
HSYNC_FREQUENCY = Limit(
    rules.HSYNC_FREQUENCY, "HSYNC frequency", None, FASTEST_HSYNC, "Hz", ("hsync",)
)
HSYNC_DUTY = Limit(rules.HSYNC_DUTY, "HSYNC duty", SHORTEST_HSYNC_SHARE, 0.6, "%", ("hsync",))

LIMITS = {
    "SPI AC Timing": (*BUS_LIMITS, SETUP_FOR_VSYNC, HOLD_FOR_VSYNC),
    "Recommended Operating Conditions": (
        VSYNC_FREQUENCY,
        VSYNC_WIDTH,
        DIRECT_PULSE,
        HSYNC_FREQUENCY,
        HSYNC_DUTY,
    ),
}

R_ISET = CurrentResistor(
    options.resistor("r_iset", "The resistor on ISET, for LED currents", 1e3, 1e6),
    "Recommended Operating Conditions",
    least=18e3,
    most=170e3,
    shorted=16e3,
    open=340e3,
)

_PROTOCOL, _REGISTERS = "SPI Protocol", "Description of Registers"
_VSYNC = ("vsync",)

CHECKS = (
    Check(rules.FRAME_INCOMPLETE, _PROTOCOL),
    Check(rules.FRAME_CUT),
    Check(ILLEGAL_DEVICE_ADDRESS, "Tables 2 and 3"),
    Check(BROADCAST_READ, "Table 3"),
    Check(BLOCK_LENGTH, "Tables 2 and 3"),
    Check(
        rules.CASCADE_SHORT,
        "Table 4",
        "A write to device k needs k - 1 dummy words, a broadcast N - 1, "
        "and a read of n words N + n.",
    ),
    Check(DEVICE_ABSENT, _PROTOCOL),
    Check(rules.CASCADE_ECHO, _PROTOCOL, needs=("sdo",)),
    Check(CASCADE_TOO_LONG, "SPI AC Timing"),
    Check(CHAIN_LENGTH, _PROTOCOL, needs=("sdo",)),
    Check(CHAIN_PROBE, _PROTOCOL, needs=("sdo",)),
    Check(
        rules.SURPLUS_DATA,
        _PROTOCOL,
        "More words than NumOfData, or more blocks than the chain has devices.",
    ),
    Check(rules.UNMAPPED_ADDRESS, "Register Map"),
    Check(rules.WRITE_READ_ONLY, _REGISTERS),
    Check(rules.RESERVED_BITS, _REGISTERS, "Also the bits of a header that must be 0."),
    Check(
        rules.VALUE_OUT_OF_RANGE,
        _REGISTERS,
        "TURNONWAIT under 4, SSMASK under 2, ERRMASK under 3, "
        "or a duty of 1 to 7 or of less than 0.6 µs.",
    ),
    R_ISET.check,
    Check(FEEDBACK_TOO_LOW, "Table 1", needs=_VSYNC),
    Check(
        rules.NO_EFFECT,
        _REGISTERS,
        "AUTOCLR without AUTOOFF, a duty on a gate that MULSEL leaves unused, "
        "or SWRST while HSYNC is stopped.",
    ),
    Check(DELAY_SPILLS_OVER, "PWM Delay Setting", needs=_VSYNC),
    Check(rules.READBACK_MISMATCH, "SPI Data Flow", needs=("sdo",)),
    Check(rules.CHIP_FAULT, "Tables 39 to 48", needs=("sdo",)),
    Check(rules.FAULT_PIN, "ERROR Detection and Release", needs=("failb",)),
    Check(rules.ACCESS_IN_RESET, "Boot Sequence", needs=("en",)),
    Check(
        rules.ACCESS_TOO_SOON,
        "Table 6",
        "A device is accessed within 10 HSYNC of its SWRST, in the same block too.",
    ),
    Check(SHUTDOWN_ORDER, "Boot Sequence", needs=("en",)),
    Check(
        LATE_SETUP,
        _REGISTERS,
        "TURNONWAIT after the third VSYNC; PWMFREQ, NOOVLAP or LSHEXE after the turn-on wait.",
        _VSYNC,
    ),
    Check(CHANGED_WHILE_DIMMING, _REGISTERS, "MULSEL, SYSCONFIG2, NOOVLAP or IREV.", _VSYNC),
    Check(VSYNC_DURING_FRAME, "SPI AC Timing", needs=_VSYNC),
    Check(rules.OVERWRITTEN_BEFORE_LATCH, "SPI Data Flow", needs=_VSYNC),
    Check(rules.NEVER_LATCHED, "SPI Data Flow", needs=_VSYNC),
    *period_checks("PWM Duty Setting"),
    Check(
        rules.VSYNC_FREQUENCY,
        "Table 18",
        "The maximum is 500, 750 or 1000 Hz with 8, 6 or 4 gates, "
        "and less where PWMFREQ would need an HSYNC above 20 MHz. "
        "A VSYNC that stops while LEDs are lit breaks the minimum.",
        _VSYNC,
    ),
    Check(HSYNC_COUNT, "Table 17", needs=("vsync", "hsync")),
    Check(IDLE_LEVEL),
    Check(rules.GLITCH),
    Check(rules.UNDEFINED_LEVEL),
    Check(rules.UNDERSAMPLED),
)
