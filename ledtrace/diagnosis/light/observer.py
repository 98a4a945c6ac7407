"""Follows the LEDs of one part while a pass goes through the capture, in flat memory."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...analysis.part_pass import PartPass
from ...board.part import Board
from ...model.state import DeviceState, State
from ...model.timing import Floats
from ...signals.two_level import Window
from ..conclusion import Conclusion
from .brightness import Brightness
from .dark_leds import in_reset
from .flicker import Flicker
from .held_off import HeldOff
from .not_restored import NotRestored
from .states import StateKeeper
from .writes import Writes

_BATCH, _JUDGED_EVERY = 0.1, 0.5
"""How much of the capture's time is gathered, at least, before the light is worked out; and before
it is searched for flashes."""


class LightObserver:
    """Records a part's light, and hands it to those that look for faults in it.

    Make it before the first chunk, show it the part's events, and then finish it.
    """

    def __init__(self, board: Board, part_pass: PartPass, most_states: int) -> None:
        self._engine, self._chip = part_pass.engine, part_pass.part.chip
        timebase = board.capture.timebase
        self.at_reset = _state_at_reset(board, part_pass)
        self.states: list[State] = []
        """Once finished: some from all over the capture, and the last at its end."""
        self.brightest: Floats = np.zeros((0, len(self.at_reset.leds)))
        """The highest level of each LED at any time, in a row for each device."""
        self._writes = Writes(self._chip)
        self.see = self._writes.see
        self._flicker = Flicker(self._chip, self._writes, timebase.uncertainty)
        self._devices: dict[int, tuple[NotRestored, HeldOff]] = {}
        self._taken_at = self._judged_at = board.start
        self._engine.tap(self, lambda nothing: None)
        self._recorder = self._engine.record_light()
        self._keeper = StateKeeper(part_pass, timebase, most_states)

    def feed(self, window: Window) -> tuple[()]:
        """Take the light of the earlier windows, whose events have all been seen by now."""
        if self._engine.now >= self._taken_at + _BATCH:
            self._take(ended=False)
        return ()

    def finish(self) -> None:
        self._take(ended=True)
        self.states = self._keeper.finish()
        self.brightest = _with_rows(self.brightest, len(self.states[-1].devices))

    def flicker(self) -> Iterator[Conclusion]:
        return self._flicker.conclusions(self.states)

    def lost_writes(self) -> Iterator[Conclusion]:
        """Yield the conclusions about settings and brightness that do not reach the LEDs."""
        yield from self._writes.dropped()
        end = self.states[-1].time
        for last in self.states[-1].devices:
            number = last.device
            awake = [state for state in self.states if not in_reset(state.device(number))]
            if awake and number in self._devices:
                not_restored, held_off = self._devices[number]
                if found := not_restored.conclusion(awake[-1].device(number), awake[-1].time):
                    yield found
                else:
                    yield from held_off.conclusions(number, self._chip.leds.names, end)
                    yield from self._writes.in_part(last)

    def _take(self, ended: bool) -> None:
        self._taken_at = self._engine.now
        self._writes.settle(self._flicker.needs_since)
        until, recordings = self._recorder.take(self._engine.now, ended)
        for recording in recordings:
            light, device = Brightness(recording, len(self.at_reset.leds)), recording.device
            if device not in self._devices:
                not_restored = NotRestored(self._chip, light, self._writes, self.at_reset)
                self._devices[device] = not_restored, HeldOff(light)
                self.brightest = _with_rows(self.brightest, max(self._devices))
            not_restored, held_off = self._devices[device]
            not_restored.feed(light, until)
            held_off.feed(light)
            self._flicker.feed(light)
            self.brightest[device - 1] = np.maximum(self.brightest[device - 1], light.brightest)
        if ended or until >= self._judged_at + _JUDGED_EVERY:
            self._judged_at = until
            self._flicker.judge(until, ended)


def _with_rows(rows: Floats, count: int) -> Floats:
    """Cut or padded to `count` rows."""
    return rows[:count] if count <= len(rows) else np.pad(rows, ((0, count - len(rows)), (0, 0)))


def _state_at_reset(board: Board, part_pass: PartPass) -> DeviceState:
    settings = part_pass.part.settings
    options = {**settings.options, "start": "reset"}
    fresh = replace(part_pass.part, settings=replace(settings, options=options))
    return fresh.engine(board.capture.timebase).state(board.start, 1).devices[0]
