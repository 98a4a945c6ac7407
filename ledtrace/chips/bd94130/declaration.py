"""The BD94130's pins, options and assumptions, tied to its tables and its model."""

from ...buses import spi
from ...buses.kinds import SPI
from ...buses.pins import Pin
from ...engine.chip import Chip, DetectionSwitch, LedGrid
from ...engine.side_pins import FAULT_ALIASES
from ...model import options
from .kinds import KINDS
from .model import DEVICES, Bd94130
from .registers import CHANNELS, DUTIES, GATES, REGISTERS
from .rules import CHECKS, LIMITS, R_ISET

CHIP = Chip(
    name="bd94130",
    summary="24 channels × 8 gates, cascaded SPI",
    bus=SPI,
    fixed_bits=14,
    pins=(
        Pin("scsb", "select", "Chip select, active low", spi.SELECT_ALIASES, required=True, rest=1),
        Pin("sclk", "clock", "SPI clock", spi.CLOCK_ALIASES, required=True),
        Pin("sdi", "data", "Data into the first device", spi.DATA_ALIASES, required=True),
        Pin("sdo", "reply", "Data out of the last device", spi.REPLY_ALIASES),
        Pin("vsync", "vsync", "Frame sync; latches duties", ("vs", "v_sync", "vsyn")),
        Pin("hsync", "hsync", "PWM clock", ("hs", "h_sync", "hsyn")),
        Pin("en", "reset", "Enable; low resets", ("enable",), rest=1),
        Pin(
            "failb",
            "fault",
            "Fault output, active low",
            FAULT_ALIASES,
            rest=1,
            pulled_up=True,
        ),
    ),
    glitch=options.glitch("10ns"),
    own_options=(DEVICES, R_ISET.option, options.MIN_SLACK),
    registers=REGISTERS,
    picture=range(DUTIES.start, DUTIES.stop),
    leds=LedGrid([f"LEDCH{n}" for n in CHANNELS], [f"PGATE{m}" for m in GATES]),
    detection=(DetectionSwitch("LOPEN", 0, "LED open"), DetectionSwitch("LSHEN", 0, "LED short")),
    limits=LIMITS,
    own_checks=CHECKS,
    own_kinds=KINDS,
    assumptions=(
        "SPI mode 0, MSB first.",
        "A different-data broadcast carries device 1's block first.",
        "Read data leaves the last SDO straight after the echoed header.",
        "The turn-on wait ends at VSYNC number TURNONWAIT or at the next. Between the two, the "
        "duties are unknown, and only PWMFREQ and NOOVLAP come too late.",
        "A DLY of 4095 is legal, as in Table 37.",
        "FAILB and an idle SCSB that fall within 1 ms of each other show that VIO is switched off.",
        "If VSYNC stops, a channel with a duty counts as lit unless the capture shows it disabled.",
    ),
    model=Bd94130,
)
