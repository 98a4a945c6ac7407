"""Detects the parts on a stream, whose bus may be idle at first, and may wake at any time."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...board.detect.prepare import detect
from ...board.part import AWAKE, Board
from ...board.settings import Settings
from ...errors import CaptureError
from ...readers.capture import Capture
from ...readers.waves import NO_CHANGES, alternating
from ...signals.edges import LOW, Chunk
from ..history import LATEST_EDGES, History

_FEW_CHANNELS = 64
"""Up to so many, all are followed, so that clips show what else happened."""
_GROWTH = 8
"""A channel that no part has is tried again when it has made so many times as many edges."""
_ENOUGH_EDGES = LATEST_EDGES // 2
_GIVE_UP_EDGES = 100_000
"""With so many edges on every channel and no chip, none will come."""


class StreamDetector:
    """Counts the edges of each channel to tell when detection is worth running, and runs it."""

    def __init__(self, path: str, stream: Capture, settings: Settings, history: History) -> None:
        self._path, self._stream, self._settings, self._history = path, stream, settings, history
        self.board: Board | None = None
        """The latest that was found."""
        self.refusal: str | None = None
        """Why the latest detection found none. Not the exception, which would keep its frames."""
        self._edges: Counter[str] = Counter()
        self._edges_tried: Counter[str] = Counter()
        self._woke_at = math.inf
        """The edges that the stream had made when a free channel woke."""
        self._by_names = False
        self.opening = True
        """Whether the history still has the stream's start, so that the analysis can restart."""
        self.channels = self._channels_to_follow()

    def see(self, chunk: Chunk) -> None:
        if self._by_names:
            return
        if not self._edges:
            self._edges.subtract(self.channels)  # their opening levels are no edges
        before = self._edges.total()
        self._edges.update({name: len(wave.ticks) for name, wave in chunk.waves.items()})
        if any(self._has_grown(self._edges[c], self._edges_tried[c]) for c in self._free()):
            self._woke_at = min(self._woke_at, before)

    @property
    def worthwhile(self) -> bool:
        """Whether detection might find more than it did last time."""
        edges, tried = self._edges.total(), self._edges_tried.total()
        if self.board is None:
            return edges > tried or (self.refusal is None and bool(self._edges))
        return self._woke_at < math.inf or (self._unsure and self._has_grown(edges, tried))

    @property
    def behind(self) -> bool:
        """Whether any edge that could matter has come since the last detection."""
        unsure = self.board is None or self._unsure
        channels = self.channels if unsure else self._free()
        return self.worthwhile or any(self._edges[c] > self._edges_tried[c] for c in channels)

    @property
    def urgent(self) -> bool:
        """Whether it has enough to go by, or the history is about to lose what it needs."""
        edges = self._edges.total()
        if not self.opening:
            return edges - self._woke_at > _ENOUGH_EDGES
        return self.behind and (self._history.full or (self._unsure and edges >= _ENOUGH_EDGES))

    @property
    def _unsure(self) -> bool:
        """Whether the last detection had few edges to go by."""
        return self.opening and self._edges_tried.total() < _ENOUGH_EDGES

    def detect(self) -> Board | None:
        """Run detection on the history. Returns None, and sets `refusal`, if it finds no chip."""
        history = self._history if self.opening else self._history.latest()
        self._edges_tried, self._woke_at = self._edges.copy(), math.inf
        try:
            self.board = self._detect(_Replay(self._stream, history))
        except CaptureError as error:
            self.refusal = str(error)
            if self.board is None and min(self._edges.values(), default=0) >= _GIVE_UP_EDGES:
                raise
            return None
        return self.board

    def _detect(self, replay: "_Replay") -> Board:
        board = detect(self._path, replay, self._settings)
        return replace(board, capture=self._stream, dormant=(), stopped_early=False)

    def _channels_to_follow(self) -> list[str]:
        """Return the channels to read: those that names settle, or that detection asks for."""
        stream, still = self._stream, _Replay(self._stream, None)
        board = None
        try:
            board = self._detect(still)
        except CaptureError:
            if not still.asked:
                raise
        if board and not still.asked:
            self.board, self._by_names = board, True
        few = stream.channels if len(stream.channels) <= _FEW_CHANNELS else ()
        parts = board.parts if board else ()
        pins = (channel for part in parts for channel in part.channels)
        return list(dict.fromkeys((*few, *still.asked, *pins)))

    def _free(self) -> Iterator[str]:
        parts, net = self.board.parts if self.board else (), self._stream.net
        used = {net(channel) for part in parts for channel in part.pins.values()}
        return (channel for channel in self.channels if net(channel) not in used)

    @staticmethod
    def _has_grown(edges: int, before: int) -> bool:
        return edges >= max(AWAKE, before * _GROWTH)


class _Replay(Capture):
    """A stream's history as a capture. With no history, all its channels stay low."""

    def __init__(self, stream: Capture, history: History | None) -> None:
        self._stream, self._history = stream, history
        self.format, self.timebase, self.timed = stream.format, stream.timebase, stream.timed
        self.channels, self.vectors, self.notes = stream.channels, stream.vectors, []
        self.start = history.start if history else stream.start
        self.how_to_time = stream.how_to_time
        self.asked: list[str] = []

    def net(self, name: str) -> Hashable:
        return self._stream.net(name)

    def chunks(self, channels: Sequence[str]) -> Iterator[Chunk]:
        self.asked += channels
        low = alternating(np.array([self.start]), LOW)
        for until, waves in self._history.chunks() if self._history else [Chunk(self.start, {})]:
            yield Chunk(until, {name: waves.get(name, low) for name in channels})
            low = NO_CHANGES
