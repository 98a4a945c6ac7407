"""Reads a folder of Tektronix's one-channel files as one capture."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ...errors import CaptureError
from ...signals.edges import Chunk
from ..reader import Overrides, Reader
from ..source import Source
from ..waves import side_by_side
from .capture import Csv
from .tektronix import ChannelSettings, read_traces

_HEAD_BYTES = 8192
_INPUT = re.compile(r"CH\d", re.IGNORECASE)


def channel_files(files: Sequence[Path]) -> list[Path]:
    """Return the files with an input's trace, or none if any file is not a Tektronix trace.

    Math and reference traces are left out. It is an error if the rest are not one acquisition.
    """
    traces = {}
    for file in files:
        if not (trace := _only_trace(file)):
            return []
        if _INPUT.fullmatch(trace.source):
            traces[file] = trace
    seen: dict[Path, ChannelSettings] = {}
    for file, trace in traces.items():
        for other in seen:
            if conflict := _conflict(file, trace, other, seen[other]):
                raise CaptureError(
                    f"The folder is not one capture: {other.name} and {file.name} {conflict}. "
                    "Give one file, or a folder that has the files of one acquisition."
                )
        seen[file] = trace
    return list(traces)


def _only_trace(file: Path) -> ChannelSettings | None:
    try:
        found = read_traces(Source(file).text_head(_HEAD_BYTES)) if file.is_file() else None
    except CaptureError:
        return None
    return found[1][0] if found and len(found[1]) == 1 else None


def _conflict(
    file: Path, trace: ChannelSettings, other: Path, other_trace: ChannelSettings
) -> str | None:
    if trace.source == other_trace.source:
        return f"are both {trace.source}"
    if trace.time_base != other_trace.time_base:
        return "have different time bases"
    # The files have no date. Only their names, as in F0007CH1.CSV, tell two acquisitions apart.
    if _numbers(file) != _numbers(other):
        return "are numbered as different acquisitions"
    return None


def _numbers(file: Path) -> list[str]:
    return re.findall(r"\d+", _INPUT.sub(" ", file.name))


class TektronixFolder(Reader):
    format = "tektronix-csv"

    def __init__(self, files: Sequence[Path], overrides: Overrides) -> None:
        sources = [Source(file) for file in files]
        super().__init__(sources[0], overrides)
        self._files: dict[str, Csv] = {}
        for file, source in zip(files, sources, strict=True):
            source.notes = self.notes
            with _naming(file.name):
                self._files[file.name] = Csv(source, overrides)
        parts = self._files.values()
        self.channels = [name for part in parts for name in part.channels]
        self.timebase = max((part.timebase for part in parts), key=lambda base: base.resolution)
        (self.start, _), *others = {(part.start, part.timebase.tick) for part in parts}
        if others:
            raise CaptureError("The folder's files differ in their times. Save them again.")

    def _pieces(self, names: Sequence[str]) -> Iterator[Chunk]:
        # Every file is read, so that the capture has the same end whichever channels are wanted.
        return side_by_side([self._stream(file, names) for file in self._files])

    def _stream(self, file: str, names: Sequence[str]) -> Iterator[Chunk]:
        part = self._files[file]
        with _naming(file):
            yield from part.chunks([name for name in names if name in part.channels])


@contextmanager
def _naming(file: str) -> Iterator[None]:
    try:
        yield
    except CaptureError as error:
        raise CaptureError(f"{file}: {error}") from None
