"""Finds flashes: LEDs, steady before and after, that are much brighter or darker for a moment.

It works on steps, which are the changes that a steady or gently fading LED does not make. A flash
is a step away and a step back, made at one time by some LEDs while the others stay as they are.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...engine.light import Codes, Numbers
from ...model.timing import Floats
from .brightness import Brightness, Flags

_STEADY_CHANGE = 1 / 16
"""The most by which a steady LED's brightness changes at a time."""
_MUCH, _LEAST_FLASH = 1.4, 0.001
"""A factor, and a share of full brightness. Less than that share is the dither of a dim LED."""
DARK = 0.02
"""Of the brightness beside it. An LED whose current is set to 0 still has a trickle."""
_SHORTEST, _LONGEST_STEP = 0.89e-3, 3e-3
"""Values that last less are only stages in an update of several frames, which is one step."""
_LONGEST, _LONGEST_IN_PERIODS = 45e-3, 2.5
"""Two frames at 50 Hz, with a margin."""
_LONGEST_DROPOUT = 0.1
_STEADY_PERIODS, _ASSUMED_PERIOD = 2.9, 7e-3
"""The second stands in for the period of a chip that has none, so that steady means 20 ms."""
_STEADY_LENGTHS = 1.9
"""How many times its own length the LEDs are steady on both sides of a flash."""
_MEMORY, _MEMORY_IN_PERIODS = 0.45, 32
"""An LED that has turned between up and down twice in this time shows video: if it is steady, that
is by chance."""
LOOK_BACK, _LOOK_AHEAD = 0.7, 0.4
"""The steps on which the judgement of a flash rests lie within these times of its start."""


class Flash(NamedTuple):
    """What one LED does. `led` counts through all devices of the part."""

    led: int
    left: float
    start: float
    end: float
    back: float
    """It leaves its steady level, has arrived, sets off again, and is back."""
    peak_at: float
    before: float
    peak: float
    after: float
    period: float
    level: bool
    """It stays at its peak from start to end."""
    dropout: bool
    """It is too long for a flash, and counts only as a dropout."""


class _Steps(NamedTuple):
    leds: Codes
    starts: Floats
    ends: Floats
    before: Numbers
    after: Numbers
    periods: Floats
    unclear: Flags
    """The levels on its two sides cannot be compared, or it is too long to be one step."""

    def rows(self, which: Codes | Flags) -> "_Steps":
        return _Steps._make(column[which] for column in self)


