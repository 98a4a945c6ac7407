"""Whether a part's traffic as a whole does not fit, which is then said once, with its cause."""

import math
from collections import Counter
from dataclasses import replace

from ..model import rules
from ..model.events import Finding, finding
from ..model.kinds import Cause

FEWEST_FRAMES = 4
NO_CAUSE = "No known mistake explains it. Check which channel is which pin, and the chip."


class Suspicion:
    def __init__(self) -> None:
        self.stuck = False
        """A line is stuck, which is cause enough."""
        self.examined = 0
        """The findings for which a cause was looked for."""
        self._illegal_frames = 0
        self._first, self._last = math.inf, -math.inf
        self._odd_reply = self._has_error = self._systematic = False
        self._explained: Counter[str] = Counter()
        self._causes: dict[str, Cause] = {}

    def count(self, found: Finding, about_the_reply: bool) -> None:
        self._odd_reply |= about_the_reply
        self._has_error |= found.severity == "error"
        self._illegal_frames += not about_the_reply and found.time > self._last
        self._first, self._last = min(self._first, found.time), max(self._last, found.end)

    def explain(self, cause: Cause, findings: int, sporadic: bool) -> None:
        self._explained[cause.id] += findings
        self._causes.setdefault(cause.id, cause)
        self._systematic |= not sporadic

    def verdict(self, frames: int) -> Finding | None:
        illegal, cause = min(self._illegal_frames, frames), self._main_cause()
        stormy = illegal >= FEWEST_FRAMES and 2 * illegal > frames
        # A mistake in every frame still leaves many of them legal, if a command is one byte.
        systematic = cause and self._systematic and (self._odd_reply or 10 * illegal >= frames)
        if not (stormy or systematic) or (self.stuck and not cause):
            return None
        extent = f"{illegal:,} of {frames:,} frames are illegal."
        extent = extent if illegal else "The chip's output does not fit its input."
        rule = rules.SETUP_SUSPECT if self._has_error else rules.TRAFFIC_LOST
        message = f"{extent} {cause.story if cause else NO_CAUSE}"
        return replace(finding(rule, (self._first, self._last), message), cause=cause)

    def _main_cause(self) -> Cause | None:
        for name, findings in self._explained.most_common(1):
            return self._causes[name] if 2 * findings >= self.examined else None
        return None
