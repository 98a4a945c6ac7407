"""Finds the turns that refreshes skip, once they have come at a steady pace."""

from collections import deque
from collections.abc import Callable
from statistics import fmean, median

from ..model import rules
from ..model.events import Finding, Span, finding
from ..units import plural
from .context import ModelContext

_REMEMBERED = 24
_FEWEST_STEADY = 3
_STEADY_SHARE = 3 / 4
_SKIP = 1.6
"""In turns. Three periods in a cadence of two are 1.5, and no skipped turn."""
_TURNS_OF_A_STOP = 3


class RefreshPace:
    """Counts in VSYNC periods, so that a change of VSYNC's rate is no change of pace."""

    def __init__(self, context: ModelContext, lit: Callable[[float], bool]) -> None:
        self._context, self._lit = context, lit
        self._intervals: deque[int] = deque(maxlen=_REMEMBERED)
        self._count = 0
        self._skips: deque[tuple[int, Finding]] = deque()
        """Each with the count of intervals at it. Later ones may show that it is a cadence."""
        self._period, self._end = 0, 0.0
        """Where the last refresh ended."""

    def refresh(self, first: int, last: int, span: Span, same: bool) -> None:
        """Take a refresh and its periods. It is the `same` if it writes what the last one did."""
        if not same:
            self.interrupt()
        elif (interval := first - self._period) > 0:
            if interval > 1 and (turn := self._turn()) and interval >= _SKIP * turn:
                skipped = round(interval / turn) - 1
                skip = "skip a turn" if skipped == 1 else f"skip {plural(skipped, 'turn')}"
                self._skips.append((self._count, self._finding(turn, skip, span[0], skipped)))
            self._intervals.append(interval)
            self._count += 1
            self._report_skips(self._count - _REMEMBERED // 2)
        self._period, self._end = last, span[1]

    def idle(self, period: int, time: float) -> None:
        """Take the end of a period with no write of duties."""
        if (turn := self._turn()) and period - self._period >= _TURNS_OF_A_STOP * turn:
            self.interrupt()
            if self._lit(time):
                self._context.emit(self._finding(turn, "stop", time, _TURNS_OF_A_STOP))

    def interrupt(self) -> None:
        """Report what is open, and forget the pace."""
        self._report_skips(self._count)
        self._intervals.clear()

    def _turn(self) -> float | None:
        """The usual number of periods from one refresh to the next, if they are steady."""
        if len(self._intervals) < _FEWEST_STEADY:
            return None
        turn = median(self._intervals)
        steady = [interval for interval in self._intervals if turn - 1 <= interval < _SKIP * turn]
        return fmean(steady) if len(steady) >= _STEADY_SHARE * len(self._intervals) else None

    def _report_skips(self, before: int) -> None:
        while self._skips and self._skips[0][0] < before:
            found, recent = self._skips.popleft()[1], [*self._intervals]
            if not any(recent[n:] == recent[:-n] for n in range(1, len(recent) // 2 + 1)):
                self._context.emit(found)

    def _finding(self, turn: float, what: str, until: float, turns: int) -> Finding:
        pace = (
            "in every VSYNC period"
            if turn == 1
            else f"about every {round(turn, 1):g} VSYNC periods"
        )
        message = f"Refreshes come {pace}, and then {what}."
        subject = "stop" if what == "stop" else "skip"
        span = self._end, until
        return finding(rules.REFRESH_MISSED, span, message, subject=subject, excess=turns)
