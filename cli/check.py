"""ledtrace check"""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace

import click

from ledtrace.analysis.batch import Results, check_capture, check_here, find_captures
from ledtrace.analysis.run import Summary
from ledtrace.board.catalogue import find_rule
from ledtrace.board.settings import Settings
from ledtrace.model.rules import Severity
from ledtrace.readers.capture import Capture
from ledtrace.reports.findings import batch_text, summary_text
from ledtrace.reports.records import document, summary_record
from ledtrace.units import plural

from .flags import COUNT, Parsed, board_flags, format_flag, output_flag
from .output import Output, complain, note
from .progress import progress
from .reading import note_detected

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
@format_flag("json", "csv", "junit")
@output_flag
def check(
    captures: Sequence[str],
    settings: Settings,
    fail_on: str,
    ignore: Sequence[str],
    jobs: int | None,
    scheduler: str | None,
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
    settings = replace(settings, ignore=settings.ignore | set(ignore))
    summaries = _check_all(paths, settings, jobs or _cores(), scheduler)
    _tell_asides(summaries)
    destination.write(_render(summaries, form, _FAILING[fail_on]))
    if any(summary.error for summary in summaries):
        raise click.exceptions.Exit(2)
    if any(f.severity in _FAILING[fail_on] for summary in summaries for f in summary.findings):
        raise click.exceptions.Exit(1)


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
    by_flags = defaultdict(list)
    for summary in summaries:
        by_flags[summary.detected].append(summary.path)
    for flags, (first, *others) in by_flags.items():
        note_detected(f"{first} and {len(others):,} more" if others else first, flags)
    for summary in summaries:
        for text in summary.notes:
            note(f"{summary.path}: {text}")
        if summary.error:
            complain(f"{summary.path}: {summary.error}")


def _render(summaries: Sequence[Summary], form: str, failing: Sequence[Severity]) -> Iterable[str]:
    if form == "json":
        return document(captures=[summary_record(summary) for summary in summaries])
    if form == "csv":
        from ledtrace.reports.spreadsheet import check_csv

        return check_csv(summaries)
    if form == "junit":
        from ledtrace.reports.junit import junit

        return junit(summaries, failing)
    if len(summaries) > 1:
        return batch_text(summaries)
    return () if summaries[0].error else summary_text(summaries[0])
