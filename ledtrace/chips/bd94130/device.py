"""One BD94130 of a chain: its shadow, its start-up and its LEDs."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...engine.device import Device
from ...model.events import Words
from ...model.state import Darkness, DeviceState, LedState, Snapshot
from ...units import plural
from .registers import (
    CHANNELS,
    DUTIES,
    ENABLES,
    GATES,
    GATES_BY_MULSEL,
    OPENS,
    PWM_STEPS,
    REGISTERS,
    REVISIONS,
    SHORTEST_ERRMASK,
    SHORTS,
    current_share,
    led_name,
)
from .rules import LONGEST_VSYNC_PERIOD
from .schedule import Geometry, clocks_to_effect, delays_known, duties_within

LED_NAMES = [led_name(channel, gate) for gate in GATES for channel in CHANNELS]
WAIT_TAKEN_AT = 3
"""The VSYNC from reset at which the chip takes TURNONWAIT."""
_LONGEST_WAIT = 0xFF
_MILLIAMP_OHMS = 1_440_000
"""The LED current times the ISET resistor."""


def full_current_ma(r_iset: float) -> float:
    return _MILLIAMP_OHMS / r_iset


class Condition(NamedTuple):
    """What the pins mean for all LEDs of a device."""

    note: str = ""
    dark: Darkness | None = None
    unsure: bool = False
    """They may or may not be lit."""
    clocks: int | None = None
    """In a VSYNC period, if that is not what the settings need."""


class Bd94130Device(Device):
    def __init__(self, number: int) -> None:
        super().__init__(number, REGISTERS)
        self.vsyncs = 0
        """Since the reset, or since the capture began."""
        self.geometry = Geometry()
        """As of the last VSYNC."""
        self.clock: float | None = None
        """The period of HSYNC by which the duties have been judged since the reset."""
        self.feedback_reported = False
        """Whether FBREF was too low at the last VSYNC."""
        self.reset_seen = False
        self._wait: int | None = None
        self._unscheduled: float | None = None
        """A VSYNC whose values could not be scheduled, since no clock was known yet."""

    def reset(self, time: float) -> None:
        super().reset(time)
        self.vsyncs, self.reset_seen, self._wait, self._unscheduled = 0, True, None, None
        self.clock = None

    @property
    def starting(self) -> bool:
        """Whether the turn-on wait is surely running, given that VSYNC is probed."""
        return self.reset_seen and self.vsyncs < max(self._wait or 0, WAIT_TAKEN_AT)

    @property
    def set_up(self) -> bool:
        """Whether the VSYNC that TURNONWAIT numbers has surely come."""
        return self.vsyncs >= self._longest_wait

    @property
    def started(self) -> bool:
        """Whether the turn-on wait is surely over. Table 7 counts whole periods, so one more."""
        return self.vsyncs > self._longest_wait

    @property
    def last_period_of_wait(self) -> bool:
        return self.reset_seen and self.vsyncs == self._wait

    @property
    def _longest_wait(self) -> int:
        wait = self._wait if self.reset_seen else self.shadow.latched("TURNONWAIT")
        return max(_LONGEST_WAIT if wait is None else wait, WAIT_TAKEN_AT)

    def dimming(self, now: float) -> bool:
        """Whether an LED is surely lit."""
        return self.started and bool(self.surely_lit(now).any())

    def surely_lit(self, now: float) -> NDArray[np.bool_]:
        """The LEDs that have a duty and are known to be enabled."""
        lit: NDArray[np.bool_] = self._with_duty(now) & (self.enabled() == 1)
        return lit

    def surely_dark(self, now: float) -> bool:
        """Whether every LED is known to be off."""
        self.shadow.advance(now)
        off = (self.shadow.effective_words(DUTIES) == 0) | (self.enabled() == 0)
        return self.starting or self.last_period_of_wait or bool(off.all())

    def asks_for_light(self, now: float) -> bool:
        """Whether an LED has a duty, and nothing is known to keep it off."""
        waiting = self.starting or self.last_period_of_wait
        return not waiting and bool((self._with_duty(now) & (self.enabled() != 0)).any())

    def _with_duty(self, now: float) -> NDArray[np.bool_]:
        self.shadow.advance(now)
        return self.shadow.effective_words(DUTIES) > 0

    def schedule_late(self, clock: float) -> None:
        """Place the values of an earlier VSYNC, now that the period of HSYNC is known."""
        if self._unscheduled is not None:
            self.schedule(self._unscheduled, clock)

    def schedule_at_the_latest(self) -> None:
        """Schedule the latched values for the slowest legal HSYNC.

        Until that period is known, values are in effect once the slowest clock has got there.
        """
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

    def duties(self, now: float, condition: Condition) -> NDArray[np.float64]:
        """Return the duty of each LED; NaN where it is unknown."""
        shadow = self.shadow
        shadow.advance(now)
        codes, enabled = shadow.effective_words(DUTIES), self.enabled()
        duties = np.where(codes < 0, np.nan, codes / PWM_STEPS)
        if condition.clocks:
            duties = duties_within(condition.clocks, shadow, Geometry.of(shadow))
        duties[(duties > 0) & (condition.unsure | self._tripped() | (enabled < 0))] = np.nan
        duties[bool(condition.dark) | (enabled == 0) | (codes == 0)] = 0
        return duties

    def state(self, now: float, r_iset: float | None, condition: Condition) -> DeviceState:
        shadow, duties = self.shadow, self.duties(now, condition)
        codes = shadow.effective_words(DUTIES)
        columns = codes, shadow.written_words(DUTIES), self.enabled(), self.revisions(), duties
        full = r_iset and full_current_ma(r_iset)
        leds = []
        for name, code, written, enabled, revision, duty in zip(
            LED_NAMES, *(column.tolist() for column in columns), strict=True
        ):
            why = condition.dark or _darkness(enabled, code, duty)
            leds.append(
                LedState(
                    name,
                    duty=None if math.isnan(duty) else duty,
                    current_ma=full * current_share(revision) if full and revision >= 0 else None,
                    duty_setting=None if code < 0 else code / PWM_STEPS,
                    pending=written not in (code, -1),
                    dark=why,
                )
            )
        notes = [condition.note] if condition.note else []
        if self._tripped().any():
            notes.append("The last status read shows a fault for which the chip turns LEDs off.")
        blind_spots = tuple(self._blind_spots(np.flatnonzero(duties != 0), codes))
        return DeviceState(
            self.number, shadow.state(), tuple(leds), tuple(notes), blind_spots=blind_spots
        )

    def snapshot(self, now: float, condition: Condition) -> Snapshot:
        """The numbers of `state`, as arrays."""
        return self.shadow.snapshot(self.duties(now, condition), DUTIES)

    def revisions(self) -> Words:
        """Each LED's IREV; -1 where unknown."""
        pairs = self.shadow.effective_words(REVISIONS)
        revisions = np.column_stack((pairs & 0x3F, pairs >> 8)).ravel()
        revisions[np.repeat(pairs < 0, 2)] = -1
        return revisions

    def _blind_spots(self, lit: NDArray[np.intp], codes: Words) -> Iterator[str]:
        """Say which faults of the `lit` LEDs the chip cannot detect: Figure 31 and Table 49."""
        if (errmask := self.shadow.effective("ERRMASK")) is not None:
            errmask = max(errmask, SHORTEST_ERRMASK)
            if len(hidden := lit[(codes[lit] > 0) & (codes[lit] < errmask)]):
                others = f" or {plural(len(hidden) - 1, 'more LED')}" if len(hidden) > 1 else ""
                yield (
                    f"A fault of {LED_NAMES[hidden[0]]}{others} of device {self.number}: "
                    f"a pulse shorter than ERRMASK, {errmask} clocks, ends before the chip sees it."
                )

    def flags(self, status: slice) -> Words:
        """For each LED, its bit of SHORTS or OPENS when last read; -1 if it has not been."""
        words = self.shadow.written_words(status)[:, None]
        bits = np.where(words < 0, -1, words >> np.arange(16) & 1)
        return bits.reshape(len(GATES), -1)[:, : len(CHANNELS)].ravel()

    def _tripped(self) -> NDArray[np.bool_]:
        """The LEDs that a protection had turned off at the last read. It may have let go since."""
        read = self.shadow.written
        gates = (read("ERPGVINSH") or 0) | (read("ERPGGSH") or 0)
        tripped: NDArray[np.bool_] = (gates >> np.arange(len(GATES)) & 1 == 1).repeat(len(CHANNELS))
        if read("AUTOOFF"):
            tripped |= (self.flags(SHORTS) == 1) | (self.flags(OPENS) == 1)
        return tripped | bool(read("ERISETOCP"))

    def enabled(self) -> Words:
        """For each LED: 1 if its channel and its gate are on, 0 if either is off, else -1."""
        groups = tuple(self.shadow.effective_words(ENABLES).tolist())
        return _enabled(groups, self.shadow.latched("MULSEL"))


@lru_cache(maxsize=64)
def _enabled(groups: tuple[int, ...], mulsel: int | None) -> Words:
    words = np.array(groups)[:, None]
    channels = np.where(words < 0, -1, words >> np.arange(8) & 1).ravel()
    surely = min(GATES_BY_MULSEL) if mulsel is None else GATES_BY_MULSEL[mulsel]
    gates = np.where(np.array(GATES) <= surely, 1, -1 if mulsel is None else 0)
    off = (gates[:, None] == 0) | (channels == 0)
    return np.where(off, 0, np.minimum(gates[:, None], channels)).ravel()


def _darkness(enabled: int, code: int, duty: float) -> Darkness | None:
    if enabled == 0:
        return Darkness.DISABLED
    if code == 0:
        return Darkness.DUTY_ZERO
    return Darkness.TOO_FEW_CLOCKS if duty == 0 else None
