"""Errors that are the input's fault. Any other exception is a bug in ledtrace."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class LedtraceError(Exception):
    """A capture or a setting cannot be used. The message gives the cause and what to do."""


class CaptureError(LedtraceError):
    """A capture cannot be analysed. Whoever opened it puts its name before the message."""


class SettingError(LedtraceError):
    """A chip, pin, option, rule or quantity is wrong, whatever the capture."""


@contextmanager
def naming(path: str) -> Iterator[None]:
    """Put the capture's name before the errors that are about it."""
    try:
        yield
    except CaptureError as error:
        raise LedtraceError(f"{path}: {error}") from None


def describe_bug(error: Exception) -> str:
    return (
        f"ledtrace has a bug: {error!r}. Please report it with the capture. "
        "With LEDTRACE_DEBUG=1, `ledtrace decode` shows the traceback."
    )


def suggestion(typed: str, choices: Iterable[str]) -> str:
    """The sentence that follows "there is no such thing": a near match, or all the choices."""
    import difflib

    by_folded = {choice.lower(): choice for choice in choices}
    if near := difflib.get_close_matches(typed.lower(), by_folded, n=1):
        return f"Did you mean {by_folded[near[0]]}?"
    return f"Choose from: {', '.join(by_folded.values())}."
