"""The `ledtrace` command. Nothing in this package is public but the command line itself."""

from .startup import main

__all__ = ["main"]
