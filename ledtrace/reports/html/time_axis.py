"""Places times across the width of the page."""

import math
from typing import NamedTuple

_MOST_TICKS = 10
_LABEL_ROOM = 4
"""In percent: a label this near an end would stick out."""


class TimeAxis(NamedTuple):
    start: float
    end: float

    def at(self, time: float) -> float:
        """Return where a time lies, in percent of the width."""
        share = (time - self.start) / (self.end - self.start or 1)
        return round(100 * min(max(share, 0), 1), 3)

    def width(self, time: float, end: float) -> float:
        return round(self.at(end) - self.at(time), 3)

    def ticks(self, origin: float = 0.0) -> list[tuple[float, float]]:
        """Return the axis labels as (place, distance from `origin`), at round distances."""
        if self.end <= self.start:
            return []
        least = (self.end - self.start) / _MOST_TICKS
        decade = 10.0 ** math.floor(math.log10(least))
        step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= least)
        first, last = (math.floor((time - origin) / step) for time in self)
        ticks = ((self.at(origin + n * step), n * step) for n in range(first, last + 1))
        return [tick for tick in ticks if _LABEL_ROOM <= tick[0] <= 100 - _LABEL_ROOM]
