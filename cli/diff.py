"""The `diff` command: its flags, and the calls that do its work."""

import click

from ledtrace.board.settings import Settings
from ledtrace.diagnosis.comparison.compare import compare
from ledtrace.diagnosis.comparison.profile import Unit, profile
from ledtrace.reports.comparison import comparison_document, comparison_text

from .flags import board_flags, format_flag, output_flag
from .output import Output
from .reading import reading_board


@click.command()
@click.argument("good")
@click.argument("returned")
@board_flags
@format_flag("json")
@output_flag
def diff(good: str, returned: str, settings: Settings, form: str, output: str | None) -> None:
    """Show how a returned unit differs from a good one.

    Compares settings, status, findings, timing and the start-up sequence, but not the pictures.
    """
    if good == returned == "-":
        raise click.UsageError("Only one of the two captures can be standard input.")
    destination = Output(output, [good, returned])
    a, b = _profile(good, settings), _profile(returned, settings)
    comparison = compare(a, b)
    if form == "json":
        destination.write(comparison_document(comparison))
    else:
        destination.write(comparison_text(a.summary, b.summary, comparison))
    if comparison.differences:
        raise click.exceptions.Exit(1)


def _profile(path: str, settings: Settings) -> Unit:
    with reading_board(path, settings) as board:
        return profile(board)
