"""A chip, and the pins that the user's word and the channels' names give for it."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from ...buses.pins import Pin
from ...engine.chip import Chip
from ...readers.capture import Capture
from .. import weights
from ..settings import Settings
from .names import Names, leaf, own_names

_OF_ANY_DESIGN = "rst", "reset", "en", "enable", "stb"


@dataclass(frozen=True, eq=False)
class Candidate:
    chip: Chip
    pins: Mapping[str, str]
    settings: Settings
    """As far as they concern this chip."""
    guessed: frozenset[str] = frozenset()
    tried: tuple[tuple[str, str], ...] = ()
    """See `Part.tried`."""

    @property
    def anchor(self) -> str:
        return self.pins.get(self.chip.anchor, "")

    @property
    def anchor_pin(self) -> Pin:
        return next(pin for pin in self.chip.pins if pin.role == self.chip.anchor)

    @property
    def complete(self) -> bool:
        return self.chip.required_roles <= self.pins.keys()

    @property
    def bus_pins(self) -> dict[str, str]:
        return {role: c for role, c in self.pins.items() if role in self.chip.required_roles}

    @cached_property
    def own(self) -> set[str]:
        """The roles that the user gave, or whose channels have the datasheet's names."""
        return own_names(self.pins, self.settings.pins)

    @property
    def has_any_select(self) -> bool:
        """Whether its select is named as that of any device on the bus could be."""
        return "framing" in self.chip.lines and self.chip.anchor not in self.own - {"cs"}

    @property
    def has_a_named_bus(self) -> bool:
        """Whether its bus has the datasheet's names, and not those of any SPI or I2C device."""
        whole = self.chip.required_roles <= self.own
        return whole and bool(self.chip.bus.framing) and not self.has_any_select

    def name_score(self, names: Names, taken: Collection[str] = ()) -> float:
        """Return the bits that the channels' names earn for the chip.

        `CS1` beside `CS0` may select anything, so it earns nothing from the channels that other
        parts have `taken`.
        """
        shared = taken if self.has_any_select or self.anchor in taken else ()
        pins = [
            p for p in self.chip.pins if p.role in self.pins and self.pins[p.role] not in shared
        ]
        if self.chip.bus_addresses:  # I2C's standard gives every chip the same SCL and SDA
            pins = [pin for pin in pins if not pin.required]
        own = self.own & {pin.role for pin in pins}
        rare = own - weights.COMMON_NAMES
        named = own | {pin.role for pin in pins if names.says(self.pins[pin.role], pin)}
        whole = self.chip.required_roles <= own
        return (
            weights.RARE_NAME * len(rare)
            + weights.COMMON_NAME * len(named - rare)
            + (weights.COMMON_BUS if self.has_any_select else weights.NAMED_BUS) * whole
        )

    @property
    def place(self) -> tuple[str, str | None]:
        """Its anchor and its data line, of which only parts on I2C have both in common."""
        return self.anchor, self.pins.get(self.chip.lines.get("data", ""))

    def is_the_same_part(self, other: "Candidate") -> bool:
        """Whether they are in one place and, on I2C, one kind of chip at the same addresses."""
        own, theirs = (c.settings.options.get("address") for c in (self, other))
        apart = self.chip.bus_addresses and (self.chip is not other.chip or own != theirs)
        return self.place == other.place and not apart

    def settings_beside(self, others: Iterable["Candidate"]) -> Settings:
        """Return its settings, so that it does not take the addresses of `others` on its bus."""
        sharing = (other.chip.bus_addresses for other in others if other.place == self.place)
        taken = [f"0x{addresses[0]:02X}" for addresses in sharing if len(addresses) == 1]
        words = self.settings.options.get("address", "auto").split(",")
        if not (taken and len(self.chip.bus_addresses) > 1 and "auto" in words):
            return self.settings
        words = [word for word in words if word.removeprefix("-") not in taken]
        text = ",".join((*words, *(f"-{address}" for address in taken)))
        return replace(self.settings, options={**self.settings.options, "address": text})


def named_candidates(names: Names, chip: Chip, settings: Settings) -> list[Candidate]:
    """Return one for each channel named like the chip's anchor. Its pins may be incomplete."""
    own, role = settings.for_chip(chip), chip.anchor
    anchors = names.anchors(chip.pins, role, own.pins)
    known = [{role: channel} for channel in anchors] + list(_hinted(names, chip, own))
    # An analyzer's set-up may say what the names say too.
    found = (tuple(names.around(chip.pins, role, own.pins, pins).items()) for pins in known)
    return [Candidate(chip, dict(pins), own) for pins in dict.fromkeys(found)]


def doubtful_reset(candidate: Candidate, capture: Capture) -> str | None:
    """Return the role of a reset that may as well be the simulated design's own `rst` or `en`."""
    pins, settings = candidate.pins, candidate.settings
    all_the_chips = candidate.own >= pins.keys()
    if capture.timebase.resolution or all_the_chips or not candidate.chip.bus.protocol:
        return None
    roles = (pin.role for pin in candidate.chip.pins if pin.job == "reset" and pin.role in pins)
    free = (role for role in roles if role not in {*settings.pins, *settings.invert})
    return next((role for role in free if leaf(pins[role]) in _OF_ANY_DESIGN), None)


def _hinted(names: Names, chip: Chip, settings: Settings) -> Iterator[dict[str, str]]:
    """Yield the pins of each bus that was set up in the analyser's own software."""
    for hint in names.capture.hints:
        if hint["bus"] == chip.bus.protocol and not settings.pins:
            jobs = {pin.role: "select" if pin.job == "latch" else pin.job for pin in chip.pins}
            pins = {role: hint[job] for role, job in jobs.items() if job in hint}
            yield from [pins] if chip.anchor in pins else []
