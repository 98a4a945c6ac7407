"""A chip, and the pins that the user's word and the channels' names give for it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from ...engine.chip import Chip
from ...readers.capture import Capture
from ..settings import Settings
from .names import Names, leaf, own_names

_OF_ANY_DESIGN = "rst", "reset", "en", "enable"


@dataclass(frozen=True, eq=False)
class Candidate:
    chip: Chip
    pins: Mapping[str, str]
    settings: Settings
    """As far as they concern this chip."""
    guessed: frozenset[str] = frozenset()

    @property
    def anchor(self) -> str:
        return self.pins.get(self.chip.anchor, "")

    @property
    def complete(self) -> bool:
        return self.chip.required_roles <= self.pins.keys()

    @property
    def bus_pins(self) -> dict[str, str]:
        return {role: c for role, c in self.pins.items() if role in self.chip.required_roles}

    @cached_property
    def own(self) -> set[str]:
        return own_names(self.pins, self.settings.pins)

    @property
    def rare_names(self) -> int:
        """Any chip may have a CLK, an SDA or a DO. How many other names it has beside those."""
        common = {pin.role for pin in self.chip.pins if pin.required or pin.job == "reply"}
        return len(self.own - common) if self.chip.required_roles <= self.own else 0

    @property
    def beyond_doubt(self) -> bool:
        """Whether the names alone settle it."""
        enough = 1 if self.chip.bus == "pins" else 2
        return self.rare_names > 0 and len(self.own - self.chip.required_roles) >= enough

    @property
    def fits_much(self) -> bool:
        """One command byte after a select is what most devices on an SPI bus take."""
        return self.chip.bus == "spi" and not self.chip.strict

    @property
    def place(self) -> tuple[str, str | None]:
        """No two parts have both their anchor and their data line in common."""
        return self.anchor, self.pins.get(self.chip.lines.get("data", ""))


def named_candidates(names: Names, chip: Chip, settings: Settings) -> list[Candidate]:
    """One for each channel that is named like the chip's anchor. Their pins may be incomplete."""
    own, role = settings.for_chip(chip), chip.anchor
    anchors = names.anchors(chip.pins, role, own.pins)
    known = [{role: channel} for channel in anchors] + list(_hinted(names, chip, own))
    return [Candidate(chip, names.around(chip.pins, role, own.pins, k), own) for k in known]


def doubtful_reset(candidate: Candidate, capture: Capture) -> str | None:
    """The role of a reset that may as well be the simulated design's own `rst` or `en`."""
    pins, settings = candidate.pins, candidate.settings
    all_the_chips = candidate.own >= pins.keys()
    if capture.timebase.resolution or all_the_chips or candidate.chip.bus == "pins":
        return None
    roles = (pin.role for pin in candidate.chip.pins if pin.job == "reset" and pin.role in pins)
    free = (role for role in roles if role not in {*settings.pins, *settings.invert})
    return next((role for role in free if leaf(pins[role]) in _OF_ANY_DESIGN), None)


def _hinted(names: Names, chip: Chip, settings: Settings) -> Iterator[dict[str, str]]:
    """The analyser's own software may have been told which channels are a bus."""
    for hint in names.capture.hints:
        if hint["bus"] == {"latch": "spi"}.get(chip.bus, chip.bus) and not settings.pins:
            jobs = {pin.role: "select" if pin.job == "latch" else pin.job for pin in chip.pins}
            pins = {role: hint[job] for role, job in jobs.items() if job in hint}
            yield from [pins] if chip.anchor in pins else []
