"""The kinds of conclusion that only the BD94130 gives evidence for."""

from ...model.kinds import Kind

KINDS = {
    "channel-bridged": Kind("hardware", "Neighbouring channel pins are shorted together."),
    "gate-short": Kind("hardware", "A gate output is shorted, which darkens its row."),
    "row-unpowered": Kind(
        "hardware",
        "A whole row of LEDs gets no supply.",
        "Check that gate's MOSFET, and the track and connector from it to the row.",
        gives_way_to=("undervoltage",),
    ),
    "iset-open": Kind("hardware", "The resistor that sets the LED current is open."),
    "iset-overcurrent": Kind("hardware", "The resistor that sets the LED current is shorted."),
}
