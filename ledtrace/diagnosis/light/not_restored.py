"""The `not-restored` conclusion: LEDs stay dark after a reset, though their brightness is set."""

from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...engine.chip import Chip
from ...model.events import Accesses, Block, Finding, Reset
from ...model.state import Darkness, DeviceState, LedState, Snapshot, State
from ...units import format_duration, format_quantity
from ..conclusion import Conclusion, Evidence, conclude
from .dark_leds import PATIENCE, in_reset, listed
from .flashes import Sample

_RESETS_KEPT = 64
_TRICKLE = 0.01
"""Of the full current: more than what a setting of 0 leaves."""
_FEWEST_REWRITES = 3
"""A set-up may write a register twice. A third time, the firmware is refreshing it."""
_LEFT_OFF = Darkness.DISABLED, Darkness.DUTY_ZERO
"""What a forgotten setting does. The other kinds of darkness have causes of their own."""


class NotRestored:
    """Takes the samples of one part, and its writes, resets and findings."""

    def __init__(self, chip: Chip, at_reset: DeviceState) -> None:
        self._chip = chip
        self._at_reset = _settings([Snapshot.of(at_reset)])
        self._resets: deque[Reset] = deque(maxlen=_RESETS_KEPT)
        self._writes: Counter[tuple[int, int]] = Counter()
        """Since the last reset, by device (0 for all) and address."""
        self._start(0)

    def _start(self, devices: int) -> None:
        self._unset = np.tile(self._at_reset, devices)
        self._settings = self._unset
        self._lit_at, self._level, self._set_at, self._set_again_at = np.full(
            (4, self._unset.shape[1]), np.nan
        )
        """For each LED: when it was last lit and how brightly, and when since then its brightness
        was first and last changed."""

    def see(self, event: Block | Accesses | Reset | Finding) -> None:
        if isinstance(event, Reset):
            self._resets.append(event)
            self._writes.clear()
        elif not self._resets:
            return
        elif isinstance(event, Finding):
            # The reset may have undone the very setting that lets writes land where they should.
            if event.category == "access" and event.severity == "warning":
                self._set_at[np.isnan(self._set_at)] = event.time
        elif isinstance(event, Block):
            self._writes[event.device or 0, event.address] += event.op == "write"
        else:
            written = event.rows(~event.reads)
            self._writes.update(
                zip(written.devices.tolist(), written.addresses.tolist(), strict=True)
            )

    def feed(self, sample: Sample) -> None:
        if len(sample.levels) != len(self._level):
            self._start(len(sample.snapshots))
        settings = _settings(sample.snapshots)
        new = ((settings != self._settings) & (settings != self._unset) & (settings > 0)).any(0)
        self._settings = settings
        self._set_at[new & np.isnan(self._set_at)] = sample.time
        self._set_again_at[new] = sample.time
        lit = (sample.levels > 0) & ~(settings[1] < _TRICKLE)
        self._lit_at[lit], self._level[lit], self._set_at[lit] = (
            sample.time,
            sample.levels[lit],
            np.nan,
        )

    def conclusions(self, states: Sequence[State]) -> Iterator[Conclusion]:
        """Yield a conclusion for each device with forgotten LEDs.

        `states` are spread over the capture, and the last is at its end.
        """
        for number in range(1, len(states[-1].devices) + 1):
            awake = [
                s for s in states if len(s.devices) >= number and not in_reset(s.device(number))
            ]
            if awake and (conclusion := self._conclusion(awake[-1].device(number), awake[-1].time)):
                yield conclusion

    def _conclusion(self, device: DeviceState, end: float) -> Conclusion | None:
        first = (device.device - 1) * len(device.leds)
        forgotten = {
            place: (led, reset)
            for place, led in enumerate(device.leds, first)
            if place < len(self._level) and end - self._set_at[place] >= PATIENCE
            if _is_dark(led) and self._goes_on(device, place) and self._is_meant(device, led)
            if (reset := self._reset_of(device.device, place))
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
        conclusion = conclude("not-restored", evidence, device.device, led.name)
        return replace(conclusion, spans=[(reset.time, end)])

    def _reset_of(self, device: int, place: int) -> Reset | None:
        """The first reset between an LED's last light and the first setting of its brightness."""
        since, until = self._lit_at[place], self._set_at[place]
        resets = (r for r in self._resets if r.device in (None, device) and since <= r.end)
        return next((reset for reset in resets if reset.time <= until), None)

    def _goes_on(self, device: DeviceState, place: int) -> bool:
        """Whether the firmware has set an LED's brightness more than a set-up would."""
        if self._set_again_at[place] - self._set_at[place] >= PATIENCE:
            return True
        own = (n for (to, _), n in self._writes.items() if to in (0, device.device))
        return all(map(_is_dark, device.leds)) and max(own, default=0) >= _FEWEST_REWRITES

    def _is_meant(self, device: DeviceState, led: LedState) -> bool:
        """Whether a brightness is set for this LED's sake, and not for another's that shares it."""
        return self._chip.duty_for_each_led or not any(
            not _is_dark(other)
            and (other.duty_setting, other.current_share) == (led.duty_setting, led.current_share)
            for other in device.leds
        )


def _is_dark(led: LedState) -> bool:
    return led.dark in _LEFT_OFF or (led.faint and not led.dark)


def _settings(snapshots: Sequence[Snapshot]) -> NDArray[np.float64]:
    """The duty and the share of current that are asked of each LED, as two rows."""
    return np.concatenate([snapshot.settings for snapshot in snapshots], axis=1)
