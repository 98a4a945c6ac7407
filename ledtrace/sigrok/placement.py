"""Places annotations so that none covers another. One that is put cannot be taken back."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter

from ..model.events import Span
from .host.layout import Kind

Texts = tuple[str, ...]
"""From long to short."""
Annotation = tuple[int, int, tuple[int, Texts]]
"""As the host takes it: the first sample, the last, and the class number with the texts."""

_REMEMBERED = 4096
"""How many annotations of a row are kept. All before those counts as painted."""


@dataclass(slots=True)
class _Entry:
    start: int
    end: int
    number: int
    texts: Texts
    essential: bool


class Placer:
    def __init__(self, rate: int, classes: Sequence[tuple[str, str]]) -> None:
        """`classes` gives the id of each annotation class in turn, and of its row."""
        self._rate = rate
        self._rows = {row: _Row() for _, row in classes}
        self._classes = {name: (n, self._rows[row]) for n, (name, row) in enumerate(classes)}

    def add(self, kind: Kind, span: Span, texts: Texts, *, essential: bool = False) -> None:
        """Queue an annotation. With no free part in its span, it is dropped unless `essential`."""
        number, row = self._classes[kind.id]
        start, end = round(span[0] * self._rate), round(span[1] * self._rate)
        row.waiting.append(_Entry(start, end, number, texts, essential))

    def take(self) -> list[Annotation]:
        """All that was added since the last call, in order of time."""
        marks = (mark for row in self._rows.values() for mark in row.place())
        return sorted(((m.start, m.end, (m.number, m.texts)) for m in marks), key=itemgetter(0))


class _Row:
    def __init__(self) -> None:
        self.waiting: list[_Entry] = []
        self._starts: list[int] = []
        self._stops: list[int] = []
        """What is painted, in order. An instant takes up one sample."""

    def place(self) -> list[_Entry]:
        placed: dict[int, _Entry] = {}
        # Short ones go first, since a long one can spare a part and still point at its cause.
        for mark in sorted(self.waiting, key=lambda mark: mark.end - mark.start):
            if room := self._room(mark.start, max(mark.end, mark.start + 1)):
                mark.start, mark.end = room[0], min(room[1], mark.end)
            elif not mark.essential:
                continue
            elif cover := placed.get(self._starts[bisect_right(self._stops, mark.start)]):
                cover.texts = _together(cover.texts, mark.texts)
                continue
            else:
                mark.start = mark.end = self._first_free(mark.start)
            index = bisect_right(self._stops, mark.start)
            self._starts.insert(index, mark.start)
            self._stops.insert(index, max(mark.end, mark.start + 1))
            placed[mark.start] = mark
        self.waiting.clear()
        del self._starts[1:-_REMEMBERED], self._stops[: -_REMEMBERED - 1]
        return list(placed.values())

    def _room(self, start: int, stop: int) -> tuple[int, int] | None:
        """The longest free part of a span."""
        best, longest = None, 0
        index = bisect_right(self._stops, start)
        while start < stop:
            painted = index < len(self._starts)
            limit = min(self._starts[index], stop) if painted else stop
            if limit - start > longest:
                best, longest = (start, limit), limit - start
            start = self._stops[index] if painted else stop
            index += 1
        return best

    def _first_free(self, sample: int) -> int:
        index = bisect_right(self._stops, sample)
        while index < len(self._starts) and self._starts[index] <= sample:
            sample, index = self._stops[index], index + 1
        return sample


def _together(first: Texts, second: Texts) -> Texts:
    """Join the texts of two annotations, length by length, except for the shortest."""
    return (*(f"{a} | {b}" for a, b in zip(first[:-1], second[:-1], strict=False)), first[-1])
