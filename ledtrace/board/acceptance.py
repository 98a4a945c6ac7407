"""The findings that a board file accepts in some captures."""

from pathlib import Path
from typing import NamedTuple

from ..model.events import Finding

NARROWING_KEYS = "part", "device", "register", "led"


class Acceptance(NamedTuple):
    glob: str
    rule: str
    reason: str
    part: str | None = None
    device: int | None = None
    register: str | None = None
    led: str | None = None

    @property
    def narrowed_to(self) -> dict[str, str | int]:
        return {key: value for key in NARROWING_KEYS if (value := getattr(self, key)) is not None}

    def applies_to(self, path: str) -> bool:
        """Whether the glob matches from the right, wherever the command is run from."""
        return Path(path).absolute().match(self.glob)

    def matches(self, found: Finding) -> bool:
        return found.rule == self.rule and all(
            str(getattr(found, key)).casefold() == str(value).casefold()
            for key, value in self.narrowed_to.items()
        )
