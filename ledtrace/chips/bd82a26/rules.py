"""The BD82A26's own rules, its limits, and how the shared rules apply to it."""

from ...buses.pulses import PWM_WIDTH
from ...engine.chip import Check
from ...model import rules
from ...model.kinds import Kind
from ...model.rules import Rule
from ...model.timing import Limit
from .straps import R_ISET

PWM_FREQUENCY = Rule(
    "pwm-frequency",
    "error",
    "signal",
    "PWM is outside its frequency range for three periods in a row.",
    "Below the range the LEDs flicker visibly; above it, dimming is not guaranteed.",
    "Correct the timer that makes PWM.",
)
PWM_FREQUENCY_CHANGED = Rule(
    "pwm-frequency-changed",
    "error",
    "sequence",
    "The PWM frequency moves by more than 5 % while running, for three periods in a row.",
    "The chip may malfunction, or take a longer pulse for 100 % and flash.",
    "Keep the period fixed, or change it while EN is low.",
)
PWM_STEP = Rule(
    "pwm-step",
    "info",
    "signal",
    "The PWM pulse width moves by less than 0.25 µs from one period to the next.",
    "The LEDs may flicker.",
    "Round the width to steps of 0.25 µs or more.",
)
SYNC_FREQUENCY = Rule(
    "sync-frequency",
    "error",
    "signal",
    "The clock on SYNC is outside its frequency range.",
    "The converter may not lock to it, and the LED current may be unstable.",
    "Keep the clock within 200 to 2420 kHz, and at 0.8 to 1.0 times the frequency that the "
    "resistor on RT sets.",
)
SYNC_DUTY = Rule(
    "sync-duty",
    "error",
    "signal",
    "The duty of the clock on SYNC is out of range.",
    "The converter may not lock to it, and the LED current may be unstable.",
    "Use an even clock divider, and check the analyser's threshold.",
)
SYNC_CHANGED = Rule(
    "sync-changed",
    "error",
    "sequence",
    "SYNC changes between a clock, high and low after the chip has chosen its switching mode.",
    "The converter may become unstable.",
    "Set SYNC up before EN rises, and leave it until EN has fallen.",
)

TIMER = 13.1e-3
"""The self-diagnosis, the PWM time-outs and the wait after an input overcurrent."""
TIMER_RANGE = 10.5e-3, 15.7e-3
FASTEST_PWM = 25e3
FASTEST_PWM_WITH_PHASE_DELAY = 10e3
FREQUENCY_DRIFT = 0.05
SYNC_SHARE_OF_OSCILLATOR = 0.8

PWM_RANGE = Limit(PWM_FREQUENCY, "PWM frequency", 100, FASTEST_PWM, "Hz")
ON_TIME = Limit(PWM_WIDTH, "LED on time", 0.5e-6)
OFF_TIME = Limit(PWM_WIDTH, "LED off time", 0.5e-6)
STEP = Limit(PWM_STEP, "A step in PWM width", 0.25e-6)
SYNC_RANGE = Limit(SYNC_FREQUENCY, "SYNC frequency", 200e3, 2420e3, "Hz", ("sync",))
SYNC_DUTY_RANGE = Limit(SYNC_DUTY, "SYNC duty", 0.4, 0.6, "%", ("sync",))

LIMITS = {
    "Recommended Operating Conditions": (PWM_RANGE, SYNC_RANGE, SYNC_DUTY_RANGE),
    "1.2.1 When Using only PWM Dimming": (ON_TIME, OFF_TIME, STEP),
}

CHECKS = (
    Check(PWM_FREQUENCY, "1.3 Phase Delay Function", "With phase delay, the maximum is 10 kHz."),
    Check(
        PWM_WIDTH,
        "1.2.2 When Switching Between PWM Dimming and DC Dimming Automatically",
        "It takes three periods in a row. With DC dimming, the LED on time is 2, 4 or 8 "
        "times the pulse, and a pulse must not be within 0.5 µs of the switching point.",
    ),
    Check(
        PWM_FREQUENCY,
        "1.5 PWM Low Section Detect Function",
        "Pulses that come steadily at 20 Hz or more count even if each low turns the chip off.",
    ),
    Check(PWM_STEP, "1.2.1 When Using only PWM Dimming", "It does not apply with DC dimming."),
    R_ISET.check,
    Check(PWM_FREQUENCY_CHANGED, "1.2 Dimming Control of LED Current"),
    Check(
        SYNC_FREQUENCY,
        "Recommended Operating Conditions",
        "Where r_rt is given, it must also be 0.8 to 1.0 times the oscillator's frequency.",
        ("sync",),
    ),
    Check(
        SYNC_CHANGED,
        "2.10 External Synchronization / Spread Spectrum Function",
        "The clock starts after the self-diagnosis or is missing while running, "
        "or a static SYNC changes level after the self-diagnosis and the chip then runs.",
        ("sync",),
    ),
    Check(
        rules.FAULT_PIN,
        "18 PROTECT",
        "FAIL1 or FAIL2 is low while EN is high. A low that began before EN counts once it "
        "outlasts the self-diagnosis.",
    ),
    Check(rules.GLITCH),
    Check(rules.UNDEFINED_LEVEL, when="PWM is `x` for 1 ms while enabled; `z` is pulled low."),
)

KINDS = {
    "input-overcurrent": Kind(
        "hardware",
        "The supply input is overloaded, and the chip retries.",
        next_step="Measure the input current, and look for a short behind the input switch: "
        "the output capacitor, the diode and the MOSFET.",
    ),
}
"""The kinds of conclusion that only the BD82A26 gives evidence for."""
