"""Writes results to standard output or a file, and notes and errors to standard error."""

import errno
import io
import os
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import TextIO

import click

from ledtrace.errors import LedtraceError
from ledtrace.files import whole_file
from ledtrace.reports.text import printable

_LINES_AT_ONCE = 256
_HELD_OPEN = 5, 32
"""What Windows says of a file that is open elsewhere: access denied, or a sharing violation."""


def complain(message: str) -> None:
    _aside(click.style("Error:", fg="red", bold=True), message)


def note(message: str) -> None:
    _aside(click.style("Note:", fg="cyan"), message)


def _aside(label: str, message: str) -> None:
    text = "\n  ".join(map(printable, message.split("\n  ")))  # an indented list stays one
    click.echo(f"{label} {text}", err=True, color=_wants_colour(sys.stderr))


def _wants_colour(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


class Inputs:
    """The files that a command reads, under whichever names. No result may replace one."""

    def __init__(self, captures: Iterable[str]) -> None:
        from ledtrace.readers.formats import capture_files  # spares --help the import of numpy

        context = click.get_current_context()
        settings_files = context.params.get("config"), context.meta.get("layout")
        self._identities: set[tuple[int, int]] = set()
        for source in (*captures, *filter(None, settings_files)):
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
    """A file that a command writes, or standard output if `path` is None or `-`.

    Make it before the work, so that a path that cannot be used is refused at once. `flag` is the
    one that gave the path. With `new`, the file must not exist yet.
    """

    def __init__(
        self, path: str | None, inputs: Iterable[str] = (), *, flag: str = "-o", new: bool = False
    ) -> None:
        self.path = None if path is None or path == "-" else Path(path)
        self.reader_left = False
        """Whether standard output is a pipe that has been closed, as `head` closes it."""
        self._new = new
        if path is None or self.path is None:
            _claim("Standard output", flag)
            return
        try:
            _check_target(path, inputs, flag, new=new)
        except OSError as error:
            raise cannot_write(path, error) from None

    @property
    def on_terminal(self) -> bool:
        return self.path is None and sys.stdout.isatty()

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
            if self.path is None and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                _discard_standard_output()
            # Windows reports a closed pipe as EINVAL.
            if self.path is not None or error.errno not in (errno.EPIPE, errno.EINVAL):
                raise cannot_write(self.path or "Standard output", error) from None
            self.reader_left = True
            _discard_standard_output()

    @contextmanager
    def _open(self) -> Iterator[TextIO]:
        if self.path is None:
            if isinstance(sys.stdout, io.TextIOWrapper):
                sys.stdout.reconfigure(
                    encoding=None if self.on_terminal else "utf-8", errors="replace"
                )
            yield sys.stdout
            return
        is_device = self.path.exists() and not self.path.is_file()
        target = Path(os.path.realpath(self.path))
        with (
            self.path.open("wb")
            if is_device
            else whole_file(target, replace=not self._new) as file,
            io.TextIOWrapper(file, "utf-8", "replace", newline="\n") as stream,
        ):
            yield stream


def output_folder(folder: Path, flag: str) -> None:
    """Make the folder that `flag` names, and refuse it if files cannot be written there."""
    _claim(os.path.realpath(folder), flag)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _require_writable(folder)
    except OSError as error:
        raise cannot_write(folder, error) from None


def cannot_write(target: str | Path, error: OSError) -> LedtraceError:
    held = getattr(error, "winerror", None) in _HELD_OPEN
    advice = " If another program, such as Excel, has it open, close it there." * held
    return LedtraceError(f"{target} cannot be written: {str(error.strerror).rstrip('.')}.{advice}")


def _check_target(name: str, inputs: Iterable[str], flag: str, *, new: bool) -> None:
    path, target = Path(name), Path(os.path.realpath(name))
    if path.is_dir() or name.endswith(("/", os.sep)) or not path.parent.is_dir():
        raise LedtraceError(f"{name}: {flag} needs the name of a file in a folder that exists.")
    if path in Inputs(inputs):
        raise LedtraceError(f"{name} is an input, and is left as it is. Choose another {flag}.")
    if new and os.path.lexists(path):
        raise LedtraceError(f"{name} exists, and is left as it is. Choose another {flag}.")
    with suppress(FileNotFoundError):
        if not stat.S_ISREG(path.stat().st_mode):
            return  # a device or a named pipe, which is written in place
        _require_writable(target)
        target.replace(target)  # changes nothing, but fails on Windows if the file is held open
    _require_writable(target.parent)
    _claim(str(target), flag)


def _require_writable(path: Path) -> None:
    """Renaming a draft would replace a read-only file, and so would anything that root does."""
    if not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise PermissionError(errno.EACCES, f"{path.name or path} is read-only")


def _claim(target: str, flag: str) -> None:
    """Refuse a target that another flag of this command writes to."""
    claims = click.get_current_context().meta.setdefault("ledtrace.outputs", {})
    if (other := claims.setdefault(os.path.normcase(target), flag)) != flag:
        raise LedtraceError(f"{target} would be written by both {other} and {flag}. Change one.")


def _discard_standard_output() -> None:
    """Send the rest to the null device. A failed flush at exit would change the exit status."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
