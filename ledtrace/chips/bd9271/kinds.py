"""The kinds of conclusion that only the BD9271 gives evidence for."""

from ...model.kinds import Kind

KINDS = {
    "mosfet-short": Kind(
        "hardware",
        "The MOSFET of {led} is shorted.",
        "Measure the MOSFET from drain to source, with the supply off.",
    ),
    "resistor-short": Kind(
        "hardware",
        "The sense resistor of {led} is shorted.",
        "An open string sets this flag too. Unless ERRLEDOP was read as clear, measure both.",
    ),
    "torn-update": Kind(
        "firmware",
        "Half of a value is latched alone, so an LED flickers.",
        "Write both bytes of a duty or a delay in one frame.",
        ranks_before="update-lost",
    ),
}
