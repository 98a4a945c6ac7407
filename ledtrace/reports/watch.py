"""Formats what `watch` prints while it runs."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from ..analysis.watch.messages import Clip, LiveFinding
from ..analysis.watch.stream_loop import WatchStatus
from ..units import format_time, plural
from .findings import finding_message
from .records import Record, finding_record, seconds
from .text import bold, coloured, dim, printable, stamp

_NOTABLE_DELAY = 1.0
"""A lag or a silence of fewer seconds is not worth a word."""
_NOTABLE_BACKLOG = 0.25
"""The share of the buffer from which a backlog is, however young."""


def live_finding_record(live: LiveFinding) -> Record:
    found, clock = live.finding, _local(live).isoformat(timespec="milliseconds")
    kind = "cause" if live.only_the_cause else "finding"
    return {
        "type": kind,
        **finding_record(found),
        "count": 0 if live.only_the_cause else found.count,
        "wall_clock": clock,
        "provisional": live.provisional,
    }


def clip_record(clip: Clip, path: Path) -> Record:
    start, end = (seconds(clip.timebase.seconds(tick)) for tick in (clip.start, clip.until))
    return {"type": "clip", "time": start, "end": end, "path": str(path), "rules": clip.rules}


def live_finding_text(live: LiveFinding) -> Sequence[str]:
    found = live.finding
    head = f"{dim(f'{_local(live):%H:%M:%S}')}  {stamp(found.time)}  "
    head += f"{printable(found.part or '')}  " if live.among_several else ""
    if found.cause and live.only_the_cause:
        return [f"{head}{'cause':7}  {bold(found.rule)}  {printable(found.cause.story)}"]
    severity = coloured(found.grade, f"{found.grade:7}")
    message = finding_message(found) if live.in_a_chain else found.text
    doubt = dim(" (provisional)") if live.provisional else ""
    return [f"{head}{severity}  {bold(found.rule)}  {printable(message)}{doubt}"]


def clip_text(clip: Clip, path: Path) -> Sequence[str]:
    start, end = (format_time(clip.timebase.seconds(tick)) for tick in (clip.start, clip.until))
    return [dim(f"Saved {printable(str(path))}, from {start} to {end}.")]


def status_text(status: WatchStatus) -> str:
    minutes, second = divmod(int(status.seconds), 60)
    frames = "no chip yet" if status.frames is None else plural(status.frames, "frame")
    pace = "keeping up"
    if status.lag >= _NOTABLE_DELAY or status.backlog >= _NOTABLE_BACKLOG:
        pace = f"{status.lag:.1f} s behind, buffer {status.backlog:.0%} full"
    elif status.silence >= _NOTABLE_DELAY:
        pace = f"no input for {status.silence:.0f} s"
    watched = f"{minutes // 60}:{minutes % 60:02}:{second:02} watched"
    return ", ".join((watched, frames, plural(status.findings, "finding"), pace))


def _local(live: LiveFinding) -> datetime:
    # A simulation may run through more time than there has been since 1970.
    return datetime.fromtimestamp(max(live.clock, 86_400)).astimezone()
