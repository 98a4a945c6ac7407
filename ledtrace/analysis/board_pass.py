"""One pass over a capture, for all the parts of its board."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Unpack

from ..board.part import Board, Part
from ..board.time_axis import EDGES_NEEDED, refuse_counted_cycles
from ..engine.engine import Detail
from ..model.events import Event, Finding
from ..model.gaps import Gap
from ..signals.edges import LOW, Chunk
from ..units import plural
from .gaps import gaps_of
from .other_messages import other_messages
from .part_pass import PartPass
from .required import unmet_requirements
from .shared_pins import FirstToReport, once_for_shared_pins
from .summary import Summary
from .unused_acceptances import unused_acceptances

PartEvents = list[tuple[Part, Event]]

_FEWEST_STRAY_CLOCKS = 16


class BoardPass:
    """Runs the engines of all parts on the same chunks.

    Iterate over it for the events, or `feed` it chunks from elsewhere and then `finish` it.
    """

    def __init__(
        self,
        board: Board,
        *,
        chunks: Iterable[Chunk] | None = None,
        **detail: Unpack[Detail],
    ) -> None:
        """`chunks` stand in for the capture's file."""
        self.board = board
        timebase = board.capture.timebase
        self.parts = [PartPass(part, timebase, **detail) for part in board.parts]
        self._first_to_report = FirstToReport()
        self._untimed = list(board.parts)
        """Parts whose clock has yet to show that the time axis is real."""
        framed = (own for own in self.parts if own.part.chip.bus.framing)
        self._clocks = {own: own.part.pins[own.part.chip.lines["clock"]] for own in framed}
        self._edges = dict.fromkeys(self._clocks.values(), -1)
        self._fallen = False
        """Whether a dormant channel has fallen."""
        self.batches = self._read(chunks)
        """The events of each chunk, part after part."""

    def __iter__(self) -> Iterator[tuple[Part, Event]]:
        return chain.from_iterable(self.batches)

    def to_the_end(self) -> "BoardPass":
        deque(self.batches, maxlen=0)
        return self

    def feed(self, chunk: Chunk) -> PartEvents:
        self._check_time_axis(chunk)
        for ticks, levels in (chunk.waves[channel] for channel in self.board.dormant):
            self._fallen |= bool((levels[ticks > self.board.capture.start] == LOW).any())
        for channel in self._edges:
            self._edges[channel] += len(chunk.waves[channel].ticks)
        return self._merged([own.feed(chunk) for own in self.parts])

    def finish(self) -> PartEvents:
        return self._merged([own.finish() for own in self.parts])

    @property
    def now(self) -> float:
        return min(own.now for own in self.parts)

    @property
    def woken(self) -> bool:
        """Whether something that detection has not seen may belong to a part, or be a new one."""
        engines = (own.engine for own in self.parts if own.part.chip.bus_addresses)
        # An address that a part has learned on the way may be another kind of chip's.
        strangers = any(each.other_messages - each.unanswered or each.learned for each in engines)
        return self._fallen or (self.board.stopped_early and strangers)

    def summary(self) -> Summary:
        """Return the summary of the capture as far as it has been fed."""
        board, parts = self.board, [own.summary() for own in self.parts]
        strays = list(self._stray_clocks())
        notes = [*board.notes, *(f"{gap.reason}, and are not checked." for gap in strays)]
        for part, summary in zip(board.parts, parts, strict=True):
            if summary.silent:
                which = f"part {part.name}" if board.several else f"the {part.chip.title}"
                notes.append(f"No frame goes to {which}, so no access was checked.")
            absent = sorted(part.settings.invert - part.pins.keys())
            notes += [f"{role.upper()} is to be inverted, but has no channel." for role in absent]
            if (last := max((device for device, _ in part.places), default=0)) > summary.devices:
                notes.append(
                    f"The layout has a device {last}, but only {summary.devices} of part "
                    f"{part.name} can be seen, so places on the panel stay empty."
                )
        findings = once_for_shared_pins(board.parts, [part.findings for part in parts])
        return Summary(
            path=board.path,
            parts=parts,
            findings=[*findings, *unused_acceptances(board, parts)],
            unmet=unmet_requirements(board.parts, parts),
            gaps=[
                *gaps_of(board, parts),
                *strays,
                *(other_messages(self.parts) if board.whole else ()),
            ],
            notes=list(dict.fromkeys(notes)),
            detected=board.detected,
        )

    def _read(self, chunks: Iterable[Chunk] | None) -> Iterator[PartEvents]:
        yield from map(self.feed, self.board.chunks() if chunks is None else chunks)
        yield self.finish()

    def _merged(self, events: list[list[Event]]) -> PartEvents:
        parts = self.board.parts
        batch = [(part, event) for part, own in zip(parts, events, strict=True) for event in own]
        if len(parts) == 1:
            return batch
        findings = [(part, event) for part, event in batch if isinstance(event, Finding)]
        repeated = self._first_to_report.repeated(findings)
        return [pair for pair in batch if id(pair[1]) not in repeated] if repeated else batch

    def _check_time_axis(self, chunk: Chunk) -> None:
        for part in list(self._untimed):
            chip = part.chip
            channel = part.pins[chip.lines.get("clock", chip.anchor)]
            if len((clock := chunk.waves[channel]).ticks) > EDGES_NEEDED:
                self._untimed.remove(part)
                glitch = chip.read_options(part.settings.options)[chip.glitch]
                refuse_counted_cycles(self.board.capture, channel, clock, glitch)

    def _stray_clocks(self) -> Iterator[Gap]:
        """Yield a gap for each bus clock that also pulses outside the frames of every part."""
        strays = {clock: self._edges[clock] // 2 for clock in self._clocks.values()}
        for own, clock in self._clocks.items():
            strays[clock] -= own.framed_clocks
        for clock, count in strays.items():
            if count >= _FEWEST_STRAY_CLOCKS and self.board.whole:
                reason = f"{plural(count, 'pulse')} of {clock} go to no part"
                yield Gap("other-traffic", "What else is on the bus", reason)
