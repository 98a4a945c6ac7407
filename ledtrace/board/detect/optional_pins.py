"""The optional pins of a chip whose bus is known.

A wrong guess here makes false alarms, while a pin left out only leaves rules unchecked. So a
channel is taken only if it alone behaves like the pin, and the chip's model makes sense with it.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...buses.pins import Pin
from ...model import rules
from ...signals.edges import LOW, Ticks
from .excerpt import Excerpt, Trace
from .shapes import FEW_EDGES, echo_delay, follows
from .trial import Trial, try_wiring

_FEWEST_HSYNCS = 1000


class Auxiliaries:
    def __init__(self, trial: Trial, excerpt: Excerpt, options: Mapping[str, str]) -> None:
        self._trial, self._excerpt, self._options = trial, excerpt, options

    def assign(self, wanted: Sequence[Pin], free: Sequence[Trace]) -> Mapping[str, str]:
        """The trial's pins, and those of `wanted` that are found among the `free` channels."""
        tests: dict[str, Callable[[Pin, list[Trace]], list[Trace]]] = {
            "reply": self._replies,
            "reset": self._resets,
            "vsync": self._vsyncs,
            "hsync": self._hsyncs,
            "fault": self._fault_outputs,
        }
        for job, test in tests.items():
            for pin in (pin for pin in wanted if pin.job == job and self._trial.frames):
                left = [trace for trace in free if trace.name not in self._trial.pins.values()]
                if len(found := test(pin, left)) == 1:
                    self._trial = self._with(pin, found[0])
        return self._trial.pins

    def _replies(self, pin: Pin, free: list[Trace]) -> list[Trace]:
        clock, data = self._line("clock"), self._line("data")
        if not clock or not data:
            return []
        tolerated = 0.3 * self._trial.frames
        found = [
            trace
            for trace in free
            if not trace.free_running
            and follows(clock, trace)
            and self._objections(pin, trace, rules.CHIP_FAULT) <= tolerated
        ]
        # Of several outputs along a chain, the last device's is meant.
        delays = [echo_delay(clock, data, trace) or 0 for trace in found]
        return [trace for trace, delay in zip(found, delays, strict=True) if delay == max(delays)]

    def _resets(self, pin: Pin, free: list[Trace]) -> list[Trace]:
        starts = self._frame_starts()
        return [
            trace
            for trace in free
            if len(trace.edges) <= FEW_EDGES
            and (trace.rises[:1] < starts[0]).any()
            and trace.signal.level_at(starts).all()
            and not self._objections(pin, trace)
        ]

    def _vsyncs(self, pin: Pin, free: list[Trace]) -> list[Trace]:
        (limit,) = (x for x in self._trial.chip.all_limits if x.rule is rules.VSYNC_FREQUENCY)
        found = []
        excused: tuple[rules.Rule, ...]
        for trace in free:
            near = (limit.low or 0) / 2 <= trace.frequency <= 2 * (limit.high or np.inf)
            if not near or trace.regularity < 0.6:
                continue
            if self._paces_frames(trace):
                excused, tolerated = (limit.rule, rules.NEVER_LATCHED), (len(trace.rises) - 1) // 2
            else:
                excused, tolerated = (rules.NEVER_LATCHED,), 0
            found += [trace] if self._objections(pin, trace, *excused) <= tolerated else []
        return found

    def _hsyncs(self, pin: Pin, free: list[Trace]) -> list[Trace]:
        vsync = self._line("vsync")
        return [
            trace
            for trace in free
            if vsync
            and trace.free_running
            and trace.frequency >= _FEWEST_HSYNCS * vsync.frequency
            and not self._objections(pin, trace)
        ]

    def _fault_outputs(self, pin: Pin, free: list[Trace]) -> list[Trace]:
        """Only a fall that a status read explains tells it from any other line."""
        starts = self._frame_starts()
        faults = self._ticks(
            [f.time for f in self._trial.findings if f.rule == rules.CHIP_FAULT.id]
        )
        return [
            trace
            for trace in free
            if len(faults)
            and len(trace.edges) <= FEW_EDGES
            and (trace.signal.level_at(faults) == LOW).all()
            and trace.signal.level_at(starts[starts < faults[0]]).any()
        ]

    def _paces_frames(self, trace: Trace) -> bool:
        """Whether the first frame of a period mostly starts at the same point of it."""
        starts = self._frame_starts()
        following = starts.searchsorted(trace.rises)
        inside = following < len(starts)
        phases = (starts[following[inside]] - trace.rises[inside]) / trace.period
        phases = phases[phases < 1]
        return len(phases) >= 2 and bool(np.mean(np.abs(phases - np.median(phases)) < 0.05) >= 0.6)

    def _objections(self, pin: Pin, trace: Trace, *excused: rules.Rule) -> int:
        new = self._with(pin, trace).new_findings(self._trial)
        return new.total() - sum(new[rule.id] for rule in excused)

    def _with(self, pin: Pin, trace: Trace) -> Trial:
        pins = {**self._trial.pins, pin.role: trace.name}
        return try_wiring(self._trial.chip, pins, self._excerpt, self._options)

    def _line(self, job: str) -> Trace | None:
        roles = (pin.role for pin in self._trial.chip.pins if pin.job == job)
        return self._excerpt.traces.get(self._trial.pins.get(next(roles, ""), ""))

    def _frame_starts(self) -> Ticks:
        return self._ticks([transfer.time for transfer in self._trial.transfers])

    def _ticks(self, times: Sequence[float]) -> Ticks:
        return np.array([round(time / self._excerpt.timebase.tick) for time in times], np.int64)
