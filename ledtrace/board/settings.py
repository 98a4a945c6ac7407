"""What the user has said about a board, through flags, a board file or the Python API."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..model.events import Finding
from ..model.rules import Severity


@dataclass(frozen=True, kw_only=True)
class Settings:
    chip: str | None = None
    pins: Mapping[str, str] = field(default_factory=dict)
    """Channel names by role. `none` says that a pin is not in the capture."""
    options: Mapping[str, str] = field(default_factory=dict)
    sample_rate: float | None = None
    threshold: float | None = None
    ignore: frozenset[str] = frozenset()
    severities: Mapping[str, Severity] = field(default_factory=dict)

    def overriding(self, base: "Settings") -> "Settings":
        """These settings, with `base` filling in what they leave open."""
        return Settings(
            chip=self.chip or base.chip,
            pins={**base.pins, **self.pins},
            options={**base.options, **self.options},
            sample_rate=self.sample_rate or base.sample_rate,
            threshold=base.threshold if self.threshold is None else self.threshold,
            ignore=base.ignore | self.ignore,
            severities={**base.severities, **self.severities},
        )

    def graded(self, found: Finding) -> Finding | None:
        """A finding as the user wants to see it, if at all."""
        if found.rule in self.ignore:
            return None
        severity = self.severities.get(found.rule)
        return replace(found, severity=severity) if severity else found
