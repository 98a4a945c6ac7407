"""The `ledtrace` command. Nothing in this package is public but the command line itself."""

import os

# Nothing here multiplies matrices, and starting numpy's threads takes longer than a small check.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from .app import main

__all__ = ["main"]
