"""The BD9271's pins, options and assumptions, tied to its tables and its model."""

from ...buses import spi
from ...buses.kinds import SPI
from ...buses.pins import Pin
from ...engine.chip import Chip, DetectionSwitch, LedGrid
from ...engine.side_pins import FAULT_ALIASES
from ...model import options
from .direction import READ_BIT
from .kinds import KINDS
from .leds import R_SENSE
from .model import Bd9271
from .registers import DUTIES, LED_NAMES, REGISTERS
from .rules import CHECKS, LIMITS

CHIP = Chip(
    name="bd9271",
    summary="16 channels, SPI (frame layout assumed)",
    bus=SPI,
    pins=(
        Pin("cs", "select", "Chip select, active low", spi.SELECT_ALIASES, required=True, rest=1),
        Pin("clk", "clock", "SPI clock", spi.CLOCK_ALIASES, required=True),
        Pin("di", "data", "Data into the chip", spi.DATA_ALIASES, required=True),
        Pin("do", "reply", "Data out of the chip", spi.REPLY_ALIASES),
        Pin("vsync", "vsync", "Frame sync; starts each PWM period", ("vs", "v_sync", "vsyn")),
        Pin("hsync", "hsync", "PWM clock", ("hs", "h_sync", "hsyn")),
        Pin("stb", "reset", "Enable; low is standby", ("stby", "standby", "en", "enable")),
        Pin(
            "err_det",
            "fault",
            "Fault output, active low",
            ("errdet", *FAULT_ALIASES),
            rest=1,
            pulled_up=True,
        ),
    ),
    glitch=options.glitch("10ns"),
    own_options=(READ_BIT, R_SENSE, options.MIN_SLACK),
    registers=REGISTERS,
    picture=range(DUTIES.start, DUTIES.stop),
    leds=LedGrid(LED_NAMES),
    detection=(
        DetectionSwitch("LEDOPDIS", 1, "LED open"),
        DetectionSwitch("LEDSHDIS", 1, "LED short"),
        DetectionSwitch("RESSHDIS", 1, "resistor short"),
        DetectionSwitch("MOSSHDIS", 1, "MOSFET short"),
    ),
    limits=LIMITS,
    own_checks=CHECKS,
    own_kinds=KINDS,
    assumptions=(
        "The frame layout is assumed: the datasheet shows it only in a figure, which was not "
        "available. CS is active low, in SPI mode 0, MSB first. The first byte holds the direction "
        "in bit 7 and the address in bits 6 to 0. Read data is on DO from the next byte on.",
        "A 1 in bit 7 means read. ROHM's parts differ in this; set read_bit=0 for the opposite.",
        "The chip takes all bytes of a frame when CS rises.",
        "DVDD resets the logic, and a capture does not show it. If STB starts low and rises before "
        "any traffic, that is a power-up. Any later low STB makes the registers unknown.",
        "Without HSYNC in the capture, a VSYNC period has 4096 clocks.",
        "LEDREF takes effect at once. The datasheet says both that and at VSYNC.",
        "A channel that is flagged for both an open LED and a shorted resistor has an open string.",
        "If VSYNC stops, a channel with a duty counts as lit unless the capture shows it disabled.",
    ),
    model=Bd9271,
)
