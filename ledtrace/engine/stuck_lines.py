"""Adds the checks for lines that stand still to any chip's model."""

from functools import partial

from ..buses.stuck import OUTPUT_IDLE, IdleOutput
from ..model.events import Finding
from ..signals.edges import HIGH, LOW
from .chip import Chip
from .context import ModelContext

_IDLE_LEVELS = {"reply": (LOW, HIGH), "fault": (LOW,)}
"""By a pin's job: the levels at which a working chip would not leave it for good."""


def watch_lines(context: ModelContext, chip: Chip) -> None:
    """Tap the bus's clock and data lines, and in a simulation the chip's outputs."""
    if not context.timebase.decoded:
        for watcher in chip.bus.watchers(chip.lines, context.timebase, chip.bus_addresses):
            context.tap(watcher, context.emit)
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
