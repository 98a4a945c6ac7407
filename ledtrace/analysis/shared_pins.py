"""A fault of a pin that several parts share is reported once, by the part that sees it first."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from ..board.part import Part
from ..model.events import Finding

Item = TypeVar("Item")
Fault = tuple[str, tuple[str, ...]]
"""A rule or a kind of conclusion, and the channels at fault. With none, no other part shares it."""


class FirstToReport:
    """Picks the repeats out of findings as they come."""

    def __init__(self) -> None:
        self._owners: dict[Fault, Part] = {}

    def repeated(self, findings: Iterable[tuple[Part, Finding]]) -> set[int]:
        """The ids of those findings that another part has reported first."""
        return {
            id(found)
            for part, found in sorted(findings, key=lambda pair: pair[1].time)
            if (channels := part.channels_at_fault(found))
            and self._owners.setdefault((found.rule, channels), part) is not part
        }


def once_each(entries: Sequence[tuple[Part, Fault, Item]]) -> Iterator[tuple[Item, str]]:
    """The items of the first part to have each fault, with a sentence that names the others."""
    sharing: dict[Fault, dict[str, None]] = defaultdict(dict)
    for part, fault, _ in entries:
        sharing[fault][part.name] = None
    for part, fault, item in entries:
        first, *others = sharing[fault] if fault[1] else [part.name]
        if part.name == first:
            yield item, f" The pin also leads to {', '.join(others)}." if others else ""


def once_for_shared_pins(
    parts: Sequence[Part], findings: Sequence[Sequence[Finding]]
) -> list[Finding]:
    """The merged findings of each part as one list, in which a shared fault names who shares it."""
    if len(parts) == 1:
        return list(findings[0])
    entries = [
        (part, (found.rule, part.channels_at_fault(found)), found)
        for part, own in zip(parts, findings, strict=True)
        for found in own
    ]
    entries.sort(key=lambda entry: entry[2].time)
    return [replace(found, message=found.message + also) for found, also in once_each(entries)]
