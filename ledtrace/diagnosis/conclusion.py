"""A conclusion, and its evidence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..model.events import Finding, Span
from ..model.kinds import KINDS, Culprit, Kind
from ..model.place import Place


class Evidence(NamedTuple):
    time: float
    message: str


@dataclass(frozen=True)
class Conclusion:
    kind: str
    points_at: Culprit
    message: str
    evidence: Sequence[Evidence]
    next_step: str
    device: int | None = None
    led: str | None = None
    part: str | None = None
    cause: str | None = None
    findings: Sequence[Finding] = ()
    """Those that it rests on. With none, it rests on what the LEDs do."""
    spans: Sequence[Span] = ()
    """When the LEDs show it: the first flashes of a flicker, or the darkness after a reset."""
    place: Place | None = None

    @property
    def time(self) -> float:
        return min(item.time for item in self.evidence)

    @property
    def failed_led(self) -> str | None:
        """The LED, if a finding says that it is at fault. One that flickers is sound itself."""
        return self.led if self.findings else None


def conclude(
    kind: str,
    evidence: Sequence[Evidence],
    device: int | None = None,
    led: str | None = None,
    kinds: Mapping[str, Kind] = KINDS,
) -> Conclusion:
    """A conclusion in the words of its kind."""
    points_at, claim, next_step, *_ = kinds[kind]
    return Conclusion(kind, points_at, claim.format(led=led), evidence, next_step, device, led)
