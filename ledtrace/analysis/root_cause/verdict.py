"""Whether a part's traffic as a whole does not fit, which is then said once, with its cause."""

import math
from collections import Counter
from dataclasses import replace

from ...model import rules
from ...model.events import Finding, finding
from ...model.kinds import Cause

FEWEST_FRAMES = 4
NO_CAUSE = "No known mistake explains it. Check which channel is which pin, and the chip."


class Verdict:
    def __init__(self) -> None:
        self.stuck = False
        """A line is stuck, which is cause enough."""
        self.examined = 0
        """The findings for which a cause was looked for."""
        self._illegal_frames = self._odd_frames = 0
        self._last_illegal = -math.inf
        self._first, self._last = math.inf, -math.inf
        self._odd_reply = self._has_error = self._systematic = False
        self._explained: Counter[str] = Counter()
        self._causes: dict[str, Cause] = {}

    def count(self, found: Finding, *, illegal: bool, reply: bool) -> None:
        """A finding on a frame that is `illegal`, on the chip's `reply`, or on odd values."""
        self._odd_reply |= reply
        self._has_error |= found.severity == "error"
        self._odd_frames += not reply and found.time > self._last
        if illegal:
            self._illegal_frames += found.time > self._last_illegal
            self._last_illegal = max(self._last_illegal, found.end)
        self._first, self._last = min(self._first, found.time), max(self._last, found.end)

    def explain(self, cause: Cause, findings: int, sporadic: bool) -> None:
        self._explained[cause.id] += findings
        self._causes.setdefault(cause.id, cause)
        self._systematic |= not sporadic

    def verdict(self, frames: int) -> Finding | None:
        illegal, cause = min(self._illegal_frames, frames), self._main_cause()
        odd = min(self._odd_frames, frames)
        stormy = illegal >= FEWEST_FRAMES and 2 * illegal > frames
        # A mistake in every frame still leaves many of them legal, if a command is one byte.
        systematic = cause and self._systematic and (self._odd_reply or 10 * odd >= frames)
        if not (stormy or systematic) or (self.stuck and not cause):
            return None
        what = "are illegal" if illegal else "set unused bits"
        extent = f"{illegal or odd:,} of {frames:,} frames {what}."
        extent = extent if odd else "The chip's output does not fit its input."
        rule = rules.SETUP_SUSPECT if self._has_error else rules.TRAFFIC_LOST
        message = extent if cause else f"{extent} {NO_CAUSE}"
        return replace(finding(rule, (self._first, self._last), message), cause=cause)

    def _main_cause(self) -> Cause | None:
        for name, findings in self._explained.most_common(1):
            return self._causes[name] if 2 * findings >= self.examined else None
        return None
