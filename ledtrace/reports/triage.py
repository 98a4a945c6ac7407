"""What `triage` prints, as text, JSON or CSV. `reports` give each unit's page by its capture."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from ..diagnosis.diagnoser import Diagnosis
from ..diagnosis.fleet import (
    Fleet,
    Group,
    Position,
    Site,
    Trait,
    is_inconclusive,
    kinds_of,
    rules_of,
    traits_of,
)
from ..model.place import place_keys
from ..units import plural
from .diagnosis import CULPRITS, conclusion_record
from .records import Record, document, gap_records
from .spreadsheet import csv_rows
from .text import bold, coloured, dim, hanging, packed, printable, table
from .verdict import why_inconclusive

_COLUMNS = (
    "path chip outcome group kinds points_at causes leds message next_step blind_spots report rules"
)
_MOST_LEDS = 20
_MOST_BLIND_SPOTS = 5


def title(group: Group) -> str:
    if group.kinds:
        return " + ".join(group.kinds)
    return " or ".join(sorted(set(map(outcome, group.units)), reverse=True))


def outcome(unit: Diagnosis) -> str:
    if unit.summary.error:
        return "not analysed"
    if unit.conclusions:
        return "faulty"
    return "inconclusive" if is_inconclusive(unit) else "no fault found"


def tally(fleet: Fleet) -> str:
    counts = Counter(map(outcome, fleet.units))
    order = "faulty", "no fault found", "inconclusive", "not analysed"
    outcomes = ", ".join(f"{counts[name]:,} {name}" for name in order if counts[name])
    return f"{plural(len(fleet.units), 'capture')}: {outcomes}."


def percent(share: float) -> str:
    return f"{share * 100:.1f} %"


def site_name(site: Site) -> str:
    return ", ".join(filter(None, (site.chip.upper(), site.part, f"device {site.device}")))


def chips(unit: Diagnosis) -> str:
    return " ".join(dict.fromkeys(part.chip for part in unit.summary.parts))


def failing_leds(unit: Diagnosis) -> list[str]:
    names = []
    for found in (found for found in unit.conclusions if found.failed_led):
        device = f"#{found.device}" if unit.summary.part(found.part).devices > 1 else None
        part = found.part if unit.summary.several else None
        place = f"({found.place.text})" if found.place else None
        names.append(" ".join(filter(None, (part, device, found.led, place))))
    return list(dict.fromkeys(names))


def trait_label(trait: Trait, count: int, group: Group) -> str:
    kind = ": ".join(filter(None, (trait.kind, trait.cause, trait.rule)))
    some = f"; {plural(count, 'unit')}" if count < len(group.units) else ""
    example = "; the values are one unit's" if trait.rule and count > 1 else ""
    return f"{kind}; {CULPRITS[trait.points_at]}{some}{example}"


def triage_text(fleet: Fleet) -> Iterator[str]:
    for number, group in enumerate(fleet.groups, start=1):
        size = f"{plural(len(group.units), 'unit')}, {percent(fleet.share(group))}"
        culprit = f", points at {CULPRITS[group.points_at]}" if group.points_at else ""
        yield f"{number}. {bold(title(group))}: {size}{culprit}"
        for trait, count in group.traits:
            label = trait_label(trait, count, group)
            yield from hanging("   ", printable(f"{trait.claim}  ({label})"))
            yield from hanging("     Next: ", printable(trait.next_step))
        yield from _units(group)
        yield from () if group.kinds else _blind_spots(group)
        yield ""
    if fleet.leds:
        yield from (bold("Failing LEDs by position"), *table(_leds(fleet), right=(0,)))
        if hidden := len(fleet.leds[_MOST_LEDS:]):
            yield dim(f"  and {hidden:,} more; --format json lists all")
        yield ""
    if fleet.unreadable:
        paths = (printable(summary.path) for summary in fleet.unreadable)
        yield from (*packed(coloured("error", "Not analysed: "), paths), "")
    yield bold(tally(fleet))


def _units(group: Group) -> Iterator[str]:
    by_reason: dict[str | None, list[Diagnosis]] = {None: []}
    for unit in group.units:
        by_reason.setdefault(why_inconclusive(unit.summary), []).append(unit)
    label = coloured("warning", "There may be more:" if group.kinds else "Inconclusive:")
    for reason, units in by_reason.items():
        if reason:
            yield from hanging(f"   {label} ", reason)
        yield from _files(units)


def _blind_spots(group: Group) -> Iterator[str]:
    if group.blind_spots:
        yield "   What these captures cannot show:"
    for text, count in group.blind_spots[:_MOST_BLIND_SPOTS]:
        yield from map(dim, hanging("     ", f"{printable(text)} ({plural(count, 'unit')})"))
    if hidden := len(group.blind_spots[_MOST_BLIND_SPOTS:]):
        yield dim(f"     and {hidden:,} more; --format json lists all")


def _files(units: Sequence[Diagnosis]) -> list[str]:
    return packed("   Files: ", (printable(unit.summary.path) for unit in units)) if units else []


def _leds(fleet: Fleet) -> Iterator[Sequence[str]]:
    yield [*map(bold, ("Units", "Kind", "LED", "Device", *["Place"] * bool(fleet.places)))]
    for kind, position, count in fleet.leds[:_MOST_LEDS]:
        site, led = position
        cells = [f"{count:,} of {fleet.fitted[site]:,}", kind, led, printable(site_name(site))]
        place = fleet.places.get(position)
        yield cells + [printable(place.text) if place else ""] * bool(fleet.places)


def triage_document(fleet: Fleet, reports: Mapping[str, str]) -> list[str]:
    groups = [
        {
            "kinds": group.kinds,
            "points_at": group.points_at,
            "share": fleet.share(group),
            "causes": list(dict.fromkeys(t.cause for t, _ in group.traits if t.cause)),
            "rules": list(dict.fromkeys(t.rule for t, _ in group.traits if t.rule)),
            "next_steps": list(dict.fromkeys(t.next_step for t, _ in group.traits)),
            "paths": [unit.summary.path for unit in group.units],
            "inconclusive": [unit.summary.path for unit in group.inconclusive],
        }
        for group in fleet.groups
    ]
    leds = [
        {"kind": kind, **site._asdict(), "led": led, "count": count, "of": fleet.fitted[site]}
        | place_keys(fleet.places.get(Position(site, led)))
        for kind, (site, led), count in fleet.leds
    ]
    captures = [
        {
            "path": unit.summary.path,
            "error": unit.summary.error,
            "conclusions": list(map(conclusion_record, unit.conclusions)),
            "blind_spots": unit.blind_spots,
            "inconclusive": None if unit.conclusions else why_inconclusive(unit.summary),
            "gaps": gap_records(unit.summary.gaps),
            "report": reports.get(unit.summary.path),
        }
        for unit in fleet.units
    ]
    return document(groups=groups, leds=leds, captures=captures)


def triage_csv(fleet: Fleet, reports: Mapping[str, str]) -> Iterator[str]:
    """A row a unit. What it points at, the message and the step are of its first conclusion."""
    numbers = {
        unit.summary.path: number
        for number, group in enumerate(fleet.groups, start=1)
        for unit in group.units
    }

    def record(unit: Diagnosis) -> Record:
        path, first = unit.summary.path, next(iter(unit.conclusions), None)
        steps = [trait.next_step for trait in traits_of(unit, first)] if first else []
        return {
            "path": path,
            "chip": chips(unit),
            "outcome": outcome(unit),
            "group": numbers.get(path),
            "kinds": " ".join(kinds_of(unit)),
            "points_at": first and first.points_at,
            "causes": " ".join(dict.fromkeys(c.cause for c in unit.conclusions if c.cause)),
            "leds": "; ".join(failing_leds(unit)),
            "message": first.message
            if first
            else unit.summary.error or why_inconclusive(unit.summary),
            "next_step": " ".join(dict.fromkeys(steps)),
            "blind_spots": " ".join(unit.blind_spots),
            "report": reports.get(path),
            "rules": " ".join(rules_of(unit)),
        }

    return csv_rows(_COLUMNS.split(), map(record, fleet.units))
