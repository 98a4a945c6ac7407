"""What `diff` prints."""

from collections.abc import Iterator
from dataclasses import asdict

from ..analysis.summary import Summary
from ..diagnosis.comparison.compare import Comparison
from ..units import plural
from .findings import headline
from .records import document
from .text import bold, dim, good, hanging, printable

_HEADINGS = {
    "parts": "Parts",
    "devices": "Chain",
    "status": "Status",
    "finding": "Findings",
    "diagnosis": "Diagnosis",
    "register": "Settings",
    "sequence": "Start-up",
    "timing": "Timing",
}
_MOST_OF_A_KIND = 24


def comparison_text(a: Summary, b: Summary, comparison: Comparison) -> Iterator[str]:
    yield f"GOOD      {headline(a)}"
    yield f"RETURNED  {headline(b)}"
    chained = any(part.devices > 1 for part in (*a.parts, *b.parts))
    for kind, heading in _HEADINGS.items():
        if alike := [
            difference for difference in comparison.differences if difference.kind == kind
        ]:
            yield from ("", bold(heading))
        for difference in alike[:_MOST_OF_A_KIND]:
            named = chained and difference.device and kind in ("status", "register")
            part = f"{printable(difference.part or '')}  " if a.several or b.several else ""
            device = f"#{difference.device}  " if named else ""
            yield from hanging(f"  {part}{device}", printable(difference.message))
        if hidden := len(alike[_MOST_OF_A_KIND:]):
            yield dim(f"  and {hidden} more; --format json lists all")
    yield ""
    for remark in comparison.remarks:
        yield from map(dim, hanging("", printable(remark)))
    count = len(comparison.differences)
    yield bold(f"{plural(count, 'difference')}.") if count else good("No differences.")


def comparison_document(comparison: Comparison) -> list[str]:
    differences = [asdict(difference) for difference in comparison.differences]
    return document(differences=differences, remarks=comparison.remarks)
