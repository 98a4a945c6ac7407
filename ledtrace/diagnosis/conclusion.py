"""Conclusions, and the kinds that they come in."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

Culprit = Literal["hardware", "firmware", "either"]


class Kind(NamedTuple):
    points_at: Culprit
    claim: str
    """The conclusion in a sentence. `{led}` stands for the LED's name."""
    next_step: str = ""


class Evidence(NamedTuple):
    time: float
    message: str


@dataclass(frozen=True)
class Conclusion:
    kind: str
    points_at: Culprit
    message: str
    evidence: Sequence[Evidence]
    device: int | None = None
    led: str | None = None
    next_step: str = ""

    @property
    def time(self) -> float:
        return min(item.time for item in self.evidence)


_READ_RESULTS = "Capture a read of the detection results, which name the LED."

# fmt: off
KINDS = {
    "wrong-setup": Kind("either", "The capture does not fit this chip and these pins.",
                        "Correct the flags or the probes, and diagnose it again."),

    # A dead link comes next, since it puts everything else in doubt.
    "line-stuck": Kind("hardware", "A bus line is stuck, so frames do not reach the chip.",
                       "Check that line and its probe for a break or a short."),
    "no-traffic": Kind("either", "The LEDs are dark because nothing sets the chip up.",
                       "Check the probes, and that the controller runs."),
    "no-response": Kind("hardware", "The chip does not answer.",
                        "Check its supply, its reset pin and the line that carries the answer."),
    "cascade-corrupt": Kind("hardware", "Data is corrupted on its way through the chain.",
                            "Capture the output of each device to find the link at fault."),
    "unexpected-reset": Kind("hardware", "The chip has lost its settings, as if it reset itself.",
                             "Watch its supply with an oscilloscope, and check its temperature."),
    "reset-failed": Kind("hardware", "A reset does not reach the chip.", "Check its reset line."),

    "led-open": Kind("hardware", "{led} is open.", "Inspect the LED, its joints and connector."),
    "led-short": Kind("hardware", "{led} is shorted.", "Inspect the LED and the tracks beside it."),
    "open-detected": Kind("hardware", "An LED is open, but no read shows which.", _READ_RESULTS),
    "short-detected": Kind("hardware", "An output is shorted, but no read shows which.",
                           _READ_RESULTS),
    "channel-bridged": Kind("hardware", "Neighbouring channel pins are shorted together."),
    "gate-short": Kind("hardware", "A gate output is shorted, which darkens its row."),
    "mosfet-short": Kind("hardware", "The MOSFET of {led} is shorted."),
    "resistor-short": Kind("hardware", "The sense resistor of {led} is shorted."),
    "iset-open": Kind("hardware", "The resistor that sets the LED current is open."),
    "iset-overcurrent": Kind("hardware", "The resistor that sets the LED current is shorted."),
    "iref-resistor": Kind("hardware", "The resistor that sets the LED current is out of range."),
    "input-overcurrent": Kind("hardware", "The supply input is overloaded, and the chip retries."),
    "overvoltage": Kind("hardware", "The LED supply is too high."),
    "undervoltage": Kind("hardware", "The LED supply is too low."),
    "overtemperature": Kind("hardware", "The chip is too hot."),
    "fault-signalled": Kind("hardware", "The chip signals a fault on its fault pin."),

    "held-in-reset": Kind("either", "The LEDs are dark because the chip is held in reset.",
                          "Find out what drives its reset or enable pin."),
    "vsync-missing": Kind("either", "VSYNC is missing, so new values do not reach the LEDs.",
                          "Check the source of VSYNC and the line to the chip."),
    "hsync-missing": Kind("either", "HSYNC is missing, so there is no PWM and no light.",
                          "Check the source of HSYNC and the line to the chip."),
    "clock-missing": Kind("either", "The PWM clock is missing.", "Check the external clock."),
    "write-locked": Kind("firmware", "Settings are written while locked, and are dropped."),
    "access-in-reset": Kind("firmware", "Settings are sent during a reset, and are lost."),
    "channel-disabled": Kind("firmware", "LEDs are dark because they are switched off or masked."),
    "duty-zero": Kind("firmware", "The LEDs are dark because their duty is zero."),
    "current-zero": Kind("firmware", "The LEDs are very dim because their current is set to 0."),

    "update-overrun": Kind("firmware", "Updates run into VSYNC, so the LEDs flicker or tear."),
    "torn-update": Kind("firmware", "Half of a value is latched alone, so an LED flickers."),
    "update-lost": Kind("firmware", "Values are replaced before they take effect."),
    "register-corrupt": Kind("either", "A register does not hold what was written to it.",
                             "Look at the bus with an oscilloscope for ringing and slow edges."),
    "illegal-frames": Kind("firmware", "Frames break the protocol, so the chip misses data."),
    "signal-noise": Kind("hardware", "There are spikes or undefined levels on the chip's inputs.",
                         "Check with an oscilloscope that the probe is not the cause."),
    "out-of-spec": Kind("firmware", "The chip is driven outside its datasheet's rules."),
}
"""From the most telling to the least."""
# fmt: on


def conclude(
    kind: str, evidence: Sequence[Evidence], device: int | None = None, led: str | None = None
) -> Conclusion:
    points_at, claim, next_step = KINDS[kind]
    return Conclusion(kind, points_at, claim.format(led=led), evidence, device, led, next_step)