class FlashDetector:
    """Takes the brightness of the devices of one part in order of time, and keeps the latest."""

    def __init__(self, uncertainty: float, dimmed_by_pin: bool) -> None:
        """`uncertainty` is that of an edge's time."""
        self._uncertainty, self._dimmed_by_pin = uncertainty, dimmed_by_pin
        self._steps: list[_Steps] = []
        self._last_step: dict[int, Floats] = {}
        """By device, for each LED."""
        self.judged_until = self._latest_after_rest = -np.inf

    def feed(self, light: Brightness) -> None:
        levels, count = light.levels, len(light.levels)
        unclear = light.assumed[:, 1:] != light.assumed[:, :-1]
        leds, moments = np.nonzero((levels[:, 1:] != levels[:, :-1]) | unclear)
        times, periods = light.times[moments + 1], light.periods[moments + 1]
        sides = levels[leds, moments], levels[leds, moments + 1]
        steps = _Steps(leds, times, times, *sides, periods, unclear[leds, moments])
        steps = steps.rows(steps.unclear | self._are_steps(steps))
        first_led = (light.device - 1) * count
        if light.device not in self._last_step:
            last = self._last_step[light.device] = np.full(count, light.times[0])
            nothing, all_leds = np.zeros(count, np.float32), np.arange(count) + first_led
            begin = last.copy(), last.copy(), nothing, nothing, np.zeros(count)
            self._steps.append(_Steps(all_leds, *begin, np.ones(count, np.bool_)))
        last = self._last_step[light.device]
        previous = np.where(_firsts(steps.leds), last[steps.leds], np.roll(steps.starts, 1))
        rested = steps.starts[steps.starts - previous >= _least_rest(steps.periods)]
        self._latest_after_rest = rested.max(initial=self._latest_after_rest)
        last[steps.leds] = steps.starts
        self._steps.append(steps._replace(leds=steps.leds + first_led))

    def flashes(self, now: float, ended: bool) -> Iterator[list[Flash]]:
        """Yield each new flash that the light up to `now` confirms, with an entry for each LED."""
        since, until = self.judged_until, now if ended else now - _LOOK_AHEAD
        self.judged_until = until
        if self._latest_after_rest > since - _LOOK_AHEAD:  # in video no LED ever rests
            steps = self._merged(_Steps(*map(np.concatenate, zip(*self._steps, strict=True))))
            for flash in self._judge(steps, now):
                if since < flash[0].left <= until:
                    yield flash
        self._steps = [s for s in self._steps if (s.ends > until - LOOK_BACK).any()]

    def _are_steps(self, steps: _Steps) -> Flags:
        least = np.maximum(_STEADY_CHANGE * np.maximum(steps.before, steps.after), 1e-9)
        return abs(steps.after - steps.before) > np.maximum(least, self._rounding(steps.periods))

    def _rounding(self, periods: Floats) -> Floats:
        """How far the sample rate may put a duty off."""
        return 2 * self._uncertainty / np.where(periods, periods, np.inf)

    def _merged(self, steps: _Steps) -> _Steps:
        """The steps by LED, with those that follow each other at once as one."""
        steps = steps.rows(steps.leds.astype(np.uint16).argsort(kind="stable"))
        shortest = np.where(steps.periods, np.minimum(steps.periods / 2, _SHORTEST), _SHORTEST)
        apart = steps.starts - np.roll(steps.ends, 1) >= np.roll(shortest, 1)
        firsts = np.flatnonzero(_firsts(steps.leds) | apart)
        lasts = np.append(firsts[1:], len(apart)) - 1
        merged = steps.rows(firsts)._replace(ends=steps.ends[lasts], after=steps.after[lasts])
        unclear = np.logical_or.reduceat(steps.unclear, firsts)
        unclear |= merged.ends - merged.starts > _LONGEST_STEP
        return merged._replace(unclear=unclear).rows(unclear | self._are_steps(merged))

    def _judge(self, steps: _Steps, now: float) -> Iterator[list[Flash]]:
        firsts = _firsts(steps.leds)
        rest_before = np.where(firsts, np.inf, steps.starts - np.roll(steps.ends, 1))
        rest_after = np.where(np.roll(firsts, -1), now, np.roll(steps.starts, -1)) - steps.ends
        rested = (rest_before >= _least_rest(steps.periods)) & ~steps.unclear
        aways, backs, peaks = self._excursions(steps, rested, rest_before, rest_after)
        if not len(aways):
            return
        # A flash that repeats does not make its LED video.
        own = _covered(aways, backs, len(firsts))
        video = _is_video(steps, own | np.roll(own, 1) | firsts | steps.unclear)
        keep = np.flatnonzero(~video[aways])
        keep = keep[steps.starts[aways[keep]].argsort(kind="stable")]
        aways, backs, peaks = aways[keep], backs[keep], peaks[keep]
        if not len(aways):
            return

        # Those that overlap are one flash. Unless all are out at once, and for about as long, a
        # pattern is moving.
        groups = np.flatnonzero(
            steps.starts[aways] >= np.append(-np.inf, np.maximum.accumulate(steps.ends[backs])[:-1])
        )
        lefts, ends = steps.starts[aways[groups]], np.maximum.reduceat(steps.ends[backs], groups)
        last_out = np.maximum.reduceat(steps.ends[aways], groups)
        sound = last_out < np.minimum.reduceat(steps.starts[backs], groups)
        lengths = steps.starts[backs] - steps.ends[aways]
        briefest, longest = (f.reduceat(lengths, groups) for f in (np.minimum, np.maximum))
        periods = steps.periods[aways[groups]]
        sound &= longest <= 2 * briefest + np.maximum(periods, _LONGEST_STEP)
        margins = np.maximum(_least_rest(periods), _STEADY_LENGTHS * (ends - lefts))
        # So is it if other steady LEDs change around the flash, or end up different.
        calm = rested & ~video
        others = _count(steps.starts[calm], lefts - margins, ends + margins)
        sound &= others <= np.add.reduceat(_sums(calm, aways, backs), groups)
        # Text and bars, which have no period, show as LEDs that go on and off.
        switches = steps.starts[(np.minimum(steps.before, steps.after) == 0) & ~steps.unclear]
        around = _count(switches, lefts - margins, ends + margins)
        sound &= (periods > 0) | (around == _count(switches, lefts - _SHORTEST, ends + _SHORTEST))
        amid_video = _count(steps.starts[video], lefts - _memory(periods), ends) > 0

        stops = np.append(groups[1:], len(aways))
        for group in np.flatnonzero(sound).tolist():
            rows = zip(
                *(a[groups[group] : stops[group]] for a in (aways, backs, peaks)), strict=True
            )
            flash = [_flash(steps, *row) for row in rows]
            if amid_video[group]:  # an LED may be nearly steady by chance, and dark ones sparkle
                flash = [f for f in flash if f.before == f.after and f.before >= DARK * f.peak]
            if flash:
                yield flash

    def _excursions(
        self, steps: _Steps, rested: Flags, rest_before: Floats, rest_after: Floats
    ) -> Codes:
        """Where an LED by itself flashes: rows for its steps away, back, and to its peak."""
        # The last step of a fade, at its turning point, is no flash.
        sizes = np.where(steps.unclear, 0, steps.after - steps.before)
        follows_on = (np.roll(sizes, 1) * sizes > sizes**2 / 2) & (rest_before < _MEMORY)
        found, starts = [], np.flatnonzero(rested & ~(follows_on & np.roll(follows_on, 1)))
        for stages in 1, 2, 3:
            starts = starts[starts + stages < len(sizes)]
            backs = starts + stages
            starts = starts[(steps.leds[backs] == steps.leds[starts]) & ~steps.unclear[backs]]
            backs, periods = starts + stages, steps.periods[starts]
            before, after = steps.before[starts], steps.after[backs]
            levels = steps.after[starts + np.arange(stages)[:, None]]
            peaks = starts + abs(levels - (before + after) / 2).argmax(axis=0)
            peak, length = steps.after[peaks], steps.starts[backs] - steps.ends[starts]
            least = np.maximum(_LEAST_FLASH, self._rounding(periods))
            low, high = np.minimum(before, after), np.maximum(before, after)
            flashes = _much_less(high, peak, least) | _much_less(peak, low, least)
            # A step that a fade follows does not come back at once.
            flashes &= abs(after - peak) >= abs(before - peak) / 4
            mostly_at_peak = rest_after[peaks] >= 0.75 * length
            stuck = (peak < DARK * low) | (self._dimmed_by_pin & (peak == 1))
            dropout = stuck & mostly_at_peak & ~_much_less(low, high, least)
            dropout &= length <= _LONGEST_DROPOUT + 1.5 * periods
            flashes &= dropout | ((length <= _longest(periods)) & (mostly_at_peak | (stages < 3)))
            rest = np.maximum(_least_rest(periods), _STEADY_LENGTHS * length)
            flashes &= (rest_before[starts] >= rest) & (rest_after[backs] >= rest)
            found.append(np.stack((starts, backs, peaks))[:, flashes])
            starts = starts[~flashes & (length <= 2 * _LONGEST_DROPOUT)]
        return np.hstack(found)


