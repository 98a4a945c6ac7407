"""The folder that a watch saves its clips in. Files appear whole, and none is overwritten."""

import json
import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path

from ..analysis.watch.news import Clip
from ..errors import LedtraceError
from .records import document, state_document
from .session import resampled, write_session
from .watch import clip_record, sighting_record

_NUMBERED = re.compile(r"([0-9]{4,9})-")


class ClipFolder:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise LedtraceError(f"Clips cannot be saved in {folder}: {error.strerror}.") from None

    def save(self, clip: Clip) -> Path:
        """Returns the session's path. An OSError leaves nothing behind."""
        self._folder.mkdir(parents=True, exist_ok=True)
        session = self._folder / f".ledtrace-{os.urandom(6).hex()}.part"
        record = session.with_suffix(".json.part")
        try:
            with session.open("xb") as file:
                write_session(file, *resampled(clip.waves, clip.start, clip.until, clip.timebase))
            while True:
                path = self._folder / f"{self._last_number() + 1:04}-{clip.rules[0]}.sr"
                record.write_text(_described(clip, path), "utf-8")
                with suppress(FileExistsError):  # another watch has just taken that number
                    _publish_both(session, record, path)
                    return path
        finally:
            session.unlink(missing_ok=True)
            record.unlink(missing_ok=True)

    def _last_number(self) -> int:
        numbered = (_NUMBERED.match(path.name) for path in self._folder.iterdir())
        return max((int(match[1]) for match in numbered if match), default=0)


def _described(clip: Clip, path: Path) -> str:
    findings = [sighting_record(sighting) for sighting in clip.sightings]
    (text,) = document(
        **clip_record(clip, Path(path.name)),
        wall_clock=findings[0]["wall_clock"],
        finding=findings[0],
        findings=findings,
        state=json.loads(*state_document(clip.states)),
    )
    return f"{text}\n"


def _publish_both(session: Path, record: Path, path: Path) -> None:
    """The record first, so that whoever sees a clip finds it."""
    _publish(record, path.with_suffix(".json"))
    try:
        _publish(session, path)
    except OSError:
        path.with_suffix(".json").unlink()
        raise


def _publish(draft: Path, path: Path) -> None:
    try:
        path.hardlink_to(draft)  # unlike a rename, this never replaces a file
    except OSError:
        if os.path.lexists(path):
            raise FileExistsError(path) from None
        draft.rename(path)  # a memory stick's file system has no links
