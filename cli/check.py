"""ledtrace check"""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from ledtrace.analysis.batch import Results, check_capture, check_here, checked, find_captures
from ledtrace.analysis.summary import Summary
from ledtrace.board.catalogue import find_rule
from ledtrace.board.settings import Settings
from ledtrace.errors import LedtraceError, naming
from ledtrace.model.rules import Severity
from ledtrace.readers.capture import Capture
from ledtrace.reports.findings import batch_text, summary_text
from ledtrace.reports.records import document, summary_record
from ledtrace.units import plural

from .flags import COUNT, Parsed, board_flags, format_flag, output_flag
from .output import Output, complain, note
from .progress import progress

_FAILING: dict[str, tuple[Severity, ...]] = {
    "error": ("error",),
    "warning": ("error", "warning"),
    "never": (),
}


@click.command()
@click.argument("captures", metavar="CAPTURE...", nargs=-1, required=True)
@board_flags
@click.option(
    "--fail-on",
    type=click.Choice(tuple(_FAILING)),
    default="error",
    help="The least severity that gives exit status 1. Default: error.",
)
@click.option(
    "--ignore",
    type=Parsed("RULE", lambda rule: find_rule(rule).id),
    multiple=True,
    help="Leave a rule out. Repeatable.",
)
@click.option(
    "--jobs",
    "-j",
    type=COUNT,
    help="Captures to check at once. Default: one a core.",
)
@click.option("--scheduler", metavar="ADDRESS", help="Check the captures on this Dask cluster.")
@click.option(
    "--save-config",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Write what was detected as a new board file.",
)
@format_flag("json", "csv", "excel-csv", "junit")
@output_flag
def check(
    captures: Sequence[str],
    settings: Settings,
    fail_on: str,
    ignore: Sequence[str],
    jobs: int | None,
    scheduler: str | None,
    save_config: Path | None,
    form: str,
    output: str | None,
) -> None:
    """Report illegal accesses, timing violations and faults.

    CAPTURE is a file, a folder, a glob, or - for standard input.
    """
    paths, passed_over = find_captures(captures)
    destination = Output(output, paths)
    if passed_over:
        names = ", ".join(passed_over[:3]) + (", ..." if passed_over[3:] else "")
        note(f"Passed over {plural(len(passed_over), 'file')} of other kinds: {names}")
    settings = settings.ignoring(ignore)
    if save_config:
        summaries = [_check_and_save(paths, settings, save_config)]
    else:
        summaries = _check_all(paths, settings, jobs or _cores(), scheduler)
    _tell_asides(summaries)
    destination.write(_render(summaries, form, _FAILING[fail_on]))
    if any(summary.error for summary in summaries):
        raise click.exceptions.Exit(2)
    if any(f.severity in _FAILING[fail_on] for summary in summaries for f in summary.findings):
        raise click.exceptions.Exit(1)


def _check_and_save(paths: Sequence[str], settings: Settings, file: Path) -> Summary:
    from ledtrace.reports.board_file import board_file

    if len(paths) > 1:
        raise click.UsageError("--save-config takes one capture.")
    if os.path.lexists(file):
        raise LedtraceError(f"{file} exists, and is left as it is. Choose another --save-config.")
    with naming(paths[0]):
        board, summary = checked(paths[0], settings)
    try:
        with file.open("x", encoding="utf-8") as stream:
            stream.writelines(f"{line}\n" for line in board_file(board))
    except OSError as error:
        raise LedtraceError(f"{file} cannot be written: {error.strerror}.") from None
    return summary


def _cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def _check_all(
    paths: Sequence[str], settings: Settings, jobs: int, scheduler: str | None
) -> list[Summary]:
    if len(paths) == 1 and not scheduler:
        opened: list[Capture] = []
        with progress(paths[0], lambda: sum(capture.progress for capture in opened)):
            return [check_capture(paths[0], settings, opened.append)]
    done: dict[int, Summary] = {}
    with progress(plural(len(paths), "capture"), lambda: len(done) / len(paths)):
        done.update(_results(paths, settings, jobs, scheduler))
    return [done[place] for place in range(len(paths))]


def _results(paths: Sequence[str], settings: Settings, jobs: int, scheduler: str | None) -> Results:
    # Pipes and standard input can only be read by this process.
    local = any(path == "-" or path.startswith("/dev/") for path in paths)
    if local or (jobs == 1 and not scheduler):
        return check_here(paths, settings)
    from ledtrace.analysis.workers import check_in_processes, check_on_cluster

    if scheduler:
        return check_on_cluster(paths, settings, scheduler)
    return check_in_processes(paths, settings, jobs)


def _tell_asides(summaries: Sequence[Summary]) -> None:
    """What many captures have in common is said once."""
    paths_by_note = defaultdict(list)
    for summary in summaries:
        for flags in filter(None, summary.detected):
            paths_by_note[f"detected {flags}"].append(summary.path)
    for summary in summaries:
        for text in summary.notes:
            paths_by_note[text].append(summary.path)
    for text, (first, *others) in paths_by_note.items():
        note(f"{first} and {len(others):,} more: {text}" if others else f"{first}: {text}")
    for summary in summaries:
        if summary.error:
            complain(f"{summary.path}: {summary.error}")


def _render(summaries: Sequence[Summary], form: str, failing: Sequence[Severity]) -> Iterable[str]:
    if form == "json":
        return document(captures=[summary_record(summary) for summary in summaries])
    if form.endswith("csv"):
        from ledtrace.reports.spreadsheet import check_csv, for_excel

        return check_csv(summaries) if form == "csv" else for_excel(check_csv(summaries))
    if form == "junit":
        from ledtrace.reports.junit import junit

        return junit(summaries, failing)
    if len(summaries) > 1:
        return batch_text(summaries)
    return () if summaries[0].error else summary_text(summaries[0])
