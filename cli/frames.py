"""The `frames` command: its flags, and the calls that do its work."""

import click

from ledtrace.analysis.bus_frames import BUSES, bus_frames, bus_pins
from ledtrace.board.settings import Settings, check_roles
from ledtrace.model.options import Options
from ledtrace.reports.frames import frame_line, frame_record, frames_csv
from ledtrace.reports.records import json_lines

from .flags import bus_flags, format_flag, output_flag
from .output import Output
from .reading import reading_file


@click.command()
@click.argument("capture")
@click.option("--bus", "name", type=click.Choice(tuple(BUSES)), required=True, help="The bus.")
@bus_flags
@format_flag("jsonl", "csv")
@output_flag
def frames(capture: str, name: str, settings: Settings, form: str, output: str | None) -> None:
    """List the frames on a bus, with no chip assumed.

    The CSV is a plain table, which every command takes in place of the capture.

    \b
    Bus    Pins                 Options
    spi    cs clk mosi miso     mode=0..3, bit_order=msb|lsb, cs_active=low|high, glitch=TIME
    i2c    scl sda              glitch=TIME
    latch  clk data latch miso  glitch=TIME
    """
    bus, owner = BUSES[name], f"The {name} bus"
    check_roles(owner, bus.pins, settings.pins)
    options = Options(owner, bus.options, settings.options)
    destination = Output(output, [capture])
    with reading_file(capture, settings, bar=output is not None) as opened:
        found = bus_frames(opened, bus, bus_pins(opened, bus, settings.pins), options)
        if form == "csv":
            destination.write(frames_csv(name, found, opened.has_ends))
        elif form == "jsonl":
            destination.write(json_lines(frame_record(*each, opened.has_ends) for each in found))
        else:
            destination.write(frame_line(*each, opened.has_ends) for each in found)
