"""What `rules` and `chips` print. The docs' references are made from the same tables."""

from collections.abc import Iterator, Sequence
from itertools import groupby

from ..board.catalogue import rules_of
from ..engine.chip import Chip
from ..model.registers import Field, Joined, Register, RegisterMap
from ..model.rules import CATEGORIES, Category, Rule
from .text import bold, coloured, dim, hanging, table, update_text


def by_category(rules: Sequence[Rule]) -> dict[Category, list[Rule]]:
    """Group rules, in the order of the categories. Those with no rule are left out."""
    groups = {name: [rule for rule in rules if rule.category == name] for name in CATEGORIES}
    return {name: members for name, members in groups.items() if members}


def rules_text(rules: Sequence[Rule]) -> Iterator[str]:
    """List rules under their categories, a meaning each."""
    width = max(len(rule.id) for rule in rules)
    for place, (category, members) in enumerate(by_category(rules).items()):
        yield from [""] if place else []
        yield f"{bold(category)}: {CATEGORIES[category]}"
        for rule in members:
            severity = coloured(rule.severity, rule.severity.ljust(7))
            yield from hanging(f"  {bold(rule.id.ljust(width))}  {severity}  ", rule.meaning)


def rule_text(rule_id: str, chips: Sequence[Chip]) -> Iterator[str]:
    """Explain one rule. If chips give its id different meanings, each is shown."""
    for place, rule in enumerate(rule for rule in rules_of(chips) if rule.id == rule_id):
        yield from [""] if place else []
        yield from (
            f"{bold(rule.id)} ({coloured(rule.severity, rule.severity)}, {rule.category})",
            "",
        )
        for title, text in (
            ("Meaning", rule.meaning),
            ("Effect", rule.effect),
            ("To do", rule.advice),
        ):
            yield from hanging(f"  {dim(title.ljust(7))}  ", text)
        yield ""
        for chip in chips:
            if rule in chip.rules.values():
                yield from hanging(f"  {chip.title:7}  ", on_chip(rule, chip))


def on_chip(rule: Rule, chip: Chip) -> str:
    """Return when a rule fires on this chip, the pins it needs, and the datasheet's section."""
    checks = [check for check in chip.checks if check.rule.id == rule.id]
    sentences = [check.when for check in checks if check.when]
    if needs := dict.fromkeys(role.upper() for check in checks for role in check.needs):
        sentences.append(f"Needs {' and '.join(needs)}.")
    if sections := dict.fromkeys(check.section for check in checks if check.section):
        sentences.append(f"Datasheet: {'; '.join(sections)}.")
    return " ".join(sentences)


def chips_text(chips: Sequence[Chip]) -> Iterator[str]:
    return table(((bold(chip.name), chip.summary) for chip in chips), indent=0)


def chip_text(chip: Chip) -> Iterator[str]:
    yield f"{bold(chip.title)}: {chip.summary}"
    yield from ("", bold("Pins") + dim(" (--pin ROLE=CHANNEL)"))
    yield from table(
        (pin.role, "required" if pin.required else "", pin.description) for pin in chip.pins
    )
    yield from ("", bold("Options") + dim(" (--set KEY=VALUE)"))
    yield from table((f"{o.key}={o.default}", o.description) for o in chip.options)
    if chip.assumptions:
        yield from ("", bold("Assumed, where the datasheet does not say"))
        for assumption in chip.assumptions:
            yield from hanging("  - ", assumption)
    if chip.registers.size:
        yield from ("", bold("Registers"))
        yield from _registers(chip.registers)


def family_heading(registers: RegisterMap, family: Sequence[Register]) -> tuple[str, str, str]:
    """Return the addresses, the names and the reset values of a family."""
    ends = family[0], family[-1]
    resets = ["unknown" if r.reset is None else registers.hex(r.reset) for r in family]
    return (
        " to ".join(dict.fromkeys(registers.hex_address(r.address) for r in ends)),
        " to ".join(dict.fromkeys(r.name for r in ends)),
        resets[0] if len(set(resets)) == 1 else " ".join(resets),
    )


def bits_of(field: Field) -> str:
    return str(field.msb) if field.msb == field.lsb else f"{field.msb}:{field.lsb}"


def _registers(registers: RegisterMap) -> Iterator[str]:
    for family in registers.families():
        addresses, names, reset = family_heading(registers, family)
        yield f"  {addresses}  {bold(names)}  {dim(f'{family[0].direction}, reset {reset}')}"
        for field in family[0].fields:
            notable = field.update.deferred or field.update.type
            effect = f"; takes effect {update_text(field.update)}" if notable else ""
            yield from hanging(f"    {bits_of(field):>5}  {field.name:13} ", field.meaning + effect)
    for names, joined in joined_families(registers):
        yield from hanging(
            f"  {bold(names)}  ", f"{joined.meaning}: {joined.high} and {joined.low}"
        )


def joined_families(registers: RegisterMap) -> Iterator[tuple[str, Joined]]:
    """Yield the names and the first member of each family of two-register values."""
    for _, members in groupby(registers.joined.values(), lambda joined: joined.family):
        first, *others = members
        yield " to ".join(joined.name for joined in (first, *others[-1:])), first
