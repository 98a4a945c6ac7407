"""What the user has said about a board, through flags, a board file or the Python API."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase

from ..buses.pins import Pin
from ..engine.chip import Chip
from ..errors import SettingError, suggestion
from ..model.events import Finding
from ..model.rules import Severity
from ..units import parse_quantity
from .acceptance import Acceptance
from .layout import Layout

NOT_PROBED = "none"


@dataclass(frozen=True, kw_only=True)
class Settings:
    chip: str | None = None
    pins: Mapping[str, str] = field(default_factory=dict)
    """Channel names by role. `none` says that a pin is not in the capture."""
    invert: frozenset[str] = frozenset()
    options: Mapping[str, str] = field(default_factory=dict)
    sample_rate: float | None = None
    threshold: float | None = None
    timescale: float | None = None
    ignore: frozenset[str] = frozenset()
    require: frozenset[str] = frozenset()
    """Rules and categories that the capture must allow to be checked."""
    ignore_register: frozenset[str] = frozenset()
    """Patterns for the names of the registers that `diff` leaves out."""
    accept: Sequence[Acceptance] = ()
    severities: Mapping[str, Severity] = field(default_factory=dict)
    parts: Mapping[str, "Settings"] = field(default_factory=dict)
    """Those that a board file names, each with all that applies to it."""
    only: str | None = None
    """The name of the one part that is wanted."""
    layout: Layout | None = None

    def overriding(self, base: "Settings") -> "Settings":
        """Return these settings, with `base` filling in what they leave open."""
        for_all = replace(self, chip=None, parts={}, only=None)
        if base.parts:  # which have all that the file says of pins and options
            base = replace(base, chip=None, pins={}, invert=frozenset(), options={})
        return Settings(
            chip=self.chip or base.chip,
            pins={**base.pins, **self.pins},
            invert=base.invert | self.invert,
            options={**base.options, **self.options},
            sample_rate=self.sample_rate or base.sample_rate,
            threshold=base.threshold if self.threshold is None else self.threshold,
            timescale=self.timescale or base.timescale,
            ignore=base.ignore | self.ignore,
            require=base.require | self.require,
            ignore_register=base.ignore_register | self.ignore_register,
            accept=(*base.accept, *self.accept),
            severities={**base.severities, **self.severities},
            parts={
                name: replace(for_all.overriding(part), chip=part.chip or self.chip)
                for name, part in self._meant(base.parts).items()
            },
            only=self.only,
            layout=self.layout or base.layout,
        )

    def _meant(self, parts: Mapping[str, "Settings"]) -> Mapping[str, "Settings"]:
        """Return the parts of a board file that a chip or a select given beside it picks."""
        if not parts:
            return parts
        of_the_kind = {
            n: p for n, p in parts.items() if not self.chip or p.chip in (None, self.chip)
        }
        if not of_the_kind:
            raise SettingError(f"The board file has no part that is a {(self.chip or '').upper()}.")
        wired = {
            name: part
            for name, part in of_the_kind.items()
            if any(is_ending(typed, part.pins.get(role, "")) for role, typed in self.pins.items())
        }
        return wired or of_the_kind

    def ignoring(self, rules: Collection[str]) -> "Settings":
        parts = {name: part.ignoring(rules) for name, part in self.parts.items()}
        return replace(self, ignore=self.ignore.union(rules), parts=parts)

    def requiring(self, names: Collection[str]) -> "Settings":
        parts = {name: part.requiring(names) for name, part in self.parts.items()}
        return replace(self, require=self.require.union(names), parts=parts)

    def ignoring_registers(self, patterns: Collection[str]) -> "Settings":
        parts = {name: part.ignoring_registers(patterns) for name, part in self.parts.items()}
        return replace(self, ignore_register=self.ignore_register.union(patterns), parts=parts)

    def for_capture(self, path: str) -> "Settings":
        """Return the settings without the findings that are accepted only in other captures."""
        parts = {name: part.for_capture(path) for name, part in self.parts.items()}
        return replace(self, accept=[e for e in self.accept if e.applies_to(path)], parts=parts)

    def for_chip(self, chip: Chip) -> "Settings":
        """Return the settings without the pins and options that this chip lacks."""
        roles, keys = {pin.role for pin in chip.pins}, {option.key for option in chip.options}
        return replace(
            self,
            pins={role: channel for role, channel in self.pins.items() if role in roles},
            invert=self.invert & roles,
            options={key: text for key, text in self.options.items() if key in keys},
        )

    def check(self, *chips: Chip) -> None:
        """Refuse wrong values, and pins and options that none of the chips has."""
        for chip in chips:
            others = [self.for_chip(other) for other in chips if other is not chip]
            own = self.for_chip(chip)
            roles = {
                role: self.pins.get(role, "")
                for role in (*self.pins, *self.invert)
                if role in {*own.pins, *own.invert}
                or not any(role in {*other.pins, *other.invert} for other in others)
            }
            check_roles(f"The {chip.title}", chip.pins, roles)
            elsewhere = {key for other in others for key in other.options} - own.options.keys()
            chip.read_options({k: text for k, text in self.options.items() if k not in elsewhere})

    def graded(self, found: Finding) -> Finding | None:
        """Return a finding with the severity that the user chose, or None if it is ignored."""
        if found.rule in self.ignore:
            return None
        severity = self.severities.get(found.rule)
        return replace(found, severity=severity) if severity else found


def addresses_matching(patterns: Collection[str], chip: Chip) -> set[int]:
    """Return the addresses of the registers whose names match any of the patterns, in any case."""
    return {
        register.address
        for pattern in patterns
        for register in chip.registers
        if fnmatchcase(register.name.upper(), pattern.upper())
    }


def is_ending(typed: str, channel: str) -> bool:
    """Return whether `typed` is a channel's dotted name or an ending of it, in any case."""
    return f".{channel}".casefold().endswith(f".{typed}".casefold())


def check_roles(owner: str, pins: Sequence[Pin], given: Mapping[str, str]) -> None:
    roles = [pin.role for pin in pins]
    for role in given:
        if role not in roles:
            meant = [pin.role for pin in pins if role in pin.aliases]
            hint = f"Did you mean {meant[0]}?" if meant else suggestion(role, roles)
            raise SettingError(f"{owner} has no pin {role!r}. {hint}")
    for pin in pins:
        if pin.required and given.get(pin.role, "").lower() == NOT_PROBED:
            raise SettingError(f"{owner} cannot be decoded without {pin.name}. Give its channel.")


def parse_rate(text: str) -> float:
    rate = parse_quantity(text, "Hz")
    if not 1 <= rate <= 1e13:
        raise SettingError(f"{text!r} is not a sample rate. Give one such as 24MHz.")
    return rate


def parse_timescale(text: str) -> float:
    seconds = parse_quantity(text, "s")
    if not 1e-15 <= seconds <= 1e-3:
        raise SettingError(f"{text!r} is not the length of a tick. Give one such as 5ns.")
    return seconds
