"""Where words go: results to standard output or a file, everything else to standard error."""

import errno
import io
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import TextIO

import click

from ledtrace.errors import LedtraceError
from ledtrace.readers.formats import capture_files
from ledtrace.reports.text import printable

_LINES_AT_ONCE = 256


def complain(message: str) -> None:
    _aside(click.style("Error:", fg="red", bold=True), message)


def note(message: str) -> None:
    _aside(click.style("Note:", fg="cyan"), message)


def _aside(label: str, message: str) -> None:
    click.echo(f"{label} {printable(message)}", err=True, color=_wants_colour(sys.stderr))


def _wants_colour(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


class Inputs:
    """The files that a command reads, under whichever names. No result may replace one."""

    def __init__(self, captures: Iterable[str]) -> None:
        config = click.get_current_context().params.get("config")
        self._identities: set[tuple[int, int]] = set()
        for source in (*captures, *filter(None, [config])):
            for file in capture_files(source) or [Path(source)]:
                with suppress(OSError):
                    found = os.fstat(sys.stdin.fileno()) if source == "-" else file.stat()
                    self._identities.add((found.st_dev, found.st_ino))

    def __contains__(self, path: Path) -> bool:
        with suppress(OSError):
            found = path.stat()
            return (found.st_dev, found.st_ino) in self._identities
        return False


class Output:
    """A command's result. Make it before the work, so that a bad `-o` is refused at once."""

    def __init__(self, path: str | None, inputs: Iterable[str] = ()) -> None:
        self._path = None if path in (None, "-") else Path(path or "")
        if self._path is None:
            return
        if (
            self._path.is_dir()
            or str(path).endswith(("/", os.sep))
            or not self._path.parent.is_dir()
        ):
            raise LedtraceError(f"{path}: -o needs the name of a file in a folder that exists.")
        if self._path in Inputs(inputs):
            raise LedtraceError(f"{path} is an input, and is left as it is. Choose another -o.")

    @property
    def on_terminal(self) -> bool:
        return self._path is None and sys.stdout.isatty()

    def write(self, lines: Iterable[str]) -> None:
        with self._writing() as stream:
            colour, remaining = _wants_colour(stream), iter(lines)
            while batch := list(islice(remaining, _LINES_AT_ONCE)):
                click.echo("\n".join(batch), stream, color=colour)

    def write_bytes(self, blocks: Iterable[bytes]) -> None:
        with self._writing() as stream:
            stream.buffer.writelines(blocks)
            stream.flush()

    @contextmanager
    def _writing(self) -> Iterator[TextIO]:
        try:
            with self._open() as stream:
                yield stream
        except OSError as error:
            if self._path is None and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                _discard_standard_output()
            # Windows reports a closed pipe as EINVAL.
            if self._path is not None or error.errno not in (errno.EPIPE, errno.EINVAL):
                target = self._path or "Standard output"
                raise LedtraceError(f"{target} cannot be written: {error.strerror}.") from None
            _discard_standard_output()  # the reader has had enough, as `head` does

    @contextmanager
    def _open(self) -> Iterator[TextIO]:
        if self._path is None:
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(
                    encoding=None if self.on_terminal else "utf-8", errors="replace"
                )
            yield sys.stdout
        elif self._path.exists() and not self._path.is_file():
            with self._path.open("w", encoding="utf-8") as device:
                yield device
        else:
            with _replacing(self._path.resolve()) as file:
                yield file


def _discard_standard_output() -> None:
    """Python must not fail to flush it at exit, which would change the exit status."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _replacing(path: Path) -> Iterator[TextIO]:
    """A file that takes the place of `path` only once it is complete."""
    draft = path.with_name(f".ledtrace-{os.urandom(6).hex()}.part")
    try:
        with draft.open("x", encoding="utf-8", newline="\n") as file:
            yield file
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
