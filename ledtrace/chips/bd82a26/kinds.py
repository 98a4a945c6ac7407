"""The kinds of conclusion that only the BD82A26 gives evidence for."""

from ...model.kinds import Kind

KINDS = {
    "input-overcurrent": Kind(
        "hardware",
        "The supply input is overloaded, and the chip retries.",
        next_step="Measure the input current, and look for a short behind the input switch: "
        "the output capacitor, the diode and the MOSFET.",
    ),
}
