"""Saves a watch's clips in a folder, each with a JSON file beside it. None is overwritten."""

import json
import re
from contextlib import suppress
from pathlib import Path

from ..analysis.watch.messages import Clip
from ..files import whole_file
from .records import document, state_document
from .session import resampled, write_session
from .watch import clip_record, live_finding_record

_NUMBERED = re.compile(r"([0-9]{4,9})-")


def save_clip(clip: Clip, folder: Path) -> Path:
    """Save it under the next free number, and return its path. An OSError leaves nothing behind."""
    folder.mkdir(parents=True, exist_ok=True)
    samples = resampled(clip.waves, clip.start, clip.until, clip.timebase)
    while True:
        path = folder / f"{_last_number(folder) + 1:04}-{clip.rules[0]}.sr"
        record = path.with_suffix(".json")
        with suppress(FileExistsError):  # another watch has just taken that number
            # The record comes first, so that whoever sees a clip finds it.
            with whole_file(record, replace=False) as file:
                file.write(_described(clip, path).encode(errors="replace"))
            try:
                with whole_file(path, replace=False) as file:
                    write_session(file, *samples)
            except OSError:
                record.unlink()
                raise
            return path


def _last_number(folder: Path) -> int:
    numbered = (_NUMBERED.match(path.name) for path in folder.iterdir())
    return max((int(match[1]) for match in numbered if match), default=0)


def _described(clip: Clip, path: Path) -> str:
    findings = [live_finding_record(live) for live in clip.findings]
    (text,) = document(
        **clip_record(clip, Path(path.name)),
        wall_clock=findings[0]["wall_clock"],
        finding=findings[0],
        findings=findings,
        state=json.loads(*state_document(clip.states)),
    )
    return f"{text}\n"
