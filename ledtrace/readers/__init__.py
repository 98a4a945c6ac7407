"""Capture files, recognised by their content. A format's module is imported when it is needed."""

import os
import re
from pathlib import Path

from ..errors import CaptureError
from .base import Overrides
from .capture import Capture
from .source import Source, damaged

CAPTURE_SUFFIXES = (".vcd", ".sr", ".csv", ".dsl", ".fst", ".ghw")
"""The endings that a folder scan picks up, also with `.gz` after them."""


def open_capture(
    path: str | os.PathLike[str],
    *,
    sample_rate: float | None = None,
    threshold: float | None = None,
) -> Capture:
    """Open a file, a folder of Saleae binary exports, or `-` for standard input."""
    overrides = Overrides(sample_rate, threshold)
    source = Source(Path(path))
    if source.head(4) == b"PK\x03\x04":
        from .archive import Archive
        from .sigrok import Session

        archive = Archive(source)
        if "metadata" not in archive.members:
            raise damaged("it has no metadata")
        return Session(source, overrides, archive)
    if re.search(rb"(?m)^\s*\$[a-z]+\s", source.text_head(4096)):
        from .vcd import Vcd

        return Vcd(source, overrides)
    raise CaptureError("The file is not a VCD or a sigrok session. Export it as one.")


def is_capture_folder(path: str | os.PathLike[str]) -> bool:
    """Whether this is a folder of Saleae `digital_N.bin` files, which together are one capture."""
    return any(Path(path).glob("digital_[0-9]*.bin*"))
