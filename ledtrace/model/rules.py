"""Rules as data. Those that several chips share are here; a chip's own are in its folder."""

from typing import Literal, NamedTuple

Severity = Literal["error", "warning", "info"]
SEVERITIES: tuple[Severity, ...] = ("error", "warning", "info")
Grade = Severity | Literal["accepted"]
GRADES: tuple[Grade, ...] = (*SEVERITIES, "accepted")

Category = Literal[
    "access", "update-timing", "bus-timing", "sequence", "fault", "signal", "capture"
]
CATEGORIES: dict[Category, str] = {
    "access": "What a frame says: its length, addresses and values",
    "update-timing": "When values are written, against the moment at which they take effect",
    "bus-timing": "The AC limits of the bus",
    "sequence": "The order of resets, start-up and shutdown",
    "fault": "What the chip reports, or fails to answer",
    "signal": "The lines themselves, and the sync and dimming inputs",
    "capture": "What the analyser recorded",
}
"""With what the rules of each are about."""


class Rule(NamedTuple):
    id: str
    severity: Severity
    category: Category
    meaning: str
    effect: str
    """What it does to the LEDs."""
    advice: str
    malformed: bool = False
    """The frame does not fit the chip's protocol. Many of these suggest a wrong set-up."""
    symptom: str = ""
    """The kind of conclusion that it is evidence for, unless the finding names another."""
    crossed_lines: bool = False
    """It also fires when the data lines to and from the chip have only been mixed up."""
    of_pins: tuple[str, ...] = ()
    """The jobs of the pins that it is a fault of. Parts that share those pins share the fault."""


