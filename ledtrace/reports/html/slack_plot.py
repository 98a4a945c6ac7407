"""Chooses the points of the page's plot of slack over time."""

from ...analysis.period_statistics import PeriodStatistics
from ...model.events import Period
from .time_axis import TimeAxis

_COLUMNS = 300
_EDGE = 6
"""In percent: the room above the highest point and below the lowest."""


class SlackPlot:
    """Keeps the period with the least slack in each column, so that no dip is lost."""

    def __init__(self, axis: TimeAxis) -> None:
        self._axis = axis
        self._columns: dict[int, tuple[float, Period]] = {}
        self.statistics = PeriodStatistics()

    def see(self, period: Period) -> None:
        self.statistics.add(period)
        if period.slack is not None:
            column = int(self._axis.at(period.time) * _COLUMNS / 100)
            if column not in self._columns or period.slack < self._columns[column][0]:
                self._columns[column] = period.slack, period

    @property
    def periods(self) -> list[Period]:
        return [period for _, period in self._columns.values()]

    @property
    def levels(self) -> tuple[float, float]:
        """The least and the most slack on the vertical axis, which always shows 0."""
        slacks = [0.0, *(slack for slack, _ in self._columns.values())]
        return min(slacks), max(slacks)

    def height(self, slack: float) -> float:
        """Return where a slack lies, in percent from the top."""
        least, most = self.levels
        return round(_EDGE + (100 - 2 * _EDGE) * (most - slack) / (most - least or 1), 2)
