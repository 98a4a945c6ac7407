"""Finds flashes: LEDs, steady before and after, that are much brighter or darker for a moment.

An episode begins when a steady LED changes, and takes in every change of a steady LED until all
are steady again. A step is an episode with no excursion. A fade is too gentle to begin one. In
video no LED is steady, and a moving pattern keeps its episode going for too long.
"""

from collections.abc import Sequence
from math import exp
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...model.state import Snapshot

Levels = NDArray[np.float64]
"""The brightness of each LED of a part: its duty times its share of current, or NaN."""

_STEADY_CHANGE = 1 / 16
"""The most by which a steady LED's brightness changes from one sample to the next."""
SHORTEST = 0.9e-3
"""Without a period: values that last less are only a stage in an update of several frames."""
_MUCH, _LEAST_FLASH = 1.4, 0.001
"""A factor, and a share of full brightness. Less than that share is the dither of a dim LED."""
_LONGEST = 45e-3
"""Two frames at 50 Hz, with a margin."""
_LONGEST_IN_PERIODS = 2.5
_STEADY_PERIODS = 2.9
_STEADY_LENGTHS = 1.9
"""How many times its own length the LEDs are steady on both sides of a flash."""
_ASSUMED_PERIOD = 7e-3
"""Stands in for the period of a chip that has none, so that steady means 20 ms."""
_MEMORY_IN_PERIODS = 16
_MOST_REVERSALS = 1.0
"""An LED that has lately turned between up and down more often shows video: if it is steady, that
is by chance. Each turn counts for less as it ages."""


class Sample(NamedTuple):
    """The LEDs of a part, known to be like this from `time` to `end`."""

    time: float
    end: float
    period: float
    """Of VSYNC or the PWM input; 0 if the chip has neither."""
    levels: Levels
    snapshots: Sequence[Snapshot]
    pin: str | None = None
    """The role of the pin whose edge or pulse began it, unless a frame did."""
    uncertainty: float = 0.0
    """How far the sample rate may put the levels off."""
    gradual: bool = False
    """The LEDs have got here from the previous sample in steps too small to count."""


class Flash(NamedTuple):
    before: Sample
    during: Sample
    after: Sample
    leds: NDArray[np.intp]
    peaks: Levels
    """For each LED of the part, the level that is farthest from its steady one."""

    @property
    def duration(self) -> float:
        return self.after.time - self.during.time


def changed(old: Levels, new: Levels, least: float | Levels) -> NDArray[np.bool_]:
    """Where the level changes by more than a steady LED's does, and by more than `least`."""
    beyond: NDArray[np.bool_] = abs(new - old) > np.maximum(
        _STEADY_CHANGE * np.maximum(old, new), least
    )
    return beyond


class _Episode:
    def __init__(
        self, before: Sample, first: Sample, steady_for: Levels, reversals: Levels
    ) -> None:
        self.before, self.first, self.last = before, first, first
        self.steady_for, self.reversals = steady_for, reversals
        self.involved = np.zeros(len(first.levels), np.bool_)
        self.lowest = self.highest = first.levels
        self.seen_until = first.time
        """The end of the last sample before its last change."""
        period = before.period
        self.longest = min(_LONGEST, _LONGEST_IN_PERIODS * period) if period else _LONGEST

    def add(self, sample: Sample, previous: Sample, moved: NDArray[np.bool_]) -> None:
        self.involved |= moved
        self.last, self.seen_until = sample, previous.end
        self.lowest = np.minimum(self.lowest, sample.levels)
        self.highest = np.maximum(self.highest, sample.levels)

    @property
    def duration(self) -> float:
        return self.last.time - self.first.time

    @property
    def steady_time(self) -> float:
        """For how long the LEDs must be steady before and after it."""
        return max(_least_steady_time(self.before), _STEADY_LENGTHS * self.duration)

    def flash(self) -> Flash | None:
        """The flash, if it was one."""
        if not self.before.period and self.seen_until - self.first.time < 0.99 * SHORTEST:
            return None
        least = max(_LEAST_FLASH, self.first.uncertainty)
        sides = self.before.levels, self.last.levels
        low, high = np.minimum(*sides), np.maximum(*sides)
        brighter, darker = (
            _much_less(high, self.highest, least),
            _much_less(self.lowest, low, least),
        )
        flashing = self.involved & (brighter | darker) & (self.steady_for >= self.steady_time)
        if (self.reversals > _MOST_REVERSALS).any():
            flashing &= low == high  # amid video, an LED may be nearly steady by chance
        # If other LEDs end up different, a pattern has moved across these.
        if not flashing.any() or (self.involved & ~flashing & _much_less(low, high, least)).any():
            return None
        peaks = np.where(brighter, self.highest, self.lowest)
        return Flash(self.before, self.first, self.last, np.flatnonzero(flashing), peaks)


