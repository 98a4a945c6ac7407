"""From a path and settings to a board that is ready for the engine."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from ...engine.chip import Chip
from ...errors import CaptureError, SettingError
from ...readers.capture import Capture
from ...readers.formats import open_capture
from ..catalogue import CHIP_NAMES, TELLTALE_PINS, all_chips, load_chip
from ..part import Board, Part, as_flags
from ..settings import Settings, is_ending
from .candidate import Candidate, named_candidates
from .names import Names, is_unnamed


class _Found(NamedTuple):
    candidates: Sequence[Candidate]
    notes: Sequence[str] = ()
    dormant: Sequence[str] = ()


def prepare(path: str, settings: Settings, *, thorough: bool = True) -> Board:
    """Unless `thorough`, detection stops at the first traffic; see `Board.dormant`."""
    return detect(path, open_with(path, settings), settings, thorough=thorough)


def open_with(path: str, settings: Settings) -> Capture:
    return open_capture(
        path,
        sample_rate=settings.sample_rate,
        threshold=settings.threshold,
        timescale=settings.timescale,
    )


def detect(path: str, capture: Capture, settings: Settings, *, thorough: bool = True) -> Board:
    if not capture.timed:
        raise CaptureError(
            "The file does not say how fast it was sampled. "
            "Add --sample-rate, or for a simulator's dump --timescale."
        )
    names = Names(capture)
    if settings.parts:
        board = _as_in_the_file(path, names, settings)
    else:
        found = _find(names, settings, thorough or settings.only is not None)
        settings.check(*(candidate.chip for candidate in found.candidates))
        titles = _short_names([candidate.anchor for candidate in found.candidates])
        board = _board(path, names, dict(zip(titles, found.candidates, strict=True)))
        board = replace(board, unused=found.notes, dormant=found.dormant)
    return board.only(board.part(settings.only)) if settings.only else board


def _as_in_the_file(path: str, names: Names, settings: Settings) -> Board:
    candidates: dict[str, Candidate] = {}
    for name, own in settings.parts.items():
        if settings.only in settings.parts and name != settings.only:
            continue
        try:
            found = _find(names, own, thorough=False).candidates
        except CaptureError as error:
            raise CaptureError(f"Part {name}: {error}") from None
        fresh = [c for c in found if all(c.anchor != other.anchor for other in candidates.values())]
        if len(fresh) != 1:
            problem = "fits several channels" if fresh else f"has the {found[0].anchor} of another"
            raise CaptureError(f"Part {name} {problem}. Give each part its select, latch or bus.")
        candidates[name] = fresh[0]
    board = _board(path, names, candidates)
    return replace(board, whole=board.whole and len(candidates) == len(settings.parts))


def _board(path: str, names: Names, candidates: Mapping[str, Candidate]) -> Board:
    used = {channel for candidate in candidates.values() for channel in candidate.pins.values()}
    unused = [channel for channel in names.channels if channel not in used]
    parts, detected = [], []
    for name, candidate in candidates.items():
        chip, own = candidate.chip, candidate.settings
        pins = {
            pin.role: candidate.pins[pin.role] for pin in chip.pins if pin.role in candidate.pins
        }
        selects = names.anchors(chip.pins, chip.anchor, {})
        alone = not any(c in selects or is_unnamed(c) for c in unused)
        others = _others_on_the_clock(candidate, candidates.values())
        parts.append(Part(name, chip, pins, own, candidate.guessed, alone, others))
        by_name = names.around(chip.pins, chip.anchor, own.pins, {chip.anchor: candidate.anchor})
        anchored = chip.anchor in own.pins or (len(candidates) == 1 and candidate.anchor in selects)
        known = own.chip and anchored and pins == by_name
        flags = as_flags(None if own.chip else chip.name, pins)
        detected.append("" if known else f"part {name}: {flags}" if len(candidates) > 1 else flags)
    return Board(path, names.capture, parts, detected)


def _others_on_the_clock(candidate: Candidate, candidates: Iterable[Candidate]) -> tuple[str, ...]:
    def clock(each: Candidate) -> str | None:
        return each.pins[each.chip.lines["clock"]] if "framing" in each.chip.lines else None

    others = (other for other in candidates if other is not candidate and clock(other))
    shared = (other.anchor for other in others if clock(other) == clock(candidate))
    return tuple(shared) if candidate.chip.bus == "latch" else ()


def _find(names: Names, settings: Settings, thorough: bool) -> _Found:
    chips = cache(lambda: _possible_chips(names, settings))
    suggested = _suggested_by_names(names, settings)
    sure = _settled_by_names(names, settings, suggested)
    used = {names.capture.net(c) for candidate in sure for c in candidate.pins.values()}
    closed = len(sure) == 1 and sure[0].chip.anchor in settings.pins
    spoken_for = closed and all(
        p.role in {*sure[0].pins, *settings.pins} for p in sure[0].chip.pins
    )
    anchors = [names.capture.net(candidate.anchor) for candidate in sure]
    distinct = len({candidate.anchor.rpartition(".")[0] for candidate in sure}) == 1
    if sure and distinct and (spoken_for or used >= set(map(names.capture.net, names.channels))):
        return _Found([c for n, c in enumerate(sure) if anchors.index(anchors[n]) == n])
    from .search import Search
    from .unused import unused_notes

    search = Search(names, settings, sure, suggested, chips)
    search.run(thorough and not closed)
    by_name = [candidate.anchor for candidate in sure]
    order = {channel: place for place, channel in enumerate(names.channels)}
    candidates = sorted(
        (part.candidate for part in search.parts),
        key=lambda c: (
            c.anchor not in by_name,
            CHIP_NAMES.index(c.chip.name),
            order.get(c.anchor, 0),
        ),
    )
    notes = list(unused_notes(names, search.parts, search.foreign))
    return _Found(candidates, notes, () if closed else search.dormant)


def _suggested_by_names(names: Names, settings: Settings) -> list[Chip]:
    if settings.chip:
        return [load_chip(settings.chip)]
    told = (c for c, pin in TELLTALE_PINS.items() if names.has_word(pin) or pin in settings.pins)
    return [chip for chip in map(load_chip, told) if _has_the_given_bus(chip, settings)]


def _settled_by_names(names: Names, settings: Settings, chips: Sequence[Chip]) -> list[Candidate]:
    named = [c for chip in chips for c in named_candidates(names, chip, settings)]
    if settings.chip:
        return [candidate for candidate in named if candidate.chip.required_roles <= candidate.own]
    return [candidate for candidate in named if candidate.beyond_doubt(len(names.channels))]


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
            *(candidate.chip for candidate in _find(names, Settings(), False).candidates)
        )
    raise SettingError("No chip has all of these pins and options. Add --chip to learn more.")


def _has_the_given_bus(chip: Chip, settings: Settings) -> bool:
    """Pins that are given for a bus rule out the chips that lack them. Others may be anyone's."""
    lacking = settings.pins.keys() - {pin.role for pin in chip.pins}
    return not lacking or not any(
        (other.required_roles if other.bus != "pins" else {other.anchor}) & settings.pins.keys()
        for other in all_chips()
    )


def _short_names(channels: Sequence[str]) -> list[str]:
    """The shortest ending of each that no other has."""

    def shortest(channel: str) -> str:
        words = channel.split(".")
        endings = (".".join(words[start:]) for start in reversed(range(len(words))))
        others = [other for other in channels if other != channel]
        return next((e for e in endings if not any(is_ending(e, o) for o in others)), channel)

    return list(map(shortest, channels))
