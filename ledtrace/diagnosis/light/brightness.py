"""The brightness of each LED of a device over some time, from the record of its light."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...engine.light import Codes, Hold, Numbers
from ...engine.light_recorder import Recording

Flags = NDArray[np.bool_]

_TRICKLE = 0.01
"""Of the full current: more than what a setting of 0 leaves."""


class Brightness:
    """Its arrays have a row for each LED, and a column for each of `times`."""

    def __init__(self, recording: Recording, leds: int) -> None:
        self.device, self.times, self.periods, self.inputs, light = recording
        self._light, self._shape = light, (leds, len(self.times))
        factors = np.where(np.isnan(light.duties), light.duty_settings, light.duties)
        self._factors = factors, light.current_shares
        no_duty, no_current = (
            np.isnan(factor) | on_slope
            for factor, on_slope in zip(self._factors, light.on_slope, strict=True)
        )
        levels = np.where(no_duty, 1, factors) * np.where(no_current, 1, light.current_shares)
        self.levels: Numbers = self._whole(levels.astype(np.float32, copy=False))
        """The duty times the share of the full current. A capture that starts mid-run may never
        show one of the two, which then counts as 1: a flash shows in the other all the same."""
        self.assumed: Codes = self._whole(no_duty + np.int8(2) * no_current)
        """Which of the two count as 1, as two bits."""
        self.held: Codes = self._whole(light.held)

    @property
    def brightest(self) -> Numbers:
        """The most at which each LED is surely on, where a current that is unknown counts as 1."""
        duties, shares = self._light.duties, self._light.current_shares
        lit = np.where(duties > 0, duties * np.fmin(shares, 1), 0)
        return np.broadcast_to(lit.max(axis=-1), self._shape[:1])

    @cached_property
    def lit(self) -> Flags:
        """Where the settings, as far as they are known, give more than a trickle."""
        duties, shares = self._factors
        return self._whole((duties > 0) & ~(shares < _TRICKLE))

    def hold(self, led: int, moment: int) -> Hold | None:
        number = self.held.item(led, moment)
        return self._light.holds[number - 1][0] if number else None

    def moment(self, time: float) -> int:
        """The column that is in force at a time."""
        return max(0, int(self.times.searchsorted(time, "right")) - 1)

    def settings(self) -> Iterator[tuple[Numbers, Flags]]:
        """Each kind of brightness that firmware sets, and where it is changed to other than 0."""
        light = self._light
        for values in map(
            self._whole, (light.duty_settings, light.current_shares, light.overridden)
        ):
            changed = np.zeros(self._shape, np.bool_)
            if values.strides[1]:  # else it is the same all along
                changed[:, 1:] = (values[:, 1:] != values[:, :-1]) & (values[:, 1:] > 0)
            yield values, changed

    def _whole(self, array: NDArray[Any]) -> NDArray[Any]:
        return np.broadcast_to(array, self._shape)


def last_true(flags: Flags) -> Codes:
    """For each row, its last column that is set, or -1."""
    return np.where(flags.any(axis=1), flags.shape[1] - 1 - flags[:, ::-1].argmax(axis=1), -1)