def _flash(steps: _Steps, away: int, back: int, peak: int) -> Flash:
    times = steps.starts[away], steps.ends[away], steps.starts[back], steps.ends[back]
    levels = steps.before[away], steps.after[peak], steps.after[back]
    numbers = np.array((*times, steps.ends[peak], *levels, steps.periods[away])).tolist()
    too_long = times[2] - times[1] > _longest(steps.periods[away])
    return Flash._make((steps.leds.item(away), *numbers, bool(back == away + 1), bool(too_long)))


def _is_video(steps: _Steps, exempt: Flags) -> Flags:
    """The steps before which their LED has lately turned twice, other than at `exempt` steps."""
    rising = steps.after > steps.before
    turns = (rising != np.roll(rising, 1)) & ~exempt & ~np.roll(steps.unclear, 1)
    places = np.append(np.flatnonzero(turns), 0)
    earlier = np.cumsum(turns) - turns
    last_but_one = places[np.maximum(earlier - 2, 0)]
    lately = steps.starts - steps.starts[last_but_one] < _memory(steps.periods)
    video: Flags = (earlier >= 2) & (steps.leds[last_but_one] == steps.leds) & lately
    return video


def _firsts(leds: Codes) -> Flags:
    firsts: Flags = np.diff(leds, prepend=-1) != 0
    return firsts


def _covered(firsts: Codes, lasts: Codes, count: int) -> Flags:
    """Which of `count` places lie in any of some ranges."""
    edges = np.bincount(firsts, minlength=count + 1) - np.bincount(lasts + 1, minlength=count + 1)
    return edges.cumsum()[:-1] > 0


def _sums(flags: Flags, firsts: Codes, lasts: Codes) -> Codes:
    totals = np.append(0, flags.cumsum())
    sums: Codes = totals[lasts + 1] - totals[firsts]
    return sums


def _count(times: Floats, starts: Floats, ends: Floats) -> Codes:
    """How many of the times lie in each span."""
    times = np.sort(times)
    return times.searchsorted(ends, "right") - times.searchsorted(starts)


def _least_rest(periods: Floats) -> Floats:
    return _STEADY_PERIODS * np.where(periods, periods, _ASSUMED_PERIOD)


def _longest(periods: Floats) -> Floats:
    return np.where(periods, np.minimum(_LONGEST, _LONGEST_IN_PERIODS * periods), _LONGEST)


def _memory(periods: Floats) -> Floats:
    return np.where(periods, np.minimum(_MEMORY, _MEMORY_IN_PERIODS * periods), _MEMORY)


def _much_less(low: Numbers, high: Numbers, least: Floats) -> Flags:
    less: Flags = high > np.maximum(_MUCH * low, low + least)
    return less
