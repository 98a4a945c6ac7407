"""The MAX7219's pins, options and assumptions, tied to its tables and its model."""

from ...buses import latch, spi
from ...buses.kinds import LATCH
from ...buses.pins import Pin
from ...engine.chip import Chip, LedGrid
from ...engine.shift_register.model import DEVICES
from ...model import options
from .model import Max7219
from .registers import DIGIT_ADDRESSES, DIGITS, REGISTERS, SEGMENTS
from .rules import CHECKS, LIMITS, R_SET

_LOAD_ALIASES = (*latch.LATCH_ALIASES, *spi.SELECT_ALIASES)

CHIP = Chip(
    name="max7219",
    summary="8 digits of 8 segments, cascaded shift register with LOAD",
    bus=LATCH,
    pins=(
        Pin("clk", "clock", "Shift clock", spi.CLOCK_ALIASES, required=True),
        Pin("din", "data", "Data into the first device", spi.DATA_ALIASES, required=True),
        Pin("load", "latch", "Executes on its rising edge", _LOAD_ALIASES, required=True, rest=1),
        # No MISO among the aliases: boards hardly ever wire DOUT back to the controller.
        Pin("dout", "reply", "Data out of the last device"),
    ),
    glitch=options.glitch("10ns"),
    own_options=(DEVICES, R_SET.option),
    registers=REGISTERS,
    picture=range(DIGIT_ADDRESSES.start, DIGIT_ADDRESSES.stop),
    leds=LedGrid(
        [f"SEG{name}" for name in SEGMENTS], [f"DIG{n}" for n in DIGITS], "{row}/{column}"
    ),
    duty_for_each_led=False,
    limits=LIMITS,
    own_checks=CHECKS,
    assumptions=(
        "A segment's duty is the intensity's, without the share that scanning leaves its digit.",
        "LED currents are those of Table 11 for a forward voltage of 2 V.",
        "Where LOAD is driven like a chip select, the bits before it falls are for other chips.",
    ),
    model=Max7219,
)
