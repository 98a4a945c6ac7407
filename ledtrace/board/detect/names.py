"""Pins found from the names of the channels.

A name may say more than its pin: `CS1`, `left_sclk`, `u_right.mosi_o`, `cs_n[1]`. That rest, its
tag, and its scope tell which select a pin goes with. A pin that fits several equally is shared.
"""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from enum import IntEnum
from functools import cache
from heapq import nlargest
from operator import itemgetter
from typing import NamedTuple

from ...buses.pins import Pin
from ...buses.spi import CLOCK_ALIASES
from ...errors import CaptureError
from ...readers.capture import Capture
from ...readers.names import NUMBERING, find_channel, listing
from ..settings import NOT_PROBED

_DECORATION = re.compile(
    r"^(?:(?:spi|i2c|led|drv|pin|[io]|d|ch|channel ?|bd\d+\w*?|lc\d+)\d*[ _:-]+\(?)+"
    r"|[ _-]+(?:[io]|pin|pad|\d)$|\)$|(?:_[io])?\s*\[\d+\]$"
)
"""What people put round a pin's name, as in `spi1_mosi`, `D2 (MOSI)` or `mosi_i`."""
_PROBE = re.compile(r"^(?:d|ch|channel ?)\d+[ _:-]+")
_UNNAMED = re.compile(rf"(?i)(?:{NUMBERING}[ _]?)?\d*(?:_\d+)?(?: \(\d+\))?(?:\[\d+\])?")
_SAY_NOTHING = frozenset(("i", "o", "n", "pin", "pad", "led", "drv", "spi", "i2c"))
_WIDEST_BUNDLE = 16
"""A wider vector is a counter or a word, and not a bundle of pins."""
_WIDEST_PORT = 64
"""If there are only vectors, the pins must be among them."""
_MOST_ANCHORS = 64
_DESIGN_CLOCK = re.compile(r"(?:(?:i|sys|wb)_)?(?:clk|clock)(?:_i)?")
_DESIGN_RESET = re.compile(r"(?:(?:i|sys|wb)_)?[an]?(?:rst|reset)(?:_?[nl])?(?:_i)?")


_Near = tuple[Hashable, tuple[int, int]]
"""An anchor's net, and its kinship with some channel."""


class Fit(IntEnum):
    OWN = 0
    """The datasheet's name."""
    DECORATED = 1
    ALIAS = 2
    DECORATED_ALIAS = 3
    CONTAINED = 4
    """One of the pin's names, among other words."""


class Match(NamedTuple):
    channel: str
    fit: Fit
    tag: frozenset[str]
    scope: tuple[str, ...]

    @property
    def plain(self) -> bool:
        """Whether it is the pin's name, at most with a number."""
        return self.fit < Fit.CONTAINED or (bool(self.tag) and all(map(str.isdigit, self.tag)))

    @property
    def is_output(self) -> bool:
        return leaf(self.channel).endswith("_o")

    def kinship(self, other: "Match") -> tuple[int, int]:
        """Return how many scopes, and how many words of their tags, the two have in common."""
        return _shared_scopes(self.scope, other.scope), len(self.tag & other.tag)


