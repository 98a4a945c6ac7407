"""The `flicker` conclusion: flashes by LED, without those that are meant, and what did each."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...engine.chip import Chip
from ...model.events import Reset, Span
from ...model.shadow import KNOWN_SHIFT
from ...model.state import State, any_lit
from ...units import format_duration, format_quantity, plural
from ..conclusion import Conclusion, Evidence, conclude
from .brightness import Brightness
from .flashes import DARK, Flash, FlashDetector
from .writes import Writes

_MOST_LEDS, _MOST_SPANS, _MOST_TOLD = 16, 20, 2
_LONG = 20e-3
"""A flash of this length could be meant to be seen."""
_LONGEST_UPDATE = 5e-3
"""From one register of a brightness to the next, on a slow bus."""
_REGULAR = 0.1
"""By how much the intervals of a blinking LED may differ."""
_FEWEST_MODE_CHANGES = 3
"""A brief sleep or display test is meant, unless it keeps coming back."""
_FEWEST_TWINKLES = 3
"""So many dark LEDs that each flash by themselves are meant to."""
_INSTANT = 1e-9

_Changes = dict[int, tuple[int, int]]
"""By address, the value before and after."""


@dataclass
class _Flashes:
    """All those whose first LED is the same."""

    first: Flash
    alone: bool
    """No LED of its device is lit before the first."""
    others: int = 0
    count: int = 0
    spans: list[Span] = field(default_factory=list)
    evidence: list[Evidence] = field(default_factory=list)
    last: float = 0.0
    could_be_meant: bool = True
    by_mode: bool = True
    twinkling: bool = True
    """All are from dark, on a chip without a period."""

    @property
    def meant(self) -> bool:
        intervals = np.diff([start for start, _ in self.spans])
        # A double flash, as of a beacon, has two intervals that take turns.
        regular = np.allclose(intervals[2:], intervals[:-2], _REGULAR, 0)
        if len(intervals) < 4:
            regular = np.allclose(intervals[1:], intervals[:-1], _REGULAR, 0)
        blinking = self.could_be_meant and len(intervals) > 0 and regular
        return blinking or (self.by_mode and self.count < _FEWEST_MODE_CHANGES)


class Flicker:
    """Takes the brightness of one part."""

    def __init__(self, chip: Chip, writes: Writes, uncertainty: float) -> None:
        """`uncertainty` is that of an edge's time."""
        self._chip, self._writes, self._names = chip, writes, chip.leds.names
        self._detector = FlashDetector(uncertainty, "dimming" in chip.lines)
        self._recent: dict[int, deque[Brightness]] = defaultdict(deque)
        self._by_led: dict[tuple[int, int], _Flashes] = {}

    @property
    def needs_since(self) -> float:
        """The time from which on a flash may yet need its writes."""
        return self._detector.judged_until - 2 * _LONG

    def feed(self, light: Brightness) -> None:
        self._detector.feed(light)
        self._recent[light.device].append(light)

    def judge(self, now: float, ended: bool) -> None:
        """Take the flashes that the light up to `now` confirms."""
        for flash in self._detector.flashes(now, ended):
            by_device = defaultdict(list)
            for each in sorted(flash):
                by_device[each.led // len(self._names) + 1].append(each)
            for device, own in by_device.items():
                self._add(device, own)
        for recent in self._recent.values():
            while len(recent) > 1 and recent[1].times[0] < self.needs_since:
                recent.popleft()

    def conclusions(self, states: Sequence[State]) -> Iterator[Conclusion]:
        """Yield a conclusion for each set of LEDs that flash alike.

        `states` are spread over the capture, and the last is at its end.
        """
        twinkles = sum(flashes.twinkling for flashes in self._by_led.values())
        for (device, led), flashes in self._by_led.items():
            if flashes.meant or device > len(states[-1].devices):
                continue
            if flashes.twinkling and (
                twinkles >= _FEWEST_TWINKLES or (flashes.alone and flashes.count > 1)
            ):
                continue  # an effect, a strobe or an activity light
            first, name, others = flashes.first, self._names[led], flashes.others
            outside = (state for state in states if not first.left <= state.time <= first.back)
            if (
                flashes.count == 1
                and flashes.alone
                and not any(any_lit(*s.devices) for s in outside)
            ):
                continue  # it is all that the part was asked to show
            evidence = flashes.evidence
            if flashes.count > _MOST_TOLD:
                evidence.append(Evidence(flashes.last, f"The last of {flashes.count:,} flashes."))
            claim = f"and {plural(others, 'other LED')} flicker" if others else "flickers"
            conclusion = conclude("flicker", evidence, device, name)
            yield replace(conclusion, message=f"{name} {claim}.", spans=flashes.spans)

    def _add(self, device: int, leds: Sequence[Flash]) -> None:
        flash = leds[0]
        key = device, led = device, flash.led % len(self._names)
        from_dark = all(each.before < DARK * each.peak for each in leds)
        long = not flash.period and flash.end - flash.start >= _LONG
        if from_dark and long:  # a blink of an indicator
            return
        if key not in self._by_led and len(self._by_led) >= _MOST_LEDS:
            return
        times = flash.left - _INSTANT, flash.peak_at, flash.back
        before, during, after = (self._at(device, time) for time in times)
        away, back = _changes(before, during), _changes(during, after)
        reset, hold = self._reset_at(device, flash), during[0].hold(led, during[1])
        lit_before = np.count_nonzero(before[0].lit[:, before[1]])
        if flash.dropout and (reset or hold or len(leds) < lit_before):
            return  # blanking on purpose, or a part of the picture
        in_stages = away and back and not away.keys() & back.keys()
        if in_stages and not flash.period and flash.end - flash.start < _LONGEST_UPDATE:
            return
        by_mode = bool(hold and hold.is_mode and not reset)
        if by_mode and _changes(before, after).keys() - set(self._chip.picture):
            return  # a setting is changed meanwhile
        flashes = self._by_led.setdefault(
            key, _Flashes(flash, not before[0].levels[:, before[1]].any())
        )
        flashes.others = max(flashes.others, len(leds) - 1)
        flashes.count, flashes.last = flashes.count + 1, flash.start
        flashes.could_be_meant &= from_dark or long
        flashes.twinkling &= from_dark and not flash.period
        flashes.by_mode &= by_mode
        if len(flashes.spans) < _MOST_SPANS:
            flashes.spans.append((flash.start, flash.end))
        if flashes.count <= _MOST_TOLD:
            # Registers that carry video change too, but do not return.
            returning = {at: pair for at, pair in away.items() if back.get(at) == pair[::-1]}
            assumed = bool(before[0].assumed[led, before[1]])
            flashes.evidence += (
                _course(self._names[led], flash, assumed),
                Evidence(reset.time, f"A reset does it: {reset.cause}.")
                if reset
                else self._origin(device, flash, returning or away, (before, during)),
            )

    def _at(self, device: int, time: float) -> tuple[Brightness, int]:
        recent = self._recent[device]
        light = next((each for each in recent if time <= each.times[-1]), recent[-1])
        return light, light.moment(time)

    def _reset_at(self, device: int, flash: Flash) -> Reset | None:
        own = (reset for reset in self._writes.resets if reset.device in (None, device))
        return next((r for r in own if flash.left - _LONGEST_UPDATE <= r.time <= flash.end), None)

    def _origin(
        self, device: int, flash: Flash, changes: _Changes, sides: Sequence[tuple[Brightness, int]]
    ) -> Evidence:
        """The frame or pulse that began the flash."""
        registers = self._chip.registers
        if not changes:
            pins = [{r: s[at] for r, s in light.inputs.pins.items()} for light, at in sides]
            moved = (role for role in pins[0] if pins[0][role] != pins[1][role])
            pin = next(moved, self._chip.anchor).upper()
            return Evidence(flash.left, f"This pulse of {pin} does it.")
        # A latched value is written up to a period before it shows.
        span = flash.left - max(flash.period, _LONGEST_UPDATE), flash.peak_at + flash.period
        write = self._writes.origin(device, {at: new for at, (_, new) in changes.items()}, span)
        time, address = write or (flash.left, next(iter(changes)))
        old, new = map(registers.hex, changes[address])
        name = registers.name_at(address)
        if not write:
            return Evidence(time, f"{name} changes from {old} to {new} here, with no write to it.")
        also = f", one of {len(changes):,} registers that change" if len(changes) > 1 else ""
        return Evidence(time, f"This frame does it: it writes {new} over {old} in {name}{also}.")


def _changes(*sides: tuple[Brightness, int]) -> _Changes:
    """The registers that are known to differ between two moments."""
    old, new = (light.inputs.cells_at(moment) for light, moment in sides)
    places = np.flatnonzero((old ^ new) & (old & new) >> KNOWN_SHIFT).tolist()
    return {at: (old.item(at) & 0xFFFF, new.item(at) & 0xFFFF) for at in places}


def _course(name: str, flash: Flash, assumed: bool) -> Evidence:
    before, peak, after = (format_quantity(v, "%") for v in (flash.before, flash.peak, flash.after))
    extreme = "" if flash.level else "as little as " if flash.peak < flash.before else "as much as "
    text = (
        f"{name} goes from {before} of full brightness to {extreme}{peak} for "
        f"{format_duration(flash.end - flash.start)}, and then to {after}."
    )
    if assumed:
        text += " That counts a duty or current that is unknown, or on a slope, as full."
    return Evidence(flash.start, text)
