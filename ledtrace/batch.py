"""Checking many captures: finding them, and sharing them out. A failure costs one result."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from .detect import prepare
from .errors import LedtraceError, describe_bug
from .readers import CAPTURE_SUFFIXES, is_capture_folder
from .readers.capture import Capture
from .run import Run, Summary
from .settings import Settings

Results = Iterator[tuple[int, Summary]]
"""Each capture's place in the input and its result, as they come in."""


def find_captures(arguments: Iterable[str]) -> list[str]:
    """Expand folders, and globs, which Windows shells leave. What matches nothing is kept."""
    paths: list[str] = []
    for argument in arguments:
        pattern = glob.escape(argument) if os.path.lexists(argument) else argument
        matches = glob.glob(pattern, recursive=True)  # noqa: PTH207 (Path.glob takes no root)
        for match in sorted(matches) or [argument]:
            paths += _captures_in(match) or [match]
    return list(dict.fromkeys(paths))


def check_capture(
    path: str, settings: Settings, on_open: Callable[[Capture], None] = lambda capture: None
) -> Summary:
    try:
        setup = prepare(path, settings)
        on_open(setup.capture)
        return Run(setup, narrating=False).summary()
    except LedtraceError as error:
        return Summary(path=path, error=str(error))
    except Exception as error:
        return Summary(path=path, error=describe_bug(error))


def _captures_in(folder: str) -> list[str]:
    if not Path(folder).is_dir() or is_capture_folder(folder):
        return []
    found: list[str] = []
    unlisted: list[OSError] = []
    for parent, folders, files in os.walk(folder, onerror=unlisted.append):
        inside = [Path(parent, name) for name in sorted(folders) if not name.startswith(".")]
        found += [str(Path(parent, name)) for name in sorted(files) if _is_capture(name)]
        found += [str(path) for path in inside if is_capture_folder(path)]
        folders[:] = [path.name for path in inside if not is_capture_folder(path)]
    # A folder that cannot be listed is kept, so that it is reported and not passed over.
    return found + [error.filename for error in unlisted]


def _is_capture(name: str) -> bool:
    return name.lower().removesuffix(".gz").endswith(CAPTURE_SUFFIXES) and not name.startswith(".")


def check_here(paths: Sequence[str], settings: Settings) -> Results:
    return enumerate(check_capture(path, settings) for path in paths)
