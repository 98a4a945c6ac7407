"""Finds the pulses that a steady VSYNC drops or gains.

An odd period counts only once the pace has come back, since the rate may have changed for good.
"""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from ..model import rules
from ..model.events import Finding, Span, finding
from ..units import format_duration, plural
from .context import ModelContext

_JITTER = 0.1
"""Periods that differ by less than this share have the same pace."""
_DRIFT = 0.05
"""A rate that moves by more than this share changes the brightness, unless HSYNC follows it."""
_REMEMBERED = 16
_STEADY_SHARE = 2 / 3
_CHANGES_OF_A_VARYING_RATE = 3


class Cycle(NamedTuple):
    """The time from one rise of VSYNC to the next."""

    span: Span
    clocks: int
    """The rising edges of HSYNC in it. If HSYNC is undersampled, as many as the chip needs."""
    pause: bool = False
    """VSYNC stopped and came back, and was not merely slow."""

    @property
    def length(self) -> float:
        return self.span[1] - self.span[0]


class VsyncPace:
    def __init__(
        self, context: ModelContext, lit: Callable[[float], bool | None], counts_clocks: bool
    ) -> None:
        """`lit` is None where unknown. A chip that `counts_clocks` judges HSYNC's share itself."""
        self._context, self._lit, self._counts_clocks = context, lit, counts_clocks
        self._lengths: deque[float] = deque(maxlen=_REMEMBERED)
        self._usual: Cycle | None = None
        self._odd: list[Cycle] = []
        """Those since the usual one, which dropped or extra pulses would explain."""
        self._odd_lit: bool | None = False
        self._measured = False
        self._rate: Cycle | None = None
        """The first cycle at the present rate."""
        self._unfollowed = 0
        """How often the rate has changed without HSYNC."""
        self._held: list[Finding] = []
        self._judged_until = 0.0
        self._irregular: deque[Span] = deque(maxlen=_REMEMBERED)

    @property
    def in_doubt(self) -> bool:
        """Whether the latest cycle may be that of a dropped or an extra pulse."""
        return bool(self._odd)

    @property
    def early(self) -> bool:
        """Whether the latest pulse may be an extra one."""
        return bool(self._odd) and self._turns < 1 - _JITTER

    def see(self, cycle: Cycle, measured: bool) -> None:
        """Take a cycle as it ends. `measured` says whether its clocks are counted."""
        usual, self._measured = self._usual or cycle, measured
        followed = measured and _alike(cycle.clocks, usual.clocks)
        if followed or _alike(cycle.length, usual.length):
            self._judge_odd()
            self._take(cycle)
        else:
            self._odd.append(cycle)
            self._odd_lit = self._lit(cycle.span[1])
            if not self._dropped and self._turns > 1 + _JITTER:
                self._odd.clear()
                self._take(cycle)
        self._lengths.append(cycle.length)
        self._release()

    def report(self, *findings: Finding) -> None:
        """Emit findings once their cycle is judged, unless an irregular pulse is their cause."""
        self._held += findings
        self._release()

    def interrupt(self) -> None:
        """Settle what is open, since no more cycles follow these."""
        if self._measured:
            self._judge_odd()
        elif self._odd:
            self._cannot_tell(self._odd_lit)
        self._odd.clear()
        self._usual = None
        self._release(everything=True)

    @property
    def _turns(self) -> float:
        """How many usual periods the odd cycles last together."""
        assert self._usual
        return (self._odd[-1].span[1] - self._odd[0].span[0]) / self._usual.length

    @property
    def _dropped(self) -> int:
        """How many pulses the odd cycle lacks. A pause of many is a stop of VSYNC instead."""
        whole = round(self._turns)
        if len(self._odd) > 1 or abs(self._turns - whole) > 2 * _JITTER:
            return 0
        return 0 if self._odd[0].pause and whole > 2 else max(whole - 1, 0)

    def _take(self, cycle: Cycle) -> None:
        """Take a cycle as the usual one, and judge a change of the rate."""
        self._judged_until = cycle.span[1]
        if cycle.pause:
            return
        rate, self._usual = self._rate or cycle, cycle
        changed = not _alike(cycle.length, rate.length, _DRIFT)
        self._rate = cycle if changed else rate
        if changed and not self._measured:
            self._cannot_tell(self._lit(cycle.span[1]))
        elif changed and not self._counts_clocks and not _alike(cycle.clocks, rate.clocks, _DRIFT):
            self._unfollowed += 1
            if self._unfollowed >= _CHANGES_OF_A_VARYING_RATE and self._lit(cycle.span[1]):
                message = (
                    "VSYNC's rate varies and HSYNC does not follow it: a period has "
                    f"{cycle.clocks:,} clocks, after one of {rate.clocks:,}."
                )
                self._emit(cycle.span, message, "varies", abs(cycle.length / rate.length - 1))

    def _judge_odd(self) -> None:
        if not (self._odd and self._usual):
            return
        odd, pace = self._odd, self._usual.length
        others = [*self._lengths][: -len(odd)]
        steady = sum(_alike(length, pace) for length in others) >= _STEADY_SHARE * len(others)
        span, usually = (odd[0].span[0], odd[-1].span[1]), format_duration(pace)
        # Of the two parts that an extra pulse makes of a period, one is at most half of it.
        gained = min(cycle.length for cycle in odd) < (1 + _JITTER) / 2 * pace
        if not (steady and (gained or self._dropped)):
            self._cannot_tell(self._odd_lit and not self._measured)
        else:
            self._irregular.append(span)
            if self._odd_lit is None:
                reason = "VSYNC is irregular, and the capture does not show whether LEDs are lit"
                self._context.cannot_check(rules.VSYNC_IRREGULAR, reason)
            elif self._odd_lit and gained:
                after = f"{format_duration(odd[0].length)} after the one before"
                message = f"VSYNC gains a pulse, {after}; its period is otherwise {usually}."
                self._emit(span, message, "gains")
            elif self._odd_lit:
                drops = "a pulse" if self._dropped == 1 else plural(self._dropped, "pulse")
                lasts = f"one period lasts {format_duration(odd[0].length)}, not {usually}"
                self._emit(span, f"VSYNC drops {drops}: {lasts}.", "drops", self._dropped)
        self._odd.clear()

    def _cannot_tell(self, lit: bool | None) -> None:
        if lit is not False:
            reason = "VSYNC's rate varies, and it takes a probe on HSYNC to show that HSYNC follows"
            self._context.cannot_check(rules.VSYNC_IRREGULAR, reason)

    def _emit(self, span: Span, message: str, subject: str, excess: float = 0.0) -> None:
        self._context.emit(
            finding(rules.VSYNC_IRREGULAR, span, message, subject=subject, excess=excess)
        )

    def _release(self, everything: bool = False) -> None:
        held, self._held = self._held, []
        for found in held:
            if not everything and found.time >= self._judged_until:
                self._held.append(found)
            elif not any(time <= found.time < end for time, end in self._irregular):
                self._context.emit(found)


def _alike(a: float, b: float, tolerance: float = _JITTER) -> bool:
    return abs(a - b) < tolerance * b
