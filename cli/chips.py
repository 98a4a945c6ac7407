"""The `chips` command: its flags, and the calls that do its work."""

import click

from ledtrace.board.catalogue import all_chips, load_chip
from ledtrace.reports.reference import chip_text, chips_text

from .output import Output


@click.command()
@click.argument("chip", required=False)
def chips(chip: str | None) -> None:
    """List the chips, or describe one.

    Shows its pins, options and registers, and what is assumed where its datasheet does not say.
    """
    Output(None).write(chip_text(load_chip(chip)) if chip else chips_text(all_chips()))
