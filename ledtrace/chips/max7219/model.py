"""A chain of MAX7219s, on the shared model of a chain."""

from functools import partial

from ...buses.clocked import BusLines
from ...buses.latch import Latch, LatchWidths
from ...engine.context import ModelContext
from ...engine.device import Device
from ...engine.hooks import Write
from ...engine.shift_register.model import ChainModel, ChainPins
from ...model.events import finding
from ...model.rules import VALUE_OUT_OF_RANGE
from ...model.state import DeviceState
from ...units import plural
from . import leds, rules
from .grammar import WORD
from .registers import REGISTERS

_MOST_MILLIAMPS = {1: 10, 2: 20, 3: 30}
"""Table 9: by the number of digits that are scanned."""


class Max7219(ChainModel[Device]):
    def __init__(self, context: ModelContext) -> None:
        pins = ChainPins("LOAD", "DOUT", rules.DOUT_DELAY)
        super().__init__(context, REGISTERS, partial(Device, registers=REGISTERS), WORD, pins)
        ohms = rules.R_SET.fit(context)
        # A fit to Table 11, for LEDs of 2 V.
        self._milliamps = 40 * (11.8e3 / ohms) ** 0.82 if ohms else None
        if ohms:
            self.on_write(("SCANLIMIT", "SHUTDOWN"), self._check_dissipation)
        context.snapshots = lambda now: map(leds.snapshot, self.possible)
        widths = LatchWidths("load", context.checker(rules.LOAD_PULSE), merged=context.in_runs)
        context.tap(widths, context.emit)
        checkers = context.checkers_by_rule(rules.BUS_LIMITS)
        wiring = BusLines("clk", "din", "dout")
        self.attach(Latch("load", wiring, context.timebase, checkers, answers_at_fall=False).batch)

    def device_state(self, device: Device, now: float) -> DeviceState:
        return leds.device_state(device, self._milliamps)

    def _check_dissipation(self, write: Write[Device]) -> None:
        """Report a current that is too high for the few digits that a running device scans."""
        shadow, milliamps = write.device.shadow, round(self._milliamps or 0)
        limit = shadow.written("SCANLIMIT")
        if limit is None or not (write.judged and shadow.written("SHUTDOWN")):
            return
        if milliamps > (most := _MOST_MILLIAMPS.get(limit + 1, milliamps)):
            message = (
                f"With {plural(limit + 1, 'digit')} scanned, a segment may carry {most} mA; "
                f"r_set gives about {milliamps} mA."
            )
            where = write.block.span
            self.context.emit(
                finding(
                    VALUE_OUT_OF_RANGE,
                    where,
                    message,
                    device=write.device.number,
                    register="SCANLIMIT",
                )
            )
