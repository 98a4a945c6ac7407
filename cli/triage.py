"""The `triage` command: its flags, and the calls that do its work."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import count, takewhile
from pathlib import Path
from urllib.parse import quote

import click

from ledtrace.analysis.batch import Failure
from ledtrace.board.settings import Settings
from ledtrace.diagnosis.fleet import Fleet, diagnose_capture, unit_of
from ledtrace.errors import LedtraceError
from ledtrace.reports.spreadsheet import for_excel
from ledtrace.reports.triage import triage_csv, triage_document, triage_text

from .batch import CaptureBatch, batch_flags, captures_among, is_pipe, tell_asides
from .flags import board_flags, format_flag, output_flag
from .output import Inputs, Output, complain, output_folder

_LONGEST_NAME = 60
"""In characters, of which each may take four of a file name's 255 bytes."""


@click.command()
@click.argument("captures", metavar="CAPTURE...", nargs=-1, required=True)
@board_flags
@batch_flags
@click.option(
    "--reports",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Also write each unit's report into this folder, and link to it.",
)
@format_flag("json", "csv", "excel-csv", "html")
@output_flag
def triage(
    captures: Sequence[str],
    settings: Settings,
    jobs: int | None,
    scheduler: str | None,
    folder: Path | None,
    form: str,
    output: str | None,
) -> None:
    """Group many units by what is wrong with them.

    CAPTURE is a file, a folder or a glob. Each capture is one unit.
    """
    paths = _each_once(captures_among(captures))
    if folder:
        _prepare_folder(folder, paths)
    destination, batch = Output(output, paths), CaptureBatch(paths, settings, jobs, scheduler)
    fleet = Fleet(list(map(unit_of, paths, batch.in_order(diagnose_capture))))
    tell_asides([unit.summary for unit in fleet.units])
    reports = {}
    if folder and fleet.analysed:
        files = dict(zip(paths, _report_files(folder, paths, output), strict=True))
        analysed = [unit.summary.path for unit in fleet.analysed]
        reports = _write_reports(batch._replace(paths=analysed), files)
    destination.write(_render(fleet, form, reports, output))
    if fleet.unreadable or (folder and len(reports) < len(paths)):
        raise click.exceptions.Exit(2)


def _each_once(paths: Sequence[str]) -> list[str]:
    """The paths, without second names of the same file."""
    first_names: dict[str, str] = {}
    for path in paths:
        first_names.setdefault(os.path.realpath(path), path)
    return list(first_names.values())


def _prepare_folder(folder: Path, paths: Sequence[str]) -> None:
    if any(map(is_pipe, paths)):
        raise click.UsageError("--reports reads each capture twice, so it needs files, not pipes.")
    output_folder(folder, "--reports")


def _report_files(folder: Path, paths: Sequence[str], output: str | None) -> Iterator[Path]:
    """A file for each report, named after its capture's path below the common folder."""
    inputs = Inputs(paths)
    steps = [Path(os.path.abspath(path)).parts for path in paths]  # noqa: PTH100 (keeps links)
    levels = zip(*(own[:-1] for own in steps), strict=False)
    common = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    # Some file systems ignore case.
    taken = {os.path.realpath(output).casefold()} if output else set()
    for own in steps:
        stem = re.sub(r"[^\w.+ -]", "_", "-".join(own[common:]))[-_LONGEST_NAME:]
        for number in count(1):
            file = folder / (f"{stem}-{number}.html" if number > 1 else f"{stem}.html")
            if (key := os.path.realpath(file).casefold()) not in taken and file not in inputs:
                taken.add(key)
                yield file
                break


def _write_reports(batch: CaptureBatch, files: Mapping[str, Path]) -> dict[str, str]:
    """Write each unit's report. Returns the files written, by their captures' paths."""
    from ledtrace.reports.html.unit_page import unit_page

    written, problems = {}, []
    for place, page in batch.as_they_come(unit_page, "report"):
        path = batch.paths[place]
        try:
            if isinstance(page, Failure):
                raise LedtraceError(page.error)
            Output(str(files[path]), flag="--reports").write([page])
            written[path] = str(files[path])
        except LedtraceError as error:
            problems.append(f"{path} has no report: {error}")
    for problem in problems:
        complain(problem)
    return written


def _render(
    fleet: Fleet, form: str, reports: Mapping[str, str], output: str | None
) -> Iterable[str]:
    if form == "html":
        from ledtrace.reports.html.triage import triage_page

        return [triage_page(fleet, {path: _link(file, output) for path, file in reports.items()})]
    if form == "json":
        return triage_document(fleet, reports)
    if form.endswith("csv"):
        rows = triage_csv(fleet, reports)
        return for_excel(rows) if form == "excel-csv" else rows
    return triage_text(fleet)


def _link(file: str, page: str | None) -> str:
    """The link to `file` from `page`. Standard output counts as a page in the current folder."""
    target, start = Path(file).resolve(), Path(page or "-").resolve().parent
    try:
        return quote(os.fsencode(os.path.relpath(target, start).replace(os.sep, "/")))
    except ValueError:  # on another drive
        return target.as_uri()
