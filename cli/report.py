"""The `report` command: its flags, and the calls that do its work."""

import click

from ledtrace.board.settings import Settings
from ledtrace.errors import naming

from .flags import board_flags
from .output import Output
from .reading import reading_board


@click.command()
@click.argument("capture")
@board_flags
@click.option("-o", "--output", metavar="FILE", required=True, help="The HTML file to write.")
def report(capture: str, settings: Settings, output: str) -> None:
    """Write the diagnosis and its evidence as one HTML page."""
    from ledtrace.reports.html.document import html_report
    from ledtrace.reports.html.unit_page import identify

    destination = Output(output, [capture])
    with naming(capture):
        identity = identify(capture)
    with reading_board(capture, settings, copy=identity.path) as board:
        page = html_report(board, identity.name, identity.digests)
    destination.write([page])