class FlashDetector:
    """Takes the samples of one part in order of time, and keeps only the latest few."""

    def __init__(self, first: Sample) -> None:
        self.previous = first
        self._changed_at = np.full(len(first.levels), first.time)
        self._reversals, self._direction = np.zeros((2, len(first.levels)))
        self._steady_led_changed_at = -np.inf
        self._episode: _Episode | None = None

    @property
    def just_began(self) -> bool:
        """Whether the latest sample may be the start of a flash."""
        return self._episode is not None and self._episode.first is self.previous

    @property
    def all_video(self) -> bool:
        """Whether every lit LED has lately gone up and down too often to count as steady."""
        calm = self._reversals <= _MOST_REVERSALS
        return self._episode is None and not (calm & (self.previous.levels > 0)).any()

    def feed(self, sample: Sample) -> Flash | None:
        """Returns an earlier flash, once the LEDs have been steady for long enough after it."""
        previous = self.previous
        memory = _MEMORY_IN_PERIODS * (previous.period or _ASSUMED_PERIOD)
        self._reversals *= exp(min(0.0, previous.time - sample.time) / memory)
        moved = changed(previous.levels, sample.levels, sample.uncertainty)
        moved &= not sample.gradual
        lost = self._episode and np.isnan(sample.levels[self._episode.involved]).any()
        flash = self.reach(sample.time if lost or moved.any() else sample.end)
        if lost:
            self._episode = None
        if moved.any():
            self._follow(sample, moved)
            direction = np.sign(sample.levels - previous.levels)
            self._reversals += moved & (direction == -self._direction)
            self._direction[moved] = direction[moved]
        self._changed_at[moved | np.isnan(previous.levels)] = sample.time
        self.previous = sample
        return flash

    def reach(self, now: float) -> Flash | None:
        """As `feed`, for LEDs that have stayed as in the latest sample until `now`."""
        episode = self._episode
        if episode is None or now - episode.last.time < episode.steady_time:
            return None
        flash = episode.flash()
        if flash:
            # A flash that repeats does not make its LEDs video.
            self._reversals[flash.leds] = episode.reversals[flash.leds] / 2
        if flash or now - episode.first.time > episode.longest:
            self._episode = None
        return flash

    def _follow(self, sample: Sample, moved: NDArray[np.bool_]) -> None:
        previous, episode = self.previous, self._episode
        steady_for = sample.time - self._changed_at
        steady = steady_for >= _least_steady_time(previous)
        steady &= self._reversals <= _MOST_REVERSALS
        moved = moved & (steady | episode.involved if episode else steady)
        if not moved.any():
            return
        if episode is None:
            steady_for = np.minimum(steady_for, sample.time - self._steady_led_changed_at)
            episode = _Episode(previous, sample, steady_for, self._reversals.copy())
        episode.add(sample, previous, moved)
        self._steady_led_changed_at = sample.time
        hopeless = episode.duration > episode.longest
        hopeless |= episode.steady_for.max() < episode.steady_time
        self._episode = None if hopeless else episode


def _least_steady_time(sample: Sample) -> float:
    return _STEADY_PERIODS * (sample.period or _ASSUMED_PERIOD)


def _much_less(low: Levels, high: Levels, least: float) -> NDArray[np.bool_]:
    less: NDArray[np.bool_] = high > np.maximum(_MUCH * low, low + least)
    return less
