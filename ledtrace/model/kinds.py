"""Kinds of conclusion. Those that several chips share are here; a chip's own are in its folder."""

from collections.abc import Mapping
from enum import IntEnum
from typing import Literal, NamedTuple

Culprit = Literal["hardware", "firmware", "either", "capture"]


class Layer(IntEnum):
    """The steps from the analyser's samples to the light. Each rests on those before it."""

    CAPTURE = 0
    SIGNALS = 1
    SHARING = 2
    CHAIN = 3
    BYTES = 4
    REGISTERS = 5
    LIGHT = 6


class Kind(NamedTuple):
    points_at: Culprit
    claim: str
    """The conclusion in a sentence. `{led}` stands for the LED's name."""
    next_step: str = ""
    """If empty, the advice of the rules that the conclusion rests on."""
    ranks_before: str = "overvoltage"
    """For a chip's own kind: the first shared kind that tells less. It is of that kind's layer."""
    gives_way_to: tuple[str, ...] = ()
    """Kinds that say the same of a device more precisely, and take over its evidence."""
    layer: Layer = Layer.REGISTERS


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
_BY_LAYER = {
    Layer.CAPTURE: {
        "capture-corrupt": Kind(
            "capture", "The analyser garbled or lost samples.",
            "Capture again at a lower sample rate or with fewer channels, on a USB port that the "
            "analyser has to itself."),
        "undersampled": Kind(
            "capture", "The sample rate is too low for the bus clock.",
            "Capture again at four times the clock frequency or more."),
    },
    Layer.SIGNALS: {
        "line-stuck": Kind(
            "hardware", "A bus line is stuck, so frames do not reach the chip.",
            "Check that line and its probe for a break or a short."),
        "signal-noise": Kind(
            "hardware", "There are spikes, ringing or undefined levels on the chip's pins.",
            "Look at the line with an oscilloscope and a short ground lead. If the spikes are "
            "real, add a series resistor at its driver."),
        "no-response": Kind(
            "hardware", "The chip does not answer.",
            "Check its supply, its reset pin and the line that carries the answer."),
        "output-late": Kind(
            "hardware", "The chip's output comes too late for the clock.",
            "Slow the clock, or shorten the delay of what carries the output: an isolator, a "
            "level shifter, a long cable or a weak pull-up."),
    },
    Layer.SHARING: {
        "bus-conflict": Kind(
            "firmware", "Another device is selected in the middle of a frame.",
            "Lock the bus from select to release, so that no interrupt or task can use it."),
    },
    Layer.CHAIN: {
        "cascade-corrupt": Kind(
            "hardware", "Data is corrupted on its way through the chain.",
            "Capture the output of each device to find the link at fault."),
    },
    Layer.BYTES: {
        "wrong-setup": Kind(
            "firmware", "The firmware sends frames that do not fit the chip's protocol.",
            "Compare the first bad frame with the code that builds it."),
        "no-traffic": Kind(
            "either", "The LEDs are dark because nothing sets the chip up.",
            "Check that the controller runs, and the probes on the lines that never move."),
        "illegal-frames": Kind(
            "firmware", "Frames break the protocol, so the chip misses data."),
    },
    Layer.REGISTERS: {
        "unexpected-reset": Kind(
            "hardware", "The chip has lost its settings, as if it reset itself.",
            "Watch its supply with an oscilloscope, and check its temperature."),
        "led-open": Kind(
            "hardware", "{led} is open.",
            "Inspect the LED, its joints and connector."),
        "led-short": Kind(
            "hardware", "{led} is shorted.",
            "Inspect the LED and the tracks beside it."),
        "overvoltage": Kind(
            "hardware", "The LED supply is too high.",
            "Measure the LED supply, and check the feedback divider of its converter."),
        "undervoltage": Kind(
            "hardware", "The LED supply is too low.",
            "Measure the LED supply under load, and check its converter, fuse and connector."),
        "overtemperature": Kind(
            "hardware", "The chip is too hot.",
            "Check the joint of its thermal pad, and the voltage that its outputs have to drop."),
        "fault-signalled": Kind(
            "hardware", "The chip signals a fault on its fault pin.",
            "Capture a read of the status registers while the fault lasts."),
        "held-in-reset": Kind(
            "either", "The LEDs are dark because the chip is held in reset.",
            "Find out what drives its reset or enable pin."),
        "vsync-missing": Kind(
            "either", "VSYNC is missing, so new values do not reach the LEDs.",
            "Check the source of VSYNC and the line to the chip."),
        "vsync-irregular": Kind(
            "either", "VSYNC is irregular, so the LEDs flicker.", gives_way_to=("vsync-missing",)),
        "hsync-missing": Kind(
            "either", "HSYNC is missing, so there is no PWM and no light.",
            "Check the source of HSYNC and the line to the chip."),
        "access-in-reset": Kind(
            "firmware", "Settings are sent during a reset, and are lost.",
            "Release the reset before the first access. If the chip works all the same, that pin "
            "is not on its probe, or needs --invert."),
        "update-overrun": Kind(
            "firmware", "Updates run into VSYNC, so the LEDs flicker or tear.",
            "Start each update from the VSYNC interrupt, and shorten it or raise the bus clock "
            "until it ends before the next VSYNC."),
        "refresh-split": Kind(
            "firmware", "VSYNC falls between the frames of a refresh, so the picture tears."),
        "update-lost": Kind(
            "firmware", "Values are replaced before they take effect.",
            "Write once a VSYNC period, paced by VSYNC.",
            gives_way_to=("vsync-missing", "refresh-split")),
        "low-slack": Kind(
            "firmware", "Updates end with less time to spare than is asked for.",
            gives_way_to=("update-overrun",)),
        "register-corrupt": Kind(
            "either", "A register does not hold what was written to it.",
            "Look at the bus with an oscilloscope for ringing and slow edges."),
        "out-of-spec": Kind(
            "firmware", "The chip is driven outside its datasheet's rules."),
    },
    Layer.LIGHT: {
        "not-restored": Kind(
            "firmware", "A reset has undone settings that the firmware does not make again.",
            "After every reset, send the whole set-up again, and not only the brightness."),
        "write-ignored": Kind(
            "firmware", "Legal writes never reach the LEDs."),
        "written-in-part": Kind(
            "firmware", "A value that has two registers is only ever written in one.",
            "Write both. Look for a variable of 8 bits, or a pointer that does not count up."),
        "channel-disabled": Kind(
            "firmware", "LEDs are dark because they are switched off or masked.",
            "Switch those channels on in the firmware's set-up."),
        "duty-zero": Kind(
            "firmware", "The LEDs are dark because their duty is zero.",
            "Find out why the firmware asks for no brightness."),
        "current-zero": Kind(
            "firmware", "The LEDs are very dim because their current is set to 0.",
            "Set the current in the firmware's set-up."),
        "flicker": Kind(
            "firmware", "The LEDs flicker.",
            "Find the code that sent the frame or pulse in the evidence. Look for a buffer or a "
            "timer that is changed while it is in use."),
    },
}
# fmt: on

KINDS = {
    name: kind._replace(layer=layer)
    for layer, kinds in _BY_LAYER.items()
    for name, kind in kinds.items()
}
"""From the lowest layer up, and within a layer from the most telling to the least."""


def ranked(own: Mapping[str, Kind]) -> dict[str, Kind]:
    """The shared kinds, with a chip's own in their places."""
    kinds: dict[str, Kind] = {}
    for name, shared in KINDS.items():
        before = {key: kind for key, kind in own.items() if kind.ranks_before == name}
        kinds |= {key: kind._replace(layer=shared.layer) for key, kind in before.items()}
        kinds[name] = shared
    return kinds
