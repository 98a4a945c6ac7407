"""The `write-ignored` conclusion for a brightness that a setting keeps from the LEDs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...engine.light import Codes, Hold
from ...units import format_duration
from ..conclusion import Conclusion, Evidence, conclude
from .brightness import Brightness, last_true
from .dark_leds import listed

_FEWEST_CHANGES, _SHORTEST = 3, 0.1
"""A set-up or a shutdown changes a brightness less often, or is over sooner."""
_TIMES_AS_LONG = 2
"""As any hold that the firmware has ended. Otherwise the capture may just stop in a blanking."""


class HeldOff:
    """Follows the holds of one device, and counts the changes of brightness that they swallow."""

    def __init__(self, first: Brightness) -> None:
        self._latest, count = first, len(first.levels)
        self._since = np.full(count, first.times[0])
        """For each LED, when its hold last changed."""
        self._longest_ended = 0.0
        self._blanked = np.zeros(count, np.bool_)
        """Whether each was lit until then."""
        self._lost = np.zeros(count, np.int64)
        self._first_lost, self._last_lost = np.full(count, np.inf), np.full(count, -np.inf)

    def feed(self, light: Brightness) -> None:
        self._latest, held = light, light.held
        begun = np.zeros(len(held), np.intp)
        if held.strides[1]:  # else they are the same all along
            leds, moments = np.nonzero(held[:, 1:] != held[:, :-1])
            times, was_lit = light.times[moments + 1], light.lit[leds, moments]
            first = np.diff(leds, prepend=-1) != 0
            lengths = times - np.where(first, self._since[leds], np.roll(times, 1))
            ended = np.where(first, self._blanked[leds], np.roll(was_lit, 1))
            ended &= held[leds, moments] != 0
            self._longest_ended = lengths[ended].max(initial=self._longest_ended)
            self._since[leds], self._blanked[leds], begun[leds] = times, was_lit, moments + 1
            self._lost[leds], self._first_lost[leds] = 0, np.inf
        if held[:, -1].any():
            self._count(light, begun)

    def conclusions(self, device: int, names: Sequence[str], end: float) -> Iterator[Conclusion]:
        """Yield a conclusion for each hold that lasts to the end, while the firmware goes on."""
        stuck = (self._lost >= _FEWEST_CHANGES) & (self._last_lost - self._first_lost >= _SHORTEST)
        stuck &= end - self._since > _TIMES_AS_LONG * self._longest_ended
        by_hold: dict[Hold, list[int]] = defaultdict(list)
        for led in np.flatnonzero(stuck).tolist():
            if hold := self._latest.hold(led, -1):
                by_hold[hold].append(led)
        for hold, leds in by_hold.items():
            first, since = leds[0], self._since.item(leds[0])
            which = listed([names[led] for led in leds], len(names))
            lasts = f"From here to the end, for {format_duration(end - since)}, {hold.text}."
            lost = (
                f"The firmware goes on setting the brightness of {which}. "
                f"That of {names[first]} changes {self._lost[first]:,} times, with no effect."
            )
            evidence = [Evidence(since, lasts), Evidence(self._first_lost.item(first), lost)]
            yield replace(
                conclude("write-ignored", evidence, device, names[first]),
                message=f"New brightness does not reach the LEDs, because {hold.text}.",
                next_step=f"{hold.remedy} If the LEDs are blanked on purpose, there is no fault.",
                spans=[(since, end)],
            )

    def _count(self, light: Brightness, begun: Codes) -> None:
        held = light.held != 0
        lost = np.zeros(held.shape, np.bool_)
        for values, changed in light.settings():
            if changed.any():
                # A value that LEDs which follow it get too may well be for their sake alone.
                followed = np.where(changed & ~held, values, 0).max(axis=0)
                lost |= changed & held & (values != followed)
        lost &= np.arange(held.shape[1]) > begun[:, None]
        counts = lost.sum(axis=1)
        some = counts > 0
        self._lost += counts
        firsts = light.times[lost.argmax(axis=1)]
        np.minimum(self._first_lost, firsts, out=self._first_lost, where=some)
        np.copyto(self._last_lost, light.times[last_true(lost)], where=some)
