"""A lane of the timeline. One that gets crowded merges neighbours, and keeps its gaps."""

from dataclasses import dataclass, field
from operator import attrgetter

from .time_axis import TimeAxis

_CHARACTERS_ACROSS = 85
"""What surely fits into a lane, also on paper."""
_COLUMNS = 1000


@dataclass(slots=True)
class Mark:
    time: float
    end: float
    texts: tuple[str, ...]
    """From long to short; for an access, its cells."""
    kind: str = ""
    """The class that it is drawn with."""
    count: int = 1
    spared: bool = False
    """It is near a target, and is never merged."""

    def label(self, percent: float) -> str:
        """Return the longest text that fits into this much of a lane, but never a single letter."""
        room = percent / 100 * _CHARACTERS_ACROSS - 1
        return next((text for text in self.texts if 1 < len(text) <= room), "")


@dataclass
class Lane:
    title: str
    style: str
    most: int = 0
    """How many marks it holds beside the spared ones. 0 is no limit."""
    marks: list[Mark] = field(default_factory=list)
    grain: float = 0.0
    """Marks that begin and end this close to each other are merged."""
    _fixed: int = 0
    """The spared marks, and those that they keep apart."""

    def add(self, mark: Mark, spared: bool = False) -> None:
        """Add a mark, and merge neighbours if the lane is crowded. A `spared` one stays whole."""
        if spared:
            self._fixed += 1 if self.marks and self.marks[-1].spared else 2
        mark.spared = spared
        self._join(mark)
        if self.most and len(self.marks) > self.most + self._fixed:
            self._coarsen()

    def in_order(self) -> list[Mark]:
        return sorted(self.marks, key=attrgetter("time"))

    def outline(self, axis: TimeAxis) -> str:
        """Return an SVG path for a view box of 1000 by 20. Its length is bounded."""
        boxes: list[list[int]] = []
        for mark in self.in_order():
            left, right = (round(axis.at(t) * _COLUMNS / 100) for t in (mark.time, mark.end))
            if boxes and right <= boxes[-1][1] + 1:
                boxes[-1][1] = max(boxes[-1][1], right)
            else:
                boxes.append([left, right])
        return "".join(f"M{left} 3H{right}V17H{left}Z" for left, right in boxes)

    def _join(self, mark: Mark) -> None:
        last = self.marks[-1] if self.marks and self.grain and not mark.spared else None
        if last and not last.spared and self._are_close(last, mark):
            last.time, last.end = min(last.time, mark.time), max(last.end, mark.end)
            last.count, last.texts = last.count + mark.count, ()
        else:
            self.marks.append(mark)

    def _are_close(self, last: Mark, mark: Mark) -> bool:
        return max(abs(mark.time - last.time), mark.end - last.end) <= self.grain

    def _coarsen(self) -> None:
        extent = max(mark.end for mark in self.marks) - min(mark.time for mark in self.marks)
        # Findings may come out of order, so spared marks can keep more apart than was reckoned.
        while len(self.marks) > self.most * 3 // 4 + self._fixed and self.grain <= extent:
            self.grain = max(1.5 * self.grain, extent / self.most, 1e-12)
            marks, self.marks = self.in_order(), []
            for mark in marks:
                self._join(mark)
