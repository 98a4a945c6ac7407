"""A chip, and the pins that the user's word and the channels' names give for it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from ...engine.chip import Chip
from ..settings import Settings
from .names import Names, own_names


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

    def beyond_doubt(self, channels: int) -> bool:
        """Whether the names alone settle it, in a capture of so many `channels`."""
        if self.chip.bus == "pins":
            return self.rare_names > 0 or (self.complete and len(self.own) == channels)
        return self.rare_names > 0 and len(self.own - self.chip.required_roles) >= 2


def named_candidates(names: Names, chip: Chip, settings: Settings) -> list[Candidate]:
    """One for each channel that is named like the chip's anchor. Their pins may be incomplete."""
    own, role = settings.for_chip(chip), chip.anchor
    anchors = names.anchors(chip.pins, role, own.pins)
    known = [{role: channel} for channel in anchors] + list(_hinted(names, chip, own))
    return [Candidate(chip, names.around(chip.pins, role, own.pins, k), own) for k in known]


def _hinted(names: Names, chip: Chip, settings: Settings) -> Iterator[dict[str, str]]:
    """The analyser's own software may have been told which channels are a bus."""
    for hint in names.capture.hints:
        if hint["bus"] == {"latch": "spi"}.get(chip.bus, chip.bus) and not settings.pins:
            jobs = {pin.role: "select" if pin.job == "latch" else pin.job for pin in chip.pins}
            pins = {role: hint[job] for role, job in jobs.items() if job in hint}
            yield from [pins] if chip.anchor in pins else []
