"""The BD82A26's pins, options and assumptions, tied to its tables and its model."""

from ...buses.kinds import NO_BUS
from ...buses.pins import Pin
from ...engine.chip import Chip, LedGrid
from ...model import options
from ...model.registers import RegisterMap
from .model import Bd82a26
from .rules import CHECKS, KINDS, LIMITS
from .straps import DIMSEL, LEDS, PHASE_DELAY, R_ISET, R_RT


def _fail(number: int, description: str) -> Pin:
    role = f"fail{number}"
    aliases = f"fail_{number}", f"{role}_n", f"{role}#", f"n{role}", f"fault{number}"
    return Pin(role, "fault", description, aliases, rest=1, pulled_up=True, spikes_while_low="en")


CHIP = Chip(
    name="bd82a26",
    summary="6-channel boost driver, PWM input and no bus",
    bus=NO_BUS,
    pins=(
        Pin(
            "en",
            "reset",
            "Enable; a rise starts the self-diagnosis",
            ("enable", "bl_en", "led_en"),
            required=True,
            pulled_down=True,
        ),
        Pin(
            "pwm",
            "dimming",
            "Dimming input",
            ("dim", "pwm_in", "bl_pwm", "led_pwm"),
            required=True,
            spikes_while_low="en",
            pulled_down=True,
        ),
        _fail(1, "Thermal warning and overvoltage flag, active low"),
        _fail(2, "LED, current and shutdown flag, active low"),
        Pin(
            "sync",
            "other",
            "Switching clock; high for spread spectrum, low for neither",
            ("sync_in", "fsync", "sscg"),
            spikes_while_low="en",
            pulled_down=True,
        ),
    ),
    glitch=options.glitch("10ns"),
    own_options=(PHASE_DELAY, DIMSEL, R_ISET.option, R_RT),
    registers=RegisterMap(8, []),
    leds=LedGrid(LEDS),
    limits=LIMITS,
    own_checks=CHECKS,
    own_kinds=KINDS,
    assumptions=(
        "The self-diagnosis and the PWM time-outs take their typical 13.1 ms.",
        "If EN is high at the first sample, the self-diagnosis is over, unless start=reset. "
        "Illegal PWM that is confined to the first 15.7 ms is then only a note.",
        "The external clock may start until the self-diagnosis ends. Section 2.10 says both "
        "that and that it must precede EN.",
        "A static SYNC may also change until the self-diagnosis ends, as it does if tied to REG50.",
        "The smallest step in PWM width applies only without DC dimming.",
        "With DC dimming, the mean LED current stays proportional to the input duty.",
        "The overvoltage that ends the pre-boost does not pull FAIL1 low.",
        "VCC is steady while EN is high, so a latched fault is not released by undervoltage.",
    ),
    model=Bd82a26,
)
