"""The `ledtrace` command. Nothing in this package is public but the command line itself."""

import gc
import os


def main() -> None:
    # Nothing here multiplies matrices, and numpy's threads take long to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Events make no cycles, so looking for them often, or once more at exit, only costs time.
    gc.set_threshold(100_000)
    from .app import ledtrace

    try:
        ledtrace(prog_name="ledtrace")
    finally:
        gc.freeze()
