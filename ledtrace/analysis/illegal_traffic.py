"""When most frames are illegal, the cause is the set-up, and is said once."""

import math

from ..board.part import Setup
from ..engine.chip import Chip
from ..engine.engine import Engine
from ..model.events import Finding, finding
from ..model.rules import SETUP_SUSPECT

_FEWEST_FRAMES = 4
_SYMPTOMS_OF_A_SWAP = "no-response", "cascade-corrupt"
"""These say what is broken, unless the two data lines have only been mixed up."""


class Storm:
    def __init__(self, chip: Chip) -> None:
        self._rules = chip.rules
        self._illegal_frames = 0
        self._first = self._last = -math.inf
        self._odd_reply: Finding | None = None

    def add(self, found: Finding) -> None:
        if found.symptom in _SYMPTOMS_OF_A_SWAP or self._rules[found.rule].crossed_lines:
            self._odd_reply = self._odd_reply or found
        elif self._rules[found.rule].malformed:
            if not self._illegal_frames:
                self._first = found.time
            self._illegal_frames += found.time > self._last
            self._last = max(self._last, found.end)

    def verdict(self, setup: Setup, engine: Engine) -> Finding | None:
        illegal = min(self._illegal_frames, engine.frames)
        stormy = illegal >= _FEWEST_FRAMES and 2 * illegal > engine.frames
        if not (stormy or self._odd_reply):
            return None
        from ..board.detect.suspicion import likely_cause, swapped_data

        if stormy:
            message = f"{illegal:,} of {engine.frames:,} frames are illegal. {likely_cause(setup)}"
            return finding(SETUP_SUSPECT, (self._first, self._last), message)
        if self._odd_reply and (message := swapped_data(setup)):
            return finding(SETUP_SUSPECT, (self._odd_reply.time, self._odd_reply.end), message)
        return None
