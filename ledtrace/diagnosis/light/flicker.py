"""The `flicker` conclusion: flashes by LED, without deliberate blinking, and what did each."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, repeat

import numpy as np

from ...engine.chip import Chip
from ...model.events import Accesses, Block, Reset, Span
from ...model.state import State, any_lit
from ...units import format_duration, format_quantity, plural
from ..conclusion import Conclusion, Evidence, conclude
from .flashes import Flash

_MOST_LEDS, _MOST_SPANS, _MOST_TOLD = 16, 20, 2
_EVENTS_KEPT = 0.25
"""For how long: more than from a write until its flash is confirmed."""
_LONGEST_FRAME = 2e-3
_LONG = 20e-3
"""A flash of this length could be meant to be seen."""
_DARK = 0.02
"""Of a flash's brightness. An LED whose current is set to 0 still has a trickle."""
_REGULAR = 0.1
"""By how much the intervals of a blinking LED may differ."""


Write = Block | Accesses


class _Told:
    """A flash that the evidence tells of, and the search for the write or the reset behind it."""

    def __init__(self, chip: Chip, flash: Flash, device: int, led: int) -> None:
        self.flash, self.device, self.led = flash, device, led
        samples = flash.before, flash.during, flash.after
        before, during, after = (sample.snapshots[device - 1].effective for sample in samples)
        differing = (before != during) & (before >= 0) & (during >= 0)
        # Registers that carry video differ too, but do not return.
        if (returning := differing & (before == after)).any():
            differing = returning
        addresses = [register.address for register in chip.registers]
        self.words = {
            addresses[place]: (before.item(place), during.item(place))
            for place in np.flatnonzero(differing).tolist()
        }
        """By address, the value before and during the flash."""
        self.write: tuple[float, int] | None = None
        """The time of the frame, and the address."""
        self.reset: Reset | None = None

    def consider(self, event: Write | Reset) -> None:
        """Take the event as the origin if it fits. Of several, the first is the one."""
        if isinstance(event, Reset):
            inside = self.flash.before.end <= event.time <= self.flash.during.end
            if inside and event.device in (None, self.device):
                self.reset = event
            return
        before = self.flash.before
        # A latched value is written a period before it shows, and one that ramps shows late.
        earliest = before.time - max(before.period, _LONGEST_FRAME)
        for time, address, value in _words(event, self.device):
            fits = self.words.get(address, (-1, -1))[1] == value
            if fits and not self.write and earliest <= time <= self.flash.during.end:
                self.write = time, address


def _words(event: Write, device: int) -> Iterable[tuple[float, int, int]]:
    """The frame's time, the address and the value of each word that is written to `device`."""
    if isinstance(event, Accesses):
        own = event.rows(~event.reads & np.isin(event.devices, (0, device)))
        return zip(own.times.tolist(), own.addresses.tolist(), own.values.tolist(), strict=True)
    if event.device not in (None, device) or event.values is None:
        return ()
    return zip(repeat(event.frame.time), count(event.address), event.values.tolist())


@dataclass
class _Flashes:
    """All those whose first LED is the same."""

    others: int = 0
    count: int = 0
    spans: list[Span] = field(default_factory=list)
    told: list[_Told] = field(default_factory=list)
    last: float = 0.0
    could_be_meant: bool = True

    @property
    def blinking(self) -> bool:
        intervals = np.diff([start for start, _ in self.spans])
        # A double flash, as of a beacon, has two intervals that take turns.
        regular = np.allclose(intervals[2:], intervals[:-2], _REGULAR, 0)
        if len(intervals) < 4:
            regular = np.allclose(intervals[1:], intervals[:-1], _REGULAR, 0)
        return self.could_be_meant and len(intervals) > 0 and regular


