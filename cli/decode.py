"""The `decode` command: its flags, and the calls that do its work."""

from itertools import starmap

import click

from ledtrace.analysis.selection import Selection, singly
from ledtrace.board.settings import Settings
from ledtrace.reports.listing import listing_text
from ledtrace.reports.records import event_record, json_lines
from ledtrace.reports.spreadsheet import decode_csv, for_excel

from .flags import board_flags, format_flag, output_flag
from .output import Output
from .reading import reading_board
from .selection_flags import selection_flags


@click.command()
@click.argument("capture")
@board_flags
@selection_flags
@format_flag("jsonl", "csv", "excel-csv")
@output_flag
def decode(
    capture: str, settings: Settings, selection: Selection, form: str, output: str | None
) -> None:
    """List register accesses in order, with findings in place."""
    destination = Output(output, [capture])
    with reading_board(capture, settings, bar=output is not None) as board:
        events = selection.events(board)
        if form == "text":
            destination.write(listing_text(board, events, in_full=bool(selection.registers)))
            return
        records = starmap(event_record, singly(events))
        rows = json_lines(records) if form == "jsonl" else decode_csv(records)
        destination.write(for_excel(rows) if form == "excel-csv" else rows)
