"""What a decoded table and a register dump cannot show."""

from collections.abc import Mapping

from ..model import rules
from ..signals.edges import Timebase
from .chip import Chip

Dump = Mapping[int, Mapping[int, int]]
"""The values of readable registers, by device and address."""

_FINER_THAN_FRAMES = rules.ACCESS_TOO_SOON, rules.CAPTURE_CORRUPT, rules.UNDERSAMPLED


def rules_without_evidence(chip: Chip, timebase: Timebase) -> dict[str, str]:
    """Return the rules that a table or a dump cannot show to be kept, each with the reason."""
    if timebase.source == "registers":
        others = chip.rules.keys() - {rules.CHIP_FAULT.id}
        return dict.fromkeys(others, "a register dump shows no traffic and no pins")
    if not timebase.decoded:
        return {}
    of_edges = [rule for rule in chip.rules.values() if rule.category in ("bus-timing", "signal")]
    of_edges += [*(limit.rule for limit in chip.all_limits), *_FINER_THAN_FRAMES]
    return {rule.id: "a decoded table has no edges" for rule in of_edges if rule.id in chip.rules}
