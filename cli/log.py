"""Writes the `-o` of a watch a line at a time, and leaves the file alone until it has begun."""

import os
import stat
from collections.abc import Sequence
from pathlib import Path

import click

from .output import cannot_write


class Log:
    """A file that stays open, since closing a named pipe would tell its reader that all is said."""

    def __init__(self, path: Path) -> None:
        self.path, self._is_new = path, not os.path.lexists(path)
        try:
            self._file = path.open("ab", buffering=0)
        except OSError as error:
            raise cannot_write(path, error) from None
        self.untouched = stat.S_ISREG(os.fstat(self._file.fileno()).st_mode)
        """It is a file, and still holds what it held."""

    def write(self, lines: Sequence[str]) -> None:
        if self.untouched:
            self.untouched = False
            self._file.truncate(0)
        rest = "".join(f"{click.unstyle(line)}\n" for line in lines).encode(errors="replace")
        while rest:
            rest = rest[self._file.write(rest) :]

    def close(self) -> None:
        self._file.close()
        if self.untouched and self._is_new:
            self.path.unlink(missing_ok=True)
