"""Finds the rules that the user requires, and that a capture has left unchecked."""

from collections.abc import Sequence

from ..board.part import Part
from ..buses.pins import OTHER_SELECT
from ..model.rules import SELECT_OVERLAP
from .summary import PartSummary, Unmet


def unmet_requirements(parts: Sequence[Part], summaries: Sequence[PartSummary]) -> list[Unmet]:
    """Return each once. A requirement binds the parts that have such a rule, and one must."""
    unmet = []
    for name in sorted({name for part in parts for name in part.settings.require}):
        bound = [
            (part, summary)
            for part, summary in zip(parts, summaries, strict=True)
            if name in part.settings.require and _rules_meant(name, part)
        ]
        if not bound:
            titles = dict.fromkeys(p.chip.title for p in parts if name in p.settings.require)
            verb = "has" if len(titles) == 1 else "have"
            unmet.append(Unmet(name, f"the {' and the '.join(titles)} {verb} no such rule", None))
        for part, summary in bound:
            unmet += (Unmet(*entry, part.name) for entry in _unchecked(name, part, summary))
    return list(dict.fromkeys(unmet))


def _rules_meant(name: str, part: Part) -> set[str]:
    return {rule.id for rule in part.chip.rules.values() if name in (rule.id, rule.category)}


def _unchecked(name: str, part: Part, summary: PartSummary) -> list[tuple[str, str]]:
    """Return rules and reasons. A category may have ignored rules, as long as others are left."""
    meant = _rules_meant(name, part) - part.settings.ignore
    if not meant:
        return [(name, "it is ignored")]
    options = part.chip.read_options(part.settings.options)
    for check in part.chip.checks:
        if check.rule.id == name and check.option and not options[check.option]:
            return [(name, f"the option {check.option.key} is not set")]
    if summary.silent:
        return [(name, "no frame reached the chip")]
    # An error that rests on a guessed pin is only a warning, and would not fail the check.
    guessed = [
        (check.rule.id, f"{role.upper()} is only guessed; confirm it with --pin {role}={channel}")
        for role, channel in part.typed_pins.items()
        if role in part.guessed
        for check in part.chip.checks
        if role in check.needs
    ]
    if any(role.startswith(OTHER_SELECT) for role in part.guessed):
        guessed.append((SELECT_OVERLAP.id, "the other device's select is only guessed"))
    unchecked = [(entry.rule, entry.reason) for entry in summary.unchecked]
    return [(rule, reason) for rule, reason in unchecked + guessed if rule in meant]
