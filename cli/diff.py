"""The `diff` command: its flags, and the calls that do its work."""

from collections.abc import Sequence
from pathlib import Path

import click

from ledtrace.analysis.batch import Failure, is_plain_folder
from ledtrace.board.board_file import register_pattern
from ledtrace.board.settings import Settings
from ledtrace.diagnosis.comparison.compare import compare
from ledtrace.diagnosis.comparison.folders import Folders
from ledtrace.diagnosis.comparison.profile import Unit, profile
from ledtrace.errors import LedtraceError
from ledtrace.reports import comparison as reports

from .batch import CaptureBatch, captures_among, jobs_flag, tell_asides
from .flags import Parsed, board_flags, format_flag, output_flag
from .output import Output, complain
from .reading import reading_board


@click.command()
@click.argument("good")
@click.argument("returned")
@board_flags
@click.option(
    "--ignore-register",
    type=Parsed("GLOB", register_pattern),
    multiple=True,
    help="Leave out the registers with such names, as in 'IREV*'. Repeatable.",
)
@click.option("--pictures", is_flag=True, help="Also compare the duties last shown.")
@jobs_flag
@format_flag("json")
@output_flag
def diff(
    good: str,
    returned: str,
    settings: Settings,
    ignore_register: Sequence[str],
    pictures: bool,
    jobs: int | None,
    form: str,
    output: str | None,
) -> None:
    """Show how two units, or two versions of a firmware, differ.

    Compares settings, status, findings, timing and the start-up sequence. GOOD and RETURNED are
    two captures, or two folders whose captures are paired by name.
    """
    if good == returned == "-":
        raise click.UsageError("Only one of the two captures can be standard input.")
    settings = settings.ignoring_registers(ignore_register)
    folders = [path for path in (good, returned) if is_plain_folder(Path(path))]
    if len(folders) == 2:
        status = _diff_folders(Folders(good, returned, pictures), settings, jobs, form, output)
        raise click.exceptions.Exit(status)
    if folders:
        raise click.UsageError(f"Only {folders[0]} is a folder. Give two captures or two folders.")
    destination = Output(output, [good, returned])
    found = compare(_profile(good, settings), _profile(returned, settings), pictures=pictures)
    render = reports.comparison_document if form == "json" else reports.comparison_text
    destination.write(render(found))
    raise click.exceptions.Exit(int(bool(found.differences)))


def _profile(path: str, settings: Settings) -> Unit:
    with reading_board(path, settings) as board:
        return profile(board)


def _diff_folders(
    folders: Folders, settings: Settings, jobs: int | None, form: str, output: str | None
) -> int:
    """Write the comparison of two folders, and return the exit status."""
    in_a, in_b = _captures_in(folders.a), _captures_in(folders.b)
    destination, pairs = Output(output, [*in_a, *in_b]), folders.pairs(in_a, in_b)
    names = [pair.name for pair in pairs if pair.a and pair.b]
    batch = CaptureBatch(names, settings, jobs, None)
    results = dict(zip(names, batch.in_order(folders.compare), strict=True))
    for place, pair in enumerate(pairs):
        if isinstance(result := results.get(pair.name), Failure):
            complain(result.error)
            pairs[place] = pair._replace(error=result.error)
        else:
            pairs[place] = pair._replace(comparison=result)
    tell_asides([each for pair in pairs if pair.comparison for each in pair.comparison.summaries])
    destination.write((reports.folders_document if form == "json" else reports.folders_text)(pairs))
    return 2 if any(pair.error for pair in pairs) else int(any(pair.differs for pair in pairs))


def _captures_in(folder: str) -> list[str]:
    if (paths := captures_among([folder])) == [folder]:
        raise LedtraceError(f"{folder}: The folder holds no captures.")
    return paths
