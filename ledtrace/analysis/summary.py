"""The result of a pass over a capture. It is small, so that another process can send it."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from ..board.acceptance import Acceptance
from ..board.layout import Places
from ..engine.engine import Unchecked
from ..model.events import Finding
from ..model.gaps import Gap


@dataclass(frozen=True, kw_only=True)
class PartSummary:
    name: str
    chip: str
    pins: Mapping[str, str]
    devices: int
    devices_guessed: bool
    """There may be more than the capture shows."""
    start: float
    end: float
    frames: int
    silent: bool
    """The chip has a bus, and no frame goes to it."""
    findings: Sequence[Finding]
    """With those of pins that it shares, which the capture's summary lists only once."""
    unchecked: Sequence[Unchecked]
    accepted: Collection[Acceptance]
    """The board file's entries that a finding has matched."""
    status_read: bool
    fault_gaps: Sequence[Gap]
    places: Places
    dumped: bool
    """The file is a register dump, so it has no frames and no times."""


@dataclass(frozen=True, slots=True)
class Unmet:
    """A rule or category that the user requires, and that could not be checked."""

    rule: str
    reason: str
    part: str | None


@dataclass(frozen=True, kw_only=True)
class Summary:
    path: str
    parts: Sequence[PartSummary] = ()
    findings: Sequence[Finding] = ()
    unmet: Sequence[Unmet] = ()
    gaps: Sequence[Gap] = ()
    notes: Sequence[str] = ()
    detected: Sequence[str] = ()
    error: str | None = None
    """Why the capture could not be analysed."""

    @property
    def start(self) -> float:
        return self.parts[0].start

    @property
    def end(self) -> float:
        return self.parts[0].end

    @property
    def several(self) -> bool:
        return len(self.parts) > 1

    @property
    def names(self) -> list[str]:
        return [part.name for part in self.parts]

    @property
    def decisive_gaps(self) -> list[Gap]:
        return [gap for gap in self.gaps if gap.decisive]

    @property
    def silent(self) -> bool:
        return any(part.silent for part in self.parts)

    def part(self, name: str | None) -> PartSummary:
        return next(part for part in self.parts if part.name == name)
