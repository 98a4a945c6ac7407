"""The `check` command: its flags, and the calls that do its work."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from ledtrace.analysis.batch import check_capture, checked, summary_of
from ledtrace.analysis.summary import Summary
from ledtrace.board.board_file import rule_or_category
from ledtrace.board.settings import Settings
from ledtrace.errors import naming
from ledtrace.model.rules import Severity
from ledtrace.reports.findings import batch_text, summary_text
from ledtrace.reports.records import document, summary_record

from .batch import CaptureBatch, batch_flags, captures_among, tell_asides
from .flags import Parsed, board_flags, format_flag, output_flag
from .output import Output, note
from .verdict import FAILING, exit_status, verdict_flags


@click.command()
@click.argument("captures", metavar="CAPTURE...", nargs=-1, required=True)
@board_flags
@verdict_flags
@click.option(
    "--require",
    type=Parsed("RULE|CATEGORY", rule_or_category),
    multiple=True,
    help="Fail if this could not be checked, or no frame reached the chip. Repeatable.",
)
@batch_flags
@click.option(
    "--save-config",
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
    require: Sequence[str],
    jobs: int | None,
    scheduler: str | None,
    save_config: str | None,
    form: str,
    output: str | None,
) -> None:
    """Report illegal accesses, timing violations and faults.

    CAPTURE is a file, a folder, a glob, or - for standard input.
    """
    paths = captures_among(captures)
    destination = Output(output, paths)
    settings = settings.ignoring(ignore).requiring(require)
    if save_config:
        file = Output(save_config, paths, flag="--save-config", new=True)
        summaries = [_check_and_save(paths, settings, file)]
    else:
        results = CaptureBatch(paths, settings, jobs, scheduler).in_order(check_capture)
        summaries = list(map(summary_of, paths, results))
    tell_asides(summaries)
    if len(paths) > 1 or paths != list(captures):  # one file by itself is no whole suite
        idle = (e.glob for e in settings.accept if not any(map(e.applies_to, paths)))
        for glob in dict.fromkeys(idle):
            note(f"No capture matches {glob}, for which the board file accepts findings.")
    destination.write(_render(summaries, form, FAILING[fail_on]))
    raise click.exceptions.Exit(exit_status(summaries, fail_on))


def _check_and_save(paths: Sequence[str], settings: Settings, file: Output) -> Summary:
    from ledtrace.reports.board_file import board_file

    if len(paths) > 1:
        raise click.UsageError("--save-config takes one capture.")
    with naming(paths[0]):
        board, summary = checked(paths[0], settings)
    file.write(board_file(board, file.path.parent if file.path else Path()))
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
