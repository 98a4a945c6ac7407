"""The chips that ledtrace knows: the folders in `chips`, each loaded when it is first needed."""

from __future__ import annotations

import re
from collections.abc import Iterable
from importlib import import_module
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from .. import chips as chip_folders
from ..errors import SettingError, suggestion

if TYPE_CHECKING:  # They bring numpy, which `--help` can do without.
    from ..engine.chip import Chip
    from ..model.rules import Rule

_FOLDERS = {
    path.parent.name: import_module(f".{path.parent.name}", chip_folders.__name__)
    for path in Path(chip_folders.__path__[0]).glob("*/declaration.py")
}
CHIP_NAMES = tuple(sorted(_FOLDERS, key=lambda name: (getattr(_FOLDERS[name], "PLACE", inf), name)))
TELLTALE_PINS: dict[str, str] = {
    name: pin for name in CHIP_NAMES if (pin := getattr(_FOLDERS[name], "TELLTALE_PIN", None))
}
"""For each chip, a pin whose name must be there for names alone to settle that it is this chip."""


def load_chip(name: str) -> Chip:
    """Return the chip of this name, or of this order code with its letters for the package."""
    folder = next((c for c in CHIP_NAMES if re.fullmatch(rf"{c}([a-z-][\w-]*)?", name.lower())), "")
    if not folder:
        raise SettingError(f"There is no chip called {name!r}. {suggestion(name, CHIP_NAMES)}")
    chip: Chip = import_module(".declaration", _FOLDERS[folder].__name__).CHIP
    return chip


def all_chips() -> list[Chip]:
    return [load_chip(name) for name in CHIP_NAMES]


def rules_of(chips: Iterable[Chip]) -> list[Rule]:
    return sorted({rule for chip in chips for rule in chip.rules.values()})


def find_rule(rule_id: str) -> Rule:
    for chip in map(load_chip, CHIP_NAMES):
        if rule := chip.rules.get(rule_id.lower()):
            return rule
    hint = suggestion(rule_id, [rule.id for rule in rules_of(all_chips())])
    raise SettingError(f"There is no rule {rule_id!r}. {hint}")
