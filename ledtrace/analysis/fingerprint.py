"""Checks that a capture that is read again is still the one that was analysed."""

from contextlib import suppress
from pathlib import Path

from ..errors import CaptureError
from ..readers.formats import capture_files


class Fingerprint:
    def __init__(self, path: str) -> None:
        # A pipe has none: what is read again is a private copy.
        files = [] if path == "-" else capture_files(path) or [Path(path)]
        self._stamps = {file.absolute(): stamp for file in files if (stamp := _stamp(file))}

    def verify(self) -> None:
        if any(_stamp(file) != stamp for file, stamp in self._stamps.items()):
            raise CaptureError(
                "The file has changed or gone since it was analysed. Analyse it again, "
                "and give each capture that is still needed a name of its own."
            )


def _stamp(file: Path) -> tuple[int, int, int] | None:
    with suppress(OSError):
        if file.is_file():
            status = file.stat()
            return status.st_ino, status.st_size, status.st_mtime_ns
    return None
