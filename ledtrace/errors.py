"""Errors that are the input's fault. Any other exception is a bug in ledtrace."""

from collections.abc import Iterable


class LedtraceError(Exception):
    """A capture or a setting cannot be used. The message gives the cause and what to do."""


class CaptureError(LedtraceError):
    """A capture cannot be analysed. Whoever opened it puts its name before the message."""


class SettingError(LedtraceError):
    """A chip, pin, option, rule or quantity is wrong, whatever the capture."""


def suggestion(typed: str, choices: Iterable[str]) -> str:
    """The sentence that follows "there is no such thing": a near match, or all the choices."""
    import difflib

    by_folded = {choice.lower(): choice for choice in choices}
    if near := difflib.get_close_matches(typed.lower(), by_folded, n=1):
        return f"Did you mean {by_folded[near[0]]}?"
    return f"Choose from: {', '.join(by_folded.values())}."
