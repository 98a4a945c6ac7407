"""When most frames are illegal, the cause is the set-up, and is said once."""

import math

from .chips.chip import Chip
from .engine import Engine
from .events import Finding, finding
from .rules import SETUP_SUSPECT
from .setup import Setup

_FEWEST_FRAMES = 4


class Storm:
    def __init__(self, chip: Chip) -> None:
        self._malformed = {rule.id for rule in chip.rules.values() if rule.malformed}
        self._illegal_frames = 0
        self._first = self._last = -math.inf

    def add(self, found: Finding) -> None:
        # A finding with a symptom already says what is broken, such as a chip that is silent.
        if found.rule in self._malformed and not found._symptom:
            if not self._illegal_frames:
                self._first = found.time
            self._illegal_frames += found.time > self._last
            self._last = max(self._last, found.end)

    def verdict(self, setup: Setup, engine: Engine) -> Finding | None:
        illegal = min(self._illegal_frames, engine.frames)
        if illegal < _FEWEST_FRAMES or 2 * illegal <= engine.frames:
            return None
        from .detect.suspicion import likely_cause

        message = f"{illegal:,} of {engine.frames:,} frames are illegal. {likely_cause(setup)}"
        return finding(SETUP_SUSPECT, (self._first, self._last), message)
