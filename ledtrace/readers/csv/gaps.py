"""Finds the gaps in a CSV that should have a row for each sample."""

from collections.abc import Iterable

import numpy as np

from ...signals.edges import Ticks
from ..digits import Mask
from ..waves import differs
from .columns import CsvLayout
from .rows import Floats, Rows


def stretches(layout: CsvLayout, blocks: Iterable[tuple[Rows, Ticks]]) -> list[tuple[int, int]]:
    """Return the first and last tick of each run of rows without a gap.

    A gap shows as rows in which every signal is `X`, or as a jump in a column that counts.
    """
    places = [each.place for each in layout.signals]
    counters = {place: _Counter(layout.rate) for place in layout.counters}
    found: list[tuple[int, int]] = []
    was_blank = True
    for rows, ticks in blocks:
        blank = rows.undefined(places)
        opens, was_blank = differs(blank, was_blank), blank[-1]
        for place, counter in counters.items():
            whole, part, _ = rows.times(place, layout.time_column.exponent or 0)
            opens |= counter.jumps(whole + part)
        for run in np.split(np.arange(rows.count), np.flatnonzero(opens)):
            if run.size and not blank[run[0]]:
                first = ticks.item(run[0]) if opens[run[0]] else found.pop()[0]
                found.append((first, ticks.item(run[-1])))
    return found


class _Counter:
    """A column that rises by one step in each row."""

    def __init__(self, rate: float | None) -> None:
        self._step = 1 / rate if rate else None
        self._longest_step: float | None = None
        self._last = np.full(2, np.nan)

    def jumps(self, values: Floats) -> Mask:
        values = np.append(self._last, values)
        steps, self._last = np.diff(values), values[-2:]
        if self._longest_step is None and not np.isnan(steps[-1]):
            usual = float(np.nanquantile(steps, 0.5, method="lower"))
            longest = 1.5 * (self._step or usual or np.inf)
            self._longest_step = longest if usual <= longest else np.inf  # a row for each change
        # Times that a spreadsheet has rounded stand still, and then leap.
        leaps = (steps[1:] > (self._longest_step or np.inf)) & (steps[:-1] != 0)
        jumps: Mask = leaps | (steps[1:] < 0)
        return jumps
