"""The kinds of conclusion that only the BD94130 gives evidence for."""

from ...model.kinds import Kind

KINDS = {
    "channel-bridged": Kind(
        "hardware",
        "Neighbouring channel pins are shorted together.",
        "Look for a solder bridge between those pins, and between their tracks.",
    ),
    "gate-short": Kind(
        "hardware",
        "A gate output is shorted, which darkens its row.",
        "Measure that PGATE pin against VINSW and ground, and check its MOSFET.",
    ),
    "row-unpowered": Kind(
        "hardware",
        "A whole row of LEDs gets no supply.",
        "Check that gate's MOSFET, and the track and connector from it to the row.",
        gives_way_to=("undervoltage",),
    ),
    "iset-open": Kind(
        "hardware",
        "The resistor that sets the LED current is open.",
        "Measure the resistor on ISET, and inspect its joints.",
    ),
    "iset-overcurrent": Kind(
        "hardware",
        "The resistor that sets the LED current is shorted.",
        "Measure the resistor on ISET, and look for a bridge from that pin to ground.",
    ),
}
