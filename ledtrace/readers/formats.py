"""Opens a capture, telling its format by its content. Each reader is imported on demand."""

import os
import re
from codecs import BOM_UTF8
from contextlib import suppress
from pathlib import Path

from ..errors import CaptureError
from . import refusals
from .capture import DUMP_FORMATS, Capture
from .reader import Overrides
from .source import Source, check_channel_count, damaged, reading

CAPTURE_SUFFIXES = (".vcd", ".sr", ".sal", ".csv", ".dsl", ".fst", ".ghw", ".ila")
"""The endings that a folder scan picks up, also with `.gz` after them."""

LAYOUT_TITLES = "device", "led", "row", "column"

EXPORT_OPENING = "$comment Exported by ledtrace"
_OWN_OPENINGS = b"path,chip,", b"time,end,type,", EXPORT_OPENING.encode()
"""How the CSV and VCD files that ledtrace writes begin. They may well lie beside the captures."""

_HEAD_BYTES = 1 << 16
_FST_HEADER = b"\x00" + (329).to_bytes(8)
_FST_PACKED = re.compile(rb"\xfe\x00.{15}\x1f\x8b", re.DOTALL)
VCD_KEYWORD = re.compile(
    rb"(?m)^[ \t]*\$(?:date|version|comment|timescale|scope|var|enddefinitions)\s"
)
_CONTROL_CHARACTER = re.compile(rb"[\x00-\x08\x0e-\x19]")


def open_capture(
    path: str | os.PathLike[str],
    *,
    sample_rate: float | None = None,
    threshold: float | None = None,
    timescale: float | None = None,
) -> Capture:
    """Open a file, a folder with a file for each channel, or `-` for standard input.

    `timescale` is the length in seconds of one step of a VCD, FST or GHW dump.
    """
    capture = _open(Path(path), Overrides(sample_rate, threshold, timescale))
    if timescale is not None and capture.format not in DUMP_FORMATS:
        raise CaptureError(
            "A timescale is only for a VCD, FST or GHW dump, and this file is none of them. "
            "Leave it out; if the file does not say how fast it was sampled, give --sample-rate."
        )
    return capture


def _open(file: Path, overrides: Overrides) -> Capture:
    with reading():
        if str(file) != "-" and file.is_dir():
            return _open_folder(file, overrides)
    source = Source(file)
    head = source.head(512)
    if head.startswith(b"PK\x03\x04"):
        return _open_zip(source, overrides)
    if head.startswith(b"<SALEAE>"):
        from .saleae.binary import SaleaeBinary, channel_name

        return SaleaeBinary({channel_name(file): source}, overrides)
    if head.startswith((_FST_HEADER, b"GHDLwave\n")) or _FST_PACKED.match(head):
        from .wellen import WellenDump

        return WellenDump(source, overrides, "ghw" if head.startswith(b"GHDL") else "fst")
    return _open_text(source, overrides, file.suffixes)


def is_capture_folder(path: str | os.PathLike[str]) -> bool:
    """Whether the files of this folder are the channels of one capture."""
    return bool(capture_files(path))


def capture_files(folder: str | os.PathLike[str]) -> list[Path]:
    """The files of a folder that is one capture, from Saleae or Tektronix. Otherwise none."""
    try:
        return _saleae_files(Path(folder)) or _tektronix_files(Path(folder))
    except (OSError, CaptureError):
        return []


def is_table_or_dump(path: Path) -> bool:
    """Whether a file's content is a table or a register dump. Their names end in anything."""
    from .tables.formats import reader_for

    with suppress(CaptureError):
        return reader_for(Source(path).text_head(_HEAD_BYTES)) is not None
    return False


def is_layout(path: Path) -> bool:
    """Whether a file is a panel's layout, which may well lie beside the captures."""
    from .tables.text import headings

    with suppress(CaptureError):
        return any(
            heading.has(*LAYOUT_TITLES) for heading in headings(Source(path).text_head(1024))
        )
    return False


