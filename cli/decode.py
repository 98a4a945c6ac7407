"""ledtrace decode"""

import math
from itertools import starmap

import click

from ledtrace.analysis.selection import Selection, singly
from ledtrace.board.settings import Settings
from ledtrace.reports.listing import listing_text
from ledtrace.reports.records import event_record, json_lines
from ledtrace.reports.spreadsheet import decode_csv, for_excel

from .flags import COUNT, TIME, board_flags, format_flag, output_flag
from .output import Output
from .reading import reading_board


@click.command()
@click.argument("capture")
@board_flags
@click.option(
    "--from", "start", type=TIME, help="Leave out what is over by this time, such as 12.5ms."
)
@click.option("--to", "stop", type=TIME, help="Leave out what starts after this time.")
@click.option("--device", type=COUNT, help="Only this device of a chain.")
@click.option(
    "--register",
    "registers",
    metavar="GLOB",
    multiple=True,
    help="Only these registers, such as 'DTY*', a line each. Repeatable.",
)
@format_flag("jsonl", "csv", "excel-csv")
@output_flag
def decode(
    capture: str,
    settings: Settings,
    start: float | None,
    stop: float | None,
    device: int | None,
    registers: tuple[str, ...],
    form: str,
    output: str | None,
) -> None:
    """List register accesses in order, with findings in place."""
    selection = Selection(
        -math.inf if start is None else start, math.inf if stop is None else stop, device, registers
    )
    if selection.start > selection.stop:
        raise click.UsageError("--from is later than --to.")
    destination = Output(output, [capture])
    with reading_board(capture, settings, bar=output is not None) as board:
        events = selection.events(board)
        if form == "text":
            destination.write(listing_text(board, events, in_full=bool(registers)))
            return
        records = starmap(event_record, singly(events))
        rows = json_lines(records) if form == "jsonl" else decode_csv(records)
        destination.write(for_excel(rows) if form == "excel-csv" else rows)
