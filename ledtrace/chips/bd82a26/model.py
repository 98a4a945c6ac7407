"""A BD82A26, followed through a capture."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...engine.context import ModelContext
from ...engine.device import Device
from ...engine.light import Hold, Inputs, Light, LightSource
from ...model.events import Stretch
from ...model.registers import RegisterMap
from ...model.state import Darkness, DeviceState, LedState
from .dimming import Dimming
from .faults import FailPins
from .phases import TEXTS, Phase, Sequencer
from .rules import TIMER_RANGE
from .straps import DIMSEL, LEDS, R_ISET, Dimmer
from .sync import SyncPin

_RISES_TO_START_DC_DIMMING = 4
_DARKNESS = {
    Phase.OFF: Darkness.HELD_IN_RESET,
    Phase.DIAGNOSIS: Darkness.STARTING,
    Phase.WAITING: Darkness.STARTING,
    Phase.STOPPED: Darkness.DUTY_ZERO,
}
_NOT_STARTED = Phase.OFF, Phase.DIAGNOSIS, Phase.WAITING
_OFF = Hold("EN is low, or the chip is starting", "Find out what drives EN.", is_mode=True)


def _light(inputs: Inputs) -> Light:
    """In either way of dimming, the brightness is the duty of PWM."""
    (started, faulty), pwm = inputs.conditions == 1, inputs.pins["pwm"]
    settings = np.tile(np.where(started, pwm, 0), (len(LEDS), 1))
    return Light(np.where(faulty & started, np.nan, settings), settings, holds=[(_OFF, ~started)])


class Bd82a26:
    """The model: it ties the start-up sequence, PWM, SYNC and the FAIL pins together."""

    devices = 1

    def __init__(self, context: ModelContext) -> None:
        self._context = context
        self._dimmer = dimmer = Dimmer(context.options[DIMSEL], R_ISET.fit(context))
        self._sequencer = Sequencer(context, _RISES_TO_START_DC_DIMMING if dimmer.mixed else 1)
        # On the tick on which EN falls, the inputs still count and the outputs no longer do.
        self._dimming = Dimming(context, self._sequencer, dimmer)
        self._sync = SyncPin(context, self._sequencer, lambda: self._faults.all_low)
        context.watch("en", self._sequencer.on_enable)
        self._faults: FailPins = FailPins(context, self._sequencer)
        context.ongoing.append(self.ongoing)
        self.possible = [Device(1, RegisterMap(8, []))]
        context.light = LightSource(_light, self._lighting, ["pwm"], "pwm")

    def state(self, now: float) -> Iterator[DeviceState]:
        phase, faults = self._sequencer.phase, self._faults
        notes = [f"{TEXTS[phase][0]}.", *faults.notes, *self._sync.notes]
        dark = _DARKNESS.get(phase)
        if phase is Phase.WAITING and now - self._sequencer.since > TIMER_RANGE[1]:
            dark = Darkness.DUTY_ZERO  # even a PWM that is tied high would have started it by now
        setting, current = self._dimmer.drive(None if dark else self._dimming.duty(now))
        dark = dark or (Darkness.DUTY_ZERO if setting == 0 else None)
        duty = 0.0 if dark else setting
        if not dark and faults.may_be_dark:
            duty = None
            notes.append("The FAIL pins do not tell which strings are still lit.")
        elif not dark and now < faults.released_at + TIMER_RANGE[1]:
            duty = None
            notes.append("The chip may be repeating its self-diagnosis after a fault.")
        leds = tuple(LedState(name, duty, current, setting, dark=dark) for name in LEDS)
        yield DeviceState(1, (), leds, tuple(notes))

    def _lighting(self, device: Device, now: float) -> tuple[bool, bool]:
        """Whether the LEDs follow PWM, and whether a fault may have put them out."""
        return self._sequencer.phase not in _NOT_STARTED, self._faults.may_be_dark

    def ongoing(self, now: float) -> Iterable[Stretch]:
        """The stretches that are still open, up to `now`: the time that the engine has reached."""
        parts = self._sequencer, self._dimming, self._faults
        return [stretch for part in parts for stretch in part.ongoing(now)]

    def finish(self, end: float) -> None:
        self._context.events.extend(self._sequencer.ongoing(end))
        self._faults.finish(end)
        self._dimming.finish(end)
