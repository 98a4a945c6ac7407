"""The optional pins of a chip whose bus is known.

A wrong guess here makes false alarms, while a pin left out only leaves rules unchecked. So a
channel is taken only if it alone is tied to the traffic as the pin would be. Only a reset line
cannot prove itself so, and stays a guess.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...buses.pins import Pin
from ...model import rules
from ...model.events import Block, Command
from ...readers.capture import Capture
from ...signals.edges import LOW, Ticks
from .candidate import Candidate, doubtful_reset
from .excerpt import Trace
from .shapes import FEW_EDGES, could_carry_bits, echo_delay
from .wiring import Wiring

_FEWEST_HSYNCS = 1000
_SLOWEST_HSYNC = 50e3
_JITTER = 0.01
"""Of a VSYNC period. A timer that is not the firmware's drifts by more within a few periods."""


def could_be(wiring: Wiring, pin: Pin, trace: Trace) -> bool:
    """Whether a channel has the shape of a pin, so that it is worth offering to the user."""
    quiet, steady = len(trace.edges) <= FEW_EDGES, trace.regularity >= 0.6
    match pin.job:
        case "reply":
            clock, framing = wiring.line("clock"), wiring.line("framing").signal
            in_step = could_carry_bits(clock, trace)
            return in_step and bool(np.mean(framing.level_at(trace.edges) == LOW) >= 0.1)
        case "vsync":
            (limit,) = (x for x in wiring.chip.all_limits if x.rule is rules.VSYNC_FREQUENCY)
            near = (limit.low or 0) / 2 <= trace.frequency <= 2 * (limit.high or np.inf)
            return near and (steady or quiet)
        case "hsync":
            return steady and trace.frequency >= _SLOWEST_HSYNC and trace.free_running
        case "reset" | "fault":
            return quiet and bool(trace.signal.before or len(trace.edges)) and not steady
    return steady or (quiet and len(trace.edges) > 0)


def without_a_foreign_reset(wiring: Wiring, capture: Capture) -> Wiring:
    """A simulation's active-high `rst`, or the `en` of its SPI master, is not the chip's."""
    if not (role := doubtful_reset(wiring.candidate, capture)) or not wiring.trial.frames:
        return wiring
    line, clocks = wiring.trace(role), wiring.line("clock").rises
    released_by_falling = len(line.edges) and not line.signal.level_at(clocks).any()
    if not (released_by_falling or len(line.rises) >= max(FEW_EDGES, wiring.trial.frames)):
        return wiring
    pins = {other: channel for other, channel in wiring.candidate.pins.items() if other != role}
    return replace(wiring, candidate=replace(wiring.candidate, pins=pins))


def _is_square(trace: Trace) -> bool:
    return 0.4 < trace.duty < 0.6


def _is_answered(item: Block | Command) -> bool:
    return isinstance(item, Block) and item.op == "read" and item.values is not None


