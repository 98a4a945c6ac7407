"""What `diff` prints."""

from collections.abc import Iterator
from dataclasses import asdict

from ..analysis.run import Summary
from ..diagnosis.comparison.compare import Comparison
from ..units import plural
from .findings import headline
from .records import document
from .text import bold, dim, good, hanging

_HEADINGS = {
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
    chained = max(a.devices or 1, b.devices or 1) > 1
    for kind, heading in _HEADINGS.items():
        if alike := [
            difference for difference in comparison.differences if difference.kind == kind
        ]:
            yield from ("", bold(heading))
        for difference in alike[:_MOST_OF_A_KIND]:
            named = chained and difference.device and kind in ("status", "register")
            yield from hanging(f"  #{difference.device}  " if named else "  ", difference.message)
        if hidden := len(alike[_MOST_OF_A_KIND:]):
            yield dim(f"  and {hidden} more; --format json lists all")
    yield ""
    for remark in comparison.remarks:
        yield from map(dim, hanging("", remark))
    count = len(comparison.differences)
    yield bold(f"{plural(count, 'difference')}.") if count else good("No differences.")


def comparison_document(comparison: Comparison) -> list[str]:
    differences = [asdict(difference) for difference in comparison.differences]
    return document(differences=differences, remarks=comparison.remarks)
