"""Groups the writes of duties into refreshes, and finds those that VSYNC splits.

No frame says where a refresh ends, so that is learnt. A refresh writes no register twice, and ends
at the longest pause before one is written again. Refreshes in a row that begin with the same
register and write the same ones are the firmware's habit, and only those are judged.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from operator import or_

from ..model.events import Finding, Span
from .context import ModelContext
from .refresh_pace import RefreshPace

_REMEMBERED = 16
_FEWEST_OF_A_HABIT = 3
_CLEARLY_LONGER = 2
"""The factor by which one pause must exceed another, to be the one between two refreshes."""

_Form = tuple[int, int]
"""A refresh's first register and all its registers, as `RegisterBits`."""


@dataclass(slots=True)
class _Sweep:
    """Writes to rising addresses in one period. Firmware does not end a refresh inside one."""

    bits: int
    time: float
    end: float
    period: int
    late: int
    """The registers that are too late to take effect in this period."""
    overran: bool = False


@dataclass(slots=True)
class _Refresh:
    pause: float
    """Since the refresh before."""
    gap: float = 0.0
    """Between its parts, across VSYNC."""
    split: Finding | None = None
    """Until it is reported."""
    late: int = 0


class Refreshes:
    def __init__(
        self,
        context: ModelContext,
        lit: Callable[[float], bool],
        split: Callable[[Span, int, int], Finding],
    ) -> None:
        """`split` words the finding, from the pause and the registers before and after it."""
        self._context, self._split = context, split
        self._pace = RefreshPace(context, lit)
        self._period = 0
        self._sweep: _Sweep | None = None
        self._open: list[_Sweep] = []
        """The earlier sweeps that no refresh has taken yet."""
        self._open_bits = 0
        self._row: deque[_Refresh] = deque(maxlen=_REMEMBERED)
        """The latest refreshes, as far back as they have one form."""
        self._form = self._habit = 0, 0
        self._row_needed = _FEWEST_OF_A_HABIT
        self._last_end = -math.inf
        self._late = 0

    def write(self, bits: int, span: Span, late: int) -> None:
        """Take a write of duties. `late` are those that wait for the next VSYNC."""
        sweep = self._sweep
        if sweep and bits & -bits > sweep.bits:
            sweep.bits, sweep.late, sweep.end = sweep.bits | bits, sweep.late | late, span[1]
        else:
            self._end_sweep(followed=True)
            self._sweep = _Sweep(bits, *span, self._period, late)

    def end_period(self, time: float, *, overran: bool, whole: bool) -> int:
        """Take a VSYNC, and return the registers since the last that a split has made late.

        `overran` says that it is reported for rising inside a frame, which is then the one cause.
        Unless the period is `whole`, the VSYNC is an extra pulse, and is the one cause too.
        """
        if self._sweep:
            self._sweep.overran = overran
        elif whole:
            self._close(len(self._open))
            self._pace.idle(self._period, time)
        self._end_sweep()
        self._period += whole
        late, self._late = self._late, 0
        return late

    def interrupt(self) -> None:
        """Settle what is open, since VSYNC or the capture ends."""
        self._end_sweep()
        self._close(len(self._open))
        self._pace.interrupt()
        self._late = 0

    def _end_sweep(self, *, followed: bool = False) -> None:
        sweep, self._sweep = self._sweep, None
        if not sweep:
            return
        while sweep.bits & self._open_bits:
            pauses = [
                (b.time - a.end) * (_CLEARLY_LONGER if b.period > a.period else 1)
                for a, b in pairwise((*self._open, sweep))
            ]
            self._close(pauses.index(max(pauses)) + 1)
        self._open.append(sweep)
        self._open_bits |= sweep.bits
        if _form(self._open[0], self._open_bits) == self._habit:
            self._close(len(self._open), followed=followed)

    def _close(self, count: int, *, followed: bool = False) -> None:
        """Take the first `count` open sweeps as one refresh, maybe `followed` in its period."""
        if not count:
            return
        sweeps, self._open = self._open[:count], self._open[count:]
        first, last, bits = sweeps[0], sweeps[-1], reduce(or_, (sweep.bits for sweep in sweeps))
        self._open_bits ^= bits
        refresh, form = _Refresh(first.time - self._last_end), _form(first, bits)
        for place, (before, after) in enumerate(pairwise(sweeps), 1):
            if after.period > before.period:
                # A part that the next refresh follows at once was held up, however long the gap.
                refresh.gap = 0.0 if followed else after.time - before.end
                if late := not before.overran and reduce(or_, (s.late for s in sweeps[place:])):
                    found = self._split((before.end, after.time), bits & ~late, late)
                    refresh.split, refresh.late = found, late
                break
        same = form == self._form
        self._pace.refresh(first.period, last.period + last.overran, (first.time, last.end), same)
        if same:
            self._habit = form
        else:
            self._row.clear()
            if bits | self._habit[1] == self._habit[1] != bits:
                # Firmware that writes only what has changed repeats itself by chance.
                self._row_needed = _REMEMBERED
        self._form, self._last_end = form, last.end
        self._row.append(refresh)
        if len(self._row) >= self._row_needed and any(each.split for each in self._row):
            self._report_splits()

    def _report_splits(self) -> None:
        """Report those whose parts are closer than refreshes are. Others are sent in turns."""
        usual = sorted(each.pause for each in self._row)[len(self._row) // 4]
        close = [each for each in self._row if _CLEARLY_LONGER * each.gap < usual]
        if 4 * len(close) >= 3 * len(self._row):
            for each in close:
                self._context.report(each.split)
                self._late |= each.late if each is self._row[-1] else 0
                each.split = None


def _form(first: _Sweep, bits: int) -> _Form:
    return first.bits & -first.bits, bits
