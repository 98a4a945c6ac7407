"""A fault of a pin that several parts share is reported once, by the part that sees it first."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..board.part import Part
from ..model.events import Finding

_Fault = tuple[str, tuple[str, ...]]
"""A rule, and the channels that break it."""


class FirstToReport:
    def __init__(self) -> None:
        self._owners: dict[_Fault, Part] = {}

    def repeated(self, findings: Iterable[tuple[Part, Finding]]) -> set[int]:
        """The ids of those findings that another part has the say on."""
        return {
            id(found)
            for part, found in sorted(findings, key=lambda pair: pair[1].time)
            if (channels := part.channels_at_fault(found))
            and self._owners.setdefault((found.rule, channels), part) is not part
        }


def once_for_shared_pins(
    parts: Sequence[Part], findings: Sequence[Sequence[Finding]]
) -> list[Finding]:
    """The merged findings of each part as one list, in which a shared fault names who shares it."""
    if len(parts) == 1:
        return list(findings[0])
    pairs = [(part, found) for part, own in zip(parts, findings, strict=True) for found in own]
    sharing: dict[_Fault, dict[str, None]] = defaultdict(dict)
    for part, found in pairs:
        if channels := part.channels_at_fault(found):
            sharing[found.rule, channels][part.name] = None
    repeated, merged = FirstToReport().repeated(pairs), []
    for part, found in pairs:
        others = [n for n in sharing[found.rule, part.channels_at_fault(found)] if n != part.name]
        also = f" The pin also leads to {', '.join(others)}." if others else ""
        merged += [] if id(found) in repeated else [replace(found, message=found.message + also)]
    return sorted(merged, key=lambda found: found.time)
