"""The BD6088's LEDs and outputs, as its registers, slopes and gating pins make them."""

from collections.abc import Iterator
from dataclasses import replace

from ...engine.context import ModelContext
from ...engine.gate_pin import GatePin
from ...model.events import Accesses
from ...model.shadow import Shadow
from ...model.state import Darkness, LedState
from .pulse_widths import PulseWidths
from .ramp import Ramp
from .registers import DUTY_STEPS, MEASUREMENT_CYCLES, OUTPUTS, REGISTERS, current_ma
from .slopes import STEPS_PER_MA, TOP_STEP, Duties, MainCurrent, ambient_level

LED_NAMES = [*(f"LED{n}" for n in range(1, 7)), *(f"OUT{n}" for n in OUTPUTS), "KBLT"]

_POWER, _IMLED, _SLOPE, _AMB, _KEYLEVEL = (
    REGISTERS[name].address for name in ("POWER", "IMLED", "SLOPE", "AMB", "KEYLEVEL")
)
_SLOWEST_OSCILLATOR = 0.8
_OFF = LedState("", 0.0, 0.0, dark=Darkness.DISABLED)
_UNKNOWN = LedState("", None, None, current_share=None)


class Leds:
    """Gives the state of each LED. It must be told of every change to the shadow."""

    def __init__(self, context: ModelContext, shadow: Shadow) -> None:
        self._shadow, self._lighting = shadow, context.lighting
        self._main, self._duties = MainCurrent(shadow), Duties(shadow)
        self._wpwmin, self._outcnt = GatePin(context, "wpwmin"), GatePin(context, "outcnt")
        self._pulses = PulseWidths(context)
        self._measuring: int | None = None
        self._first_cycle = 0.0
        """When the first measurement began, at the latest."""
        self._ambient_read = False
        ramps = *self._duties.outputs.values(), self._duties.keys
        context.timetables += [ramp.next_step for ramp in ramps]

    def follow(self, now: float, first: int = 0, stop: int = REGISTERS.size) -> None:
        """The registers from `first` up to `stop` may have changed."""
        shadow, newly_read = self._shadow, False
        if first <= _POWER:
            self._pulses.follow(now, shadow.written("WPWMEN"))
        if not self._lighting:
            return
        if ambient := first <= _POWER < stop or first <= _AMB < stop:
            if (measuring := shadow.written("ALCEN")) != self._measuring:
                self._measuring, self._first_cycle = measuring, now
                shadow.forget(slice(_AMB, _AMB + 1))
            elif measuring and not self._ambient_read and self._unmeasured(now):
                shadow.forget(slice(_AMB, _AMB + 1))
            was_read, self._ambient_read = self._ambient_read, shadow.written("AMB") is not None
            newly_read = bool(measuring) and self._ambient_read and not was_read
        if first <= _IMLED or (first < _KEYLEVEL and stop > _SLOPE):
            self._main.follow(now)
        if ambient or stop > _KEYLEVEL:
            self._duties.follow(now)
        if newly_read and shadow.written("MLEDMD"):
            self._main.catch_up(now)
        if newly_read and shadow.written("KBMD") == 0:
            self._duties.keys.catch_up(now)

    def follow_currents(self, writes: Accesses) -> None:
        """`follow` for each of a run's writes to IMLED and the ambient table."""
        self._main.follow_writes(writes)

    def leds(self, now: float, held: bool, silent: bool) -> tuple[LedState, ...]:
        """Return the state of every LED and output. A `silent` chip may have no supply."""
        if not self._lighting:  # the slopes were not followed, so each is taken to be over
            self._main.follow(now)
            self._duties.follow(now)
            for ramp in self._main, self._duties.keys, *self._duties.outputs.values():
                ramp.jump(now, ramp.target)
        least, most = self._main.asked
        main = replace(
            self._main_group(now), current_share=least / TOP_STEP if least == most else None
        )
        leds = [
            *[main] * 3,
            self._by("W4MD", _OFF, main),
            *(self._by(f"W{n}MD", self._individual(n), main) for n in (5, 6)),
            *(self._output(now, n) for n in OUTPUTS),
            _sloped(self._duties.keys, now),
        ]
        return tuple(
            replace(
                led,
                name=name,
                duty=None if silent and led.duty else led.duty,
                assumed=led.asked,
                dark=Darkness.HELD_IN_RESET if held else led.dark,
                faint=led.current_ma == current_ma(0),
            )
            for name, led in zip(LED_NAMES, leds, strict=True)
        )

    def notes(self, now: float) -> Iterator[str]:
        field = self._shadow.written
        if field("MLEDEN"):
            yield from self._main_notes(now)
        gated = [f"OUT{n}" for n in OUTPUTS if field(f"OUT{n}MD") and field(f"OUT{n}EN")]
        if gated and not self._outcnt.probed:
            yield f"OUTCNT gates {', '.join(gated)}, and is not in the capture."
        elif gated and self._outcnt.high_share(now) == 0:
            yield f"OUTCNT is low, which turns {', '.join(gated)} off."

    def _unmeasured(self, now: float) -> bool:
        """Whether AMB may hold the 0 that it has until the first measurement."""
        code = self._shadow.written("ADCYC")
        cycle = MEASUREMENT_CYCLES[-1 if code is None else code] / _SLOWEST_OSCILLATOR
        return self._shadow.written("AMB") == 0 and now < self._first_cycle + cycle

    def _main_notes(self, now: float) -> Iterator[str]:
        field, main = self._shadow.written, self._main
        mode, level = field("MLEDMD"), ambient_level(self._shadow)
        if mode == 0:
            yield "The main group follows IMLED."
        elif mode and field("ALCEN") == 0:
            yield "The main group is pinned to IU0, since MLEDMD is set and ALCEN is not."
        elif mode and level is None:
            yield "The main group follows the ambient level, which no read has shown."
        elif mode:
            yield f"The main group follows the ambient level, taken to be {level} as last read."
        least, most = main.target
        if least == most and main.bounds(now) != main.target:
            is_on = "is" if main.moving(now) else "may still be"
            typical = "" if main.step(now) is None else " The value shown is typical."
            yield f"Its current {is_on} on a slope to {least / STEPS_PER_MA:.1f} mA.{typical}"
        if field("WPWMEN"):
            yield f"WPWMIN gates it{'' if self._wpwmin.probed else ', and is not in the capture'}."

    def _main_group(self, now: float) -> LedState:
        field, step = self._shadow.written, self._main.step(now)
        unread = field("MLEDMD") != 0 and ambient_level(self._shadow) is None
        current = None if step is None or unread else step / STEPS_PER_MA
        lit = LedState("", 1.0, current, 1.0, pending=self._main.moving(now))
        high = self._wpwmin.high_share(now)
        low = None if high is None else 1 - high
        gated = self._by("WPWMPOL", _gated(lit, low), _gated(lit, high))
        currents = "IMLED", *(f"IU{level:X}" for level in range(16))
        return self._enabled_by("MLEDEN", self._by("WPWMEN", lit, gated), *currents)

    def _individual(self, number: int) -> LedState:
        code = self._shadow.written(f"IW{number}")
        lit = LedState("", 1.0, None if code is None else current_ma(code), 1.0)
        share = None if code is None else current_ma(code) * STEPS_PER_MA / TOP_STEP
        return replace(self._enabled_by(f"W{number}EN", lit, f"IW{number}"), current_share=share)

    def _output(self, now: float, number: int) -> LedState:
        free = _sloped(self._duties.outputs[number], now)
        return self._by(f"OUT{number}MD", free, _gated(free, self._outcnt.high_share(now)))

    def _enabled_by(self, bit: str, lit: LedState, *currents: str) -> LedState:
        """An LED that a bit switches. Nothing is asked of it until that or a current is known."""
        led = self._by(bit, _OFF, lit)
        known = any(self._shadow.written(field) is not None for field in (bit, *currents))
        return led if known else replace(led, assumed=None)

    def _by(self, bit: str, clear: LedState, set_: LedState) -> LedState:
        """One of two states. If the bit is unknown, what they have in common."""
        if (value := self._shadow.written(bit)) is not None:
            return set_ if value else clear
        if clear == set_:
            return clear
        return replace(
            _UNKNOWN,
            duty=clear.duty if clear.duty == set_.duty else None,
            current_ma=clear.current_ma if clear.current_ma == set_.current_ma else None,
            dark=clear.dark if clear.dark == set_.dark else None,
            assumed=max(clear.asked or 0, set_.asked or 0) or None,
        )


def _sloped(ramp: Ramp, now: float) -> LedState:
    """An output. Its current is set by parts outside the chip."""
    step, (least, most) = ramp.step(now), ramp.target
    return LedState(
        "",
        duty=None if step is None else DUTY_STEPS[step],
        current_ma=None,
        duty_setting=DUTY_STEPS[int(least)] if least == most else None,
        pending=ramp.moving(now),
        dark=Darkness.DISABLED if step == most == 0 else None,
    )


def _gated(led: LedState, share: float | None) -> LedState:
    if led.dark:
        return led
    if share == 0:
        return replace(led, duty=0.0, dark=Darkness.DUTY_ZERO)
    if share is None:
        return replace(led, duty=None, assumed=led.asked)
    return replace(led, duty=led.duty and led.duty * share, assumed=led.asked and led.asked * share)
