"""States at a bounded number of moments, chosen so that they miss little of what the LEDs do."""

import numpy as np

from ..board.part import Setup
from ..model.events import Block
from ..model.state import State
from .run import Run, Summary

_SPREAD = 32
_AFTER_WRITES = 32


class Moments:
    """Show it the blocks of one run. It then makes a second, since only that knows the end."""

    def __init__(self) -> None:
        self._write_ends: list[float] = []
        self._writes, self._keep_every = 0, 1

    def see(self, block: Block) -> None:
        if block.op != "write":
            return
        if self._writes % self._keep_every == 0:
            self._write_ends.append(block.frame.end)
        self._writes += 1
        if len(self._write_ends) > _AFTER_WRITES:
            del self._write_ends[1::2]
            self._keep_every *= 2

    def times(self, start: float, end: float) -> set[float]:
        """The probes of the second run. Its final state is the last of the moments."""
        return {*np.linspace(start, end, _SPREAD + 1)[:-1].tolist(), *self._write_ends}

    def states(self, setup: Setup, summary: Summary) -> list[State]:
        """In order of time, from the start of the capture to its end."""
        probes = self.times(summary.start, summary.end)
        run = Run(setup, narrating=False, probes=probes, devices=summary.devices)
        return [*run.states(), run.final_state()]
