"""A chip, and the pins that the user's word and the channels' names give for it."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ...engine.chip import Chip
from ...readers.capture import Capture
from ..settings import Settings
from .names import check_roles, named_pins, own_names

_UNNAMED = re.compile(
    r"(?i)(?:(?:d|ch|channel|chan|dio|io|digital|logic|probe|gpio|gp|pin|a|p[a-k]?)[ _]?)?"
    r"\d*(?:_\d+)?(?: \(\d+\))?"
)


class Candidate(NamedTuple):
    chip: Chip
    pins: Mapping[str, str]

    @classmethod
    def named(cls, chip: Chip, capture: Capture, settings: Settings) -> "Candidate":
        check_settings(chip, settings)
        return cls(chip, named_pins(capture, chip.pins, settings.pins))

    @property
    def complete(self) -> bool:
        return self.chip.required_roles <= self.pins.keys()

    def beyond_doubt(self, capture: Capture, settings: Settings) -> bool:
        """Any chip may have a CLK or an SDA, so this takes some of the rarer names too."""
        own, required = own_names(self.pins, settings.pins), self.chip.required_roles
        if self.chip.bus == "pins":
            return required <= own and (own != required or len(own) == len(capture.channels))
        return required <= own and len(own - required) >= 2


def check_settings(chip: Chip, settings: Settings) -> None:
    """Refuse pins and options that the chip does not have."""
    check_roles(f"The {chip.title}", chip.pins, settings.pins)
    chip.read_options(settings.options)


def unnamed_channels(capture: Capture, pins: Mapping[str, str]) -> list[str]:
    """Those that no pin has, and whose names are only an instrument's numbering."""
    free = (channel for channel in capture.channels if channel not in pins.values())
    return [channel for channel in free if _UNNAMED.fullmatch(channel.rpartition(".")[2])]
