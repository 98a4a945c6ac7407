"""The messages that a watch sends while it runs: findings, notes and clips."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...model.events import Finding
from ...model.state import State
from ...signals.edges import Timebase, Wave


@dataclass(frozen=True)
class LiveFinding:
    """The first of a finding and its repeats; or the cause of one that has been told."""

    finding: Finding
    clock: float
    """When it happened by the wall clock, in seconds since 1970."""
    among_several: bool
    """The board has other parts."""
    in_a_chain: bool
    provisional: bool = False
    """It holds if the stream ends here, and later traffic may undo it."""
    only_the_cause: bool = False


@dataclass(frozen=True)
class Note:
    text: str


@dataclass(eq=False)
class Clip:
    timebase: Timebase
    start: int
    until: int
    findings: list[LiveFinding]
    """One for each rule that is broken in it, the one that it was made for first."""
    states: Mapping[str, State]
    """Of each part, at the moment of the first finding."""
    waves: Mapping[str, Wave] = field(default_factory=dict)

    @property
    def rules(self) -> list[str]:
        return [live.finding.rule for live in self.findings]


Message = LiveFinding | Note | Clip
