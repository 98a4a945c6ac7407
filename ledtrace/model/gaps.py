"""What an analysis has not seen. Every command limits its verdict by this one list."""

from dataclasses import dataclass
from typing import Literal

GapKind = Literal[
    "cut-short",
    "search-stopped",
    "no-frames",
    "other-traffic",
    "faults-unseen",
    "pin-guessed",
    "pin-missing",
    "rules-unchecked",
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

    @property
    def text(self) -> str:
        return f"{self.hidden}: {self.reason}."
