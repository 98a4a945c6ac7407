"""Which findings are evidence, and which may only follow from a fault in a lower layer.

A fault of the capture, the signals or the sharing of the bus disturbs the frames that it touches.
A fault of the chip's output disturbs only what is read in them. A finding is believed if it does
not rest on what is disturbed, or if it also occurs in a frame that is not.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from math import inf
from typing import Literal, NamedTuple

from ..engine.chip import Chip
from ..model import rules
from ..model.events import Block, Finding, Span
from ..model.kinds import Layer

_Channel = Literal["input", "output", "other"]
"""The lines that carry frames to the chip, those that carry its answers, and the other pins."""

VERDICTS = rules.SETUP_SUSPECT.id, rules.TRAFFIC_LOST.id
"""The rules that judge a part's traffic as a whole."""
_OF_THE_OUTPUT = "no-response", "output-late", "cascade-corrupt"
_BY_JOB: dict[str, _Channel] = {
    "select": "input",
    "latch": "input",
    "clock": "input",
    "data": "input",
    "reply": "output",
}
_RESTS_ON: dict[str, set[_Channel]] = {
    "access": {"input"},
    "bus-timing": {"input"},
    "fault": {"input", "output"},
}
"""By a finding's category. The times of frames, pulses and resets do not rest on the bits."""
_MOST_SPANS = 512
_OCCURRENCES_KEPT = 8


class _Disturbance(NamedTuple):
    kind: str
    channel: _Channel


def kind_of(chip: Chip, found: Finding) -> str | None:
    """The kind of conclusion that a finding is evidence for, if any."""
    if found.cause or found.rule in VERDICTS:
        return "wrong-setup"
    if found.severity == "info" or found.tried:
        return None
    if found.symptom:
        return found.symptom
    if chip.rules[found.rule].malformed:
        return "illegal-frames"
    return "out-of-spec" if found.severity == "error" else None


class Layers:
    """Takes each block and finding of one part, and then judges its merged findings."""

    def __init__(self, chip: Chip) -> None:
        self._chip, self._ranks = chip, list(chip.kinds)
        self._channels = {pin.role: _BY_JOB.get(pin.job, "other") for pin in chip.pins}
        self._disturbed: dict[_Disturbance, list[Span]] = defaultdict(list)
        self._first: dict[object, list[Span]] = defaultdict(list)
        self._last: dict[object, deque[Span]] = defaultdict(lambda: deque(maxlen=_OCCURRENCES_KEPT))
        """The first and the last few frames in which each finding occurs."""
        self._frame: Span = (-inf, -inf)

    def see(self, event: Block | Finding) -> None:
        if isinstance(event, Block):
            # A fault anywhere in a frame puts all of it in doubt.
            self._frame = event.frame.time, event.frame.end
            for spans in self._disturbed.values():
                spans[-1] = self._widened(spans[-1])
            return
        span = self._widened((event.time, event.end))
        first = self._first[event.repeat_key]
        (first if len(first) < _OCCURRENCES_KEPT else self._last[event.repeat_key]).append(span)
        if disturbance := self._disturbance(event):
            if event.rule == rules.LINE_STUCK.id:  # it is reported once, however long it lasts
                span = span[0], inf
            spans = self._disturbed[disturbance]
            if len(spans) == _MOST_SPANS:  # from here on, the gaps count as disturbed too
                last = spans.pop()
                span = min(last[0], span[0]), max(last[1], span[1])
            spans.append(span)

    def explanation(self, found: Finding, findings: Sequence[Finding]) -> str | None:
        """The kind of the lower fault that `found` may follow from, or None if it is believed."""
        kind = kind_of(self._chip, found)
        if kind in (None, "wrong-setup"):
            return None
        verdict = next((each for each in findings if each.rule in VERDICTS), None)
        if verdict and self._follows_from(verdict, found):
            return "wrong-setup"
        rests_on = self._rests_on(found)
        lower = [
            disturbance
            for disturbance in self._disturbed
            if disturbance.channel in rests_on and self._outranks(disturbance.kind, kind)
        ]
        spans = [*self._first[found.repeat_key], *self._last[found.repeat_key]]
        if kind == "register-corrupt":  # it also rests on the write, however long ago that was
            spans = [(-inf, end) for _, end in spans]
        touching = [self._touching(lower, span) for span in spans]
        return touching[0] if touching and all(touching) else None

    def disturbs(self, span: Span, *, any_pin: bool = False) -> bool:
        """Whether the chip may have taken other frames, or pulses, than the model did in `span`."""
        channels = ("input", "other") if any_pin else ("input",)
        return bool(self._touching([d for d in self._disturbed if d.channel in channels], span))

    def _widened(self, span: Span) -> Span:
        """The latest frame if it holds `span`, and otherwise `span`."""
        return self._frame if self._frame[0] <= span[0] and span[1] <= self._frame[1] else span

    def _disturbance(self, found: Finding) -> _Disturbance | None:
        kind = kind_of(self._chip, found)
        if kind in _OF_THE_OUTPUT:
            return _Disturbance(kind, "output")
        if kind == "signal-noise":
            return _Disturbance(kind, self._channels.get((found.subject or "").lower(), "input"))
        if kind and (found.cause or self._chip.kinds[kind].layer <= Layer.SHARING):
            return _Disturbance(kind, "input")
        return None

    def _rests_on(self, found: Finding) -> set[_Channel]:
        if self._chip.rules[found.rule].of_pins:
            return set()
        if found.symptom in _OF_THE_OUTPUT:
            return {"input", "output"}
        return _RESTS_ON.get(found.category, set())

    def _outranks(self, lower: str, kind: str) -> bool:
        # A mistake that is proven by undoing it also explains an output that looks broken.
        return lower == "wrong-setup" or self._ranks.index(lower) < self._ranks.index(kind)

    def _follows_from(self, verdict: Finding, found: Finding) -> bool:
        """Whether a finding is only a consequence of traffic that does not fit as a whole."""
        wiring_is_right = verdict.symptom != "wrong-pins" and (
            verdict.cause is None or verdict.cause.points_at == "firmware"
        )
        if disturbance := self._disturbance(found):
            return disturbance.channel == "output" and bool(verdict.cause or not wiring_is_right)
        return not (self._chip.rules[found.rule].of_pins and wiring_is_right)

    def _touching(self, disturbances: Sequence[_Disturbance], span: Span) -> str | None:
        """The lowest kind among those that overlap `span`."""
        kinds = (
            disturbance.kind
            for disturbance in disturbances
            if any(a <= span[1] and span[0] <= b for a, b in self._disturbed[disturbance])
        )
        return min(kinds, key=self._ranks.index, default=None)
