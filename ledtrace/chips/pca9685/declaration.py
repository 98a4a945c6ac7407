"""The PCA9685's pins, options and assumptions, tied to its tables and its model."""

from ...buses.i2c import SCL, SDA
from ...buses.kinds import I2C
from ...buses.pins import Pin
from ...engine.chip import Chip, LedGrid
from ...model import options
from .addresses import ADDRESS
from .grammar import ADDRESSES
from .model import Pca9685
from .registers import CHANNELS, LED_NAMES, REGISTERS
from .rules import BUS_LIMITS, CHECKS

CHIP = Chip(
    name="pca9685",
    summary="16 PWM outputs, I2C",
    bus=I2C,
    bus_addresses=ADDRESSES,
    set_up=(("SLEEP", 1), ("PRE_SCALE", None), ("SLEEP", 0)),
    pins=(SCL, SDA, Pin("oe", "other", "Output enable, active low", ("oe#", "oe_n", "noe", "/oe"))),
    glitch=options.glitch("50ns"),
    own_options=(ADDRESS,),
    registers=REGISTERS,
    picture=range(CHANNELS.start, CHANNELS.stop),
    leds=LedGrid(LED_NAMES),
    limits={"13, Fast-mode Plus": BUS_LIMITS},
    own_checks=CHECKS,
    assumptions=(
        "A duty is the share of the period in which the channel is on, before INVRT.",
        "Duties take effect as their message ends, at a repeated START too. The chip waits for "
        "the end of the PWM's low time, which is up to a period later.",
        "Unless the capture shows OCH to be 1, it is taken to be 0.",
        "A write of MODE1 that changes AI already decides whether the pointer moves on from it.",
        "While AI is unknown, a burst that sets channels legally is taken to show that it is 1. "
        "Any other is listed as if it counted up, and leaves those registers unknown.",
        "ON = OFF is dark, and the 500 µs after sleep are not judged: working drivers ignore both.",
        "Without OE in the capture, the outputs are taken to be enabled.",
    ),
    model=Pca9685,
)
