"""Opening a capture for a command: its name on errors, a progress bar, and its notes at the end."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ledtrace.board.detect.prepare import prepare
from ledtrace.board.part import Setup
from ledtrace.board.settings import Settings
from ledtrace.errors import naming
from ledtrace.readers.capture import Capture
from ledtrace.readers.formats import open_capture

from .output import note
from .progress import progress


@contextmanager
def reading_chip(
    path: str, settings: Settings, *, bar: bool = True, copy: str | None = None
) -> Iterator[Setup]:
    """`copy` is read in place of `path`, which may be a pipe that is already drained."""
    with naming(path):
        setup = replace(prepare(copy or path, settings), path=path)
        note_detected(path, setup.detected)
        with _following(path, setup.capture, bar):
            yield setup


@contextmanager
def reading_file(path: str, settings: Settings, *, bar: bool = True) -> Iterator[Capture]:
    with naming(path):
        capture = open_capture(path, sample_rate=settings.sample_rate, threshold=settings.threshold)
        with _following(path, capture, bar):
            yield capture


def note_detected(subject: str, flags: str) -> None:
    if flags:
        note(f"{subject}: detected {flags}")


@contextmanager
def _following(path: str, capture: Capture, bar: bool) -> Iterator[None]:
    with progress(path, lambda: capture.progress, wanted=bar):
        yield
    for text in capture.notes:
        note(f"{path}: {text}")
