"""The optional pins of a chip whose bus is known.

A wrong guess here makes false alarms, while a pin left out only leaves rules unchecked. So a
channel is taken only if it alone is tied to the traffic as the pin would be. Only a reset line
cannot prove itself so, and stays a guess. The very fault may break that tie, so a channel that only
has a missing pin's shape is tried beside the part.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...buses.pins import Pin
from ...model import rules
from ...model.events import Block, Command
from ...readers.capture import Capture
from ...signals.edges import LOW, Ticks
from ..trial import Trial
from .candidate import doubtful_reset
from .excerpt import Excerpt, Trace
from .names import Names, is_unnamed
from .shapes import FEW_EDGES, could_carry_bits, echo_delay
from .wiring import Wiring

_FEWEST_HSYNCS = 1000
_SLOWEST_HSYNC = 50e3
_MOST_TRIED = 4
"""Each runs the model once more."""
_JITTER = 0.01
"""Of a VSYNC period. A timer that is not the firmware's drifts by more within a few periods."""


def with_optional_pins(parts: Sequence[Wiring], taken: Iterable[str], names: Names) -> list[Wiring]:
    """Return the `parts` with the pins that numbered channels surely are."""
    taken = {*taken, *(c for part in parts for c in part.candidate.bus_pins.values())}
    free = [c for c in names.channels if c not in taken and is_unnamed(c)]
    parts = [_without_a_foreign_reset(part, names.capture) for part in parts]
    searches = [_OptionalPins(part) for part in parts]
    for search in searches:
        search.assign(free)
    # Chains that are sent much the same seem to echo each other, so sound outputs are taken first.
    taken = {c for search in searches for c in search.wiring.candidate.pins.values()}
    for search in searches:
        anchor = search.wiring.candidate.anchor
        # An analyzer's MISO may be wired to nothing, or to another device, so it has to echo too.
        miso = [h["reply"] for h in names.capture.hints if "reply" in h and anchor in h.values()]
        search.assign_faulty_output([c for c in dict.fromkeys((*free, *miso)) if c not in taken])
    return [
        part if part.candidate.pins == found.pins else replace(part, candidate=found)
        for part, found in zip(parts, (s.wiring.candidate for s in searches), strict=True)
    ]


def with_tried_pins(part: Wiring, excerpt: Excerpt, free: Sequence[Trace]) -> Wiring:
    """Return a part with the numbered channels that would show a fault as one of its pins."""
    candidate, now = part.candidate, Wiring(part.candidate, excerpt)
    if not part.chip.bus.protocol or not len(now.line("clock").rises):
        return part
    new = (
        (pin.role, trace.name)
        for pin in part.chip.pins
        if pin.role not in {*candidate.pins, *candidate.settings.pins}
        for trace in free
        if is_unnamed(trace.name)
        and _is_worth_trying(
            now, pin, excerpt.trace(trace.name, pin.role in candidate.settings.invert)
        )
    )
    tried = tuple(dict.fromkeys((*candidate.tried, *new)))[:_MOST_TRIED]
    return (
        part
        if tried == candidate.tried
        else replace(part, candidate=replace(candidate, tried=tried))
    )


def _is_worth_trying(wiring: Wiring, pin: Pin, trace: Trace) -> bool:
    """Whether a channel does what the pin does, also on a board with a fault."""
    if not (len(trace.edges) and could_be(wiring, pin, trace)):
        return False
    levels = trace.signal.level_at(wiring.line("clock").rises)
    match pin.job:
        case "reply":  # a chain's is taken however faulty it is
            return not wiring.chip.is_chained and _is_tied(
                wiring.having(pin.role, trace.name).trial
            )
        case "reset":
            return not trace.signal.before and levels.mean() > 0.5
        case "fault":
            return bool(levels[0]) and len(trace.signal.edges_to(LOW)) > 0
        case "vsync":  # a square wave that paces nothing is a heartbeat
            return trace.regularity >= 0.6 and not _is_square(trace)
    return pin.job == "hsync"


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


def _without_a_foreign_reset(wiring: Wiring, capture: Capture) -> Wiring:
    """Drop a simulation's active-high `rst`, or the `en` or `stb` of its SPI master."""
    if not (role := doubtful_reset(wiring.candidate, capture)) or not wiring.trial.frames:
        return wiring
    line, clocks = wiring.trace(role), wiring.line("clock").rises
    released_by_falling = len(line.edges) and not line.signal.level_at(clocks).any()
    if not (released_by_falling or len(line.rises) >= max(FEW_EDGES, wiring.trial.frames)):
        return wiring
    pins = {other: channel for other, channel in wiring.candidate.pins.items() if other != role}
    return replace(wiring, candidate=replace(wiring.candidate, pins=pins))


