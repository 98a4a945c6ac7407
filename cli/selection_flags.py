"""The flags that narrow a capture to some times, devices or registers."""

import functools
import math
from collections.abc import Callable
from typing import Any

import click

from ledtrace.analysis.selection import Selection

from .flags import COUNT, TIME


def selection_flags(command: Callable[..., object]) -> Callable[..., object]:
    """Add the flags to a command, which gets them as one argument, `selection`."""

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
        help="Only these registers, such as 'DTY*'. Repeatable.",
    )
    @functools.wraps(command)
    def with_selection(
        start: float | None,
        stop: float | None,
        device: int | None,
        registers: tuple[str, ...],
        **arguments: Any,
    ) -> object:
        span = -math.inf if start is None else start, math.inf if stop is None else stop
        if span[0] > span[1]:
            raise click.UsageError("--from is later than --to.")
        return command(selection=Selection(*span, device, registers), **arguments)

    return with_selection