class OptionalPins:
    def __init__(self, wiring: Wiring) -> None:
        pins = wiring.candidate.pins
        self._wiring = replace(wiring, optional=pins.keys() - wiring.chip.required_roles)

    def assign(self, free: Sequence[str]) -> Candidate:
        """The candidate, with the pins that are found among the `free` channels."""
        tests: dict[str, Callable[[Pin, list[Trace]], list[Trace]]] = {
            "reply": self._replies,
            "reset": self._resets,
            "vsync": self._vsyncs,
            "hsync": self._hsyncs,
            "fault": self._fault_outputs,
        }
        given, guessed = self._wiring.candidate, set()
        wanted = [p for p in given.chip.pins if p.role not in {*given.pins, *given.settings.pins}]
        for job, test in tests.items():
            for pin in (pin for pin in wanted if pin.job == job):
                wiring, inverted = self._wiring, pin.role in given.settings.invert
                left = (c for c in free if c not in wiring.candidate.pins.values())
                traces = [wiring.excerpt.trace(channel, inverted) for channel in left]
                shaped = [trace for trace in traces if could_be(wiring, pin, trace)]
                if shaped and wiring.trial.frames and len(found := test(pin, shaped)) == 1:
                    self._wiring = wiring.having(pin.role, found[0].name)
                    guessed |= {pin.role} if job == "reset" else set()
        return replace(self._wiring.candidate, guessed=frozenset(guessed))

    def _replies(self, pin: Pin, free: list[Trace]) -> list[Trace]:
        trial, data = self._wiring.trial, self._wiring.line("data")
        clocks = self._ticks(np.concatenate([each.frame.clocks for each in trial.tried]))
        delays = {trace: echo_delay(clocks, data, trace) or 0 for trace in free}
        found = [trace for trace, delay in delays.items() if self._answers(pin, trace, delay > 0)]
        # Of several outputs along a chain, the last device's is meant.
        return [trace for trace in found if delays[trace] == max(delays[t] for t in found)]

    def _answers(self, pin: Pin, trace: Trace, echoes: bool) -> bool:
        """A chain proves its output by its echo. Another chip must speak in reads alone."""
        trial = self._wiring.having(pin.role, trace.name).trial
        answered = {each for each in trial.tried if any(map(_is_answered, each.said))}
        objections = self._objections(pin, trace, rules.CHIP_FAULT)
        if trial.chip.is_chained:
            # Another part's latch, in step with the data, passes for a faint echo.
            full = echoes and 3 * len(trace.edges) >= len(self._wiring.line("data").edges)
            return bool(echoes or answered) and objections <= (0.3 * trial.frames if full else 0)
        spoken = {each for each in trial.tried if set(each.frame.reply or b"") - {0x00, 0xFF}}
        return bool(spoken) and spoken <= answered and not objections

    def _resets(self, pin: Pin, free: list[Trace]) -> list[Trace]:
        starts = self._frame_starts()
        return [
            trace
            for trace in free
            if (trace.rises[:1] < starts[0]).any()
            and trace.signal.level_at(starts).all()
            and not self._objections(pin, trace)
        ]

    def _vsyncs(self, pin: Pin, free: list[Trace]) -> list[Trace]:
        found = []
        for trace in filter(self._paces_frames, free):
            # A heartbeat that the same timer drives is in step too, but is a square wave.
            tolerated = 0 if _is_square(trace) else (len(trace.rises) - 1) // 2
            if (
                self._objections(pin, trace, rules.VSYNC_FREQUENCY, rules.NEVER_LATCHED)
                <= tolerated
            ):
                found.append(trace)
        return [trace for trace in found if not _is_square(trace)] or [
            trace for trace in found if not self._objections(pin, trace)
        ]

    def _hsyncs(self, pin: Pin, free: list[Trace]) -> list[Trace]:
        roles = (p.role for p in self._wiring.chip.pins if p.job == "vsync")
        vsyncs = [self._wiring.trace(r) for r in roles if r in self._wiring.candidate.pins]
        return [
            trace
            for trace in free
            for vsync in vsyncs
            if trace.frequency >= _FEWEST_HSYNCS * vsync.frequency
            and not self._objections(pin, trace)
        ]

    def _fault_outputs(self, pin: Pin, free: list[Trace]) -> list[Trace]:
        """Only a fall that a status read explains tells it from any other line."""
        starts, findings = self._frame_starts(), self._wiring.trial.findings
        told = (
            f for f in findings if f.rule == rules.CHIP_FAULT.id or f.symptom == "unexpected-reset"
        )
        faults = self._ticks([found.time for found in told])
        return [
            trace
            for trace in free
            if len(faults)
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
        alike = (np.abs(phases - phases[:64, None]) < _JITTER / 2).sum(axis=1).max(initial=0)
        return trace.regularity >= 0.6 and alike >= max(2 + _is_square(trace), 0.5 * len(phases))

    def _objections(self, pin: Pin, trace: Trace, *excused: rules.Rule) -> int:
        new = self._wiring.having(pin.role, trace.name).trial.new_findings(self._wiring.trial)
        return new.total() - sum(new[rule.id] for rule in excused)

    def _frame_starts(self) -> Ticks:
        return self._ticks([each.frame.time for each in self._wiring.trial.tried])

    def _ticks(self, times: ArrayLike) -> Ticks:
        tick = float(self._wiring.excerpt.timebase.tick)
        return np.array(np.rint(np.asarray(times) / tick), np.int64)
