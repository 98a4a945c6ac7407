"""Compares two folders of captures, file by file."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from ...analysis.batch import OnOpen
from ...board.detect.prepare import prepare
from ...board.settings import Settings
from ...errors import naming
from .compare import Comparison, compare
from .profile import profile


class Pair(NamedTuple):
    """The captures that have one name in the two folders. One of them may be missing."""

    name: str
    a: str | None
    b: str | None
    comparison: Comparison | None = None
    error: str | None = None

    @property
    def differs(self) -> bool:
        return bool(self.comparison.differences) if self.comparison else not (self.a and self.b)


class Folders(NamedTuple):
    a: str
    b: str
    pictures: bool

    def pairs(self, in_a: Iterable[str], in_b: Iterable[str]) -> list[Pair]:
        """Pair captures by their paths inside the folders."""
        a, b = (
            {Path(path).relative_to(folder).as_posix(): path for path in paths}
            for folder, paths in ((self.a, in_a), (self.b, in_b))
        )
        return [Pair(name, a.get(name), b.get(name)) for name in sorted(a | b)]

    def compare(self, name: str, settings: Settings, on_open: OnOpen) -> Comparison:
        """Compare the two captures of this name, as a task of a batch."""
        units = []
        for path in (str(Path(folder, name)) for folder in (self.a, self.b)):
            with naming(path):
                units.append(profile(prepare(path, settings)))
        return compare(*units, pictures=self.pictures)
