"""The `state` command: its flags, and the calls that do its work."""

from dataclasses import replace

import click

from ledtrace.analysis.selection import no_such_device
from ledtrace.analysis.states import states_at
from ledtrace.board.settings import Settings
from ledtrace.errors import CaptureError
from ledtrace.reports.panel import panel_text
from ledtrace.reports.records import state_document
from ledtrace.reports.state import state_text

from .flags import COUNT, TIME, board_flags, format_flag, output_flag
from .output import Output
from .reading import reading_board


@click.command()
@click.argument("capture")
@board_flags
@click.option("--at", type=TIME, help="The moment, such as 12.5ms. Default: the end.")
@click.option("--device", type=COUNT, help="Only this device of a chain.")
@click.option("--all", "in_full", is_flag=True, help="List large families register by register.")
@format_flag("json")
@output_flag
def state(
    capture: str,
    settings: Settings,
    at: float | None,
    device: int | None,
    in_full: bool,
    form: str,
    output: str | None,
) -> None:
    """Show the registers and LEDs at one moment."""
    destination = Output(output, [capture])
    with reading_board(capture, settings) as board:
        states = dict(zip(board.parts, states_at(board, at), strict=True))
        most = max(len(found.devices) for found in states.values())
        if device and device > most:
            raise CaptureError(no_such_device(device, most))
    if device:
        states = {
            part: replace(found, devices=(found.device(device),))
            for part, found in states.items()
            if device <= len(found.devices)
        }
    if form == "json":
        destination.write(state_document({part.name: found for part, found in states.items()}))
        return
    lines = [*panel_text(states.values())]
    for part, found in states.items():
        name = part.name if board.several else ""
        lines += [*state_text(part.chip, found, in_full=in_full, part=name), ""]
    destination.write(lines[:-1])
