"""Readies the process, then runs the command line."""

import gc
import os
import sys


def main() -> None:
    # Nothing here multiplies matrices, and numpy's threads take long to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Events make no cycles, so looking for them often, or once more at exit, only costs time.
    gc.set_threshold(100_000)
    for stream, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        if getattr(sys, stream) is None:  # closed by whoever started us
            setattr(sys, stream, open(os.devnull, mode, encoding="utf-8"))  # noqa: PTH123, SIM115
    try:
        from .app import ledtrace

        ledtrace(prog_name="ledtrace")
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()
