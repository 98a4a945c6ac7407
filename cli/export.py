"""The `export` command: its flags, and the calls that do its work."""

from pathlib import Path

import click

from ledtrace.analysis.selection import Selection
from ledtrace.analysis.waves.board import waves_of
from ledtrace.board.settings import Settings
from ledtrace.reports.vcd import shift_remark, vcd

from .flags import board_flags
from .output import Output, note
from .reading import reading_board
from .selection_flags import selection_flags


@click.command()
@click.argument("capture")
@board_flags
@selection_flags
@click.option(
    "--all",
    "everything",
    is_flag=True,
    help="Keep registers that never change, and free-running clocks.",
)
@click.option("-o", "--output", metavar="FILE", required=True, help="The VCD file to write.")
def export(
    capture: str, settings: Settings, selection: Selection, everything: bool, output: str
) -> None:
    """Write registers, LEDs and findings as waves beside the pins."""
    destination = Output(output, [capture])
    with (
        reading_board(capture, settings, bar=not destination.on_terminal) as board,
        waves_of(board, selection, everything=everything) as waves,
    ):
        destination.write_bytes(vcd(waves))
    if Path(output).suffix.lower() not in ("", ".vcd"):
        note(f"{output} holds a VCD, whatever its name. GTKWave's vcd2fst makes an FST of one.")
    if waves.left_out:
        note(f"Left out as free-running: {', '.join(waves.left_out)}. --all keeps such clocks.")
    if remark := shift_remark(waves):
        note(f"{remark} --from 0 keeps the capture's times.")
