"""Finds captures in folders, and does one task on each. A failure costs only its own result."""

import glob
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from ..board.detect.prepare import detect, prepare
from ..board.part import Board
from ..board.settings import Settings
from ..engine.engine import FINDINGS_ONLY
from ..errors import LedtraceError, describe_bug
from ..readers.capture import Capture
from ..readers.formats import (
    CAPTURE_SUFFIXES,
    is_capture_folder,
    is_layout,
    is_own_output,
    is_table_or_dump,
)
from .board_pass import BoardPass
from .summary import Summary


class Failure(NamedTuple):
    error: str


Result = TypeVar("Result")
OnOpen = Callable[[Capture], None]
Task = Callable[[str, Settings, OnOpen], Result]
"""A module's function, so that another process can run it."""
Results = Iterator[tuple[int, Result | Failure]]
"""Each capture's place in the input and its result, as they come in."""


class FoundCaptures(NamedTuple):
    captures: list[str]
    passed_over: list[str]
    """Files in the folders that do not end like a capture, and pipes that nobody has named."""


def find_captures(arguments: Iterable[str]) -> FoundCaptures:
    """Expand folders, and the globs that Windows shells leave. What matches nothing is kept."""
    paths: list[str] = []
    passed_over: list[str] = []
    for argument in arguments:
        pattern = glob.escape(argument) if os.path.lexists(argument) else argument
        matches = glob.glob(pattern, recursive=True)  # noqa: PTH207 (Path.glob takes no root)
        pipes = [match for match in matches if pattern == argument != match and _is_special(match)]
        passed_over += sorted(pipes)
        for match in sorted(set(matches).difference(pipes)) or [argument]:
            inside: list[str] = []
            for path in _entries(Path(match), ()) if is_plain_folder(Path(match)) else ():
                (inside if _is_capture(path) else passed_over).append(str(path))
            paths += inside or [match]
    return FoundCaptures(list(dict.fromkeys(paths)), passed_over)


def _unheeded(capture: Capture) -> None:
    pass


def attempt(
    task: Task[Result], path: str, settings: Settings, on_open: OnOpen = _unheeded
) -> Result | Failure:
    """Do a task on one capture, and return a `Failure` in place of any exception."""
    try:
        return task(path, settings, on_open)
    except LedtraceError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(describe_bug(error))


def checked(path: str, settings: Settings, on_open: OnOpen = _unheeded) -> tuple[Board, Summary]:
    """Detect the board and run it to the end.

    It runs again if a channel or an I2C address that was idle at first belongs to a part.
    """
    board = prepare(path, settings, thorough=False)
    on_open(board.capture)
    board_pass = BoardPass(board, **FINDINGS_ONLY).to_the_end()
    if board_pass.woken:
        again = detect(path, board.capture, settings)
        if [part.channels for part in again.parts] != [part.channels for part in board.parts]:
            board_pass = BoardPass(again, **FINDINGS_ONLY).to_the_end()
        board_pass.board = replace(board_pass.board, unused=again.unused, gaps=again.gaps)
    return board_pass.board, board_pass.summary()


def check_capture(path: str, settings: Settings, on_open: OnOpen = _unheeded) -> Summary:
    return checked(path, settings, on_open)[1]


def summary_of(path: str, result: Summary | Failure) -> Summary:
    """Return a result under the path that the user gave. A cluster has the absolute one."""
    if isinstance(result, Failure):
        return Summary(path=path, error=result.error)
    return replace(result, path=path)


def _entries(folder: Path, ancestors: tuple[Path, ...]) -> Iterator[Path]:
    """Yield the files, the folders that are one capture, and those that cannot be listed."""
    if (real := folder.resolve()) in ancestors:
        return
    try:
        entries = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError:
        yield folder
        return
    subfolders = []
    for path in entries:
        if is_plain_folder(path):
            subfolders.append(path)
        else:
            yield path
    for path in subfolders:
        yield from _entries(path, (*ancestors, real))


def _is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises where it may not look)


def is_plain_folder(path: Path) -> bool:
    return str(path) != "-" and _is_folder(path) and not is_capture_folder(path)


def _is_special(path: str | Path) -> bool:
    """Return whether it is a pipe, a socket or a device. Opening one may wait for ever."""
    with suppress(OSError):
        mode = Path(path).stat().st_mode
        return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))
    return False


def _is_capture(path: Path) -> bool:
    if _is_folder(path):
        return True
    if _is_special(path) or is_own_output(path):
        return False
    name = path.name.lower().removesuffix(".gz")
    if name.endswith(CAPTURE_SUFFIXES):
        return not (name.endswith(".csv") and is_layout(path))
    return is_table_or_dump(path)
