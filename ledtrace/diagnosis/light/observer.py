"""Follows the LEDs of one part while a pass goes through the capture, in flat memory."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from ...analysis.part_pass import PartPass
from ...board.part import Board
from ...model.events import Accesses, Block, Finding, Reset
from ...model.state import DeviceState, Snapshot, State
from ...units import format_duration
from ..conclusion import Conclusion
from .flashes import FlashDetector, Levels, Sample
from .flicker import Flicker
from .not_restored import NotRestored
from .pwm_cycles import ChangingCycles, Cycle
from .schedule import Look, Pace, Schedule

_LOOKS_AT_VIDEO = 32
"""After so many in a row with new values and no steady LED, the pace slows."""


class LightObserver:
    """Samples a part's LEDs, and looks for flashes and forgotten LEDs in the samples.

    Make it before the first chunk, show it the part's events, and then finish it.
    """

    def __init__(self, board: Board, part_pass: PartPass, most_states: int) -> None:
        self._most_states = most_states
        self._part_pass, part, timebase = part_pass, part_pass.part, board.capture.timebase
        self.at_reset = _state_at_reset(board, part_pass)
        self.states: list[State] = []
        """Spread evenly over the samples. Once finished, the last is at the end of the capture."""
        self._looks, self._keep_every = 0, 1
        self.brightest = np.zeros((0, len(self.at_reset.leds)))
        """The highest level of each LED in any sample, in a row for each device."""
        self._flicker, self._not_restored = (
            Flicker(part.chip),
            NotRestored(part.chip, self.at_reset),
        )
        self._detector: FlashDetector | None = None
        self._looks_at_video = 0
        self._unknown = np.empty(0, np.bool_)
        self._schedule = Schedule(part_pass.engine, part.chip, part.pins, timebase, self._on_look)
        self._dimming = part.chip.lines.get("dimming")
        if self._dimming:
            stage = ChangingCycles(self._dimming, timebase)
            part_pass.engine.tap(stage, partial(self._on_cycle, self._dimming))

    def see(self, event: Block | Accesses | Reset | Finding) -> None:
        if not isinstance(event, Finding):
            self._flicker.see(event)
        self._not_restored.see(event)

    def finish(self) -> None:
        final = self._part_pass.final_state()
        # The length of a chain may show only after some of the states were taken.
        count = len(final.devices)
        whole = (state for state in self.states if len(state.devices) >= count)
        self.states = [*(replace(s, devices=s.devices[:count]) for s in whole), final]
        self.brightest = _with_rows(self.brightest, count)
        if self._detector and not self._dimming and (flash := self._detector.reach(final.time)):
            self._flicker.add(flash)

    def flicker(self) -> Iterator[Conclusion]:
        return self._flicker.conclusions(self.states)

    def not_restored(self) -> Iterator[Conclusion]:
        return self._not_restored.conclusions(self.states)

    def blind_spots(self) -> Iterator[str]:
        if wait := self._schedule.longest_wait:
            yield (
                f"Flicker shorter than {format_duration(2 * wait)}: the bus is so busy that the "
                "LEDs were not sampled after every frame."
            )

    def _on_look(self, look: Look) -> Pace:
        self._keep_state(look.now)
        snapshots = self._snapshots(look.now)
        duties = np.concatenate([snapshot.duties for snapshot in snapshots])
        settings, currents = np.concatenate([snapshot.settings for snapshot in snapshots], axis=1)
        # A capture that starts mid-run may never show that a channel is on, or one of the two
        # factors of its brightness. A flash shows in the other one all the same.
        factors = np.stack((np.where(np.isnan(duties), settings, duties), currents))
        unknown = np.isnan(factors)
        levels = np.where(unknown, 1.0, factors).prod(axis=0)
        self.brightest = _with_rows(self.brightest, len(snapshots))
        lit = np.where(duties > 0, levels, 0.0).reshape(self.brightest.shape)
        np.maximum(self.brightest, lit, out=self.brightest)
        sample = Sample(look.since, look.now, look.period, levels, snapshots, look.pin)
        self._not_restored.feed(sample._replace(levels=np.where(unknown[0], np.nan, levels)))
        if unknown.shape == self._unknown.shape:
            levels[(unknown != self._unknown).any(axis=0) | look.toggling] = np.nan
        self._unknown = unknown
        if self._dimming:
            return Pace.USUAL
        earlier = self._detector.previous.snapshots if self._detector else ()
        detector = self._detect(sample)
        pairs = zip(earlier, snapshots, strict=False)
        video = detector.all_video and any((a.written != b.written).any() for a, b in pairs)
        self._looks_at_video = self._looks_at_video + 1 if video else 0
        if detector.just_began:
            return Pace.SOON
        return Pace.SLOW if self._looks_at_video >= _LOOKS_AT_VIDEO else Pace.USUAL

    def _on_cycle(self, role: str, cycle: Cycle) -> None:
        snapshots = self._snapshots(cycle.settled)
        following = np.concatenate([snapshot.duties != 0 for snapshot in snapshots])
        span, levels = (cycle.time, cycle.end), following * cycle.duty
        sample = Sample(*span, cycle.period, levels, snapshots, role, cycle.uncertainty)
        self._detect(sample._replace(gradual=cycle.gradual))

    def _detect(self, sample: Sample) -> FlashDetector:
        if not self._detector or len(self._detector.previous.levels) != len(sample.levels):
            self._detector = FlashDetector(sample)
        elif flash := self._detector.feed(sample):
            self._flicker.add(flash)
        return self._detector

    def _snapshots(self, now: float) -> list[Snapshot]:
        engine = self._part_pass.engine
        return list(islice(engine.snapshots(now), engine.devices))

    def _keep_state(self, now: float) -> None:
        if self._looks % self._keep_every == 0:
            self.states.append(self._part_pass.engine.state(now, self._part_pass.engine.devices))
        self._looks += 1
        if len(self.states) > self._most_states:
            del self.states[1::2]
            self._keep_every *= 2


def _with_rows(rows: Levels, count: int) -> Levels:
    """Cut or padded to `count` rows."""
    return rows[:count] if count <= len(rows) else np.pad(rows, ((0, count - len(rows)), (0, 0)))


def _state_at_reset(board: Board, part_pass: PartPass) -> DeviceState:
    settings = part_pass.part.settings
    options = {**settings.options, "start": "reset"}
    fresh = replace(part_pass.part, settings=replace(settings, options=options))
    return fresh.engine(board.capture.timebase).state(board.start, 1).devices[0]
