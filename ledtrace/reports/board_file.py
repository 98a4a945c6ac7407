"""Writes a board file that gives the same result with no detection, for `--save-config`.

tomli-w writes each key and value, and this module sets them out with comments.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ..board.part import Board, Part
from .text import printable


def board_file(board: Board, folder: Path = Path()) -> Iterator[str]:
    """Yield the lines of a board file that is to be saved in `folder`."""
    settings = board.parts[0].settings
    yield f"# What ledtrace found in {printable(board.path)}. Use it with --config."
    if settings.sample_rate:
        yield _entry("sample_rate", f"{settings.sample_rate / 1e6:.12g}MHz")
    if settings.threshold is not None:
        yield _entry("threshold", f"{settings.threshold:.12g}V")
    if settings.timescale:
        yield _entry("timescale", f"{settings.timescale * 1e9:.12g}ns")
    if settings.layout:
        yield _entry("layout", _seen_from(folder, Path(settings.layout.path)))
    for part in board.parts:
        table = ("parts", part.name) if board.several else ()
        yield from ("", _table(*table)) if table else ()
        yield from _part(part, table)
    for entry in settings.accept:
        keys = {"rule": entry.rule, **entry.narrowed_to, "reason": entry.reason}
        yield from ("", f"[{_table('captures', entry.glob, 'accept')}]")
        yield from (_entry(key, value) for key, value in keys.items())


def _seen_from(folder: Path, file: Path) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on another drive
        return file.absolute().as_posix()


def _part(part: Part, table: tuple[str, ...]) -> Iterator[str]:
    chip, settings = part.chip, part.settings
    yield f"{_entry('chip', chip.name)}  # {chip.summary}"
    lists = {
        "invert": settings.invert,
        "ignore": settings.ignore,
        "require": settings.require,
        "ignore_register": settings.ignore_register,
    }
    for key, names in lists.items():
        yield from [_entry(key, sorted(names))] if names else ()
    doubts = {role: f". It may be {printable(channel)}: check it" for role, channel in part.tried}
    doubts |= dict.fromkeys(part.guessed, ". A guess: check it")
    yield from ("", f"{_table(*table, 'pins')}  # false: not in the capture")
    yield from _commented(
        (
            _entry(pin.role, part.pins.get(pin.role, False)),
            pin.description + doubts.get(pin.role, ""),
        )
        for pin in chip.pins
    )
    yield from ("", _table(*table, "options"))
    yield from _commented(
        (_option(option.key, option.default, settings.options), option.description)
        for option in chip.options
    )
    if settings.severities:
        yield from ("", _table(*table, "severity"))
        yield from (_entry(rule, severity) for rule, severity in settings.severities.items())


def _option(key: str, default: str, given: Mapping[str, str]) -> str:
    return _entry(key, given[key]) if key in given else f"# {_entry(key, default)}"


def _commented(lines: Iterable[tuple[str, str]]) -> Iterator[str]:
    pairs = list(lines)
    width = max(len(line) for line, _ in pairs)
    return (f"{line:{width}}  # {comment}" for line, comment in pairs)


def _entry(key: str, value: str | int | list[str]) -> str:
    return tomli_w.dumps({key: value}).rstrip("\n")


def _table(*names: str) -> str:
    """The header of a table, such as `[parts.left.pins]`."""
    nested: dict[str, Any] = {}
    for name in reversed(names):
        nested = {name: nested}
    return tomli_w.dumps(nested).strip()
