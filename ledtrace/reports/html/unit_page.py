"""From a capture's path to its report, which names the capture and gives its hash."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ...analysis.batch import OnOpen
from ...board.detect.prepare import prepare
from ...board.settings import Settings
from ...readers.formats import capture_files
from ...readers.source import Source, reading
from .document import html_report


class Identity(NamedTuple):
    name: str
    """Without its folders, since the page is for sending on."""
    digests: dict[str, str]
    source: Source | None
    """A pipe can be read only once, so its hash and its analysis share this copy."""

    @property
    def path(self) -> str | None:
        return str(self.source.path) if self.source else None


def identify(capture: str) -> Identity:
    """Return a capture's name and the hashes of its files."""
    path = Path(capture)
    with reading():
        name = "standard input" if capture == "-" else path.absolute().name
        source = None if capture != "-" and path.is_dir() else Source(path)
        files = {name: source.path} if source else {f.name: f for f in capture_files(path)}
        return Identity(name, {label: _sha256(file) for label, file in files.items()}, source)


def unit_page(path: str, settings: Settings, on_open: OnOpen) -> str:
    """Return the report on one capture. It is a task for a batch."""
    identity = identify(path)
    board = replace(prepare(identity.path or path, settings), path=path)
    on_open(board.capture)
    return html_report(board, identity.name, identity.digests)


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
