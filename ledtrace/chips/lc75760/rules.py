"""The LC75760's own rules, its AC limits, and how the shared rules apply to it."""

from ...buses.latch import LATCH_HOLD, LATCH_SETUP, LATCH_WIDTH
from ...engine.chip import Check
from ...engine.resistor import CurrentResistor
from ...engine.shift_register.model import chain_checks
from ...model import options, rules
from ...model.rules import Rule
from ...model.timing import Limit
from .registers import EXTERNAL_CLOCKS

WRITE_WHILE_LOCKED = Rule(
    "write-while-locked",
    "error",
    "access",
    "A write would change a register whose group is locked.",
    "The chip drops the write, so the LEDs stay as they were.",
    "Send the group's unlock command first.",
)
READ_UNANSWERED = Rule(
    "read-unanswered",
    "error",
    "fault",
    "A read's command byte does not come out of SOUT ahead of its answer.",
    "The controller gets no valid answer, and devices behind a broken link get no data.",
    "Check the chain's length, that SOUT is the last device's, and each device's supply and "
    "temperature: a device in thermal shutdown holds SOUT low.",
    malformed=True,
)
UNEXPECTED_RESET = Rule(
    "unexpected-reset",
    "error",
    "fault",
    "POR or the flags show a reset that nobody asked for: a brown-out or a thermal shutdown.",
    "All LEDs are off and the settings are lost, until the firmware sets the chip up again.",
    "Look at VDD for a dip under 2.4 V, and at the chip's temperature.",
)
RESET_FAILED = Rule(
    "reset-failed",
    "error",
    "fault",
    "POR reads 0 after a reset, before anything has cleared it.",
    "The chip was not reset, so its settings are undefined and LEDs may light at random.",
    "Check the reset sequence, and that RES reaches the chip.",
)
FLAGS_NOT_CLEARED = Rule(
    "flags-not-cleared",
    "warning",
    "sequence",
    "LEDs are lit for 30 ms after a reset without command 0x3B, or after a hardware reset "
    "without 0x3C.",
    "ERR stays low and flags stay set, so a real fault goes unnoticed.",
    "Send commands 0x3B and 0x3C after each reset.",
)
POWER_ON_FLAGS = Rule(
    "power-on-flags",
    "info",
    "sequence",
    "A status read looks as it does after power-on, and the capture shows nothing earlier.",
    "The flags stay set until they are cleared, and hide real faults.",
    "Capture from before the reset. Firmware should send commands 0x3B and 0x3C at start-up.",
)
STATUS_READ_EARLY = Rule(
    "status-read-early",
    "info",
    "sequence",
    "Fault results are read within 30 ms of first lighting an LED.",
    "The detection may not have seen a fault yet.",
    "Wait over 30 ms after turning the outputs on.",
)
ERR_READ_DISABLED = Rule(
    "err-read-disabled",
    "error",
    "access",
    "Status is read through ERR while ERD is 0.",
    "ERR carries no answer, so the firmware takes the pin's steady level for data.",
    "Set ERD in CONTROL1 first, or read through SOUT with commands 0xC1 to 0xCD.",
)
EXTERNAL_CLOCK = Rule(
    "external-clock",
    "error",
    "signal",
    "OC is 1, and OSCI is still, over 5 % off the frequency that EXF selects, "
    "or outside 40 to 60 % duty.",
    "PWM stops or runs at the wrong rate, so dimmed LEDs are stuck or flicker.",
    "Start the clock before setting OC, and match EXF to it.",
)
SOUT_TOO_SLOW = Rule(
    "sout-too-slow",
    "info",
    "bus-timing",
    "In a read or a cascade, CLK is low for less than SOUT's worst delay of 1.5 µs.",
    "With a slow part, the controller or the next device takes wrong bits.",
    "Keep CLK low for over 1.6 µs, which is about 300 kHz, or qualify the board at this speed.",
)

R_EXT = CurrentResistor(
    options.resistor("r_ext", "The resistor on IREF, for LED currents", 1e3, 1e6),
    "Explanation of Read Data",
    least=12e3,
    most=56e3,
)