FRAME_INCOMPLETE = Rule(
    "frame-incomplete",
    "error",
    "access",
    "A frame ends inside a word, or before the data that it declares.",
    "The chip does not get the words as they were meant.",
    "Wait for the last bit to leave the shift register, not just for the DMA to finish.",
    malformed=True,
)
SETUP_SUSPECT = Rule(
    "setup-suspect",
    "info",
    "access",
    "Most frames are illegal or have one mistake, or the data lines are mixed up.",
    "The other findings may only be its consequences, so each rule is listed once.",
    "Follow the message, which names the cause if undoing a known mistake makes the traffic legal.",
)
TRAFFIC_LOST = Rule(
    "traffic-lost",
    "error",
    "access",
    "The bus is busy, but the traffic does not reach the chip as it was meant: a known mistake "
    "changes it, nothing answers, or the signals form no message.",
    "The chip does not get the settings that the firmware means to send.",
    "Follow the message, which names the cause if undoing a known mistake makes the traffic legal.",
)
LINE_STUCK = Rule(
    "line-stuck",
    "error",
    "signal",
    "A bus line stands still while the others carry frames.",
    "From then on the chip gets no frames, or only zeros or ones.",
    "Check that line and its probe for a break or a short, and that the pin is an output.",
    symptom="line-stuck",
)
BUS_STUCK = Rule(
    "bus-stuck",
    "error",
    "signal",
    "An I2C line is low for 35 ms while the other is high. Another device may stretch the clock "
    "in its own frames, for up to 0.5 s.",
    "Nothing on the bus can be reached, so the LEDs keep their old settings.",
    "Find the device that holds the line. Nine clocks and a STOP free one that was left in a read.",
    symptom="line-stuck",
    of_pins=("clock", "data"),
)
FRAME_CUT = Rule(
    "frame-cut",
    "info",
    "capture",
    "The capture starts or ends inside a frame.",
    "The frame is left out, so what it wrote is unknown.",
    "Trigger earlier, or capture for longer, if that frame matters.",
)
UNMAPPED_ADDRESS = Rule(
    "unmapped-address",
    "error",
    "access",
    "An access starts at an address with no register, or runs past the end of the map.",
    "The datasheet does not say what the chip does with it.",
    "Check the address and the length against the register map.",
    malformed=True,
)
WRITE_READ_ONLY = Rule(
    "write-read-only",
    "error",
    "access",
    "A write ends on a read-only register. Passing over one to reach others is fine.",
    "The chip ignores the value.",
    "Check the address, the length and the direction bit.",
    malformed=True,
)
READ_WRITE_ONLY = Rule(
    "read-write-only",
    "error",
    "access",
    "A read ends on a write-only register. Passing over one to reach others is fine.",
    "The answer means nothing, and a read-modify-write built on it corrupts the register.",
    "Keep a copy of the register in the firmware.",
    malformed=True,
)
RESERVED_BITS = Rule(
    "reserved-bits",
    "warning",
    "access",
    "An unused bit is written as 1.",
    "The chip drops those bits, so a value that overflowed its field wraps around.",
    "Scale or mask the value to the width of its field.",
)
VALUE_OUT_OF_RANGE = Rule(
    "value-out-of-range",
    "warning",
    "access",
    "A field, or the resistor that sets the current, has a value that is reserved, out of range, "
    "or clamped by the chip.",
    "The chip may not do what the value says.",
    "Keep to the range that the finding or the register reference gives.",
)
NO_EFFECT = Rule(
    "no-effect",
    "info",
    "access",
    "A legal write that the present settings make pointless.",
    "Nothing changes.",
    "Check whether the setting that it depends on was forgotten.",
)
READBACK_MISMATCH = Rule(
    "readback-mismatch",
    "error",
    "fault",
    "A read differs from the value that the register is known to hold.",
    "The chip is not running with the settings that the firmware gave it.",
    "Look for a supply dip that reset the chip, or for noise on the bus.",
    symptom="register-corrupt",
)
ACCESS_IN_RESET = Rule(
    "access-in-reset",
    "error",
    "sequence",
    "There is traffic while the chip is held in reset.",
    "The chip ignores it, and starts with its reset values.",
    "Release the reset before the first access.",
    symptom="access-in-reset",
)
ACCESS_TOO_SOON = Rule(
    "access-too-soon",
    "error",
    "sequence",
    "A frame starts inside the wait that follows a reset.",
    "The chip may miss it.",
    "Wait longer after the reset.",
)
RESET_TOO_SHORT = Rule(
    "reset-too-short",
    "error",
    "sequence",
    "The reset pulse is shorter than the chip needs.",
    "The chip may keep its old settings.",
    "Hold the reset for longer. If the firmware did not send the pulse, look for noise.",
    of_pins=("reset",),
)
CHIP_FAULT = Rule(
    "chip-fault",
    "error",
    "fault",
    "A status read shows a fault.",
    "The LEDs concerned may be dark or at the wrong current.",
    "Inspect the part that the finding names.",
)
FAULT_PIN = Rule(
    "fault-pin",
    "error",
    "fault",
    "The fault output is active, and no reset or self-test explains it.",
    "The chip has detected a fault and may have turned LEDs off.",
    "Read the status registers, where the chip has them, to see which fault it is.",
    symptom="fault-signalled",
    of_pins=("fault",),
)
GLITCH = Rule(
    "glitch",
    "warning",
    "signal",
    "A pin carries a pulse no longer than the `glitch` option, or far narrower than its others.",
    "ledtrace leaves the pulse out, but the chip may have taken it as an edge.",
    "Look at the line with an oscilloscope, and shorten the probe's ground lead.",
    symptom="signal-noise",
)
UNDEFINED_LEVEL = Rule(
    "undefined-level",
    "warning",
    "signal",
    "An input of the chip is `x` or `z` during a frame. It is an error if that costs a bit.",
    "Where that hides a bit, the frame is left out and the registers become unknown.",
    "Drive the line, or initialise what drives it.",
    symptom="signal-noise",
)
UNDERSAMPLED = Rule(
    "undersampled",
    "warning",
    "capture",
    "The capture has fewer than three samples a clock cycle.",
    "Clock pulses may be missing from the capture, so decoded values may be wrong.",
    "Sample at four times the clock frequency or more.",
    symptom="undersampled",
)
OVERWRITTEN_BEFORE_LATCH = Rule(
    "overwritten-before-latch",
    "warning",
    "update-timing",
    "A value that waits for VSYNC is replaced by a different one.",
    "The first value never reaches the LEDs.",
    "Write once a VSYNC period, paced by VSYNC.",
    symptom="update-lost",
)
LOW_SLACK = Rule(
    "low-slack",
    "error",
    "update-timing",
    "A period's last update ends closer to the next VSYNC than the option `min_slack` allows.",
    "A little more delay, as from an interrupt, would make the update miss that VSYNC.",
    "Start the refresh earlier, or speed up the bus clock. `ledtrace timing` shows each period.",
    symptom="low-slack",
)
REFRESH_SPLIT = Rule(
    "refresh-split",
    "warning",
    "update-timing",
    "The frames of one refresh fall on both sides of a VSYNC, so two VSYNCs latch its parts.",
    "For a period the LEDs show parts of two pictures.",
    "Start the refresh from the VSYNC interrupt, and let nothing come between its frames.",
    symptom="refresh-split",
)
REFRESH_MISSED = Rule(
    "refresh-missed",
    "info",
    "update-timing",
    "Refreshes that came at a steady pace skip a turn, or stop.",
    "The LEDs hold the last picture for longer, so a moving one stutters.",
    "Unless the picture was still, find out what kept the firmware from its refresh.",
)
VSYNC_IRREGULAR = Rule(
    "vsync-irregular",
    "warning",
    "signal",
    "A steady VSYNC drops a pulse, or gains one, while LEDs are lit.",
    "The PWM of that period ends in a dark gap or is cut short, so the LEDs flicker.",
    "Check the source of VSYNC, and the line for noise. HSYNC's frequency is not the cause.",
    symptom="vsync-irregular",
    of_pins=("vsync",),
)
NEVER_LATCHED = Rule(
    "never-latched",
    "warning",
    "update-timing",
    "A change has waited for longer than the longest legal VSYNC period when the capture ends.",
    "The LEDs do not follow what was written.",
    "Check that VSYNC runs and reaches the chip.",
    of_pins=("vsync",),
)


def _bus_timing(rule_id: str, meaning: str, advice: str) -> Rule:
    return Rule(rule_id, "error", "bus-timing", meaning, "The chip may take wrong bits.", advice)


