"""What is kept of one capture for comparing it with another. Its size is bounded."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from ...analysis.board_pass import BoardPass
from ...analysis.part_pass import PartPass
from ...analysis.period_statistics import Distribution
from ...analysis.summary import PartSummary, Summary
from ...board.part import Board
from ...board.settings import addresses_matching
from ...model.events import Block, Command, Event, Period, Reset, Stretch, Sync, Transfer
from ...model.state import Darkness, State, any_lit
from ..diagnoser import PartDiagnoser

_MOST_STEPS = 20_000
_MOST_SAMPLES = 1000
_MOST_STATES = 64
_VALUES_OF_A_SETTING = 3
"""A register that is given more values than this is animated: picture, not setting."""


class Step(NamedTuple):
    """A write, or with no value a command."""

    device: int | None
    address: int
    value: int | None
    name: str


@dataclass
class Steps:
    """The different steps since a reset, or since the capture began, each at its first time."""

    from_reset: bool
    times: dict[Step, float] = field(default_factory=dict)

    @property
    def origin(self) -> float:
        return next(iter(self.times.values()), np.inf)


class Profile:
    """What one part did in a capture. Show it the events, then close it."""

    def __init__(self, board: Board, part_pass: PartPass) -> None:
        self.chip, self.timebase = part_pass.part.chip, board.capture.timebase
        self.name = board.path
        """What messages call the capture."""
        self.ignored = addresses_matching(part_pass.part.settings.ignore_register, self.chip)
        self.values: dict[tuple[int | None, int], dict[int, float]] = defaultdict(dict)
        """By device and address: the values written, and when each first was."""
        self._sequences = [Steps(from_reset=False)]
        self._steps = 0
        self._samples: dict[str, list[float]] = defaultdict(list)
        self._last_sync: float | None = None
        self.slack = Distribution()
        """Of the periods that write about as much as any."""
        self._most_written = 0
        self._picture = np.isin(np.arange(self.chip.registers.size + 1), list(self.chip.picture))
        self._diagnoser = PartDiagnoser(board, part_pass, _MOST_STATES)

    def close(self, summary: PartSummary) -> None:
        self.summary, self.conclusions = summary, self._diagnoser.conclude(summary)
        self.states = self._diagnoser.light.states
        self._lit = [state for state in self.states if any_lit(*state.devices)]

    @property
    def operating(self) -> State:
        """The state in which the unit does its work: after start-up, and before any shutdown."""
        awake = [s for s in self.states if s.devices[0].leds[0].dark is not Darkness.HELD_IN_RESET]
        return (self._lit or awake or self.states)[-1]

    @property
    def first_light(self) -> float:
        return self._lit[0].time if self._lit else np.inf

    @property
    def start_up(self) -> Steps:
        """The steps from the last reset before the LEDs light, or else from the first reset."""
        after_reset = [sequence for sequence in self._sequences if sequence.from_reset]
        busy = [sequence for sequence in after_reset if sequence.times]
        early = [sequence for sequence in busy if sequence.origin <= self.first_light]
        return (early[-1:] or busy or after_reset or self._sequences)[0]

    @property
    def mean_duty(self) -> float | None:
        """The mean duty of all LEDs, over the states in which any is lit."""
        leds = (
            led for state in self._lit or self.states[-1:] for d in state.devices for led in d.leds
        )
        duties = [led.duty for led in leds if led.duty is not None]
        return fmean(duties) if duties else None

    @property
    def animated(self) -> set[int]:
        """The addresses that get too many different values to be settings."""
        return {key[1] for key, values in self.values.items() if len(values) > _VALUES_OF_A_SETTING}

    @property
    def timing(self) -> dict[str, float]:
        """The median of each time that is measured, in seconds."""
        return {what: median(samples) for what, samples in self._samples.items()}

    def see(self, event: Event) -> None:
        self._diagnoser.see(event)
        match event:
            case Block(op="write", values=np.ndarray()):
                self._see_write(event)
            case Command():
                self._step(Step(event.device, event.code, None, event.name), event.end)
            case Reset() if self._steps < _MOST_STEPS:
                self._last_sync = None
                self._steps += 1
                self._sequences.append(Steps(from_reset=True))
            case Transfer() if event.frame.bits >= 8:
                clocks = event.frame.clocks
                self._sample("clock", (clocks.item(7) - clocks.item(0)) / 7)
            case Sync():
                if self._last_sync is not None:
                    self._sample("vsync", event.time - self._last_sync)
                self._last_sync = event.time
            case Period(slack=float()):
                self._see_period(event)
            case Stretch(values={"frequency_hz": float(frequency)}):
                self._sample("pwm", 1 / frequency)

    def _see_period(self, period: Period) -> None:
        # A setting that is written once may come at any time, and says nothing of the refreshes.
        if period.written > 2 * self._most_written:
            self.slack = Distribution()
        self._most_written = max(self._most_written, period.written)
        if 2 * period.written >= self._most_written:
            self.slack.add(period.slack, period.time)

    def _see_write(self, block: Block) -> None:
        picture = self._picture.take(block.address + np.arange(block.count), mode="clip")
        if picture.sum() == len(self.chip.picture) > 0:
            self._sample("refresh", block.frame.end - block.frame.time)
        for address, value in _words(block, np.flatnonzero(~picture).tolist()):
            values = self.values[block.device, address]
            if len(values) <= _VALUES_OF_A_SETTING:
                values.setdefault(value, block.frame.end)
                name = self.chip.registers.name_at(address)
                self._step(Step(block.device, address, value, name), block.frame.end)

    def _step(self, step: Step, time: float) -> None:
        times = self._sequences[-1].times
        if step not in times and self._steps < _MOST_STEPS:
            self._steps += 1
            times[step] = time

    def _sample(self, what: str, seconds: float) -> None:
        if not self.timebase.decoded and len(self._samples[what]) < _MOST_SAMPLES:
            self._samples[what].append(seconds)


class Unit(NamedTuple):
    """One of the two boards that are compared."""

    summary: Summary
    profiles: list[Profile]


def profile(board: Board) -> Unit:
    """Read a capture once, for comparing it."""
    board_pass = BoardPass(board)
    profiles = {own.part: Profile(board, own) for own in board_pass.parts}
    for part, event in board_pass:
        profiles[part].see(event)
    unit = Unit(board_pass.summary(), list(profiles.values()))
    for each, summary in zip(unit.profiles, unit.summary.parts, strict=True):
        each.close(summary)
    return unit


def _words(block: Block, indices: list[int]) -> Iterator[tuple[int, int]]:
    assert block.values is not None
    return ((block.address + index, block.values.item(index)) for index in indices)
