"""From a path and settings to a board that is ready for the engine."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ...buses.pins import OTHER_SELECT
from ...errors import CaptureError
from ...readers.capture import Capture
from ...readers.formats import open_capture
from ...readers.names import listing
from ..catalogue import all_chips
from ..part import Board, Part, as_flags
from ..register_dump import dumped_board
from ..settings import NOT_PROBED, Settings, is_ending
from .candidate import Candidate
from .find_parts import find_parts
from .names import Names, is_unnamed, leaf


def prepare(path: str, settings: Settings, *, thorough: bool = True) -> Board:
    """Open a capture and find its parts.

    Unless `thorough`, detection stops at the first traffic; see `Board.dormant`.
    """
    capture = open_with(path, settings)
    try:
        return detect(path, capture, settings, thorough=thorough)
    except CaptureError as error:  # a gap, or a column that is left out, may be the cause
        notes = capture.notes if capture.timed else []
        raise CaptureError("\n  ".join([str(error), *notes])) from None


def open_with(path: str, settings: Settings) -> Capture:
    return open_capture(
        path,
        sample_rate=settings.sample_rate,
        threshold=settings.threshold,
        timescale=settings.timescale,
    )


def detect(path: str, capture: Capture, settings: Settings, *, thorough: bool = True) -> Board:
    if not capture.timed:
        raise CaptureError(capture.how_to_time)
    if capture.registers:
        return dumped_board(path, capture, settings).laid_out(settings)
    names, settings = Names(capture), settings.for_capture(path)
    if capture.timebase.decoded:
        settings = _for_a_table(settings, capture)
    if settings.parts:
        board = _as_in_the_file(path, names, settings)
    else:
        found = find_parts(names, settings, thorough or settings.only is not None)
        settings.check(*(candidate.chip for candidate in found.candidates))
        titles = _short_names(_namesakes(found.candidates))
        board = _board(path, names, dict(zip(titles, found.candidates, strict=True)), found.foreign)
        board = replace(board, unused=found.notes, gaps=found.gaps, dormant=found.dormant)
        board = replace(board, stopped_early=found.stopped_early)
    board = board.laid_out(settings)
    return board.only(board.part(settings.only)) if settings.only else board


def _for_a_table(settings: Settings, table: Capture) -> Settings:
    """Return settings without the probes of the captures, beside which a table may be given."""
    names = [*table.channels, NOT_PROBED]
    pins = {r: c for r, c in settings.pins.items() if any(is_ending(c, name) for name in names)}
    if lacking := [channel for role, channel in settings.pins.items() if role not in pins]:
        table.notes.append(f"The table has no {listing(lacking)}, so those pins are left out.")
    # The analyzer has allowed for the polarity of the select and the clock.
    invert = frozenset(
        role
        for role in settings.invert
        if any(p.role == role and p.job in ("data", "reply") for c in all_chips() for p in c.pins)
    )
    parts = {name: _for_a_table(own, table) for name, own in settings.parts.items()}
    return replace(settings, pins=pins, invert=invert, parts=parts)


def _as_in_the_file(path: str, names: Names, settings: Settings) -> Board:
    candidates: dict[str, Candidate] = {}
    for name, own in settings.parts.items():
        if settings.only in settings.parts and name != settings.only:
            continue
        try:
            found = find_parts(names, own, thorough=False).candidates
        except CaptureError as error:
            raise CaptureError(f"Part {name}: {error}") from None
        fresh = [c for c in found if not any(map(c.is_the_same_part, candidates.values()))]
        if len(fresh) != 1:
            problem = "fits several channels" if fresh else f"has the {found[0].anchor} of another"
            raise CaptureError(
                f"Part {name} {problem}. Give each part its select, latch, bus or address."
            )
        candidates[name] = fresh[0]
    board = _board(path, names, candidates)
    return replace(board, whole=len(candidates) == len(settings.parts))


def _board(
    path: str,
    names: Names,
    candidates: Mapping[str, Candidate],
    foreign: Mapping[str, str] | None = None,
) -> Board:
    used = {channel for candidate in candidates.values() for channel in candidate.pins.values()}
    unused = [channel for channel in names.channels if channel not in used]
    parts = []
    for name, candidate in candidates.items():
        chip, own = candidate.chip, candidate.settings_beside(candidates.values())
        pins = {
            pin.role: candidate.pins[pin.role] for pin in chip.pins if pin.role in candidate.pins
        }
        selects = names.anchors(chip.pins, chip.anchor, {})
        rivals = any(channel in selects or is_unnamed(channel) for channel in unused)
        others = _others_on_the_clock(candidate, candidates.values())
        guessed = candidate.guessed
        if chip.bus.gated and foreign:
            strangers = [c for c in foreign if foreign[c] == pins[chip.lines["clock"]]]
            others += tuple(strangers)
            named = names.matches(candidate.anchor_pin)
            guessed |= {OTHER_SELECT + channel for channel in strangers if channel not in named}
        alone = foreign == {} or not rivals
        part = Part(name, chip, pins, own, guessed, alone, others, candidate.tried)
        parts.append(replace(part, unchecked=names.capture.unchecked))
    return Board(path, names.capture, parts, [_detected(names, p, len(parts) > 1) for p in parts])


def _detected(names: Names, part: Part, one_of_several: bool) -> str:
    """Return the flags for what the user has not said, and the channels' names do not show."""
    chip, given = part.chip, part.settings
    by_name = names.around(chip.pins, chip.anchor, given.pins, {chip.anchor: part.anchor})
    obvious = not one_of_several and part.anchor in names.anchors(chip.pins, chip.anchor, {})
    if given.chip and (obvious or chip.anchor in given.pins) and part.pins == by_name:
        return ""
    plain = {role for role, c in part.pins.items() if leaf(c) == role and by_name.get(role) == c}
    plain -= set() if obvious else {chip.anchor}
    pins = {role: channel for role, channel in part.pins.items() if role not in plain}
    flags = as_flags(None if given.chip else chip.name, pins)
    return f"part {part.name}: {flags}" if one_of_several else flags


def _others_on_the_clock(candidate: Candidate, candidates: Iterable[Candidate]) -> tuple[str, ...]:
    def clock(each: Candidate) -> str | None:
        return each.pins[each.chip.lines["clock"]] if each.chip.bus.framing else None

    others = (other for other in candidates if other is not candidate and clock(other))
    shared = [other for other in others if clock(other) == clock(candidate)]
    if candidate.chip.bus.gated:
        shared = [o for o in shared if o.chip.bus.gated and not o.settings.invert]
    return tuple(dict.fromkeys(o.anchor for o in shared if o.anchor != candidate.anchor))


def _namesakes(candidates: Sequence[Candidate]) -> list[str]:
    """Name each after its anchor; if it shares that, after its data line or else its chip."""
    anchors = Counter(candidate.anchor for candidate in candidates)
    places = Counter(candidate.place for candidate in candidates)

    def name(candidate: Candidate) -> str:
        anchor, data = candidate.place
        if places[candidate.place] > 1:
            return f"{anchor}-{candidate.chip.name}"
        return data if data and anchors[anchor] > 1 else anchor

    return list(map(name, candidates))


def _short_names(channels: Sequence[str]) -> list[str]:
    """The shortest ending of each that no other has."""

    def shortest(channel: str) -> str:
        words = channel.split(".")
        endings = (".".join(words[start:]) for start in reversed(range(len(words))))
        others = [other for other in channels if other != channel]
        return next((e for e in endings if not any(is_ending(e, o) for o in others)), channel)

    return list(map(shortest, channels))