class Names:
    """The channels of a capture, with the bits of its narrow vectors, and what they are called."""

    def __init__(self, capture: Capture) -> None:
        self.capture = capture
        widest = _WIDEST_BUNDLE if capture.channels else _WIDEST_PORT
        bundles = ((n, bits) for n, bits in capture.vectors.items() if len(bits) <= widest)
        self.bits = [f"{name}[{bit}]" for name, bits in bundles for bit in sorted(bits)]
        self.channels = list(dict.fromkeys((*capture.channels, *self.bits)))
        self._by_word: dict[str, list[str]] = defaultdict(list)
        for channel in self.channels:
            for word in set(_words(leaf(channel))):
                self._by_word[word].append(channel)
        # Each is asked for every anchor of every chip, and a dump has thousands of signals.
        self.matches, self._for = cache(self._matches), cache(self._named_like)
        self._find = cache(lambda name: find_channel(capture, name))
        self._around, self._nearest = cache(self._pins_around), cache(self._nearest_anchors)
        clocks = [c for word in (*CLOCK_ALIASES, "scl") for c in self._by_word.get(word, ())]
        self._has_a_design = (
            not capture.timebase.resolution
            and any(map(is_any_clock, clocks))
            and not all(map(is_any_clock, clocks))
        )
        """It simulates logic with a clock of its own, whose `rst_n` is then its own too."""

    def has_word(self, word: str) -> bool:
        return word in self._by_word

    def says(self, channel: str, pin: Pin) -> bool:
        return channel in (matches := self.matches(pin)) and matches[channel].plain

    def tag(self, channel: str, pin: Pin) -> frozenset[str]:
        """Return the words that a channel's name has beside the pin's."""
        return self.matches(pin).get(channel, _any_name(channel)).tag

    def given(self, typed: Mapping[str, str]) -> dict[str, str]:
        """The channels that the user's words mean, by role."""
        probed = {role: name for role, name in typed.items() if name.lower() != NOT_PROBED}
        found = {role: self._find(name) for role, name in probed.items()}
        for role, channel in found.items():
            if (other := next(r for r in found if found[r] == channel)) != role:
                raise CaptureError(
                    f"{channel} is given as both {other} and {role}. Correct one --pin."
                )
        return found

    def anchors(self, pins: Sequence[Pin], role: str, typed: Mapping[str, str]) -> list[str]:
        """The channels that are named like the pin of which each part has its own, best first."""
        given = self.given(typed)
        if role in given:
            return [given[role]]
        views: dict[object, Match] = {}
        for match in self._for(tuple(pins), role):
            # Beside `scl`, `scl_o` is only the controller's share in it.
            views.setdefault((*match.scope, match.tag, _core(match.channel)), match)
        best = list(views.values())
        for pin in (pin for pin in pins if pin.required and pin.role in given):
            best = self._closest(best, given[pin.role], pin)
        best = best[:_MOST_ANCHORS]
        return [match.channel for match in best if match.channel not in given.values()]

    def around(
        self, pins: Sequence[Pin], role: str, typed: Mapping[str, str], known: Mapping[str, str]
    ) -> dict[str, str]:
        """The `known` pins, those that the user gave, and those whose names go with them.

        `role` is that of the anchor. A pin whose name fits several channels is left out.
        """
        found = {**known, **self.given(typed)}
        return dict(self._around(tuple(pins), role, tuple(typed), tuple(found.items())))

    def _pins_around(
        self,
        pins: tuple[Pin, ...],
        role: str,
        typed: Sequence[str],
        known: Iterable[tuple[str, str]],
    ) -> dict[str, str]:
        found = dict(known)
        channel = found.get(role, "")
        anchor = next((m for m in self._for(pins, role) if m.channel == channel), None)
        anchor, net = anchor or _any_name(channel), channel and self.capture.net(channel)
        for pin in (pin for pin in pins if pin.role not in {*found, *typed, role}):
            nearest = self._nearest(pins, role, pin.role) if channel else {}
            by_kinship = defaultdict(list)
            for match in self._for(pins, pin.role):
                if match.channel not in found.values() and _goes_with(match, anchor, pin):
                    by_kinship[match.kinship(anchor)].append(match)
            levels = (
                [m for m in matches if not _has_a_closer(nearest.get(m.channel, ()), net, kinship)]
                for kinship, matches in sorted(by_kinship.items(), reverse=True)
            )
            if best := self._best(next(filter(None, levels), []), anchor, pin):
                found[pin.role] = best
        return {pin.role: found[pin.role] for pin in pins if pin.role in found}

    def _closest(self, anchors: list[Match], channel: str, pin: Pin) -> list[Match]:
        """A line that the user gives settles the instance, unless several share it."""
        net = self.capture.net
        views = [m for m in self.matches(pin).values() if net(m.channel) == net(channel)]
        kinships = [max(map(anchor.kinship, views), default=(0, 0)) for anchor in anchors]
        closest = max(kinships, default=None)
        return [a for a, own in zip(anchors, kinships, strict=True) if own == closest]

    def _named_like(self, pins: tuple[Pin, ...], role: str) -> list[Match]:
        """Return the channels that are named like one of the `pins`, best first.

        One pin's alias may be another's own name, which then has the channel.
        """
        fits: dict[str, Fit] = {}
        for match in (m for pin in pins for m in self.matches(pin).values()):
            fits[match.channel] = min(match.fit, fits.get(match.channel, match.fit))
        (pin,) = (pin for pin in pins if pin.role == role)
        own = (match for match in self.matches(pin).values() if match.fit == fits[match.channel])
        return sorted(own, key=lambda m: (m.fit, len(m.scope), m.is_output))

    def _nearest_anchors(
        self, pins: tuple[Pin, ...], anchor: str, role: str
    ) -> dict[str, list[_Near]]:
        """Return for each channel named like `role` its two closest anchors."""
        anchors = [
            (self.capture.net(m.channel), m) for m in self._for(pins, anchor)[:_MOST_ANCHORS]
        ]
        nearest = {}
        for match in self._for(pins, role):
            ranked = sorted(((net, match.kinship(m)) for net, m in anchors), key=itemgetter(1))
            nearest[match.channel] = nlargest(2, dict(ranked).items(), key=itemgetter(1))
        return nearest

    def _best(self, matches: Sequence[Match], anchor: Match, pin: Pin) -> str | None:
        def merit(match: Match) -> tuple[object, ...]:
            vague = is_any_clock(match.channel)
            stray = len(match.tag - anchor.tag)
            share = pin.pulled_up and match.is_output  # only the input shows a wired AND
            return not vague, -stray, -match.fit, -len(match.scope), not share

        merits = {match.channel: merit(match) for match in matches}
        top = max(merits.values(), default=())
        best = [channel for channel, own in merits.items() if own == top]
        return best[0] if len(set(map(self.capture.net, best))) == 1 else None

    def _matches(self, pin: Pin) -> dict[str, Match]:
        found: dict[str, Match] = {}
        for name in pin.role, *pin.aliases:
            for channel in self._by_word.get(_words(name)[0], ()):
                for match in _match(channel, name, name == pin.role):
                    found[channel] = min(match, found.get(channel, match), key=_looseness)
        if self._has_a_design:
            return {c: m for c, m in found.items() if not _DESIGN_RESET.fullmatch(leaf(c))}
        return found


