"""A watch kept on a feed, until the feed ends or there is a reason to stop."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from ...board.settings import Settings
from ...errors import CaptureError
from ...readers.capture import Capture
from ...readers.reader import Overrides
from ...readers.stream.feed import Feed
from ...readers.stream.formats import open_stream
from ...readers.stream.samples import Layout
from ...signals.edges import Chunk
from ...units import format_duration
from ..summary import Summary
from .clips import ClipPlan
from .news import News, Remark
from .watch import Watch

_QUIET = 2.0
"""After so many seconds with no input, a stream's own time cannot be waited for."""
_STALLED = 10.0
"""An analyser that sends nothing for so many seconds has failed."""


@dataclass(frozen=True, kw_only=True)
class Orders:
    layout: Layout | None = None
    """Of raw samples."""
    steady: bool = False
    """The stream comes from an analyser, which never pauses."""
    duration: float | None = None
    stop_after: int | None = None
    clips: ClipPlan | None = None


@dataclass(frozen=True)
class Status:
    seconds: float
    frames: int | None
    """None until a chip is found."""
    findings: int
    backlog: float


class Vigil:
    def __init__(
        self,
        path: str,
        feed: Feed,
        settings: Settings,
        orders: Orders,
        tell: Callable[[News], None],
        show: Callable[[Status], None],
    ) -> None:
        self._path, self._feed, self._settings, self._orders = path, feed, settings, orders
        self._tell, self._show = tell, show
        self._began, self._seconds = time.monotonic(), 0.0
        self._watch: Watch | None = None
        self._fed = False
        self._failure: CaptureError | None = None
        feed.on_pause = self._pause

    def keep(self) -> Summary:
        """A failure is the summary's `error`, beside all that was found before it."""
        summary = Summary(path=self._path)
        for step in self._follow, self._feed.check:
            try:
                step()
            except CaptureError as error:
                self._failure = error
        try:
            summary = self._watch.finish() if self._watch and self._fed else summary
        except CaptureError as error:
            self._failure = self._failure or error
        return replace(summary, error=str(self._failure)) if self._failure else summary

    def _follow(self) -> None:
        given, orders = self._settings, self._orders
        overrides = Overrides(given.sample_rate, given.threshold, given.timescale)
        try:
            self._read(open_stream(self._feed.blocks(), overrides, orders.layout))
        finally:
            self._feed.stop()

    def _read(self, stream: Capture) -> None:
        orders, timebase = self._orders, stream.timebase
        watch = self._watch = Watch(
            self._path,
            stream,
            self._settings,
            self._tell,
            clips=orders.clips,
            stop_after=orders.stop_after,
        )
        end = stream.start + timebase.ticks(orders.duration) if orders.duration else None
        for chunk in stream.chunks(watch.channels):
            if end is not None and chunk.until > end:
                chunk = Chunk(end, {name: wave.until(end) for name, wave in chunk.waves.items()})
            self._fed, self._seconds = True, timebase.seconds(chunk.until - stream.start)
            watch.feed(chunk, self._feed.arrival)
            self._report()
            if chunk.until == end or (watch.satisfied and not watch.clipping):
                return

    def _pause(self, quiet: float) -> None:
        watch, orders, now = self._watch, self._orders, time.monotonic()
        if watch and self._fed:
            watch.muse()
        self._report()
        if orders.steady and quiet > _STALLED:
            raise CaptureError(
                f"The analyser has sent nothing for {format_duration(_STALLED)}. Plug it in again."
            )
        overdue = orders.duration and not orders.steady and now - self._began > orders.duration
        if watch and watch.satisfied and (quiet > _QUIET or not watch.clipping):
            self._feed.stop()
        elif overdue and quiet > _QUIET:
            self._tell(Remark("The stream has gone quiet, and the time is up by the clock."))
            self._feed.stop()

    def _report(self) -> None:
        watch = self._watch
        frames = sum(p.engine.frames for p in watch.run.parts) if watch and watch.run else None
        self._show(
            Status(self._seconds, frames, watch.findings if watch else 0, self._feed.backlog)
        )
