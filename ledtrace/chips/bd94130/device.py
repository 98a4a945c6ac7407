"""One BD94130 of a chain: its shadow, its start-up and its LEDs."""

import numpy as np
from numpy.typing import NDArray

from ...model.events import Words
from ...model.shadow import Shadow
from ...model.state import Darkness, DeviceState, LedState
from .registers import (
    CHANNELS,
    DUTIES,
    ENABLES,
    GATES,
    PWM_STEPS,
    REGISTERS,
    REVISIONS,
    current_share,
    led_name,
)
from .rules import LONGEST_VSYNC_PERIOD
from .schedule import Geometry, clocks_to_effect, delays_known

LED_NAMES = [led_name(channel, gate) for gate in GATES for channel in CHANNELS]
WAIT_TAKEN_AT = 3
"""The VSYNC from reset at which the chip takes TURNONWAIT."""
_LONGEST_WAIT = 0xFF
_MILLIAMP_OHMS = 1_440_000
"""The LED current times the ISET resistor."""


def full_current_ma(r_iset: float) -> float:
    return _MILLIAMP_OHMS / r_iset


class Device:
    def __init__(self, number: int) -> None:
        self.number = number
        self.shadow = Shadow(REGISTERS)
        self.vsyncs = 0
        """Since the reset, or since the capture began."""
        self.geometry = Geometry()
        """As of the last VSYNC."""
        self._reset_seen = False
        self._wait: int | None = None
        self._unscheduled: float | None = None
        """A VSYNC whose values could not be scheduled, since no clock was known yet."""

    def reset(self) -> None:
        self.shadow.reset()
        self.vsyncs, self._reset_seen, self._wait, self._unscheduled = 0, True, None, None

    @property
    def started(self) -> bool:
        """Whether the turn-on wait is surely over."""
        wait = self._wait if self._reset_seen else self.shadow.latched("TURNONWAIT")
        return self.vsyncs >= max(_LONGEST_WAIT if wait is None else wait, WAIT_TAKEN_AT)

    @property
    def starting(self) -> bool:
        """Whether the turn-on wait is surely running, given that VSYNC is probed."""
        return self._reset_seen and self.vsyncs < max(self._wait or 0, WAIT_TAKEN_AT)

    def dimming(self, now: float) -> bool:
        self.shadow.advance(now)
        lit = (self.shadow.effective_words(DUTIES) > 0) & (self._enabled() == 1)
        return self.started and bool(lit.any())

    def schedule_late(self, clock: float) -> None:
        """Place the values of an earlier VSYNC, now that the period of HSYNC is known."""
        if self._unscheduled is not None:
            self.schedule(self._unscheduled, clock)

    def schedule_at_the_latest(self) -> None:
        """Until that period is known, values are in effect once the slowest clock has got there."""
        if self._unscheduled is not None:
            slowest = LONGEST_VSYNC_PERIOD / self.geometry.briefest.clocks
            clocks = clocks_to_effect(self.shadow, self.geometry)
            self.shadow.deliver(self._unscheduled + clocks * slowest)

    def latch(self, time: float) -> NDArray[np.bool_] | None:
        """Take a VSYNC. Returns the registers that had been waiting; None if all is settled."""
        shadow = self.shadow
        shadow.advance(time)
        waiting = None if shadow.settled else shadow.waiting()
        shadow.latch()
        self.vsyncs += 1
        self.geometry = Geometry.of(shadow)
        if self.vsyncs == WAIT_TAKEN_AT:
            self._wait = shadow.latched("TURNONWAIT")
        return waiting

    def schedule(self, time: float, clock: float | None) -> NDArray[np.float64]:
        """Say when the values latched at `time` take effect, given the period of HSYNC."""
        clocks = clocks_to_effect(self.shadow, self.geometry)
        due = np.where(clocks, np.nan, time) if clock is None else time + clocks * clock
        self._unscheduled = time if clock is None else None
        self.shadow.deliver(due)
        return due

    @property
    def schedule_known(self) -> bool:
        return self.geometry.known and delays_known(self.shadow)

    def state(
        self, now: float, r_iset: float | None, dark: Darkness | None, notes: tuple[str, ...]
    ) -> DeviceState:
        """`dark` is why the whole device gives no light, if that is so."""
        shadow = self.shadow
        shadow.advance(now)
        pairs = shadow.effective_words(REVISIONS)
        revisions = np.column_stack((pairs & 0x3F, pairs >> 8)).ravel()
        revisions[np.repeat(pairs < 0, 2)] = -1
        columns = shadow.effective_words(DUTIES), shadow.written_words(DUTIES), self._enabled()
        full = r_iset and full_current_ma(r_iset)
        leds = []
        for name, code, written, enabled, revision in zip(
            LED_NAMES, *(column.tolist() for column in (*columns, revisions)), strict=True
        ):
            setting = None if code < 0 else code / PWM_STEPS
            why = Darkness.DISABLED if enabled == 0 else Darkness.DUTY_ZERO if code == 0 else None
            why = dark or why
            current = full * current_share(revision) if full and revision >= 0 else None
            leds.append(
                LedState(
                    name,
                    duty=0.0 if why else setting if enabled == 1 else None,
                    current_ma=current,
                    duty_setting=setting,
                    pending=written not in (code, -1),
                    dark=why,
                )
            )
        return DeviceState(self.number, shadow.state(), tuple(leds), notes)

    def _enabled(self) -> Words:
        """For each LED: 1 if its channel and its gate are on, 0 if either is off, else -1."""
        groups = self.shadow.effective_words(ENABLES)[:, None]
        channels = np.where(groups < 0, -1, groups >> np.arange(8) & 1).ravel()
        geometry = Geometry.of(self.shadow)
        gates = np.where(
            np.array(GATES) <= geometry.briefest.gates, 1, 0 if geometry.gates_known else -1
        )
        off = (gates[:, None] == 0) | (channels == 0)
        return np.where(off, 0, np.minimum(gates[:, None], channels)).ravel()
