"""Words the verdict of every command: what was found, and in the same line what limits that."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from click import unstyle

from ..analysis.summary import Summary
from ..model.gaps import Gap, by_owners
from ..model.rules import GRADES
from ..units import plural
from .text import coloured, good, printable

_NOUNS = {"error": "error", "warning": "warning", "info": "note", "accepted": "accepted finding"}
_MOST_REASONS = 5


def findings_verdict(summary: Summary, part: str | None = None) -> str:
    """Return the counts of each grade of finding, of the whole board or of one part."""
    findings, gaps, owners = summary.findings, summary.gaps, summary.names
    if part:
        findings, owners = summary.part(part).findings, [part]
        gaps = [gap for gap in gaps if gap.part == part or (gap.decisive and not gap.part)]
    counts = Counter(found.grade for found in findings)
    found = ", ".join(coloured(g, plural(counts[g], _NOUNS[g])) for g in GRADES if counts[g])
    if counts["error"] or counts["warning"]:
        return _faulty(found, gaps, owners)
    return _limited(unstyle(found) or "No findings", gaps, owners)


def verdict(count: int, noun: str, gaps: Sequence[Gap], owners: Collection[str]) -> str:
    """Return a count of conclusions or differences. `owners` are the names that gaps may have."""
    if count:
        return _faulty(plural(count, noun), gaps, owners)
    return _limited(f"No {noun}s", gaps, owners)


def conclusions_verdict(summary: Summary, count: int = 0) -> str:
    return verdict(count, "conclusion", summary.gaps, summary.names)


def why_inconclusive(summary: Summary) -> str | None:
    """Return why the capture would look the same if the unit were broken, or None."""
    if not (gaps := summary.decisive_gaps):
        return None
    text = reasons(gaps, summary.names)
    remedies = dict.fromkeys(gap.remedy for gap in gaps if gap.remedy)
    return " ".join((f"{text[0].upper()}{text[1:]}.", *remedies))


def reasons(gaps: Iterable[Gap], owners: Collection[str]) -> str:
    """Return the reasons for some gaps as one clause. Each names its owners, unless all have it."""
    shared = by_owners(((gap.reason, gap.part) for gap in gaps), owners)
    clauses = [f"{reason} ({whose})" if whose else reason for reason, whose in shared]
    more = [f"and {len(clauses) - _MOST_REASONS} more"] if clauses[_MOST_REASONS:] else []
    return printable("; ".join(clauses[:_MOST_REASONS] + more))


def _faulty(found: str, gaps: Sequence[Gap], owners: Collection[str]) -> str:
    text = reasons((gap for gap in gaps if gap.decisive), owners)
    return f"{found}. There may be more: {text}." if text else f"{found}."


def _limited(claim: str, gaps: Sequence[Gap], owners: Collection[str]) -> str:
    if not gaps:
        return good(f"{claim}.")
    text = reasons(sorted(gaps, key=lambda gap: not gap.decisive), owners)
    if any(gap.decisive for gap in gaps):
        return coloured("warning", f"{claim}, but {text}.")
    return f"{good(claim)}, but {text}."
