"""What `diagnose` prints."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from ..analysis.summary import Summary
from ..diagnosis.conclusion import Conclusion
from ..diagnosis.diagnoser import Diagnosis
from ..model.place import place_keys
from .findings import heading
from .records import Record, document, gap_records, seconds
from .text import bold, dim, hanging, packed, printable, stamp
from .verdict import conclusions_verdict

CULPRITS = {
    "hardware": "hardware",
    "firmware": "firmware",
    "either": "hardware or firmware",
    "capture": "the analyser",
}
_MOST_OF_A_KIND = 4
_MOST_EVIDENCE = 5


def diagnosis_text(diagnosis: Diagnosis) -> Iterator[str]:
    yield from heading(diagnosis.summary)
    for number, (conclusion, likewise) in enumerate(abridged(diagnosis.conclusions), start=1):
        yield ""
        yield from _conclusion(number, conclusion, diagnosis.summary)
        if likewise:
            yield from ("", *packed("   Likewise: ", likewise))
    if diagnosis.blind_spots:
        yield from ("", "What this capture cannot show:")
        for text in diagnosis.blind_spots:
            yield from map(dim, hanging("  ", printable(text)))
    yield from ("", conclusions_verdict(diagnosis.summary, len(diagnosis.conclusions)))


def abridged(conclusions: Sequence[Conclusion]) -> Iterator[tuple[Conclusion, list[str]]]:
    """The first few of each kind. The last of them comes with the subjects of the others."""
    for _, members in groupby(conclusions, lambda conclusion: (conclusion.kind, conclusion.part)):
        alike = list(members)
        *leading, last = alike[:_MOST_OF_A_KIND]
        yield from ((conclusion, []) for conclusion in leading)
        yield last, list(_subjects(alike[_MOST_OF_A_KIND:]))


def diagnosis_document(diagnosis: Diagnosis) -> list[str]:
    conclusions = list(map(conclusion_record, diagnosis.conclusions))
    gaps = gap_records(diagnosis.summary.gaps)
    return document(conclusions=conclusions, blind_spots=diagnosis.blind_spots, gaps=gaps)


def conclusion_record(conclusion: Conclusion) -> Record:
    return {
        "kind": conclusion.kind,
        "device": conclusion.device,
        "led": conclusion.led,
        "time": seconds(conclusion.time),
        "points_at": conclusion.points_at,
        "message": conclusion.message,
        "evidence": [{"time": seconds(t), "message": text} for t, text in conclusion.evidence],
        "next_step": conclusion.next_step,
        "part": conclusion.part,
        "cause": conclusion.cause,
        "spans": [{"time": seconds(time), "end": seconds(end)} for time, end in conclusion.spans],
        **place_keys(conclusion.place),
    }


def whose(conclusion: Conclusion, summary: Summary) -> str:
    """What opens a conclusion's message, where there is more than one part or device."""
    chained = summary.part(conclusion.part).devices > 1 and conclusion.device
    device = f"device {conclusion.device}" if chained else None
    if summary.several:
        return f"{', '.join(filter(None, (conclusion.part, device)))}: "
    return f"{device.capitalize()}: " if device else ""


def _conclusion(number: int, conclusion: Conclusion, summary: Summary) -> Iterator[str]:
    kind = ": ".join(filter(None, (conclusion.kind, conclusion.cause)))
    tag = dim(f"({kind}; {CULPRITS[conclusion.points_at]})")
    yield f"{number}. {bold(printable(whose(conclusion, summary) + conclusion.message))}  {tag}"
    for time, text in conclusion.evidence[:_MOST_EVIDENCE]:
        yield from hanging(f"  {stamp(time)}  ", printable(text))
    if hidden := len(conclusion.evidence[_MOST_EVIDENCE:]):
        yield dim(f"   and {hidden} more; `ledtrace check` lists all")
    yield from hanging("   Next: ", printable(conclusion.next_step))


def _subjects(conclusions: Sequence[Conclusion]) -> Iterator[str]:
    for conclusion in conclusions:
        subject = " of ".join(filter(None, (conclusion.led, f"device {conclusion.device}")))
        yield printable(f"{subject} ({conclusion.place.text})") if conclusion.place else subject
