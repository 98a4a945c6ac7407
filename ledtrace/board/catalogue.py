"""The chips. Each folder holds what one datasheet says; the modules here are what they share."""

from collections.abc import Iterable
from importlib import import_module

from ..errors import SettingError, suggestion
from ..rules import Rule
from .chip import Chip

TELLTALE_PINS = {
    "bd94130": "scsb",
    "lc75760": "latch",
    "bd9271": "stb",
    "bd6088": "sda",
    "bd82a26": "pwm",
}
"""Each chip, and a pin whose name must be there for names alone to settle that it is this chip."""
CHIP_NAMES = tuple(TELLTALE_PINS)


def load_chip(name: str) -> Chip:
    """A chip's tables take a while to build, so only those in use are imported."""
    if name.lower() not in CHIP_NAMES:
        raise SettingError(f"There is no chip called {name!r}. {suggestion(name, CHIP_NAMES)}")
    chip: Chip = import_module(f".{name.lower()}", __name__).CHIP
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
