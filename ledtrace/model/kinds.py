"""Kinds of conclusion. Those that several chips share are here; a chip's own are in its folder."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

Culprit = Literal["hardware", "firmware", "either"]


class Kind(NamedTuple):
    points_at: Culprit
    claim: str
    """The conclusion in a sentence. `{led}` stands for the LED's name."""
    next_step: str = ""
    ranks_before: str = "overvoltage"
    """For a chip's own kind: the first shared kind that tells less."""
    gives_way_to: tuple[str, ...] = ()
    """Kinds that say the same of a device more precisely, and take over its evidence."""


class Cause(NamedTuple):
    """A mistake of the firmware or the wiring, without which illegal traffic would be legal."""

    id: str
    points_at: Culprit
    claim: str
    """What is going on, in a sentence."""
    meant: str
    """What the traffic says once the mistake is undone."""
    remedy: str

    @property
    def story(self) -> str:
        culprit = {"firmware": "the firmware", "hardware": "the wiring"}.get(
            self.points_at, "the firmware or the wiring"
        )
        return f"{self.claim} {self.meant} That points at {culprit}. {self.remedy}"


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

    "led-open": Kind("hardware", "{led} is open.", "Inspect the LED, its joints and connector."),
    "led-short": Kind("hardware", "{led} is shorted.", "Inspect the LED and the tracks beside it."),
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
    "access-in-reset": Kind("firmware", "Settings are sent during a reset, and are lost."),
    "channel-disabled": Kind("firmware", "LEDs are dark because they are switched off or masked."),
    "duty-zero": Kind("firmware", "The LEDs are dark because their duty is zero."),
    "current-zero": Kind("firmware", "The LEDs are very dim because their current is set to 0."),

    "update-overrun": Kind("firmware", "Updates run into VSYNC, so the LEDs flicker or tear."),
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


def ranked(own: Mapping[str, Kind]) -> dict[str, Kind]:
    """The shared kinds, with a chip's own in their places."""
    kinds: dict[str, Kind] = {}
    for name, shared in KINDS.items():
        kinds |= {key: kind for key, kind in own.items() if kind.ranks_before == name}
        kinds[name] = shared
    return kinds
