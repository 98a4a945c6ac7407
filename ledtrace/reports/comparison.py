"""What `diff` prints."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict

from ..diagnosis.comparison.compare import Comparison
from ..diagnosis.comparison.difference import Difference
from ..diagnosis.comparison.folders import Pair
from ..units import plural
from .findings import headline
from .records import Record, document, gap_records
from .text import bold, coloured, dim, hanging, printable, table
from .verdict import verdict

_HEADINGS = {
    "parts": "Parts",
    "devices": "Chain",
    "status": "Status",
    "finding": "Findings",
    "diagnosis": "Diagnosis",
    "register": "Settings",
    "sequence": "Start-up",
    "timing": "Timing",
    "picture": "Pictures",
}
_MOST_OF_A_KIND = 24


def comparison_text(comparison: Comparison) -> Iterator[str]:
    yield from (*_details(comparison), "")
    for remark in comparison.remarks:
        yield from map(dim, hanging("", printable(remark)))
    yield _verdict(comparison)


def folders_text(pairs: Sequence[Pair]) -> Iterator[str]:
    """Yield the differences of the pairs that have any, and then a line for each name."""
    for pair in pairs:
        if pair.comparison and pair.differs:
            yield from (*_details(pair.comparison), "")
    yield from table(((printable(pair.name), _outcome(pair)) for pair in pairs), indent=0)


def _outcome(pair: Pair) -> str:
    if pair.comparison:
        return _verdict(pair.comparison)
    lone = f"Only {printable(pair.a or pair.b or '')} exists."
    return coloured("error", "Not compared." if pair.error else lone)


def _verdict(comparison: Comparison) -> str:
    return verdict(len(_folded(comparison)), "difference", comparison.gaps, comparison.names)


def _details(comparison: Comparison) -> Iterator[str]:
    summaries, lines = comparison.summaries, _folded(comparison)
    yield from map(headline, summaries)
    chained = any(part.devices > 1 for summary in summaries for part in summary.parts)
    several = any(summary.several for summary in summaries)
    for kind, heading in _HEADINGS.items():
        if alike := [line for line in lines if line[0].kind == kind]:
            yield from ("", bold(heading))
        for line in alike[:_MOST_OF_A_KIND]:
            part = f"{printable(line[0].part or '')}  " if several else ""
            devices = ", ".join(dict.fromkeys(f"#{difference.device}" for difference in line))
            named = chained and kind in ("status", "register", "picture")
            yield from hanging(f"  {part}{devices + '  ' if named else ''}", printable(_text(line)))
        if hidden := len(alike[_MOST_OF_A_KIND:]):
            yield dim(f"  and {hidden} more; --format json lists all")


def _folded(comparison: Comparison) -> list[list[Difference]]:
    """Return the differences of each line: a family's are together, as are a device's duties."""
    lines: dict[object, list[Difference]] = defaultdict(list)
    for number, found in enumerate(comparison.differences):
        group = found.device if found.kind == "picture" else found.family
        lines[(found.kind, found.part, group) if group else number].append(found)
    return list(lines.values())


def _text(line: Sequence[Difference]) -> str:
    first = line[0]
    if len(line) == 1:
        return first.message
    what = plural(len(line), f"{first.family} register" if first.family else "LED")
    return f"{what} differ. The first: {first.message}"


def comparison_document(comparison: Comparison) -> list[str]:
    return document(**_record(comparison))


def folders_document(pairs: Sequence[Pair]) -> list[str]:
    records = [
        {"name": name, "a": a, "b": b, "error": error, **_record(comparison)}
        for name, a, b, comparison, error in pairs
    ]
    return document(pairs=records)


def _record(comparison: Comparison | None) -> Record:
    if comparison is None:
        return {"differences": [], "remarks": [], "gaps": []}
    return {
        "differences": [asdict(difference) for difference in comparison.differences],
        "remarks": comparison.remarks,
        "gaps": gap_records(comparison.gaps),
    }
