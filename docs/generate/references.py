"""The rule and register references, in Markdown."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

from ledtrace.board.catalogue import rules_of
from ledtrace.engine.chip import Chip
from ledtrace.model.registers import Field, Register, RegisterMap
from ledtrace.model.rules import CATEGORIES, Rule
from ledtrace.reports.reference import (
    bits_of,
    by_category,
    family_heading,
    joined_families,
    on_chip,
)
from ledtrace.reports.text import update_text

_GENERATED = "<!-- Made from the code by `make docs`. Do not edit. -->"
_MOST_CODES_LISTED = 8
_FEWEST_JOINED = 8


def rules_page(chips: Sequence[Chip]) -> str:
    lines = [
        _GENERATED,
        "# Rules",
        "",
        "`ledtrace rules RULE` prints the same text. A timing limit counts as broken only if every",
        "true value that the [sample rate](analysis.md#timing) allows would break it.",
    ]
    groups = by_category(rules_of(chips))
    lines += ["", "| Category | About | Rules |", "|---|---|---|"]
    for category, rules in groups.items():
        links = ", ".join(dict.fromkeys(f"[{rule.id}](#{rule.id})" for rule in rules))
        lines.append(f"| [`{category}`](#{category}) | {CATEGORIES[category]} | {links} |")
    for category, rules in groups.items():
        lines += ["", f"## {category}", "", f"{CATEGORIES[category]}."]
        lines += [line for rule in rules for line in _rule_section(rule, chips)]
    return "\n".join(lines) + "\n"


def _rule_section(rule: Rule, chips: Sequence[Chip]) -> Iterator[str]:
    yield from ("", f"### {rule.id}", "")
    yield from (f"**{rule.severity.capitalize()}.** {rule.meaning} {rule.effect} {rule.advice}", "")
    for chip in chips:
        if rule in chip.rules.values():
            yield f"- {chip.title}. {on_chip(rule, chip)}".removesuffix(". ")


def registers_page(chip: Chip) -> str:
    registers = chip.registers
    lines = [
        _GENERATED,
        f"# {chip.title} registers",
        "",
        f"See also the [chip's page](../chips/{chip.name}.md). Of like registers, the "
        "fields of the first are listed.",
        "",
        "| Address | Register | Access | Reset | Bits | Field | Meaning | Takes effect |",
        "|---|---|---|---|---|---|---|---|",
        *(row for family in _like_registers(registers) for row in _rows(registers, family)),
    ]
    if registers.joined:
        lines += ["", "## Values in two registers", ""]
        lines += ["| Value | Parts | Meaning | Limits |", "|---|---|---|---|"]
        lines += [
            f"| {names} | `{joined.high}`, `{joined.low}` | {joined.meaning} | {joined.limits} |"
            for names, joined in joined_families(registers)
        ]
    return "\n".join(lines) + "\n"


def _like_registers(registers: RegisterMap) -> list[list[Register]]:
    """The families, with registers that alternate, as the bytes of a channel do, joined too."""
    alike: dict[object, list[list[Register]]] = defaultdict(list)
    for family in registers.families():
        first = family[0]
        fields = tuple((f.msb, f.lsb, f.update, f.limits) for f in first.fields)
        key = re.sub(r"\d+", "", first.name), first.direction, first.reset, fields
        alike[key if len(family) == 1 else first.name].append(family)
    families = []
    for group in alike.values():
        members = [register for family in group for register in family]
        families += [members] if len(group) >= _FEWEST_JOINED and _step(members) else group
    return sorted(families, key=lambda family: family[0].address)


def _step(members: Sequence[Register]) -> int | None:
    """The distance between the addresses, if they are evenly spaced."""
    steps = {b.address - a.address for a, b in pairwise(members)}
    return steps.pop() if len(steps) == 1 else None


def _rows(registers: RegisterMap, family: Sequence[Register]) -> Iterator[str]:
    addresses, names, reset = family_heading(registers, family)
    if (step := _step(family) or 1) > 1:
        addresses += f" by {step}"
    heading = [addresses, names, family[0].direction, reset]
    for field in family[0].fields:
        effect = "" if family[0].direction == "read-only" else update_text(field.update)
        cells = *heading, bits_of(field), f"`{field.name}`", _meaning(field), effect
        yield f"| {' | '.join(cells)} |"
        heading = [""] * len(heading)


def _meaning(field: Field) -> str:
    text, top = field.meaning, field.extract(field.mask)
    if field.show and not field.self_clearing:
        codes = range(top + 1) if top < _MOST_CODES_LISTED else (0, top)
        shown = [f"{code} = {field.show(code)}" for code in codes if field.show(code)]
        text += f": {(', ' if top < _MOST_CODES_LISTED else ' … ').join(shown)}" if shown else ""
    remarks = field.limits, "clears itself" if field.self_clearing else ""
    return "; ".join((text, *filter(None, remarks)))
