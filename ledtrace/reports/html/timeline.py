"""The lanes of the timeline. A lane that gets crowded merges neighbours, and keeps its gaps."""

from dataclasses import dataclass, field

from ...board.part import Part
from ...model.events import Event, Finding, Reset, Stretch, Sync, Transfer
from ..listing import describe_sync

_MOST_MARKS = 600
_CHARACTERS_ACROSS = 85
"""What surely fits into a lane, also on paper."""


@dataclass(slots=True)
class Mark:
    time: float
    end: float
    texts: tuple[str, ...]
    """From long to short."""
    count: int = 1

    def label(self, percent: float) -> str:
        """The longest text that fits into this much of a lane. A letter alone says too little."""
        room = percent / 100 * _CHARACTERS_ACROSS - 1
        return next((text for text in self.texts if 1 < len(text) <= room), "")


@dataclass
class Lane:
    title: str
    style: str
    marks: list[Mark] = field(default_factory=list)
    grain: float = 0.0
    """Marks that begin and end this close to each other are merged."""

    def add(self, mark: Mark) -> None:
        self._join(mark)
        if len(self.marks) > _MOST_MARKS:
            self._coarsen()

    def _join(self, mark: Mark) -> None:
        last = self.marks[-1] if self.marks and self.grain else None
        if last and max(abs(mark.time - last.time), mark.end - last.end) <= self.grain:
            last.time, last.end = min(last.time, mark.time), max(last.end, mark.end)
            last.count, last.texts = last.count + mark.count, ()
        else:
            self.marks.append(mark)

    def _coarsen(self) -> None:
        extent = max(mark.end for mark in self.marks) - min(mark.time for mark in self.marks)
        while len(self.marks) > _MOST_MARKS * 3 // 4:
            self.grain = max(1.5 * self.grain, extent / _MOST_MARKS, 1e-12)
            marks, self.marks = sorted(self.marks, key=lambda mark: mark.time), []
            for mark in marks:
                self._join(mark)


class Timeline:
    def __init__(self, part: Part) -> None:
        titles = {
            "frames": "Frames",
            "vsync": "VSYNC",
            "reset": "Resets",
            "state": "State",
            "dimming": "Dimming",
            "fault": "Fault pin",
        }
        self._traffic = {style: Lane(title, style) for style, title in titles.items()}
        self._rules: dict[str, Lane] = {}
        self._expected = {"frames": part.chip.bus != "pins", "vsync": "vsync" in part.pins}
        """These lanes say something by being empty."""

    def see(self, event: Event) -> None:
        match event:
            case Transfer():
                self._traffic["frames"].add(Mark(event.time, event.end, event.texts))
            case Sync():
                self._traffic["vsync"].add(Mark(event.time, event.time, (describe_sync(event),)))
            case Reset():
                self._traffic["reset"].add(Mark(event.time, event.time, (event.cause,)))
            case Stretch():
                self._traffic[event.kind].add(Mark(event.time, event.end, event.texts))
            case Finding() if event.count:
                if event.rule not in self._rules:
                    self._rules[event.rule] = Lane(event.rule, event.severity)
                self._rules[event.rule].add(Mark(event.time, event.end, (), event.count))

    @property
    def lanes(self) -> list[Lane]:
        lanes = *self._traffic.values(), *self._rules.values()
        return [lane for lane in lanes if lane.marks or self._expected.get(lane.style)]

    @property
    def grain(self) -> float:
        """0 if nothing is merged."""
        return max((lane.grain for lane in self.lanes), default=0.0)
