"""The lanes of one part: all that happened, exact near the spots and merged elsewhere."""

from collections.abc import Sequence

from ...analysis.summary import PartSummary
from ...board.part import Part
from ...model.events import Block, Command, Event, Finding, Reset, Stretch, Sync, Transfer
from ...model.rules import SEVERITIES
from ..findings import finding_message
from ..listing import describe_sync
from .closeups import Closeups
from .lanes import Lane, Mark
from .nearby import Nearby

_MOST_MARKS, _FEWEST_MARKS = 1200, 200
_MARKS_NEAR_SPOTS = 400
_TITLES = {
    "vsync": "VSYNC",
    "reset": "Resets",
    "state": "State",
    "dimming": "Dimming",
    "fault": "Fault pin",
}


class Timeline:
    def __init__(
        self, part: Part, summary: PartSummary, spots: Sequence[float], share: float
    ) -> None:
        """`share` is the part's share of the page."""
        most = max(int(_MOST_MARKS * share), _FEWEST_MARKS)
        reach = max(int(_MARKS_NEAR_SPOTS * share / 2 / len(spots)), 2)
        self._chained = summary.devices > 1
        self._frames = Lane("Frames", "frames", most)
        self._closeups = Closeups(part.chip, self._frames, spots, share)
        self._others = {style: Lane(title, style, most) for style, title in _TITLES.items()}
        # The summary has the last word on which rules are broken, and how gravely.
        for found in sorted(summary.findings, key=lambda found: SEVERITIES.index(found.severity)):
            self._others.setdefault(found.rule, Lane(found.rule, found.severity, most))
        self._nearby = {key: Nearby(spots, reach, lane.add) for key, lane in self._others.items()}
        self._expected = {"frames": part.chip.bus != "pins", "vsync": "vsync" in part.pins}
        """These lanes say something by being empty."""

    def see(self, event: Event) -> None:
        match event:
            case Transfer() | Block() | Command():
                self._closeups.see(event)
            case Sync():
                said = f"VSYNC {describe_sync(event)}".rstrip()
                self._add("vsync", Mark(event.time, event.time, (said,)))
            case Reset():
                self._add("reset", Mark(event.time, event.time, (event.cause,)))
            case Stretch():
                self._add(event.kind, Mark(event.time, event.end, event.texts))
            case Finding() if event.rule in self._others:
                said = finding_message(event) if self._chained else event.text
                self._add(event.rule, Mark(event.time, event.end, (said,), count=event.count))

    def finish(self) -> list[Lane]:
        for nearby in self._nearby.values():
            nearby.finish()
        lanes = self._frames, *self._closeups.finish(), *self._others.values()
        return [lane for lane in lanes if lane.marks or self._expected.get(lane.style)]

    def _add(self, key: str, mark: Mark) -> None:
        self._nearby[key].see(mark, mark.end)