def is_own_output(path: Path) -> bool:
    """Whether ledtrace wrote this file, or this folder of reports, or is about to write it."""
    with suppress(OSError):
        if path.is_dir():
            return {entry.suffix for entry in path.iterdir()} == {".html"}
        if path.is_file():
            with path.open("rb") as file:
                opening = file.read(64).removeprefix(BOM_UTF8)
                # A shell makes the file of `> results.csv` before the command starts.
                is_stdout = not opening and os.path.sameopenfile(file.fileno(), 1)
            return is_stdout or opening.startswith(_OWN_OPENINGS)
    return False


def _entries(folder: Path) -> list[Path]:
    """List a folder without hidden files, and without named pipes, whose reading would block."""
    return sorted(p for p in folder.iterdir() if not (p.name.startswith(".") or p.is_fifo()))


def _saleae_files(folder: Path) -> list[Path]:
    pattern = re.compile(r"digital_([0-9]+)\.bin(\.gz)?")
    files = {int(m[1]): file for file in _entries(folder) if (m := pattern.fullmatch(file.name))}
    return [files[number] for number in sorted(files)]


def _tektronix_files(folder: Path) -> list[Path]:
    """Return the channels' files, or none if a scan of the folder would find other captures."""
    entries = [path for path in _entries(folder) if not is_own_output(path)]
    names = {path: path.name.lower().removesuffix(".gz") for path in entries}
    files = [path for path in entries if names[path].endswith(CAPTURE_SUFFIXES)]
    only_csv = files and all(names[file].endswith(".csv") for file in files)
    if not only_csv or any(path.is_dir() for path in entries):
        return []
    from .csv.folder import channel_files

    return channel_files(files)


def _open_folder(folder: Path, overrides: Overrides) -> Capture:
    if files := _saleae_files(folder):
        from .saleae.binary import SaleaeBinary, channel_name

        check_channel_count(len(files))
        return SaleaeBinary({channel_name(file): Source(file) for file in files}, overrides)
    if files := _tektronix_files(folder):
        from .csv.folder import TektronixFolder

        return TektronixFolder(files, overrides)
    raise CaptureError(
        "This is a folder, not a capture. `check` and `triage` take a folder, if it holds "
        f"tables, register dumps or files that end in {', '.join(CAPTURE_SUFFIXES)}."
    )


def _open_zip(source: Source, overrides: Overrides) -> Capture:
    from .archive import Archive

    archive = Archive(source)
    if "metadata" in archive.members:
        from .sigrok import SigrokSession

        return SigrokSession(source, overrides, archive)
    if "header" in archive.members:
        from .dsview import DsviewSession

        return DsviewSession(source, overrides, archive)
    if "waveform.csv" in archive.members:  # Vivado's .ila
        from .csv.capture import Csv

        table = Source(source.path, archive.read(["waveform.csv"]))
        table.notes = source.notes
        try:
            return Csv(table, overrides)
        except CaptureError:
            if not archive.cut:
                raise
    elif any(
        re.fullmatch(r"meta\.json|(digital|analog)-\d+\.bin", name) for name in archive.members
    ):
        from .saleae.session import SaleaeSession

        return SaleaeSession(source, overrides, archive)
    if archive.cut:
        raise damaged("it is cut short, and the part that describes its channels is lost")
    workbook = archive.members.keys() & {"[Content_Types].xml", "content.xml"}
    raise refusals.closed("workbook" if workbook else "archive")


def _open_text(source: Source, overrides: Overrides, suffixes: list[str]) -> Capture:
    head = source.text_head(_HEAD_BYTES)
    if len(head) < _HEAD_BYTES and not head.strip():
        raise CaptureError("The file is empty. Check that the capture was saved, and copied whole.")
    if _CONTROL_CHARACTER.search(head, 0, 64) or head[257:263] == b"ustar\0":
        raise refusals.binary(head, suffixes)
    if VCD_KEYWORD.search(head):
        from .vcd.capture import Vcd

        return Vcd(source, overrides)
    from .csv.capture import Csv
    from .tables.foreign import is_decoded
    from .tables.formats import open_table, reader_for

    if read := reader_for(head):
        return open_table(source, read)
    if _CONTROL_CHARACTER.search(head, 0, 512):
        raise refusals.binary(head, suffixes)
    if is_decoded(head):
        raise refusals.decoded_table()
    return Csv(source, overrides)
