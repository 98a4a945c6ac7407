"""Decides whether a part's traffic as a whole does not fit, which is then said once."""

import math
from collections import Counter
from dataclasses import replace

from ...model import rules
from ...model.events import Finding, finding
from ...model.kinds import Cause

FEWEST_FRAMES = 4
WRONG_PINS = "wrong-pins"
"""The symptom of signals that are no frames at all. Nothing else casts doubt on the probes."""


class Verdict:
    """Counts the findings on a part's frames, and what the searches for their cause have shown."""

    def __init__(self) -> None:
        self.has_lower_cause = False
        """A line is stuck or the chain is too long, which is cause enough."""
        self.searched = self.unsound = 0
        """The findings whose cause was looked for, and those that a lower layer accounts for."""
        self.evidence: tuple[tuple[float, str], ...] = ()
        """The first illegal frame that has no cause, and a legal one like it."""
        self.any_legal = self.any_framed = False
        """Whether a searched piece had a legal frame, and frames of regular lengths."""
        self._illegal_frames = self._odd_frames = 0
        self._last_illegal = -math.inf
        self._first, self._last = math.inf, -math.inf
        self._odd_reply = self._has_error = self._pervasive = False
        self._explained: Counter[str] = Counter()
        self._causes: dict[str, Cause] = {}

    def note(self, found: Finding, *, reply: bool) -> None:
        """Take note of a finding on a frame, or on the chip's `reply`."""
        self._odd_reply |= reply
        self._has_error |= found.severity == "error"

    def count(self, time: float, end: float, illegal: bool, reply: bool) -> None:
        """Count the frame of such a finding, which may be `illegal` or only have odd values."""
        if time > self._last and not reply:
            self._odd_frames += 1
        if illegal and end > self._last_illegal:
            self._illegal_frames += time > self._last_illegal
            self._last_illegal = end
        if time < self._first:
            self._first = time
        if end > self._last:
            self._last = end

    def explain(self, cause: Cause, findings: int, pervasive: bool) -> None:
        """Count `findings` as having a cause, which is `pervasive` if it is in most frames."""
        self._explained[cause.id] += findings
        self._causes.setdefault(cause.id, cause)
        self._pervasive |= pervasive

    def finding(self, frames: int) -> Finding | None:
        """Return the verdict on a capture of so many frames, if it needs one."""
        illegal, odd = min(self._illegal_frames, frames), min(self._odd_frames, frames)
        mostly_illegal = illegal >= FEWEST_FRAMES and 2 * illegal > frames
        what = "are illegal" if illegal else "have bits that the chip does not use"
        extent = f"{illegal or odd:,} of {frames:,} frames {what}."
        extent = extent if odd else "The chip's output does not fit its input."
        span = self._first, self._last
        if self._causes and not self._has_error:  # a named cause fails the check
            return replace(finding(rules.TRAFFIC_LOST, span, extent), cause=self._cause(share=0))
        if cause := self._cause(share=0.5):
            # A mistake in every frame still leaves many of them legal, if a command is one byte.
            widespread = self._pervasive and (self._odd_reply or 10 * odd >= frames)
            verdict = replace(finding(rules.SETUP_SUSPECT, span, extent), cause=cause)
            return verdict if mostly_illegal or widespread else None
        if not mostly_illegal or self.has_lower_cause or 2 * self.unsound > self.searched:
            return None
        symptom = None if self.any_legal or self.any_framed else WRONG_PINS
        message = f"{extent} {self._culprit()}"
        verdict = finding(rules.SETUP_SUSPECT, span, message, symptom=symptom)
        return replace(verdict, evidence=self.evidence)

    def _cause(self, share: float) -> Cause | None:
        """Return the most frequent cause, if it explains that `share` of what was searched."""
        for name, findings in self._explained.most_common(1):
            return self._causes[name] if findings >= share * self.searched else None
        return None

    def _culprit(self) -> str:
        if not (self.any_legal or self.any_framed):
            return "Their lengths follow no pattern, so check which channel is on which pin."
        text = "No single mistake explains them. The signals are sound, so it is the firmware."
        return text if self.any_legal else f"{text} Check also that it is written for this chip."
