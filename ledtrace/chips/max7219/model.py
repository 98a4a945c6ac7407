"""A chain of MAX7219s, on the shared model of a chain."""

from functools import partial

import numpy as np

from ...buses.clocked import BusLines
from ...buses.latch import Latch, LatchWidths
from ...engine.context import ModelContext
from ...engine.device import Device
from ...engine.hooks import Write
from ...engine.light import LightSource
from ...engine.shift_register.model import ChainModel, ChainPins
from ...model.events import Finding, finding
from ...model.rules import VALUE_OUT_OF_RANGE
from ...model.state import DeviceState
from ...units import plural
from . import leds, rules
from .grammar import WORD
from .registers import REGISTERS

_MOST_MILLIAMPS = {1: 10, 2: 20, 3: 30}
"""Table 9: by the number of digits that are scanned."""
_BRIEF = 0.1
"""A set-up may pass through a setting that Table 9 forbids, for so many seconds."""
_TABLE_11 = {9.53e3: 40, 11.8e3: 40, 17.1e3: 30, 28.0e3: 20, 63.7e3: 10}
"""Milliamps by ohms for LEDs of 2 V. The datasheet gives 40 mA for the least resistor too."""


class Max7219(ChainModel[Device]):
    def __init__(self, context: ModelContext) -> None:
        pins = ChainPins("LOAD", "DOUT", rules.DOUT_DELAY)
        super().__init__(context, REGISTERS, partial(Device, registers=REGISTERS), WORD, pins)
        ohms = rules.R_SET.fit(context)
        self._milliamps = _milliamps(ohms) if ohms else None
        self._overloads: dict[Device, Finding] = {}
        """Those that have yet to last."""
        if self._milliamps:
            self.on_write(("SCANLIMIT", "SHUTDOWN", "TEST"), self._check_dissipation)
        context.snapshots = lambda now: map(leds.snapshot, self.possible)
        context.light = LightSource(leds.light)
        widths = LatchWidths("load", context.checker(rules.LOAD_PULSE), merged=context.in_runs)
        context.tap(widths, context.emit)
        checkers = context.checkers_by_rule(rules.BUS_LIMITS)
        wiring = BusLines("clk", "din", "dout")
        self.attach(Latch("load", wiring, context.timebase, checkers, answers_at_fall=False).batch)

    def device_state(self, device: Device, now: float) -> DeviceState:
        return leds.device_state(device, self._milliamps)

    def finish(self, end: float) -> None:
        self.context.report(*self._overloads.values())
        super().finish(end)

    def _check_dissipation(self, write: Write[Device]) -> None:
        """Note a current that is too high for the few digits that a running device scans."""
        device, field, milliamps = write.device, write.device.shadow.written, self._milliamps or 0
        limit, scanning = field("SCANLIMIT"), field("SHUTDOWN") and not field("TEST")
        digits = limit + 1 if limit is not None and scanning else 0
        if round(milliamps) <= (most := _MOST_MILLIAMPS.get(digits, np.inf)):
            self._overloads.pop(device, None)
        elif write.judged and device not in self._overloads:
            message = (
                f"With {plural(digits, 'digit')} scanned, a segment may carry {most} mA; "
                f"r_set gives about {milliamps:.0f} mA."
            )
            span, number = write.block.span, device.number
            found = finding(VALUE_OUT_OF_RANGE, span, message, device=number, register="SCANLIMIT")
            self._overloads[device] = found
            self.context.alarm(found.end + _BRIEF, lambda now: self._confirm(device, found))

    def _confirm(self, device: Device, found: Finding) -> None:
        if self._overloads.get(device) is found:
            self.context.emit(self._overloads.pop(device))


def _milliamps(ohms: float) -> float | None:
    """The current of a segment, between the points of Table 11. It says nothing beyond them."""
    if not min(_TABLE_11) <= ohms <= max(_TABLE_11):
        return None
    return float(np.exp(np.interp(np.log(ohms), *np.log(list(_TABLE_11.items())).T)))
