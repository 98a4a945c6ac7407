"""ledtrace state"""

from dataclasses import replace

import click

from ledtrace.analysis.run import state_at
from ledtrace.analysis.selection import no_such_device
from ledtrace.board.settings import Settings
from ledtrace.errors import CaptureError
from ledtrace.reports.records import state_document
from ledtrace.reports.state import state_text

from .flags import COUNT, TIME, board_flags, format_flag, output_flag
from .output import Output
from .reading import reading_chip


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
    with reading_chip(capture, settings) as setup:
        found = state_at(setup, at)
        if device and device > len(found.devices):
            raise CaptureError(no_such_device(device, len(found.devices)))
    if device:
        found = replace(found, devices=(found.device(device),))
    if form == "json":
        destination.write(state_document(found))
    else:
        destination.write(state_text(setup.chip, found, in_full=in_full))
