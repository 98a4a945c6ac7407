"""The `timing` command: its flags, and the calls that do its work."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack

import click

from ledtrace.analysis.timing import Timing, timing_of
from ledtrace.board.settings import Settings
from ledtrace.reports.spreadsheet import for_excel
from ledtrace.reports.timing import timing_text
from ledtrace.reports.timing_records import timing_csv, timing_document

from .flags import board_flags, format_flag, output_flag
from .output import Output
from .reading import reading_board

_FORMATS: dict[str, Callable[[Timing], Iterator[str]]] = {
    "text": timing_text,
    "json": timing_document,
    "csv": timing_csv,
    "excel-csv": lambda found: for_excel(timing_csv(found)),
}


@click.command()
@click.argument("capture")
@board_flags
@format_flag("json", "csv", "excel-csv")
@output_flag
def timing(capture: str, settings: Settings, form: str, output: str | None) -> None:
    """Show the margin in each VSYNC period, and against each limit.

    Slack is the time from a period's last update to the next VSYNC. JSON and CSV list every
    period. To fail on too little, use: ledtrace check CAPTURE --set min_slack=300us
    """
    destination = Output(output, [capture])
    with ExitStack() as files:
        with reading_board(capture, settings) as board:
            found = files.enter_context(timing_of(board))
        destination.write(_FORMATS[form](found))
