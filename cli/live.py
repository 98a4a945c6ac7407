"""Writes the messages of a watch as they come: lines, clips, and a status line on a terminal."""

import shutil
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

import click

from ledtrace.analysis.summary import Summary
from ledtrace.analysis.watch.messages import Clip, Message, Note
from ledtrace.analysis.watch.stream_loop import WatchStatus
from ledtrace.errors import LedtraceError
from ledtrace.reports.clip_folder import save_clip
from ledtrace.reports.findings import summary_text
from ledtrace.reports.records import Record, json_lines, summary_record
from ledtrace.reports.watch import (
    clip_record,
    clip_text,
    live_finding_record,
    live_finding_text,
    status_text,
)

from .log import Log
from .output import Output, cannot_write, complain, note, output_folder

_REFRESH = 0.2


class LiveOutput:
    def __init__(
        self, name: str, form: str, output: str | None, inputs: Sequence[str], save: Path | None
    ) -> None:
        self._name, self._form = name, form
        self._standard_output = Output(None)
        log = Output(output, inputs).path
        if save:
            output_folder(save, "--save")
        self._folder = save
        self._log = Log(log) if log else None
        self.failure: LedtraceError | None = None
        """Why standard output lacks lines."""
        self._status, self._shown_at = "", 0.0
        self._has_told = False
        self._noted: set[str] = set()
        self.on_unread: Callable[[], None] = lambda: None
        """Called if the reader of the lines has gone, as `head` does."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._draw_status("")
        if self._log:
            self._log.close()

    def tell(self, message: Message) -> None:
        self._draw_status("")
        if isinstance(message, Note):
            self._note(message.text)
        elif isinstance(message, Clip):
            self._save(message)
        else:
            self._write(live_finding_record(message), live_finding_text(message))

    def show(self, status: WatchStatus) -> None:
        if status.seconds and self._log and self._log.untouched:
            self._print(())  # the watch has begun, so an earlier one's lines must go
        if time.monotonic() - self._shown_at >= _REFRESH and sys.stderr.isatty():
            self._shown_at = time.monotonic()
            self._draw_status(status_text(status)[: shutil.get_terminal_size().columns - 1])

    def conclude(self, summary: Summary) -> None:
        self._draw_status("")
        for text in summary.notes:
            self._note(text)
        # A watch that broke off must not end on "No findings."
        lines = [] if summary.error and not summary.findings else list(summary_text(summary))
        gap = [""] if lines and self._has_told else []
        if not (summary.error and self._log and self._log.untouched):
            self._write({"type": "summary", **summary_record(summary)}, gap + lines)
        if summary.error:
            complain(f"{self._name}: {summary.error}")

    def _note(self, text: str) -> None:
        if text not in self._noted:
            self._noted.add(text)
            note(f"{self._name}: {text}")

    def _save(self, clip: Clip) -> None:
        assert self._folder
        try:
            path = save_clip(clip, self._folder)
        except OSError as error:
            note(f"A clip of {clip.rules[0]} is lost: {error.strerror}. The watch goes on.")
        else:
            self._write(clip_record(clip, path), clip_text(clip, path))

    def _write(self, record: Record, text: Sequence[str]) -> None:
        self._has_told = True
        self._print(list(json_lines([record])) if self._form == "jsonl" else text)

    def _print(self, lines: Sequence[str]) -> None:
        """Print to the first of `-o`, standard output and standard error that still takes them."""
        if log := self._log:
            try:
                log.write(lines)
                return
            except OSError as error:
                note(f"{cannot_write(log.path, error)} The watch goes on here.")
                self._log = None
                with suppress(OSError):
                    log.close()
        if not self.failure:
            try:
                self._to_standard_output(lines)
                return
            except LedtraceError as error:
                note(f"{error} The watch goes on here.")
                self.failure = error
        for line in lines:
            click.echo(click.unstyle(line), err=True)

    def _to_standard_output(self, lines: Sequence[str]) -> None:
        self._standard_output.write(lines)
        if self._standard_output.reader_left:
            self.on_unread()

    def _draw_status(self, status: str) -> None:
        if status or self._status:
            click.echo(f"\r{status.ljust(len(self._status))}\r", nl=False, err=True)
        self._status = status
