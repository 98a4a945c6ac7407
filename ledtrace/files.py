"""Writes files so that they appear whole or not at all. Every file of ours is written here."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .errors import LedtraceError


@contextmanager
def whole_file(path: Path, *, replace: bool = True) -> Iterator[BinaryIO]:
    """Open a hidden draft, which takes the name `path` if the block ends without an error.

    Without `replace`, a file that has the name by then is kept, and FileExistsError is raised.
    """
    draft = path.with_name(f".ledtrace-{os.urandom(6).hex()}.part")
    try:
        with draft.open("xb") as file:
            yield file
        if not replace:
            _name_as_new(draft, path)
            return
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def temporary_space() -> Iterator[None]:
    """Blame a failure to write a temporary file on its folder, and not on the capture."""
    try:
        yield
    except OSError as error:
        raise LedtraceError(
            f"A temporary file cannot be written: {error.strerror}. "
            "Free some space, or set TMPDIR to a folder that has room."
        ) from None


def _name_as_new(draft: Path, path: Path) -> None:
    try:
        path.hardlink_to(draft)  # unlike a rename, this never replaces a file
    except OSError:
        if os.path.lexists(path):
            raise
        draft.rename(path)  # a memory stick's file system has no links
