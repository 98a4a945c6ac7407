"""What an analysis has not seen. Every command limits its verdict by this one list."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

GapKind = Literal[
    "cut-short",
    "samples-lost",
    "search-stopped",
    "no-frames",
    "bytes-lost",
    "other-traffic",
    "faults-unseen",
    "pin-guessed",
    "pin-missing",
    "rules-unchecked",
    "rules-muted",
    "not-compared",
]


@dataclass(frozen=True, slots=True)
class Gap:
    kind: GapKind
    hidden: str
    """What cannot be told, as the start of a sentence: "What came later"."""
    reason: str
    """Why, as a short clause that can follow "No findings, but": "the file is cut short"."""
    decisive: bool = False
    """The capture would look the same if the unit were broken, so it cannot clear the unit."""
    part: str | None = None
    remedy: str = ""

    @property
    def message(self) -> str:
        return f"{self.hidden}: {self.reason}."


def by_owners(
    entries: Iterable[tuple[str, str | None]], everyone: Collection[str]
) -> Iterator[tuple[str, str]]:
    """Yield each text of (text, owner) pairs once, with its owners' names unless all have it."""
    owners: dict[str, dict[str, None]] = defaultdict(dict)
    for text, owner in entries:
        owners[text] |= dict.fromkeys([owner] if owner else everyone)
    for text, names in owners.items():
        yield text, "" if len(names) == len(everyone) else ", ".join(names)
