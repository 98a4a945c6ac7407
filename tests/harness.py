"""Runs the engine on a drawn timeline, with no file in between."""

from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from captures.generate.timeline import TICKS_PER_SECOND
from ledtrace.analysis.board_pass import BoardPass
from ledtrace.analysis.states import states_at
from ledtrace.board.catalogue import load_chip
from ledtrace.board.part import Board, Part
from ledtrace.board.settings import Settings
from ledtrace.model.events import Block, Transfer
from ledtrace.readers.capture import Capture
from ledtrace.signals.edges import Chunk, Timebase, Wave

ROOT = Path(__file__).parent.parent
CAPTURES = ROOT / "captures"


class DrawnCapture(Capture):
    """Exact, unless sampled at `rate`. `cuts` are fractions of its length at which chunks end."""

    format = "drawn"

    def __init__(self, timeline, *, rate=None, start=0.0, cuts=(), simulated=False):
        self._waves, self._last = timeline.waves(start, TICKS_PER_SECOND / rate if rate else 1)
        self.channels, self.notes, self._cuts = list(self._waves), [], cuts
        self.start = int(self._waves[self.channels[0]].ticks[0])
        self.timebase = (
            Timebase(1 / Fraction(rate), 1 / rate, "file")
            if rate
            else Timebase(Fraction(1, TICKS_PER_SECOND), 0.0, "simulator" if simulated else "file")
        )

    def chunks(self, channels):
        cuts = {self.start + int(cut * (self._last - self.start)) for cut in self._cuts}
        for after, until in pairwise([self.start - 1, *sorted(cuts | {self._last})]):
            waves = {}
            for name in channels:
                ticks, levels = self._waves[name]
                part = slice(*ticks.searchsorted((after, until), "right"))
                waves[name] = Wave(ticks[part], levels[part])
            yield Chunk(until, waves)


class Result:
    """`begin` is where the capture starts. Other keywords are the chip's options."""

    def __init__(
        self, chip, timeline, *, rate=None, begin=0.0, cuts=(), simulated=False, **options
    ):
        capture = DrawnCapture(timeline, rate=rate, start=begin, cuts=cuts, simulated=simulated)
        settings = Settings(options={key: str(value) for key, value in options.items()})
        self.chip = load_chip(chip)
        part = Part("part", self.chip, {role: role for role in capture.channels}, settings)
        self.setup = Board("drawn", capture, [part])
        board_pass = BoardPass(self.setup)
        self.events = [event for _, event in board_pass]
        (self.summary,) = board_pass.summary().parts
        self.findings = self.summary.findings
        self.rules = {found.rule for found in self.findings}
        self.unchecked = {entry.rule: entry.reason for entry in self.summary.unchecked}
        assert self.rules <= self.chip.rules.keys(), "the chip does not list a rule it fires"

    def finding(self, rule):
        (found,) = (found for found in self.findings if found.rule == rule)
        return found

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def accesses(self):
        """As (device, op, register, value)."""
        registers = self.chip.registers
        accesses = (access for block in self.of(Block) for access in block.accesses(registers))
        return [(a.device, a.op, a.register, a.value) for a in accesses]

    def device(self, number=1, at=None):
        return states_at(self.setup, at)[0].device(number)

    def transcript(self):
        """The events in a form that can be compared."""
        registers = self.chip.registers
        return [
            list(event.accesses(registers))
            if isinstance(event, Block)
            else (event.time, event.end, event.texts, event.labels)
            if isinstance(event, Transfer)
            else event
            for event in self.events
        ]
