"""ledtrace rules"""

import click

from ledtrace.board.catalogue import all_chips, find_rule, rules_of
from ledtrace.reports.reference import rule_text, rules_text

from .output import Output


@click.command()
@click.argument("rule", required=False)
def rules(rule: str | None) -> None:
    """List the rules, or explain one."""
    chips = all_chips()
    Output(None).write(
        rule_text(find_rule(rule).id, chips) if rule else rules_text(rules_of(chips))
    )
