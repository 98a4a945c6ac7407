"""The kinds of conclusion that only the BD94130 gives evidence for."""

from ...model.kinds import Kind

KINDS = {
    "channel-bridged": Kind("hardware", "Neighbouring channel pins are shorted together."),
    "gate-short": Kind("hardware", "A gate output is shorted, which darkens its row."),
    "iset-open": Kind("hardware", "The resistor that sets the LED current is open."),
    "iset-overcurrent": Kind("hardware", "The resistor that sets the LED current is shorted."),
}