SOUT_DELAY = 1500e-9
WAIT_AFTER_RESET = 1e-3
DETECTION_TIME = 30e-3
STATUS_ROUND = 1.0
"""How far apart the reads of one round of the status registers may be."""

BUS_LIMITS = (
    Limit(rules.CLOCK_FREQUENCY, "CLK frequency", None, 2e6, "Hz"),
    Limit(rules.CLOCK_HIGH, "CLK high time", 250e-9),
    Limit(rules.CLOCK_LOW, "CLK low time", 250e-9),
    Limit(rules.DATA_SETUP, "SIN setup", 100e-9),
    Limit(rules.DATA_HOLD, "SIN hold", 100e-9),
    Limit(LATCH_SETUP, "LATCH setup", 200e-9),
    Limit(LATCH_HOLD, "LATCH hold", 200e-9),
    Limit(rules.OUTPUT_DELAY, "SOUT delay", high=SOUT_DELAY, needs=("sout",)),
)
LATCH_PULSE = Limit(LATCH_WIDTH, "LATCH pulse width", 350e-9)
RESET_PULSE = Limit(rules.RESET_TOO_SHORT, "RES low time", 1e-3, needs=("res",))

_TIMING = "4-line Serial Bus Interface Timing Characteristics"
LIMITS = {_TIMING: (*BUS_LIMITS, LATCH_PULSE, RESET_PULSE)}

# These hold only in one mode each, so they are not among the chip's standing limits.
OSCI_FREQUENCIES = tuple(
    Limit(EXTERNAL_CLOCK, f"With EXF = {exf}, OSCI frequency", 0.95 * hertz, 1.05 * hertz, "Hz")
    for exf, hertz in enumerate(EXTERNAL_CLOCKS)
)
OSCI_DUTY = Limit(EXTERNAL_CLOCK, "OSCI duty", 0.4, 0.6, "%")

_FORMAT, _CONTROL = "Serial Data Transfer Format", "Control Data Functions"
_STATUS, _RESET = "Explanation of Status Data", "About the Reset of the System"
_SOUT = ("sout",)

CHECKS = (
    *chain_checks(_FORMAT, output="sout"),
    Check(rules.UNMAPPED_ADDRESS, "Tables 1 to 3", "A command byte that is listed as unused."),
    Check(WRITE_WHILE_LOCKED, _CONTROL),
    Check(
        rules.VALUE_OUT_OF_RANGE,
        "Notes 13 and 14",
        "More PWM steps than the frame frequency can give, or PF above 12.",
    ),
    R_EXT.check,
    Check(rules.NO_EFFECT, _CONTROL, "EXF is set while OC is 0."),
    Check(READ_UNANSWERED, _FORMAT, needs=_SOUT),
    Check(
        rules.READBACK_MISMATCH,
        "Table 2",
        "Also STATUS2 against the known locks, and an output that reads as on while it is masked.",
        _SOUT,
    ),
    Check(ERR_READ_DISABLED, "Table 3"),
    Check(SOUT_TOO_SLOW, _TIMING),
    Check(rules.CHIP_FAULT, _STATUS, "Flags that a hardware reset has set are no fault.", _SOUT),
    Check(POWER_ON_FLAGS, _STATUS, needs=_SOUT),
    Check(UNEXPECTED_RESET, _STATUS, needs=_SOUT),
    Check(RESET_FAILED, "Start-up Sequence", needs=_SOUT),
    Check(FLAGS_NOT_CLEARED, "Start-up Sequence"),
    Check(STATUS_READ_EARLY, "Start-up Sequence"),
    Check(
        rules.FAULT_PIN,
        "Explanation of the Operation of the Error Detection Circuit",
        "ERR is also low from a reset until the flags are cleared, briefly in a clock check, "
        "and in a read through ERR.",
        ("err",),
    ),
    Check(EXTERNAL_CLOCK, "Recommended Operating Ranges", needs=("osci",)),
    Check(rules.ACCESS_IN_RESET, _RESET, needs=("res",)),
    Check(
        rules.ACCESS_TOO_SOON, "Figure 24", "A frame starts within 1 ms of RES rising.", ("res",)
    ),
)
