"""Many units at once: which fail alike, and at which LED positions."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ..analysis.batch import Failure, OnOpen, summary_of
from ..analysis.summary import PartSummary
from ..board.catalogue import load_chip
from ..board.detect.prepare import prepare
from ..board.settings import Settings
from ..model.kinds import Culprit
from ..model.place import Place
from .conclusion import Conclusion
from .diagnoser import Diagnosis, diagnose

_CATCH_ALLS = "illegal-frames", "out-of-spec"
"""Kinds that say too little without the rules behind them."""


def diagnose_capture(path: str, settings: Settings, on_open: OnOpen) -> Diagnosis:
    """Open and diagnose one capture, as a task of a batch."""
    board = prepare(path, settings)
    on_open(board.capture)
    return diagnose(board)


def unit_of(path: str, result: Diagnosis | Failure) -> Diagnosis:
    """The diagnosis of one unit as the fleet counts it, from what its task returned."""
    if isinstance(result, Failure):
        return Diagnosis(summary_of(path, result), [], [])
    return replace(result, summary=summary_of(path, result.summary))


def is_inconclusive(unit: Diagnosis) -> bool:
    """Whether it has no conclusions, and its capture would look the same if it were broken."""
    return not unit.conclusions and bool(unit.summary.decisive_gaps)


class Trait(NamedTuple):
    """A conclusion without what differs from unit to unit."""

    kind: str
    cause: str | None
    points_at: Culprit
    claim: str
    next_step: str
    rule: str | None = None
    """For a catch-all kind. The claim is then what one unit's finding says."""


class Group:
    """The units with the same kinds of conclusion."""

    def __init__(self, units: Sequence[Diagnosis]) -> None:
        self.units = units
        self.kinds = kinds_of(units[0])
        examples: dict[object, Trait] = {}
        counted = Counter(
            trait
            for unit in units
            for trait in {examples.setdefault(_alike(t), t): None for t in _traits(unit)}
        ).most_common()
        self.traits = sorted(counted, key=lambda pair: self.kinds.index(pair[0].kind))
        """Each with the number of units that have it. One kind may have several causes or rules."""
        self.blind_spots = Counter(t for unit in units for t in unit.blind_spots).most_common()
        self.inconclusive = [unit for unit in units if is_inconclusive(unit)]

    @property
    def points_at(self) -> Culprit | None:
        """What each unit's most telling conclusion points at. The others often follow from it."""
        culprits = {unit.conclusions[0].points_at for unit in self.units if unit.conclusions}
        return "either" if len(culprits) > 1 else next(iter(culprits), None)


def kinds_of(unit: Diagnosis) -> list[str]:
    """The kinds of a unit's conclusions, the most telling first."""
    return list(dict.fromkeys(conclusion.kind for conclusion in unit.conclusions))


def _alike(trait: Trait) -> Trait:
    """What is left of a trait without the values that one unit's finding gives."""
    return trait._replace(claim="") if trait.rule else trait


def _traits(unit: Diagnosis) -> Iterable[Trait]:
    return dict.fromkeys(trait for found in unit.conclusions for trait in traits_of(unit, found))


def traits_of(unit: Diagnosis, found: Conclusion) -> list[Trait]:
    """The trait of a conclusion, or for a catch-all kind one for each rule."""
    chip = load_chip(unit.summary.part(found.part).chip)
    if found.kind in _CATCH_ALLS:
        firsts = {each.rule: each for each in reversed(found.findings)}
        return [
            Trait(found.kind, None, found.points_at, each.message, chip.rules[rule].advice, rule)
            for rule, each in sorted(firsts.items(), key=lambda pair: pair[1].time)
        ]
    shared = chip.kinds[found.kind].claim.format(led="an LED")
    claim = found.message if found.kind == "wrong-setup" else shared[0].upper() + shared[1:]
    return [Trait(found.kind, found.cause, found.points_at, claim, found.next_step)]


def rules_of(unit: Diagnosis) -> list[str]:
    """The rules behind a unit's catch-all kinds."""
    return list(dict.fromkeys(trait.rule for trait in _traits(unit) if trait.rule))


class Site(NamedTuple):
    """The same chip on each of the boards."""

    chip: str
    part: str | None
    """Only where a board has several parts of this kind. Other names are just probes' labels."""
    device: int


class Position(NamedTuple):
    site: Site
    led: str


class FailingLed(NamedTuple):
    kind: str
    position: Position
    units: int


class Fleet:
    def __init__(self, units: Sequence[Diagnosis]) -> None:
        """`units` include those that could not be analysed."""
        self.units = units
        self.analysed = [unit for unit in units if not unit.summary.error]
        self.unreadable = [unit.summary for unit in units if unit.summary.error]
        self._told_apart = {
            (part.chip, part.name)
            for unit in units
            for part in unit.summary.parts
            if sum(other.chip == part.chip for other in unit.summary.parts) > 1
        }

    @cached_property
    def groups(self) -> list[Group]:
        """The largest first, and among equals the units with no conclusions last."""
        alike = defaultdict(list)
        for unit in self.analysed:
            alike[frozenset(kinds_of(unit))].append(unit)
        groups = map(Group, alike.values())
        return sorted(groups, key=lambda group: (-len(group.units), not group.kinds, group.kinds))

    @cached_property
    def leds(self) -> list[FailingLed]:
        """The most frequent first."""
        counts = Counter(key for unit in self.analysed for key in self._failing(unit))
        return [FailingLed(*key, count) for key, count in counts.most_common()]

    @cached_property
    def failing_at(self) -> dict[Position, list[Diagnosis]]:
        """The units in which each LED fails, in whichever way. The most frequent first."""
        units = defaultdict(list)
        for unit in self.analysed:
            for position in dict.fromkeys(position for _, position in self._failing(unit)):
                units[position].append(unit)
        return dict(sorted(units.items(), key=lambda pair: -len(pair[1])))

    @cached_property
    def fitted(self) -> Counter[Site]:
        """The units whose captures show the device."""
        return Counter(site for unit in self.analysed for site in self._sites(unit))

    @cached_property
    def places(self) -> dict[Position, Place]:
        """Where the panel's layout puts each LED."""
        return {
            Position(self._site(part, device), led): place
            for unit in self.analysed
            for part in unit.summary.parts
            for (device, led), place in part.places.items()
        }

    def share(self, group: Group) -> float:
        return len(group.units) / len(self.analysed)

    def _failing(self, unit: Diagnosis) -> Iterable[tuple[str, Position]]:
        return dict.fromkeys(
            (c.kind, Position(self._site(unit.summary.part(c.part), c.device or 1), c.failed_led))
            for c in unit.conclusions
            if c.failed_led
        )

    def _sites(self, unit: Diagnosis) -> Iterator[Site]:
        for part in unit.summary.parts:
            yield from (self._site(part, device + 1) for device in range(part.devices))

    def _site(self, part: PartSummary, device: int) -> Site:
        named = (part.chip, part.name) in self._told_apart
        return Site(part.chip, part.name if named else None, device)
