"""The `not-restored` conclusion: after a reset, the firmware goes on without its earlier set-up."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...engine.chip import Chip
from ...model.events import Reset
from ...model.state import Darkness, DeviceState, LedState, Snapshot
from ...model.timing import Floats
from ...readers.names import listing
from ...units import format_duration, format_quantity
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
        self._at_reset = Snapshot.of(at_reset).settings[..., None].astype(np.float32)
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
        lost, now = self._lost_settings(device), self._up_to(end)
        found = self._left_dark(device, end, now) or (lost and self._left_out(device, lost, now))
        if not found:
            return None
        reset, conclusion = found
        evidence = list(conclusion.evidence)
        if lost:
            log, registers = self._writes.log(self._device), self._chip.registers
            first, names = next(iter(lost)), [registers.name_at(at) for at in lost]
            old, new = log.values.item(first), device.register(names[0]).written or 0
            text = (
                f"Set before the reset, and never again: {listing(names, _NAMED)}. "
                f"{names[0]} is set to {registers.hex(old)} here, and ends as {registers.hex(new)}."
            )
            evidence.append(Evidence(log.last_at.item(first), text))
        return replace(conclusion, evidence=evidence, spans=[(reset.time, end)])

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

    def _lost_settings(self, device: DeviceState) -> dict[int, Reset]:
        """By address, the reset that has undone each setting that was not made again."""
        log, lost = self._writes.log(self._device), {}
        lasting = self._chip.registers.everywhere.lasting
        for register in device.registers:
            at, written = register.address, log.last_at[register.address]
            if at in self._chip.picture or register.written in (None, log.values[at] & lasting[at]):
                continue
            if written > -np.inf and (
                reset := next((r for r in self._before if r.time > written), None)
            ):
                # What is written as the light goes out, or after that, is a step of the shutdown.
                before = self._before[reset]
                if (before.lit_at >= written + PATIENCE).any() or not self._lit_before(reset):
                    lost[at] = reset
        return lost

    def _lit_before(self, reset: Reset) -> bool:
        """Whether any LED was lit between the previous reset and this one."""
        earlier = [lighting.lit_for for r, lighting in self._before.items() if r.time < reset.time]
        return self._before[reset].lit_for > max(earlier, default=0.0) + _LEAST_LIGHT

    def _left_out(
        self, device: DeviceState, lost: dict[int, Reset], now: _Lighting
    ) -> tuple[Reset, Conclusion] | None:
        """Conclude if the firmware is back at work without the settings, be the LEDs lit or not."""
        reset, log = next(iter(lost.values())), self._writes.log(self._device)
        before, picture = self._before[reset], list(self._chip.picture)
        used, lit_for = ~np.isnan(before.lit_at), now.lit_for - before.lit_for
        # LEDs that are switched one by one may each get their set-up only when they are needed.
        all_back = self._chip.duty_for_each_led or (now.lit_at[used] > reset.end + PATIENCE).all()
        rewritten = (log.counts >= _FEWEST_REWRITES) & (log.last_at >= reset.end + PATIENCE)
        if lit_for >= PATIENCE and all_back and self._lit_before(reset):
            text = f"The LEDs are then lit for {format_duration(lit_for)}, without those settings."
        elif lit_for < _LEAST_LIGHT and rewritten[picture].any():
            text = "The firmware goes on writing duties, and no LED lights."
        else:
            return None
        led = device.leds[used.argmax()].name if used.any() and lit_for < PATIENCE else None
        evidence = [Evidence(reset.time, f"{reset.cause}. {text}")]
        return reset, conclude("not-restored", evidence, self._device, led)

    def _left_dark(
        self, device: DeviceState, end: float, now: _Lighting
    ) -> tuple[Reset, Conclusion] | None:
        """Conclude if LEDs that a reset has put out stay dark, though their brightness is set."""
        forgotten = {
            place: (led, reset)
            for place, led in enumerate(device.leds)
            if end - self._set_at[place] >= PATIENCE
            if _is_dark(led) and self._goes_on(device, place) and self._is_meant(device, led)
            if (reset := self._reset_of(now.lit_at[place], self._set_at[place]))
        }
        if not forgotten:
            return None
        place, (led, reset) = next(iter(forgotten.items()))
        names = listed([led.name for led, _ in forgotten.values()], len(device.leds))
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
        return reset, replace(conclusion, message="LEDs that were lit stay dark after a reset.")

    def _reset_of(self, lit_at: float, set_at: float) -> Reset | None:
        """The first reset between an LED's last light and the first setting of its brightness."""
        return next((r for r in self._before if lit_at - _LEAST_LIGHT <= r.time <= set_at), None)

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
