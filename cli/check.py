"""ledtrace check"""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from ledtrace.analysis.batch import check_capture, checked, summary_of
from ledtrace.analysis.summary import Summary
from ledtrace.board.catalogue import find_rule
from ledtrace.board.settings import Settings
from ledtrace.errors import LedtraceError, naming
from ledtrace.model.rules import Severity
from ledtrace.reports.findings import batch_text, summary_text
from ledtrace.reports.records import document, summary_record

from .batch import Batch, batch_flags, captures_among, tell_asides
from .flags import Parsed, board_flags, format_flag, output_flag
from .output import Output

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
@batch_flags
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
    paths = captures_among(captures)
    destination = Output(output, paths)
    settings = settings.ignoring(ignore)
    if save_config:
        summaries = [_check_and_save(paths, settings, save_config)]
    else:
        results = Batch(paths, settings, jobs, scheduler).in_order(check_capture)
        summaries = list(map(summary_of, paths, results))
    tell_asides(summaries)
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
