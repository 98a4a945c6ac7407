"""The kinds of conclusion that only the LC75760 gives evidence for."""

from ...model.kinds import Kind

_READ_RESULTS = "Capture a read of the detection results, which name the LED."

KINDS = {
    "reset-failed": Kind(
        "hardware",
        "A reset does not reach the chip.",
        "Check its reset line.",
        ranks_before="led-open",
    ),
    "open-detected": Kind(
        "hardware",
        "An LED is open, but no read shows which.",
        _READ_RESULTS,
        gives_way_to=("led-open", "unused-output-unmasked"),
    ),
    "short-detected": Kind(
        "hardware",
        "An output is shorted, but no read shows which.",
        _READ_RESULTS,
        gives_way_to=("led-short", "unused-output-unmasked"),
    ),
    "unused-output-unmasked": Kind(
        "firmware",
        "Outputs that are never lit are flagged, as unused ones are unless they are masked.",
        "If they are unused, clear their bits in MSH, MSL and MOP, and then send command 0x3C. "
        "If not, inspect them.",
        ranks_before="fault-signalled",
    ),
    "iref-resistor": Kind(
        "hardware",
        "The resistor that sets the LED current is out of range.",
        "Measure the resistor on IREF, and inspect its joints.",
    ),
    "clock-missing": Kind(
        "either",
        "The PWM clock is missing.",
        "Check the external clock.",
        ranks_before="access-in-reset",
    ),
    "write-locked": Kind(
        "firmware",
        "Settings are written while locked, and are dropped.",
        ranks_before="access-in-reset",
    ),
}
