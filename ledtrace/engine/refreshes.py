"""Groups the writes of duties into refreshes, and finds those that VSYNC splits.

No frame says where a refresh ends, so that is learnt. A refresh writes no register twice, and ends
at the longest pause before one is written again. Once most refreshes begin with the same register
and write the same ones, that is the firmware's habit, and only refreshes that follow it are judged.
"""

import math
from collections import Counter, deque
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
_SHARE_OF_A_HABIT = 3 / 4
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
    form: _Form
    split: Finding | None
    """Until it is reported."""
    late: int
    in_turns: bool
    """Its parts are as far apart as refreshes are, as if each were one by itself."""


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
        self._recent: deque[_Refresh] = deque(maxlen=_REMEMBERED)
        self._habit: _Form | None = None
        self._last_end = math.inf
        self._late = 0

    def write(self, bits: int, span: Span, late: int) -> None:
        """Take a write of duties. `late` are those that wait for the next VSYNC."""
        sweep = self._sweep
        if sweep and bits & -bits > sweep.bits:
            sweep.bits, sweep.late, sweep.end = sweep.bits | bits, sweep.late | late, span[1]
        else:
            self._end_sweep()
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

    def _end_sweep(self) -> None:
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
            self._close(len(self._open))

    def _close(self, count: int) -> None:
        """Take the first `count` open sweeps as one refresh."""
        if not count:
            return
        sweeps, self._open = self._open[:count], self._open[count:]
        first, last, bits = sweeps[0], sweeps[-1], reduce(or_, (sweep.bits for sweep in sweeps))
        self._open_bits ^= bits
        refresh = _Refresh(_form(first, bits), None, 0, in_turns=False)
        for place, (before, after) in enumerate(pairwise(sweeps), 1):
            if after.period > before.period:
                pause = before.end, after.time
                usual_pause = first.time - self._last_end
                refresh.in_turns = _CLEARLY_LONGER * (pause[1] - pause[0]) > usual_pause
                if late := not before.overran and reduce(or_, (s.late for s in sweeps[place:])):
                    refresh.split, refresh.late = self._split(pause, bits & ~late, late), late
                break
        same = bool(self._recent) and self._recent[-1].form == refresh.form
        self._pace.refresh(first.period, last.period + last.overran, (first.time, last.end), same)
        self._last_end = last.end
        self._recent.append(refresh)
        if refresh.split or refresh.form != self._habit or len(self._recent) < _REMEMBERED:
            self._judge(refresh)

    def _judge(self, latest: _Refresh) -> None:
        """Learn the habit, and report the splits of the refreshes that follow it."""
        ((form, count),) = Counter(refresh.form for refresh in self._recent).most_common(1)
        self._habit = form if count > 1 else None
        habitual = [refresh for refresh in self._recent if refresh.form == form]
        in_turns = sum(refresh.in_turns for refresh in habitual)
        enough = max(_FEWEST_OF_A_HABIT, _SHARE_OF_A_HABIT * len(self._recent))
        if count - in_turns < enough:
            return
        if latest.form == form:
            self._late |= latest.late
        for refresh in habitual:
            self._context.report(refresh.split)
            refresh.split = None


def _form(first: _Sweep, bits: int) -> _Form:
    return first.bits & -first.bits, bits