def _last(delays: Mapping[Trace, int]) -> list[Trace]:
    """Return, of several outputs along a chain, the last device's."""
    return [trace for trace, delay in delays.items() if delay == max(delays.values())]


def _is_square(trace: Trace) -> bool:
    return 0.4 < trace.duty < 0.6


def _is_answered(item: Block | Command) -> bool:
    return isinstance(item, Block) and item.op == "read" and item.values is not None


def _is_tied(trial: Trial) -> bool:
    """Whether the output answers reads and, unless it is a chain's, speaks only in those."""
    answered = {each for each in trial.tried if any(map(_is_answered, each.said))}
    spoken = {each for each in trial.tried if set(each.frame.reply or b"") - {0x00, 0xFF}}
    return bool(answered if trial.chip.is_chained else spoken and spoken <= answered)


class _OptionalPins:
    """Adds pins to a `wiring`, one at a time."""

    def __init__(self, wiring: Wiring) -> None:
        pins = wiring.candidate.pins
        self.wiring = replace(wiring, optional=pins.keys() - wiring.chip.required_roles)

    def assign(self, free: Sequence[str]) -> None:
        self._assign("reply", self._replies, free)
        self._assign("reset", self._resets, free)
        self._assign("vsync", self._vsyncs, free)
        self._assign("hsync", self._hsyncs, free)
        self._assign("fault", self._fault_outputs, free)

    def assign_faulty_output(self, free: Sequence[str]) -> None:
        """Take an echo for a chain's output even if it is late, shifted or corrupt."""
        if self.wiring.chip.is_chained:
            self._assign("reply", self._echoes, free)

    def _assign(
        self, job: str, test: Callable[[Pin, list[Trace]], list[Trace]], free: Sequence[str]
    ) -> None:
        """Give each missing pin with this `job` the free channel that alone passes the `test`."""
        for pin in (pin for pin in self.wiring.chip.pins if pin.job == job):
            wiring, candidate = self.wiring, self.wiring.candidate
            if pin.role in {*candidate.pins, *candidate.settings.pins}:
                continue
            left = wiring.excerpt.traces.keys() - candidate.pins.values()
            inverted = pin.role in candidate.settings.invert
            traces = [wiring.excerpt.trace(c, inverted) for c in free if c in left]
            shaped = [trace for trace in traces if could_be(wiring, pin, trace)]
            if shaped and wiring.trial.frames and len(found := test(pin, shaped)) == 1:
                self.wiring = wiring.having(pin.role, found[0].name, guessed=job == "reset")

    def _replies(self, pin: Pin, free: list[Trace]) -> list[Trace]:
        delays = {trace: self._echo_delay(trace) for trace in free}
        return _last({t: delay for t, delay in delays.items() if self._answers(pin, t, delay > 0)})

    def _echoes(self, pin: Pin, free: list[Trace]) -> list[Trace]:
        # Another part's latch, in step with the data, passes for a faint echo.
        busy = (t for t in free if 3 * len(t.edges) >= len(self.wiring.line("data").edges))
        return _last({trace: delay for trace in busy if (delay := self._echo_delay(trace))})

    def _echo_delay(self, trace: Trace) -> int:
        clocks = np.concatenate([each.frame.clocks for each in self.wiring.trial.tried])
        return echo_delay(self.wiring.excerpt.ticks(clocks), self.wiring.line("data"), trace) or 0

    def _answers(self, pin: Pin, trace: Trace, echoes: bool) -> bool:
        """Whether it is a sound output: a chain's echoes, and any other speaks only in reads."""
        chained = self.wiring.chip.is_chained
        tied = (chained and echoes) or _is_tied(self.wiring.having(pin.role, trace.name).trial)
        return tied and not self._objections(pin, trace, rules.CHIP_FAULT)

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
        roles = (p.role for p in self.wiring.chip.pins if p.job == "vsync")
        vsyncs = [self.wiring.trace(r) for r in roles if r in self.wiring.candidate.pins]
        return [
            trace
            for trace in free
            for vsync in vsyncs
            if trace.frequency >= _FEWEST_HSYNCS * vsync.frequency
            and not self._objections(pin, trace)
        ]

    def _fault_outputs(self, pin: Pin, free: list[Trace]) -> list[Trace]:
        """Return the lines with a fall that a status read explains."""
        starts, findings = self._frame_starts(), self.wiring.trial.findings
        told = (
            f for f in findings if f.rule == rules.CHIP_FAULT.id or f.symptom == "unexpected-reset"
        )
        faults = self.wiring.excerpt.ticks([found.time for found in told])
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
        new = self.wiring.having(pin.role, trace.name).trial.new_findings(self.wiring.trial)
        return new.total() - sum(new[rule.id] for rule in excused)

    def _frame_starts(self) -> Ticks:
        return self.wiring.excerpt.ticks([each.frame.time for each in self.wiring.trial.tried])
