"""Opens a capture for a command, with its name on errors, a progress bar, and its notes."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from ledtrace.board.detect.prepare import open_with, prepare
from ledtrace.board.part import Board
from ledtrace.board.settings import Settings
from ledtrace.errors import naming
from ledtrace.readers.capture import Capture

from .output import note
from .progress import progress


@contextmanager
def reading_board(
    path: str, settings: Settings, *, bar: bool = True, copy: str | None = None
) -> Iterator[Board]:
    """Open a capture and find its parts. `copy` is read in place of a pipe that is drained."""
    with naming(path):
        board = replace(prepare(copy or path, settings), path=path)
        _tell(path, (f"detected {flags}" for flags in board.detected if flags))
        with progress(path, lambda: board.capture.progress, wanted=bar):
            yield board
    _tell(path, board.notes)


@contextmanager
def reading_file(path: str, settings: Settings, *, bar: bool = True) -> Iterator[Capture]:
    with naming(path):
        capture = open_with(path, settings)
        with progress(path, lambda: capture.progress, wanted=bar):
            yield capture
    _tell(path, capture.notes)


def _tell(subject: str, notes: Iterable[str]) -> None:
    for text in notes:
        note(f"{subject}: {text}")
