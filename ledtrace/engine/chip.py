"""The description of a chip: all that the engine, the CLI and the docs need to know of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ..buses.kinds import Bus
from ..buses.pins import Pin
from ..buses.stuck import OUTPUT_IDLE
from ..model import rules
from ..model.events import Finding
from ..model.kinds import Kind, ranked
from ..model.options import REPLIES, STARTS_IN_RESET, Option, Options
from ..model.registers import RegisterMap
from ..model.rules import Rule
from ..model.timing import Limit
from .context import Model, ModelContext
from .spare_byte import SPARE_BYTE

OUTPUT_JOBS = "reply", "fault"
"""Of the pins that the chip drives."""


class Check(NamedTuple):
    """A rule as it applies to one chip."""

    rule: Rule
    section: str = ""
    """Where the datasheet says so. Empty for rules about the capture itself."""
    when: str = ""
    """What fires it on this chip, where the rule's own meaning does not say enough."""
    needs: tuple[str, ...] = ()
    """Optional pins without which it cannot be checked."""
    option: Option[object] | None = None
    """The option without which the rule is off."""


class _Rules(dict[str, Rule]):
    def __missing__(self, rule_id: str) -> Rule:
        return {rule.id: rule for rule in vars(rules).values() if isinstance(rule, Rule)}[rule_id]


class DetectionSwitch(NamedTuple):
    """A field with which the firmware can keep the chip from noticing a fault."""

    field: str
    off: int
    fault: str
    """What goes unnoticed, as in "LED open"."""
    leds: Sequence[int] = ()
    """For a mask: the index of the LED that each bit is for, from the lowest bit up."""


class LedGrid(NamedTuple):
    """Headings for drawing a device's LEDs, which a model lists row by row."""

    columns: Sequence[str]
    rows: Sequence[str] = ("",)
    name_format: str = "{column}/{row}"

    @property
    def names(self) -> list[str]:
        cells = ({"row": row, "column": column} for row in self.rows for column in self.columns)
        return [self.name_format.format(**cell).strip("/") for cell in cells]


@dataclass(frozen=True, kw_only=True)
class Chip:
    name: str
    summary: str
    bus: Bus
    bus_addresses: Sequence[int] = ()
    """On I2C: all that it may have."""
    fixed_bits: int = 0
    """How many bits of every header must have a fixed value. Detection counts them as evidence."""
    set_up: Sequence[tuple[str, int | None]] = ()
    """Fields, each with a value or any, that drivers write in this order. That is evidence too."""
    pins: Sequence[Pin]
    """Required pins come first."""
    glitch: Option[float]
    own_options: Sequence[Option[object]] = ()
    registers: RegisterMap
    picture: range = range(0)
    """The addresses of the duties, which differ between any two runs of a healthy unit."""
    leds: LedGrid
    duty_for_each_led: bool = True
    """If not, LEDs draw on common duties, so one that has a duty may well be unused."""
    detection: Sequence[DetectionSwitch] = ()
    limits: Mapping[str, Sequence[Limit]] = field(default_factory=dict)
    """By the datasheet's table. They need no entry in `own_checks`."""
    own_checks: Sequence[Check] = ()
    own_kinds: Mapping[str, Kind] = field(default_factory=dict)
    assumptions: Sequence[str] = ()
    """What the datasheet leaves open, and how it is settled. A sentence or two each."""
    model: Callable[[ModelContext], Model]

    @property
    def title(self) -> str:
        return self.name.upper()

    @property
    def required_roles(self) -> set[str]:
        return {pin.role for pin in self.pins if pin.required}

    @cached_property
    def lines(self) -> dict[str, str]:
        """The roles of the required pins by job, with a select or a latch also as `framing`."""
        lines: dict[str, str] = {pin.job: pin.role for pin in self.pins if pin.required}
        return lines | {"framing": lines[self.bus.framing]} if self.bus.framing else lines

    @property
    def anchor(self) -> str:
        """The role of the pin that no other part has: its select, latch, SCL or PWM input."""
        return self.lines.get("framing") or self.lines.get("clock") or self.lines["dimming"]

    @property
    def is_chained(self) -> bool:
        return any(option.key == "devices" for option in self.own_options)

    @property
    def options(self) -> list[Option[object]]:
        replies = (REPLIES,) if self.bus.protocol else ()
        return [*self.own_options, STARTS_IN_RESET, self.glitch, *replies]

    @property
    def all_limits(self) -> list[Limit]:
        return [limit for table in self.limits.values() for limit in table]

    @cached_property
    def checks(self) -> list[Check]:
        timing = (
            Check(limit.rule, section, f"{limit.what} must be {limit.bounds}.", limit.needs)
            for section, table in self.limits.items()
            for limit in table
        )
        outputs = [OUTPUT_IDLE] if any(pin.job in OUTPUT_JOBS for pin in self.pins) else []
        spare = [SPARE_BYTE] if self.bus_addresses else []
        return [
            *self.own_checks,
            *timing,
            *map(Check, (*self.bus.rules, *spare, *outputs, rules.ACCEPTANCE_UNUSED)),
        ]

    @cached_property
    def rules(self) -> dict[str, Rule]:
        """By id. A shared rule that it does not list can be looked up all the same."""
        return _Rules({check.rule.id: check.rule for check in self.checks})

    @cached_property
    def kinds(self) -> dict[str, Kind]:
        """The kinds of conclusion, from the most telling to the least."""
        return ranked(self.own_kinds)

    @property
    def reports_faults(self) -> bool:
        """Whether status registers can say what is wrong."""
        return any(field.faults for register in self.registers for field in register.fields)

    def about_the_reply(self, found: Finding) -> bool:
        """Whether a finding says what is broken, unless the data lines have only been mixed up."""
        broken = found.symptom in ("no-response", "cascade-corrupt") and not self.bus_addresses
        return broken or self.rules[found.rule].crossed_lines

    def is_misfit(self, found: Finding) -> bool:
        """Whether a finding says that its frame does not fit, so that a mistake may lie behind."""
        rule = self.rules[found.rule]
        odd = rule in (rules.RESERVED_BITS, rules.SURPLUS_DATA)
        return rule.malformed or odd or self.about_the_reply(found)

    def read_options(self, texts: Mapping[str, str]) -> Options:
        return Options(f"The {self.title}", self.options, texts)
