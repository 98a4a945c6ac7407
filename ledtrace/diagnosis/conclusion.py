"""A conclusion, and its evidence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..model.kinds import KINDS, Culprit, Kind


class Evidence(NamedTuple):
    time: float
    message: str


@dataclass(frozen=True)
class Conclusion:
    kind: str
    points_at: Culprit
    message: str
    evidence: Sequence[Evidence]
    device: int | None = None
    led: str | None = None
    next_step: str = ""
    part: str | None = None
    cause: str | None = None
    rules: Sequence[str] = ()
    """Of the findings that it rests on. With none, it rests on what never happened."""

    @property
    def time(self) -> float:
        return min(item.time for item in self.evidence)


def conclude(
    kind: str,
    evidence: Sequence[Evidence],
    device: int | None = None,
    led: str | None = None,
    kinds: Mapping[str, Kind] = KINDS,
) -> Conclusion:
    points_at, claim, next_step, *_ = kinds[kind]
    return Conclusion(kind, points_at, claim.format(led=led), evidence, device, led, next_step)