def _looseness(match: Match) -> tuple[int, int]:
    return match.fit, len(match.tag)


def _match(channel: str, name: str, own: bool) -> Iterator[Match]:
    typed, wanted = leaf(channel), _words(name)
    words = _words(_PROBE.sub("", typed))
    for place in range(len(words)):
        if words[place : place + len(wanted)] == wanted:
            tag = frozenset(words[:place] + words[place + len(wanted) :]) - _SAY_NOTHING
            if typed == name:
                fit = Fit.OWN if own else Fit.ALIAS
            elif _DECORATION.sub("", typed) == name:
                fit = Fit.DECORATED if own else Fit.DECORATED_ALIAS
            else:
                fit = Fit.CONTAINED
            yield _any_name(channel)._replace(fit=fit, tag=tag)


def _any_name(channel: str) -> Match:
    return Match(channel, Fit.CONTAINED, frozenset(), tuple(channel.split(".")[:-1]))


def _shared_scopes(a: tuple[str, ...], b: tuple[str, ...]) -> int:
    shared = 0
    for one, other in zip(a, b, strict=False):
        if one != other:
            break
        shared += 1
    return shared


def _has_a_closer(anchors: Iterable[_Near], net: Hashable, kinship: tuple[int, int]) -> bool:
    return any(other != net and theirs > kinship for other, theirs in anchors)


def _goes_with(match: Match, anchor: Match, pin: Pin) -> bool:
    # `lcd_en` is not the chip's enable, unless its select is `lcd_cs`. Traffic vets a bus line.
    tagged_alike = bool(match.tag) and match.tag <= anchor.tag
    return (
        match.fit < Fit.CONTAINED or tagged_alike or (pin.required and not match.tag - anchor.tag)
    )


def _words(name: str) -> list[str]:
    return re.findall(r"i2c|[a-z]+|\d+", name)


def leaf(channel: str) -> str:
    return channel.rpartition(".")[2].strip().lower()


def scope(channel: str) -> str:
    """Return the path ahead of a channel's own name, with its closing dot."""
    return channel[: channel.rfind(".") + 1]


def _core(channel: str) -> str:
    return _DECORATION.sub("", leaf(channel))


def is_any_clock(channel: str) -> bool:
    """Whether its name is a bare `clk`, which in a simulation is usually the design's clock."""
    return bool(_DESIGN_CLOCK.fullmatch(leaf(channel)))


def is_unnamed(channel: str) -> bool:
    """Whether its name is only an instrument's numbering."""
    return bool(_UNNAMED.fullmatch(leaf(channel)))


def own_names(pins: Mapping[str, str], given: Mapping[str, str]) -> set[str]:
    """The roles that the user gave, or whose channels bear the datasheet's name for them."""
    return {
        role
        for role, channel in pins.items()
        if role in given or any(len(m.tag) <= 1 for m in _match(channel, role, True))
    }


def named_pins(capture: Capture, pins: Sequence[Pin], given: Mapping[str, str]) -> dict[str, str]:
    """The lines of one bus. The required ones must all be there."""
    anchor = next((pin for pin in pins if pin.job in ("select", "latch")), pins[0])
    names, role = Names(capture), anchor.role
    anchors = names.anchors(pins, role, given)
    ranks = {m.channel: (m.fit, len(m.scope)) for m in names.matches(anchor).values()}
    best = [channel for channel in anchors if ranks.get(channel) == ranks.get(anchors[0])]
    if len(set(map(capture.net, best))) > 1:
        raise CaptureError(
            f"{anchor.name} could be any of {listing(best)}. Add --pin {role}=CHANNEL."
        )
    found = names.around(pins, role, given, {role: best[0]} if best else {})
    if error := missing_pins(capture, pins, found):
        raise error
    return found


def missing_pins(
    capture: Capture, pins: Sequence[Pin], found: Mapping[str, str]
) -> CaptureError | None:
    missing = [pin for pin in pins if pin.required and pin.role not in found]
    if not missing:
        return None
    return CaptureError(
        f"No channel is recognised as {' or '.join(pin.name for pin in missing)}. "
        f"The channels are {listing(capture.channels)}. "
        f"Add {' '.join(f'--pin {pin.role}=CHANNEL' for pin in missing)}."
    )