CLOCK_FREQUENCY = _bus_timing(
    "clock-frequency",
    "The bus clock is outside its frequency range. Pauses between bytes do not count.",
    "Change the clock divider.",
)
CLOCK_DUTY = _bus_timing(
    "clock-duty",
    "The bus clock's duty is out of range inside a byte.",
    "Use an even clock divider, and check the analyser's threshold.",
)
CLOCK_HIGH = _bus_timing("clock-high", "The bus clock is high too briefly.", "Slow the clock.")
CLOCK_LOW = _bus_timing("clock-low", "The bus clock is low too briefly.", "Slow the clock.")
DATA_SETUP = _bus_timing(
    "data-setup",
    "Data changes too shortly before the clock edge that samples it.",
    "Check the clock phase, or slow the clock.",
)
DATA_HOLD = _bus_timing(
    "data-hold",
    "Data changes too soon after the clock edge that samples it.",
    "Check the clock phase: data should change on the other edge.",
)
SELECT_SETUP = _bus_timing(
    "select-setup",
    "The first sampling edge comes too soon after the chip is selected.",
    "Add a delay between select and the first clock.",
)
SELECT_HOLD = _bus_timing(
    "select-hold",
    "Select is released too soon after the last sampling edge.",
    "Add a delay between the last clock and the release.",
)
SELECT_IDLE = Rule(
    "select-idle",
    "error",
    "bus-timing",
    "Select is released too briefly between two frames.",
    "The chip may miss the second frame, or take both as one.",
    "Add a delay between frames.",
)
OUTPUT_DELAY = Rule(
    "output-delay",
    "error",
    "bus-timing",
    "The chip's data output changes too long after the latest clock edge of either direction.",
    "The controller, or the next device, may take wrong bits.",
    "Reduce the load on the output, probes included, or check the I/O supply.",
    symptom="output-late",
)


def _sync_timing(rule_id: str, meaning: str) -> Rule:
    effect = "Dimming is not guaranteed; the LEDs may flicker."
    advice, pin = "Correct the timer that makes the signal.", rule_id.partition("-")[0]
    return Rule(rule_id, "error", "signal", meaning, effect, advice, of_pins=(pin,))


VSYNC_FREQUENCY = _sync_timing("vsync-frequency", "VSYNC is outside its frequency range.")
VSYNC_WIDTH = _sync_timing("vsync-width", "The VSYNC pulse is too short.")
HSYNC_FREQUENCY = _sync_timing(
    "hsync-frequency", "HSYNC is outside its frequency range, or stops while LEDs should be lit."
)
HSYNC_DUTY = _sync_timing("hsync-duty", "HSYNC's duty is out of range.")
HSYNC_WIDTH = _sync_timing("hsync-width", "An HSYNC pulse is too short.")
CASCADE_SHORT = Rule(
    "cascade-short",
    "error",
    "access",
    "A frame has too few clocks to carry its words through the cascade.",
    "The farthest devices do not get their data.",
    "Size the frame for the whole chain.",
    malformed=True,
)
CASCADE_ECHO = Rule(
    "cascade-echo",
    "error",
    "fault",
    "The output of a chain is not its input, delayed by one word a device.",
    "Devices behind the fault get wrong data or none, and reads cannot be trusted.",
    "Probe each output along the chain to find the device or the link at fault.",
    malformed=True,
)
NACK = Rule(
    "nack",
    "error",
    "fault",
    "The chip does not acknowledge its address, or a byte that is written to it.",
    "The byte and all after it are lost, so the LEDs keep their old settings.",
    "Check the chip's supplies, its reset and address pins, and its solder joints.",
    symptom="no-response",
)
LAST_READ_ACKED = Rule(
    "last-read-acked",
    "error",
    "access",
    "The controller acknowledges the last byte of a read.",
    "The chip goes on to send the next register, and may hold SDA low and block the bus.",
    "End every read with a NACK.",
)
SURPLUS_DATA = Rule(
    "surplus-data",
    "warning",
    "access",
    "Words that look like data, not padding, follow those that the frame declares.",
    "The chip ignores them, so the registers that they were meant for keep their old values.",
    "Make the length in the header match the data that is sent.",
)
SELECT_OVERLAP = Rule(
    "select-overlap",
    "error",
    "signal",
    "Another device is selected inside a frame. Chains that are selected together are fine.",
    "The chip takes the other device's bytes as its own.",
    "Lock the bus for the whole frame, also against interrupts.",
    symptom="bus-conflict",
)
CAPTURE_CORRUPT = Rule(
    "capture-corrupt",
    "warning",
    "capture",
    "The analyser garbled some samples: unrelated channels jump together, and jump back.",
    "Nothing, but the frames that touch those samples are not judged.",
    "Lower the sample rate, or give the analyser a USB port and cable of its own.",
    symptom="capture-corrupt",
)
ACCEPTANCE_UNUSED = Rule(
    "acceptance-unused",
    "error",
    "capture",
    "The board file accepts a finding in this capture, and the capture does not have it.",
    "The test no longer shows what it was written to show.",
    "Mend the test, or remove the entry if the fault has been fixed.",
)
