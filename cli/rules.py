"""ledtrace rules"""

import click

from ledtrace.chips import all_chips, all_rules, find_rule
from ledtrace.reports.reference import rule_text, rules_text

from .output import Output


@click.command()
@click.argument("rule", required=False)
def rules(rule: str | None) -> None:
    """List the rules, or explain one."""
    Output(None).write(rule_text(find_rule(rule), all_chips()) if rule else rules_text(all_rules()))
