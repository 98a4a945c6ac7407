"""The `rules` command: its flags, and the calls that do its work."""

import click

from ledtrace.board.board_file import rule_or_category
from ledtrace.board.catalogue import all_chips, rules_of
from ledtrace.model.rules import CATEGORIES
from ledtrace.reports.reference import rule_text, rules_text

from .output import Output


@click.command()
@click.argument("rule", metavar="[RULE|CATEGORY]", required=False)
def rules(rule: str | None) -> None:
    """List the rules by category, or those of one category, or explain one rule."""
    chips, name = all_chips(), rule_or_category(rule) if rule else None
    if name and name not in CATEGORIES:
        Output(None).write(rule_text(name, chips))
    else:
        Output(None).write(rules_text([r for r in rules_of(chips) if name in (None, r.category)]))
