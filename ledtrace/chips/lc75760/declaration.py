"""The LC75760's pins, options and assumptions, tied to its tables and its model."""

from ...buses import latch, spi
from ...buses.kinds import LATCH
from ...buses.pins import Pin
from ...engine.chip import Chip, DetectionSwitch, LedGrid
from ...engine.shift_register.model import DEVICES
from ...engine.side_pins import FAULT_ALIASES
from ...model import options
from .kinds import KINDS
from .model import Lc75760
from .registers import HALVES, OUTPUTS, PWM_CHANNELS, PWM_DATA, REGISTERS
from .rules import CHECKS, LIMITS, R_EXT

_MASKED = {"OP": "LED open", "SH": "VLED short", "SL": "VSS short"}
_DETECTION = (
    *(DetectionSwitch(f"MK{name}", 0, fault) for name, fault in _MASKED.items()),
    *(
        DetectionSwitch(
            REGISTERS[f"M{name}{half}"].fields[0].name, 0, fault, [n - 1 for n in outputs]
        )
        for name, fault in _MASKED.items()
        for half, outputs in zip("LH", HALVES, strict=True)
    ),
    DetectionSwitch("MKAJ", 0, "adjacent short"),
)

CHIP = Chip(
    name="lc75760",
    summary="12 channels, cascaded shift register with LATCH",
    bus=LATCH,
    pins=(
        Pin("clk", "clock", "Shift clock", spi.CLOCK_ALIASES, required=True, filtered=True),
        Pin(
            "sin",
            "data",
            "Data into the first device",
            spi.DATA_ALIASES,
            required=True,
            filtered=True,
        ),
        Pin(
            "latch",
            "latch",
            "Executes on its rising edge",
            latch.LATCH_ALIASES,
            required=True,
            filtered=True,
        ),
        Pin("sout", "reply", "Data out of the last device", spi.REPLY_ALIASES),
        Pin(
            "res",
            "reset",
            "Reset, active low",
            ("res#", "res_n", "resb", "nres", "/res", "reset", "reset_n", "nreset", "rst", "nrst"),
            rest=1,
        ),
        Pin(
            "err",
            "fault",
            "Fault output, active low",
            FAULT_ALIASES,
            rest=1,
            pulled_up=True,
        ),
        Pin("osci", "other", "External PWM clock", ("osc", "osc1", "osc_in")),
    ),
    glitch=options.glitch("50ns"),
    own_options=(DEVICES, R_EXT.option),
    registers=REGISTERS,
    picture=range(PWM_DATA, PWM_DATA + 2 * len(PWM_CHANNELS)),
    leds=LedGrid([f"LD{n}" for n in OUTPUTS]),
    duty_for_each_led=False,
    detection=_DETECTION,
    limits=LIMITS,
    own_checks=CHECKS,
    own_kinds=KINDS,
    assumptions=(
        "The command byte goes first, and each byte MSB first.",
        "Command 0x00 does nothing; it is the filler for the other devices of a chain.",
        "A read's answer replaces the data byte, and the command byte comes out ahead of it.",
        "A read through ERR answers in the same bits as SOUT would. Its answer only names a "
        "fault that ERR has signalled.",
        "LATCH setup counts from the last rise of CLK; LATCH hold from either edge of LATCH to "
        "the next rise of CLK.",
        "A lock that the capture does not show is taken to be open.",
        "With VERR set, the open and short results are put down to the low supply.",
        "An output that is never lit, on a device that lights others, is taken to be unused.",
        "The flags of a reset may be cleared up to 30 ms after LEDs are lit.",
        "The devices of a chain share RES, ERR and OSCI.",
    ),
    model=Lc75760,
)
