"""The lanes of one part: all that happened, exact near the link targets and merged elsewhere."""

from collections.abc import Sequence

from ...analysis.summary import PartSummary
from ...board.part import Part
from ...diagnosis.conclusion import Conclusion
from ...model.events import Block, Command, Event, Finding, Reset, Stretch, Sync, Transfer
from ...model.rules import GRADES
from ..findings import finding_message
from ..listing import describe_sync
from .frame_details import FrameDetails
from .lanes import Lane, Mark
from .link_targets import NearTargets

_MOST_MARKS, _FEWEST_MARKS = 1200, 200
_MARKS_NEAR_TARGETS = 400
_TITLES = {
    "vsync": "VSYNC",
    "reset": "Resets",
    "state": "State",
    "dimming": "Dimming",
    "fault": "Fault pin",
}


class Timeline:
    def __init__(
        self, part: Part, summary: PartSummary, targets: Sequence[float], share: float
    ) -> None:
        """`share` is the part's share of the page."""
        most = max(int(_MOST_MARKS * share), _FEWEST_MARKS)
        reach = max(int(_MARKS_NEAR_TARGETS * share / 2 / len(targets)), 2)
        self._part_name = part.name
        self._chained = summary.devices > 1
        self._frames = Lane("Frames", "frames", most)
        self._details = FrameDetails(part.chip, self._frames, targets, share)
        self._others = {style: Lane(title, style, most) for style, title in _TITLES.items()}
        # The summary has the last word on which rules are broken, and how gravely.
        for found in sorted(summary.findings, key=lambda found: GRADES.index(found.grade)):
            self._others.setdefault(found.rule, Lane(found.rule, found.grade, most))
        self._nearby = {
            key: NearTargets(targets, reach, lane.add) for key, lane in self._others.items()
        }
        self._expected = {"frames": bool(part.chip.bus.protocol), "vsync": "vsync" in part.pins}
        """These lanes say something by being empty."""

    def see(self, event: Event) -> None:
        match event:
            case Transfer() | Block() | Command():
                self._details.see(event)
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

    def finish(self, conclusions: Sequence[Conclusion]) -> list[Lane]:
        """Return the lanes, with one for each kind of conclusion that shows in the light."""
        for nearby in self._nearby.values():
            nearby.finish()
        lanes = self._frames, *self._details.finish(), *self._others.values()
        shown = [lane for lane in lanes if lane.marks or self._expected.get(lane.style)]
        return shown + self._light_lanes(conclusions)

    def _light_lanes(self, conclusions: Sequence[Conclusion]) -> list[Lane]:
        lanes: dict[str, Lane] = {}
        for found in conclusions:
            if found.spans and found.part == self._part_name:
                lane = lanes.setdefault(found.kind, Lane(found.kind, "warning", _FEWEST_MARKS))
                whose = f"Device {found.device}: " if self._chained and found.device else ""
                for span in found.spans:
                    lane.add(Mark(*span, (whose + found.message, found.led or found.kind)))
        return list(lanes.values())

    def _add(self, key: str, mark: Mark) -> None:
        self._nearby[key].see(mark, mark.end)
