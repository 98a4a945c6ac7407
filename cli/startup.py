"""Readies the process, then runs the command line."""

import gc
import io
import os
import signal
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

ENDING_SIGNALS = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP", "SIGBREAK")]
"""Those that ask a program to end, other than Ctrl-C, as far as this system has them."""


class _MayGoUnread(io.FileIO):
    """Standard error that ignores a closed pipe, which must not change the exit status."""

    def write(self, data: "ReadableBuffer") -> int:
        try:
            return super().write(data)
        except OSError:
            return memoryview(data).nbytes


def main() -> None:
    # Nothing here multiplies matrices, and numpy's threads take long to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Events make no cycles, so looking for them often, or once more at exit, only costs time.
    gc.set_threshold(250_000)  # more objects than the imports make
    if sys.stderr is sys.__stderr__ and sys.stderr and not sys.stderr.isatty():
        errors = io.BufferedWriter(_MayGoUnread(sys.stderr.fileno(), "w", closefd=False))
        # UTF-8, like redirected results, since 2>&1 puts both into one file.
        sys.stderr = io.TextIOWrapper(errors, "utf-8", "backslashreplace", line_buffering=True)
    for stream, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        if getattr(sys, stream) is None:  # closed by whoever started us
            setattr(sys, stream, open(os.devnull, mode, encoding="utf-8"))  # noqa: PTH123, SIM115
    # As exceptions they end workers, and remove drafts and temporary files.
    for ending in ENDING_SIGNALS:
        if signal.getsignal(ending) == signal.SIG_DFL:
            signal.signal(ending, lambda number, _: sys.exit(128 + number))
    try:
        from .app import ledtrace

        # click's expansion would take unit[1].sr for unit1.sr, and --register '*' for files.
        ledtrace(prog_name="ledtrace", windows_expand_args=False)
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()
