"""The `not-restored` conclusion: after a reset, the firmware goes on without its earlier set-up."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...engine.chip import Chip
from ...model.events import Reset
from ...model.state import Darkness, DeviceState, LedState
from ...model.timing import Floats
from ...readers.names import listing
from ...units import format_duration, format_quantity, format_time
from ..conclusion import Conclusion, Evidence, conclude
from .brightness import Brightness, last_true
from .dark_leds import PATIENCE, listed
from .writes import Writes

_FEWEST_REWRITES = 3
"""A set-up may write a register twice. A third time, the firmware is refreshing it."""
_LEFT_OFF = Darkness.DISABLED, Darkness.DUTY_ZERO
"""What a forgotten setting does. The other kinds of darkness have causes of their own."""
_LEAST_LIGHT = 1e-3
"""A reset by software takes effect only at the end of its frame."""
_NAMED = 4


class _Lighting(NamedTuple):
    """What a device's LEDs have done up to some time."""

    lit_at: Floats
    """For each, when it was last lit."""
    lit_for: float
    """For how long any was, in all."""


class NotRestored:
    """Takes the brightness of one device."""

    def __init__(
        self, chip: Chip, first: Brightness, writes: Writes, at_reset: DeviceState
    ) -> None:
        self._chip, self._device, self._writes = chip, first.device, writes
        self._picture = slice(chip.picture.start, chip.picture.stop)
        unset = [(led.duty_setting, led.current_share) for led in at_reset.leds]
        self._at_reset = np.array(unset, np.float32).T[..., None]
        never, self._level, self._set_at, self._set_again_at = np.full(
            (4, len(at_reset.leds)), np.nan
        )
        """For each LED: how bright it last was, and when since then its brightness was first and
        last changed."""
        self._so_far, self._latest = _Lighting(never, 0.0), first
        """Up to the start of the latest light."""
        self._before: dict[Reset, _Lighting] = {}

    def feed(self, light: Brightness, until: float) -> None:
        """Take the light up to `until`."""
        self._so_far, self._latest = self._up_to(light.times[0]), light
        resets = [r for r in self._writes.resets if r.device in (None, self._device)]
        due = [reset for reset in resets if reset.time <= until]
        self._before = {r: self._before.get(r) or self._up_to(r.time) for r in due}
        last = last_true(light.lit)
        lit = np.flatnonzero(last >= 0)
        self._level[lit], self._set_at[lit] = light.levels[lit, last[lit]], np.nan
        if resets:
            pairs = zip(light.settings(), self._at_reset, strict=False)
            new = np.any(
                [changed & (values != unset) for (values, changed), unset in pairs], axis=0
            )
            new &= np.arange(len(light.times)) > last[:, None]
            some = np.flatnonzero(new.any(axis=1))
            self._set_at[some] = np.fmin(self._set_at[some], light.times[new[some].argmax(axis=1)])
            self._set_again_at[some] = light.times[last_true(new[some])]

    def conclusion(self, device: DeviceState, end: float) -> Conclusion | None:
        """What is wrong with a device that is last seen out of reset like this, if anything."""
        now = self._up_to(end)
        for reset in (reset for reset in self._before if reset.time <= end):
            lost = self._lost_settings(device, reset)
            found = self._left_dark(device, reset, end, now)
            if found := found or (self._left_out(device, reset, now) if lost else None):
                first, *rest = found.evidence
                return replace(found, evidence=[first, *lost, *rest], spans=[(reset.time, end)])
        return None

    def _up_to(self, time: float) -> _Lighting:
        """What the LEDs have done up to a time, which is not before the latest light."""
        light, (lit_at, lit_for) = self._latest, self._so_far
        moments = light.moment(time) + 1
        lit, ends = light.lit[:, :moments], np.append(light.times[1:moments], time)
        lengths = np.maximum(ends - light.times[:moments], 0)
        last = last_true(lit & (lengths > 0))
        return _Lighting(
            np.where(last < 0, lit_at, ends[last]), lit_for + lengths @ lit.any(axis=0)
        )

    def _lost_settings(self, device: DeviceState, reset: Reset) -> list[Evidence]:
        """The evidence of settings that a reset has undone for good, if there are any."""
        log, registers = self._writes.log(self._device), self._chip.registers
        made = (self._previous(reset)[0] < log.last_at) & (log.last_at < reset.time)
        if self._lit_before(reset):
            # What is written as the light goes out, or after that, is a step of the shutdown.
            made &= log.last_at + PATIENCE <= np.nanmax(self._before[reset].lit_at)
        made[self._picture] = False
        values = (log.values & registers.everywhere.lasting).tolist()
        lost = [
            r
            for r in device.registers
            if made[r.address] and r.written not in (None, values[r.address])
        ]
        if not lost:
            return []
        first, names = lost[0], listing([register.name for register in lost], _NAMED)
        old, new = map(registers.hex, (log.values.item(first.address), first.written or 0))
        text = (
            f"Set before the reset, and never again: {names}. {first.name} was set to {old} at "
            f"{format_time(log.last_at.item(first.address))}, and ends as {new}."
        )
        return [Evidence(reset.time, text)]

    def _previous(self, reset: Reset) -> tuple[float, float]:
        """The time of the reset before this one, and for how long LEDs had been lit by then."""
        earlier = (
            (r.time, up_to.lit_for) for r, up_to in self._before.items() if r.time < reset.time
        )
        return max(earlier, default=(-np.inf, 0.0))

    def _lit_before(self, reset: Reset) -> bool:
        return self._before[reset].lit_for > self._previous(reset)[1] + _LEAST_LIGHT

    def _left_out(self, device: DeviceState, reset: Reset, now: _Lighting) -> Conclusion | None:
        """Conclude if the firmware is back at work after a reset, be the LEDs lit or not."""
        before, log = self._before[reset], self._writes.log(self._device)
        used, lit_for = ~np.isnan(before.lit_at), now.lit_for - before.lit_for
        # LEDs that are switched one by one may each get their set-up only when they are needed.
        all_back = self._chip.duty_for_each_led or (now.lit_at[used] > reset.end + PATIENCE).all()
        rewritten = (log.counts >= _FEWEST_REWRITES) & (log.last_at >= reset.end + PATIENCE)
        stays_dark = lit_for < _LEAST_LIGHT and all(map(_is_dark, device.leds))
        if lit_for >= PATIENCE and all_back and self._lit_before(reset):
            text = f"The LEDs are then lit for {format_duration(lit_for)}, with settings missing."
        elif stays_dark and rewritten[self._picture].any():
            text = "The firmware goes on writing duties, and no LED lights."
        else:
            return None
        led = device.leds[used.argmax()].name if used.any() and stays_dark else None
        evidence = [Evidence(reset.time, f"{reset.cause}. {text}")]
        return conclude("not-restored", evidence, self._device, led)

    def _left_dark(
        self, device: DeviceState, reset: Reset, end: float, now: _Lighting
    ) -> Conclusion | None:
        """Conclude if LEDs that a reset has put out stay dark, though their brightness is set."""
        put_out = (now.lit_at - _LEAST_LIGHT <= reset.time) & (reset.time <= self._set_at)
        forgotten = {
            place: led
            for place, led in enumerate(device.leds)
            if put_out[place] and end - self._set_at[place] >= PATIENCE
            if _is_dark(led) and self._goes_on(device, place) and self._is_meant(device, led)
        }
        if not forgotten:
            return None
        place, led = next(iter(forgotten.items()))
        names = listed([led.name for led in forgotten.values()], len(device.leds))
        why = "switched off" if led.dark is Darkness.DISABLED else "at a duty or current of 0"
        level = format_quantity(self._level.item(place), "%")
        set_at = self._set_at.item(place)
        lost = f"{reset.cause}. {led.name} had been at {level} of full brightness."
        dark = (
            f"From here on the firmware sets the brightness of {names}. They stay dark for "
            f"{format_duration(end - set_at)}, as the reset has left them {why}."
        )
        evidence = [Evidence(reset.time, lost), Evidence(set_at, dark)]
        conclusion = conclude("not-restored", evidence, self._device, led.name)
        return replace(conclusion, message="LEDs that were lit stay dark after a reset.")

    def _goes_on(self, device: DeviceState, place: int) -> bool:
        """Whether the firmware has set an LED's brightness more than a set-up would."""
        if self._set_again_at[place] - self._set_at[place] >= PATIENCE:
            return True
        rewrites = self._writes.log(self._device).counts.max()
        return all(map(_is_dark, device.leds)) and bool(rewrites >= _FEWEST_REWRITES)

    def _is_meant(self, device: DeviceState, led: LedState) -> bool:
        """Whether a brightness is set for this LED's sake, and not for another's that shares it."""
        return self._chip.duty_for_each_led or not any(
            not _is_dark(other)
            and (other.duty_setting, other.current_share) == (led.duty_setting, led.current_share)
            for other in device.leds
        )


def _is_dark(led: LedState) -> bool:
    return led.dark in _LEFT_OFF or (led.faint and not led.dark)
