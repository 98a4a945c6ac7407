"""The `report` command: its flags, and the calls that do its work."""

from collections.abc import Sequence

import click

from ledtrace.board.settings import Settings
from ledtrace.errors import SettingError, naming

from .flags import Parsed, board_flags
from .output import Output
from .reading import reading_board


def _fact(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals):
        raise SettingError(f"{text!r} needs a name and an equals sign, as in serial=A1234.")
    return key.strip(), value.strip()


@click.command()
@click.argument("capture")
@board_flags
@click.option(
    "--meta",
    "facts",
    type=Parsed("KEY=VALUE", _fact),
    multiple=True,
    help="A fact for the head of the page, such as serial=A1234. Repeatable.",
)
@click.option("-o", "--output", metavar="FILE", required=True, help="The HTML file to write.")
def report(capture: str, settings: Settings, facts: Sequence[tuple[str, str]], output: str) -> None:
    """Write the diagnosis and its evidence as one HTML page."""
    from ledtrace.reports.html.document import html_report
    from ledtrace.reports.html.unit_page import identify

    destination = Output(output, [capture])
    with naming(capture):
        identity = identify(capture)
    with reading_board(capture, settings, copy=identity.path) as board:
        page = html_report(board, identity.name, identity.digests, facts)
    destination.write([page])
