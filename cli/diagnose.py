"""The `diagnose` command: its flags, and the calls that do its work."""

import click

from ledtrace.board.settings import Settings
from ledtrace.diagnosis import diagnoser as diagnosis
from ledtrace.reports.diagnosis import diagnosis_document, diagnosis_text

from .flags import board_flags, format_flag, output_flag
from .output import Output
from .reading import reading_board


@click.command()
@click.argument("capture")
@board_flags
@format_flag("json")
@output_flag
def diagnose(capture: str, settings: Settings, form: str, output: str | None) -> None:
    """Say what is wrong with a unit, and what shows it."""
    destination = Output(output, [capture])
    with reading_board(capture, settings) as board:
        found = diagnosis.diagnose(board)
    destination.write(diagnosis_document(found) if form == "json" else diagnosis_text(found))
