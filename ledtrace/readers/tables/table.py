"""A decoded table as a capture. Its frames are held in memory, a byte for each bit."""

from collections.abc import Iterator, Mapping, Sequence

from ...errors import CaptureError
from ...signals.edges import Chunk, Timebase
from ..capture import Capture
from ..names import listing, unique
from ..reader import NANOSECOND
from ..source import Source, check_channel_count
from ..waves import settle, side_by_side
from .traffic import Traffic


class Table(Capture):
    def __init__(
        self,
        source: Source,
        kind: str,
        buses: Mapping[str, Traffic],
        *,
        has_ends: bool = False,
        unchecked: Mapping[str, str] = {},
    ) -> None:
        """`buses` are by name. If there are several, the names are the scopes of their channels."""
        self.format, self.notes = kind, source.notes
        self.has_ends, self.unchecked = has_ends, unchecked
        self.incomplete_frames = sum(traffic.incomplete for traffic in buses.values())
        self.timebase = Timebase(NANOSECOND, 0.0, "table")
        if not (busy := {name: traffic for name, traffic in sorted(buses.items()) if len(traffic)}):
            raise CaptureError("The table has its header, but no frames. Export it again.")
        scopes = [f"{name}." for name in unique(n.replace(".", "_") for n in busy)]
        self._lines = {
            traffic: {job: scope * (len(busy) > 1) + name for job, name in traffic.lines.items()}
            for scope, traffic in zip(scopes, busy.values(), strict=True)
        }
        self.channels = [name for lines in self._lines.values() for name in lines.values()]
        check_channel_count(len(self.channels))
        self.hints = [{"bus": traffic.bus, **lines} for traffic, lines in self._lines.items()]
        self.start = min(traffic.start for traffic in self._lines)
        self._end = max(traffic.end for traffic in self._lines)
        if len(busy) > 1:
            anchors = [hint.get("select", hint["clock"]) for hint in self.hints]
            source.note(
                f"The file holds {len(busy)} buses, which are kept apart. To take only one, "
                f"give --part with one of {listing(anchors)}."
            )

    def chunks(self, channels: Sequence[str]) -> Iterator[Chunk]:
        streams = [
            self._stream(traffic, wanted)
            for traffic, lines in self._lines.items()
            if (wanted := {job: name for job, name in lines.items() if name in channels})
        ]
        for chunk in side_by_side(streams) if streams else [Chunk(self._end, {})]:
            self.progress = (chunk.until - self.start) / (self._end - self.start)
            yield chunk

    def _stream(self, traffic: Traffic, names: Mapping[str, str]) -> Iterator[Chunk]:
        assignments = traffic.assignments(self.start, self._end)
        for until, waves in settle(self.start, list(names), assignments):
            yield Chunk(until, {names[job]: wave for job, wave in waves.items()})
