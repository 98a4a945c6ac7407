"""ledtrace report"""

import hashlib
from pathlib import Path

import click

from ledtrace.board.settings import Settings
from ledtrace.errors import naming
from ledtrace.readers.formats import capture_files
from ledtrace.readers.source import Source, reading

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

    destination, path = Output(output, [capture]), Path(capture)
    with naming(capture), reading():
        # Folders are left out of the name, since the page is for sending on.
        name = "standard input" if capture == "-" else path.absolute().name
        # A pipe can be read only once, so its hash and its analysis share one copy.
        source = None if capture != "-" and path.is_dir() else Source(path)
        files = {name: source.path} if source else {f.name: f for f in capture_files(path)}
        digests = {label: _sha256(file) for label, file in files.items()}
    with reading_board(capture, settings, copy=str(source.path) if source else None) as board:
        page = html_report(board, name, digests)
    destination.write([page])


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
