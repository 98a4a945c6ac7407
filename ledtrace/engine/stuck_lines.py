"""Adds the checks for lines that stand still to any chip's model."""

from functools import partial

from ..buses.stuck import OUTPUT_IDLE, HeldI2cLine, IdleOutput, ReleasedI2cLine, StillLine
from ..model.events import Finding
from ..signals.edges import HIGH, LOW
from .chip import Chip
from .context import ModelContext

_FRAMES_OF_ZEROS = {"spi": (4, 64), "latch": (16, 0)}
"""How many in a row, and the clock edges in one, are more than a firmware sends on purpose."""
_SDA_EDGES, _SCL_EDGES = 32, 200
"""More than the pulses that wake a device, and than the clocks that free a bus."""
_IDLE_LEVELS = {"reply": (LOW, HIGH), "fault": (LOW,)}
"""By a pin's job: the levels at which a working chip would not leave it for good."""


def watch_lines(context: ModelContext, chip: Chip) -> None:
    """Tap the bus's clock and data lines, and in a simulation the chip's outputs."""
    if chip.bus != "pins" and not context.timebase.decoded:
        _watch_bus(context, chip)
    if context.timebase.source == "simulator" and OUTPUT_IDLE.id in chip.rules:
        for pin in chip.pins:
            if pin.job in _IDLE_LEVELS and pin.role in context.probed:
                stage = IdleOutput(pin.role, _IDLE_LEVELS[pin.job], context.timebase)
                context.tap(stage, partial(_report_idle_output, context, chip, pin.role))


def _report_idle_output(context: ModelContext, chip: Chip, role: str, note: Finding) -> None:
    context.emit(note)
    for check in chip.checks:
        if role in check.needs:
            context.cannot_check(check.rule, f"{role.upper()} never moves in this simulation")


def _watch_bus(context: ModelContext, chip: Chip) -> None:
    clock, data, timebase = chip.lines["clock"], chip.lines["data"], context.timebase
    if chip.bus == "i2c":
        context.tap(HeldI2cLine(clock, data, timebase, chip.bus_addresses), context.emit)
        context.tap(ReleasedI2cLine(clock, data, timebase, edges=_SDA_EDGES), context.emit)
        context.tap(ReleasedI2cLine(data, clock, timebase, edges=_SCL_EDGES), context.emit)
        return
    for line, other, (frames, edges) in (
        (clock, data, (4, 1)),
        (data, clock, _FRAMES_OF_ZEROS[chip.bus]),
    ):
        stage = StillLine(
            line,
            other,
            chip.anchor,
            timebase,
            frames=frames,
            edges=edges,
            gated=chip.bus == "spi",
        )
        context.tap(stage, context.emit)
