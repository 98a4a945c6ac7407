"""The watch that every chip with a bus gets on its lines, beside its model."""

from ..buses.stuck import HeldI2cLine, ReleasedI2cLine, StillLine
from .bench import Bench
from .chip import Chip

_FRAMES_OF_ZEROS = {"spi": (4, 64), "latch": (16, 0)}
"""How many in a row, and the clock edges in one, are more than a firmware sends on purpose."""
_SDA_EDGES, _SCL_EDGES = 32, 200
"""More than the pulses that wake a device, and than the clocks that free a bus."""


def watch_lines(bench: Bench, chip: Chip) -> None:
    if chip.bus == "pins":
        return
    clock, data, timebase = chip.lines["clock"], chip.lines["data"], bench.timebase
    if chip.bus == "i2c":
        bench.tap(HeldI2cLine(clock, data, timebase, chip.bus_addresses), bench.emit)
        bench.tap(ReleasedI2cLine(clock, data, timebase, edges=_SDA_EDGES), bench.emit)
        bench.tap(ReleasedI2cLine(data, clock, timebase, edges=_SCL_EDGES), bench.emit)
        return
    for line, witness, (frames, edges) in (
        (clock, data, (4, 1)),
        (data, clock, _FRAMES_OF_ZEROS[chip.bus]),
    ):
        stage = StillLine(
            line,
            witness,
            chip.anchor,
            timebase,
            frames=frames,
            edges=edges,
            gated=chip.bus == "spi",
        )
        bench.tap(stage, bench.emit)
