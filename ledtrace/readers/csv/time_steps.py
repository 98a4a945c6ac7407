"""Finds from a CSV's times how they were sampled, and how they were rounded."""

from fractions import Fraction

import numpy as np

from ...signals.edges import Ticks
from ..digits import Mask
from .rows import Numbers

_LOWEST_DECADE, _DECADES = -15, 30
_UNSEEN = 99


class TimeSurvey:
    def __init__(self) -> None:
        self.merged = 0
        """The rows that have the time of the row before them, and other levels."""
        self._rows = 0
        self._first = self._last = self._longest_step = 0
        self._finest = np.full(_DECADES, _UNSEEN)  # the last place written, by decade of the time
        self._coarsest = -_UNSEEN
        self._merged_in = np.zeros(_DECADES, np.bool_)

    def steps(self, ticks: Ticks) -> Ticks:
        """The time from the row before to each row. The file's first row has a step of 1."""
        return np.diff(ticks, prepend=self._last if self._rows else ticks[0] - 1)

    def add(self, ticks: Ticks, written: Numbers, merged: Mask) -> None:
        self._longest_step = max(self._longest_step, int(self.steps(ticks).max()))
        self._first = self._first if self._rows else int(ticks[0])
        self._last, self._rows = int(ticks[-1]), self._rows + ticks.size
        self.merged += int(merged.sum())

        size = abs(written.whole + written.part)
        timed = size > 0
        decades = np.log10(size[timed] * (1 + 1e-12)) - _LOWEST_DECADE
        decades = decades.clip(0, _DECADES - 1).astype(np.intp)
        np.minimum.at(self._finest, decades, written.last_place[timed])
        self._coarsest = int(written.last_place[timed].max(initial=self._coarsest))
        self._merged_in[decades[merged[timed]]] = True

    def even_step(self) -> float | None:
        """The ticks from row to row, if there is a row for each sample."""
        step = (self._last - self._first) / max(1, self._rows - 1)
        return step if self._rows > 1 and self._longest_step <= 1.5 * step else None

    def rounding(self) -> Fraction:
        """The step in seconds that times were rounded to, or 0 if there is no evidence of any.

        Few decimals are no evidence by themselves, since a spreadsheet drops trailing zeros.
        """
        (decades,) = np.nonzero(self._finest != _UNSEEN)
        if not decades.size:
            return Fraction(0)
        places = self._finest[decades]
        evidence = places[self._merged_in[decades]].tolist()
        if places.min() == self._coarsest:  # a fixed number of decimals
            evidence.append(self._coarsest)
        digits = decades - places
        longest = digits == digits.max()
        if (longest[1:] & longest[:-1]).any():  # a fixed number of significant digits
            evidence.append(int(places[longest][-1]))
        return max((Fraction(10) ** int(place) for place in evidence), default=Fraction(0))
