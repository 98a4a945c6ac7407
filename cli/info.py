"""The `info` command: its flags, and the calls that do its work."""

import click

from ledtrace.analysis.edge_counts import survey
from ledtrace.board.settings import Settings
from ledtrace.reports.info import info_document, info_text

from .flags import board_flags, format_flag, output_flag
from .output import Output
from .reading import reading_file


@click.command()
@click.argument("capture")
@board_flags
@format_flag("json")
@output_flag
def info(capture: str, settings: Settings, form: str, output: str | None) -> None:
    """Show a capture's format, sample rate and channels."""
    destination = Output(output, [capture])
    with reading_file(capture, settings) as opened:
        overview = survey(opened)
    if form == "json":
        destination.write(info_document(opened, overview))
    else:
        destination.write(info_text(capture, opened, overview))
