"""What `check` and `watch` share: which findings count, and the exit status that follows."""

from collections.abc import Sequence

import click

from ledtrace.analysis.summary import Summary
from ledtrace.board.catalogue import find_rule
from ledtrace.model.rules import Severity

from .flags import Command, Parsed

FAILING: dict[str, tuple[Severity, ...]] = {
    "error": ("error",),
    "warning": ("error", "warning"),
    "never": (),
}
_FAIL_ON = click.option(
    "--fail-on",
    type=click.Choice(tuple(FAILING)),
    default="error",
    help="The least severity that gives exit status 1. Default: error.",
)
_IGNORE = click.option(
    "--ignore",
    type=Parsed("RULE", lambda rule: find_rule(rule).id),
    multiple=True,
    help="Leave a rule out. Repeatable.",
)


def verdict_flags(command: Command) -> Command:
    return _FAIL_ON(_IGNORE(command))


def exit_status(summaries: Sequence[Summary], fail_on: str) -> int:
    """Return 2 for a capture that was not analysed, 1 for one that fails, and otherwise 0."""
    if any(summary.error for summary in summaries):
        return 2
    findings = (found for summary in summaries for found in summary.findings)
    failed = any(found.grade in FAILING[fail_on] for found in findings)
    return int(failed or any(summary.unmet for summary in summaries))
