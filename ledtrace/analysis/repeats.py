"""Merges findings that repeat into one, with a count, a first and last time and the worst value."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from ..model.events import Finding, RepeatKey


@dataclass(slots=True)
class _Merged:
    worst: Finding
    time: float
    end: float
    count: int


class Tally:
    """Counts the repeats of each finding."""

    def __init__(self) -> None:
        self._repeats: dict[tuple[RepeatKey, str | None], _Merged] = {}

    def add(self, found: Finding, *, by_rule_alone: bool = False) -> None:
        key = (found.rule, None, None) if by_rule_alone else found.repeat_key
        repeats = self._repeats.get((key, found.accepted))
        if repeats is None:
            self._repeats[key, found.accepted] = _Merged(found, found.time, found.end, found.count)
            return
        repeats.time, repeats.end = min(repeats.time, found.time), max(repeats.end, found.end)
        repeats.count += found.count
        worst = repeats.worst
        if (_detail(found), found.excess) > (_detail(worst), worst.excess * (1 + 1e-9)):
            repeats.worst = found

    def revise(self, found: Finding) -> None:
        """Take a better account of a finding that has been counted."""
        self.add(replace(found, count=0))
        repeats = self._repeats[found.repeat_key, found.accepted]
        if found.late and found.late == repeats.worst.late:
            repeats.worst = found

    def findings(self) -> list[Finding]:
        """Return the merged findings, in the order in which they first occur."""
        merged = (
            replace(
                r.worst,
                time=r.time,
                end=r.end,
                count=r.count,
                repeats=None,
                worst=r.worst.worst or (r.worst.time, r.worst.end),
            )
            for r in self._repeats.values()
        )
        return sorted(merged, key=lambda found: found.time)


def _detail(found: Finding) -> int:
    """Rank a repeat with a cause above one with evidence, and that above the rest."""
    return 2 if found.cause else bool(found.evidence)


def one_for_each_rule(findings: Iterable[Finding]) -> list[Finding]:
    """Merge findings by their rule alone, whatever their device and subject."""
    tally = Tally()
    for found in findings:
        tally.add(found, by_rule_alone=True)
    return tally.findings()
