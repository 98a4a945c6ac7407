"""A chain of MAX7219s, and what their registers make of the LEDs."""

from collections.abc import Iterator
from functools import partial

from ...buses.clocked import Wiring
from ...buses.latch import Latch, LatchWidths
from ...engine.bench import Bench
from ...engine.device import Device
from ...engine.hooks import Write
from ...engine.shift_register.model import ChainModel, ChainPins
from ...model.events import finding
from ...model.rules import VALUE_OUT_OF_RANGE
from ...model.shadow import Shadow
from ...model.state import Darkness, DeviceState, LedState
from ...units import plural
from . import rules
from .grammar import WORD
from .registers import CODE_B, DIGITS, REGISTERS, SEGMENTS

_TEST_DUTY = 31 / 32
_MOST_MILLIAMPS = {1: 10, 2: 20, 3: 30}
"""Table 9: by the number of digits that are scanned."""


class Max7219(ChainModel[Device]):
    def __init__(self, bench: Bench) -> None:
        pins = ChainPins("LOAD", "DOUT", rules.DOUT_DELAY)
        super().__init__(bench, REGISTERS, partial(Device, registers=REGISTERS), WORD, pins)
        ohms = rules.R_SET.fit(bench)
        # A fit to Table 11, for LEDs of 2 V.
        self._milliamps = 40 * (11.8e3 / ohms) ** 0.82 if ohms else None
        if ohms:
            self.on_write(("SCANLIMIT", "SHUTDOWN"), self._check_dissipation)
        widths = LatchWidths("load", bench.gauge(rules.LOAD_PULSE), merged=not bench.listing)
        bench.tap(widths, bench.emit)
        gauges = bench.gauges_by_rule(rules.BUS_LIMITS)
        wiring = Wiring("clk", "din", "dout")
        self.attach(Latch("load", wiring, bench.timebase, gauges, answers_at_fall=False).batch)

    def device_state(self, device: Device, now: float) -> DeviceState:
        shadow = device.shadow
        leds = (led for digit in DIGITS for led in self._leds(shadow, digit))
        return DeviceState(device.number, shadow.state(), tuple(leds), tuple(_notes(shadow)))

    def _leds(self, shadow: Shadow, digit: int) -> Iterator[LedState]:
        test, running, limit, intensity = map(
            shadow.effective, ("TEST", "SHUTDOWN", "SCANLIMIT", "INTENSITY")
        )
        off = running == 0 or (limit is not None and digit > limit)
        level = None if intensity is None else (2 * intensity + 1) / 32
        for segment, lit in zip(SEGMENTS, _segments(shadow, digit), strict=True):
            setting = None if lit is None else level if lit else 0.0
            duty, dark = setting, None
            if test != 0:
                duty = _TEST_DUTY if test else None
            elif off or lit is False:
                duty, dark = 0.0, Darkness.DISABLED if off else Darkness.DUTY_ZERO
            elif running is None or (limit is None and digit > 0):
                duty = None
            yield LedState(f"DIG{digit}/SEG{segment}", duty, self._milliamps, setting, dark=dark)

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
            self.bench.emit(
                finding(
                    VALUE_OUT_OF_RANGE,
                    where,
                    message,
                    device=write.device.number,
                    register="SCANLIMIT",
                )
            )


def _segments(shadow: Shadow, digit: int) -> list[bool | None]:
    """Which segments a digit asks for. If its decoding is unknown, both readings must agree."""
    value, decode = shadow.effective(f"DIGIT{digit}"), shadow.effective("DECODE")
    if value is None:
        return [None] * len(SEGMENTS)
    readings = value, value & 0x80 | CODE_B[value & 0x0F]
    first, second = readings if decode is None else (readings[decode >> digit & 1],) * 2
    return [
        None if (first ^ second) >> bit & 1 else bool(first >> bit & 1) for bit in range(7, -1, -1)
    ]


def _notes(shadow: Shadow) -> Iterator[str]:
    test, limit = shadow.effective("TEST"), shadow.effective("SCANLIMIT")
    if test:
        yield "Display test: every segment is lit, whatever the other registers say."
        return
    if test is None:
        yield "TEST is not written in the capture, so the LEDs are unknown. start=reset assumes 0."
    if shadow.effective("SHUTDOWN") == 0:
        yield "Shut down: the display is blank."
    elif limit is not None:
        yield f"It scans {plural(limit + 1, 'digit')}; a duty is a share of its digit's turn."
