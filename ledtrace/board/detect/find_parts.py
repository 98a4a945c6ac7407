"""Which chips to look for, and whether their names settle it or the signals must be searched."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from ...engine.chip import Chip
from ...errors import CaptureError, SettingError
from ...model.gaps import Gap
from .. import weights
from ..catalogue import CHIP_NAMES, TELLTALE_PINS, all_chips, load_chip
from ..settings import Settings
from .candidate import Candidate, doubtful_reset, named_candidates
from .names import Names


class FoundParts(NamedTuple):
    candidates: Sequence[Candidate]
    """In the order in which they are listed."""
    notes: Sequence[str] = ()
    gaps: Sequence[Gap] = ()
    dormant: Sequence[str] = ()
    stopped_early: bool = False
    foreign: Mapping[str, str] | None = None
    """The selects of other devices, each with its clock. None if the signals were not searched."""


def find_parts(names: Names, settings: Settings, thorough: bool) -> FoundParts:
    suggested = _suggested_by_names(names, settings)
    sure = _settled_by_names(names, settings, suggested)
    pinned = len(sure) == 1 and sure[0].chip.anchor in settings.pins
    if _leaves_nothing_open(names, sure, pinned):
        return FoundParts(sure)
    from .search import Search
    from .unused import unused

    # An I2C chip that names suggest may spare loading all the others.
    likely = [c for c in suggested if c.bus_addresses or any(part.chip is c for part in sure)]
    search = Search(names, settings, likely, cache(lambda: _possible_chips(names, settings)))
    search.run(thorough and not pinned)
    named = [candidate.anchor for candidate in sure]
    order = {channel: place for place, channel in enumerate(names.channels)}

    def place(found: Candidate) -> tuple[bool, int, int]:
        chip = CHIP_NAMES.index(found.chip.name)
        return found.anchor not in named, chip, order.get(found.anchor, 0)

    candidates = sorted((part.with_learned_options() for part in search.parts), key=place)
    left = list(unused(names, search, others_wanted=not (pinned or settings.chip)))
    notes, gaps = [note for note, _ in left], [gap for _, gap in left if gap]
    if pinned:
        return FoundParts(candidates, notes, gaps)
    foreign = {w.candidate.anchor: w.line("clock").name for w in search.foreign}
    stopped_early = search.stopped_at is not None
    return FoundParts(candidates, notes, gaps, search.dormant, stopped_early, foreign)


def _leaves_nothing_open(names: Names, sure: Sequence[Candidate], pinned: bool) -> bool:
    """Whether the signals can add nothing. Parts in several scopes may be views of one."""
    if len({candidate.anchor.rpartition(".")[0] for candidate in sure}) != 1:
        return False
    first, net = sure[0], names.capture.net
    if (first.has_any_select and len(sure) > 1) or any(
        doubtful_reset(c, names.capture) for c in sure
    ):
        return False
    # Only the traffic says which I2C addresses are in use, and by what.
    if any(len(c.chip.bus_addresses) > bool(c.settings.chip) for c in sure):
        return False
    if pinned and all(pin.role in {*first.pins, *first.settings.pins} for pin in first.chip.pins):
        return True
    used = {net(channel) for candidate in sure for channel in candidate.pins.values()}
    return used >= set(map(net, names.channels))


def _suggested_by_names(names: Names, settings: Settings) -> list[Chip]:
    if settings.chip:
        return [load_chip(settings.chip)]
    told = (c for c, pin in TELLTALE_PINS.items() if names.has_word(pin) or pin in settings.pins)
    return [chip for chip in map(load_chip, told) if _has_the_given_bus(chip, settings)]


def _settled_by_names(names: Names, settings: Settings, chips: Sequence[Chip]) -> list[Candidate]:
    named = [c for chip in chips for c in named_candidates(names, chip, settings)]
    if settings.chip:
        return [candidate for candidate in named if candidate.chip.required_roles <= candidate.own]
    return [candidate for candidate in named if _is_settled(candidate, names)]


def _is_settled(candidate: Candidate, names: Names) -> bool:
    return candidate.complete and candidate.name_score(names) >= weights.BAR


def _possible_chips(names: Names, settings: Settings) -> list[Chip]:
    if settings.chip:
        return [load_chip(settings.chip)]
    chips, refusals = [], []
    for chip in (chip for chip in all_chips() if _has_the_given_bus(chip, settings)):
        try:
            settings.for_chip(chip).check(chip)
            chips.append(chip)
        except SettingError as error:
            refusals.append(error)
    if chips:
        return chips
    if refusals:
        raise refusals[0]
    # Every chip refuses the pins. The complaint that helps is that of the chip in the capture.
    with suppress(CaptureError):
        settings.check(
            *(candidate.chip for candidate in find_parts(names, Settings(), False).candidates)
        )
    raise SettingError("No chip has all of these pins and options. Add --chip to learn more.")


def _has_the_given_bus(chip: Chip, settings: Settings) -> bool:
    """Whether it has the pins that are given for a bus. Other pins may be another part's."""
    lacking = settings.pins.keys() - {pin.role for pin in chip.pins}
    return not lacking or not any(
        (other.required_roles if other.bus.protocol else {other.anchor}) & settings.pins.keys()
        for other in all_chips()
    )
