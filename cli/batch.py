"""What the commands that take many captures share: their flags, the workers, progress and notes."""

import os
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import click

from ledtrace.analysis.batch import Failure, Result, Results, Task, attempt, find_captures
from ledtrace.analysis.summary import Summary
from ledtrace.board.settings import Settings
from ledtrace.readers.capture import Capture
from ledtrace.units import plural

from .flags import COUNT, Command
from .output import complain, note
from .progress import progress

jobs_flag = click.option(
    "--jobs", "-j", type=COUNT, help="Captures to analyse at once. Default: one a core."
)
_SCHEDULER = click.option(
    "--scheduler", metavar="ADDRESS", help="Analyse the captures on this Dask cluster."
)


def batch_flags(command: Command) -> Command:
    return jobs_flag(_SCHEDULER(command))


def captures_among(arguments: Sequence[str]) -> list[str]:
    """Return the captures that the arguments name, and note the files that are passed over."""
    paths, passed_over = find_captures(arguments)
    if passed_over:
        names = ", ".join(passed_over[:3]) + (", ..." if passed_over[3:] else "")
        note(f"Passed over {plural(len(passed_over), 'file')} of other kinds: {names}")
    return paths


def is_pipe(path: str) -> bool:
    """Return whether a capture can be read only once, and only by this process."""
    return path == "-" or path.startswith("/dev/")


class CaptureBatch(NamedTuple):
    """Captures, and the processes or the cluster that do one task on each."""

    paths: Sequence[str]
    settings: Settings
    jobs: int | None
    scheduler: str | None

    def in_order(self, task: Task[Result]) -> list[Result | Failure]:
        done = dict(self.as_they_come(task))
        return [done[place] for place in range(len(self.paths))]

    def as_they_come(self, task: Task[Result], noun: str = "capture") -> Results[Result]:
        """Yield each result with its index as it is ready. The progress bar counts `noun`s."""
        paths, done = self.paths, 0
        if len(paths) == 1 and not self.scheduler:
            opened: list[Capture] = []
            with progress(paths[0], lambda: sum(capture.progress for capture in opened)):
                yield 0, attempt(task, paths[0], self.settings, opened.append)
            return
        with progress(plural(len(paths), noun), lambda: done / len(paths)):
            for result in self._shared_out(task):
                done += 1
                yield result

    def _shared_out(self, task: Task[Result]) -> Results[Result]:
        paths, settings, jobs = self.paths, self.settings, self.jobs or _cores()
        if any(map(is_pipe, paths)) or (jobs == 1 and not self.scheduler):
            return enumerate(attempt(task, path, settings) for path in paths)
        from ledtrace.analysis.workers import in_processes, on_cluster

        if self.scheduler:
            return on_cluster(task, paths, settings, self.scheduler, note)
        return in_processes(task, paths, settings, jobs)


def _cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def tell_asides(summaries: Sequence[Summary]) -> None:
    """Print the captures' notes and errors. A note that many share is printed once."""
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
