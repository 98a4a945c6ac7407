"""Reads a feed into a watch, until the feed ends or there is a reason to stop."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from ...board.settings import Settings
from ...errors import CaptureError
from ...model.gaps import Gap
from ...readers.capture import Capture
from ...readers.reader import Overrides
from ...readers.source import CUT_SHORT
from ...readers.stream.feed import Feed
from ...readers.stream.formats import open_stream
from ...readers.stream.samples import SampleFormat
from ...signals.edges import Chunk
from ...units import format_duration, format_time, plural
from ..gaps import LOST_END
from ..summary import Summary
from .clips import ClipPlan
from .messages import Message, Note
from .watch import Quota, Watch

_QUIET = 2.0
"""After so many seconds with no input, a stream's own time cannot be waited for."""
_STALLED = 10.0
"""An analyser that sends nothing for so many seconds has failed."""
_STALLED_AT_THE_END = 1.0
"""It sends many times a second, so a watch that is ended in a silence this long has failed too."""


@dataclass(frozen=True, kw_only=True)
class WatchOptions:
    layout: SampleFormat | None = None
    """Of raw samples."""
    steady: bool = False
    """The stream comes from an analyser, which never pauses."""
    duration: float | None = None
    stop_after: Quota | None = None
    clips: ClipPlan | None = None


@dataclass(frozen=True)
class WatchStatus:
    seconds: float
    frames: int | None
    """None until a chip is found."""
    findings: int
    backlog: float
    lag: float = 0.0
    """The seconds for which input has waited to be analysed."""
    silence: float = 0.0
    """The seconds since the latest input."""


class StreamLoop:
    def __init__(
        self,
        path: str,
        feed: Feed,
        settings: Settings,
        options: WatchOptions,
        tell: Callable[[Message], None],
        show: Callable[[WatchStatus], None],
    ) -> None:
        self._path, self._feed, self._settings, self._options = path, feed, settings, options
        self._tell, self._show = tell, show
        self._began, self._seconds = time.monotonic(), 0.0
        self._watch: Watch | None = None
        self._fed = self._had_enough = False
        self._failure: CaptureError | None = None
        feed.on_pause = self._pause

    def run(self) -> Summary:
        """Watch to the end. A failure is the summary's `error`, beside what was found before it."""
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
        error_text = str(self._failure) if self._failure else None
        return replace(
            summary,
            gaps=list(self._gaps(summary)),
            notes=list(self._notes(summary)),
            error=error_text,
        )

    def _gaps(self, summary: Summary) -> Iterator[Gap]:
        yield from (gap for gap in summary.gaps if gap != LOST_END or not self._feed.broken_off)
        if self._failure or self._feed.dropped:
            reason = (
                "the stream broke off" if self._failure else "the watch was behind when it stopped"
            )
            yield replace(LOST_END, reason=reason, remedy="")

    def _notes(self, summary: Summary) -> Iterator[str]:
        # A stop in the middle of a line is no damage.
        yield from (n for n in summary.notes if n != CUT_SHORT or not self._feed.broken_off)
        if self._had_enough and (quota := self._options.stop_after):
            yield f"Stopped after {plural(quota.findings, 'finding')}, as --stop-after asks."
        if self._feed.dropped:
            yield (
                f"The watch was behind when it was stopped. What came in after "
                f"{format_time(self._seconds)}, {self._feed.dropped / 2**20:.1f} MiB, "
                "is not analysed."
            )

    def _follow(self) -> None:
        given, options = self._settings, self._options
        overrides = Overrides(given.sample_rate, given.threshold, given.timescale)
        try:
            self._read(open_stream(self._feed.blocks(), overrides, options.layout))
        finally:
            self._feed.stop()

    def _read(self, stream: Capture) -> None:
        options, timebase = self._options, stream.timebase
        watch = self._watch = Watch(
            self._path,
            stream,
            self._settings,
            self._tell,
            clips=options.clips,
            stop_after=options.stop_after,
        )
        end = stream.start + timebase.ticks(options.duration) if options.duration else None
        for chunk in stream.chunks(watch.channels):
            if end is not None and chunk.until > end:
                chunk = Chunk(end, {name: wave.until(end) for name, wave in chunk.waves.items()})
            self._fed, self._seconds = True, timebase.seconds(chunk.until - stream.start)
            watch.feed(chunk, self._feed.arrival)
            self._report()
            self._had_enough = watch.satisfied
            if chunk.until == end or (watch.satisfied and not watch.clipping):
                return
        if (
            options.steady
            and self._feed.final_silence > _STALLED_AT_THE_END
            and not watch.satisfied
        ):
            raise _stalled(self._feed.final_silence)

    def _pause(self, quiet: float) -> None:
        watch, options, now = self._watch, self._options, time.monotonic()
        if watch and self._fed:
            watch.run_due_tasks()
            self._had_enough = watch.satisfied
        self._report()
        if options.steady and quiet > _STALLED:
            raise _stalled(_STALLED)
        overdue = options.duration and not options.steady and now - self._began > options.duration
        if watch and watch.satisfied and (quiet > _QUIET or not watch.clipping):
            self._feed.stop()
        elif overdue and quiet > _QUIET:
            self._tell(Note("The stream has gone quiet, and the time is up by the clock."))
            self._feed.stop()

    def _report(self) -> None:
        watch = self._watch
        frames = (
            sum(p.engine.frames for p in watch.board_pass.parts)
            if watch and watch.board_pass
            else None
        )
        feed, findings = self._feed, watch.findings if watch else 0
        self._show(
            WatchStatus(self._seconds, frames, findings, feed.backlog, feed.lag, feed.silence)
        )


def _stalled(seconds: float) -> CaptureError:
    silence = format_duration(round(seconds, 1))
    return CaptureError(f"The analyser has sent nothing for {silence}. Check its cable.")