class Flicker:
    """Takes the flashes of one part, and its writes and resets."""

    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        self._by_led: dict[tuple[int, int], _Flashes] = {}
        self._recent: deque[tuple[float, Write | Reset]] = deque()
        self._unexplained: list[_Told] = []
        """The events of a chunk come after its samples, so they may still be to come."""

    def see(self, event: Write | Reset) -> None:
        if isinstance(event, Block) and (event.op == "read" or event.dropped):
            return
        end = event.frame.end if isinstance(event, Block) else event.end
        self._recent.append((end, event))
        while self._recent[0][0] < end - _EVENTS_KEPT:
            self._recent.popleft()
        for told in self._unexplained:
            if end > told.flash.during.time - _EVENTS_KEPT:
                told.consider(event)
        if self._unexplained and end > self._unexplained[0].flash.after.end:
            del self._unexplained[0]

    def add(self, flash: Flash) -> None:
        from_dark = bool((flash.before.levels < _DARK * flash.peaks)[flash.leds].all())
        long = not flash.before.period and flash.duration >= _LONG
        if from_dark and long:  # a blink of an indicator
            return
        devices, leds = np.divmod(flash.leds, len(flash.before.snapshots[0].duties))
        for index, first, many in zip(*np.unique(devices, True, False, True), strict=True):
            key = int(index) + 1, leds.item(first)
            if key not in self._by_led and len(self._by_led) >= _MOST_LEDS:
                continue
            flashes = self._by_led.setdefault(key, _Flashes())
            flashes.others = max(flashes.others, int(many) - 1)
            flashes.count, flashes.last = flashes.count + 1, flash.during.time
            flashes.could_be_meant &= from_dark or long
            if len(flashes.spans) < _MOST_SPANS:
                flashes.spans.append((flash.during.time, flash.after.time))
            if len(flashes.told) < _MOST_TOLD:
                flashes.told.append(told := _Told(self._chip, flash, *key))
                self._unexplained.append(told)
                for _, event in self._recent:
                    told.consider(event)

    def conclusions(self, states: Sequence[State]) -> Iterator[Conclusion]:
        """Yield a conclusion for each set of LEDs that flash alike.

        `states` are spread over the capture, and the last is at its end.
        """
        final = states[-1]
        for (device, led), flashes in self._by_led.items():
            if flashes.blinking or device > len(final.devices):
                continue
            if flashes.count == 1 and _only_light(flashes.told[0].flash, states):
                continue
            name = final.device(device).leds[led].name
            evidence = [line for told in flashes.told for line in self._evidence(told, name)]
            if flashes.count > _MOST_TOLD:
                evidence.append(Evidence(flashes.last, f"The last of {flashes.count:,} flashes."))
            others = flashes.others
            claim = f"and {plural(others, 'other LED')} flicker" if others else "flickers"
            conclusion = conclude("flicker", evidence, device, name)
            yield replace(conclusion, message=f"{name} {claim}.", spans=flashes.spans)

    def _evidence(self, told: _Told, name: str) -> Iterator[Evidence]:
        flash, duties = told.flash, told.flash.before.snapshots[told.device - 1].duties
        place = (told.device - 1) * len(duties) + told.led
        before, during, after = (
            format_quantity(levels.item(place), "%")
            for levels in (flash.before.levels, flash.peaks, flash.after.levels)
        )
        text = (
            f"{name} goes from {before} of full brightness to {during} for "
            f"{format_duration(flash.duration)}, and then to {after}."
        )
        if np.isnan(duties[told.led]):
            text += " That takes the settings which the capture does not show as fully on."
        yield Evidence(flash.during.time, text)
        yield self._origin(told)

    def _origin(self, told: _Told) -> Evidence:
        """The reset, frame or pulse that began the flash."""
        flash, registers = told.flash, self._chip.registers
        if told.reset:
            return Evidence(told.reset.time, f"A reset does it: {told.reset.cause}.")
        if not told.words:
            pin = (flash.during.pin or self._chip.anchor).upper()
            return Evidence(flash.during.time, f"This pulse of {pin} does it.")
        time, address = told.write or (flash.during.time, next(iter(told.words)))
        old, new = map(registers.hex, told.words[address])
        more = len(told.words) - 1
        also = f", and changes {plural(more, 'more register')}" if more else ""
        name = registers.name_at(address)
        if not told.write:
            return Evidence(time, f"{name} changes from {old} to {new} here, with no write to it.")
        return Evidence(time, f"This frame does it: it writes {new} over {old} in {name}{also}.")


def _only_light(flash: Flash, states: Sequence[State]) -> bool:
    """Whether the part is dark but for this flash, which is then all that it was asked to show."""
    others = (state for state in states if not flash.during.time <= state.time <= flash.after.time)
    dark_before = not (flash.before.levels > 0).any()
    return dark_before and not any(any_lit(*state.devices) for state in others)
