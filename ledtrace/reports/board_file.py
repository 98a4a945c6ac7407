"""What `--save-config` writes: a board file that gives the same result with no detection."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping

from ..board.part import Board, Part
from .text import printable


def board_file(board: Board) -> Iterator[str]:
    settings = board.parts[0].settings
    yield f"# What ledtrace found in {printable(board.path)}. Use it with --config."
    if settings.sample_rate:
        yield f'sample_rate = "{settings.sample_rate / 1e6:.12g}MHz"'
    if settings.threshold is not None:
        yield f'threshold = "{settings.threshold:.12g}V"'
    if settings.timescale:
        yield f'timescale = "{settings.timescale * 1e9:.12g}ns"'
    for part in board.parts:
        table = f"parts.{_key(part.name)}." if board.several else ""
        yield from ("", f"[{table[:-1]}]") if table else ()
        yield from _part(part, table)


def _part(part: Part, table: str) -> Iterator[str]:
    chip, settings = part.chip, part.settings
    yield f'chip = "{chip.name}"  # {chip.summary}'
    for key, names in ("invert", settings.invert), ("ignore", settings.ignore):
        yield from [f"{key} = {json.dumps(sorted(names))}"] if names else ()
    yield from ("", f"[{table}pins]  # false: not in the capture")
    yield from _commented(
        (
            f"{pin.role} = {_text(part.pins[pin.role]) if pin.role in part.pins else 'false'}",
            pin.description + (". A guess: check it" if pin.role in part.guessed else ""),
        )
        for pin in chip.pins
    )
    yield from ("", f"[{table}options]")
    yield from _commented(
        (_option(option.key, option.default, settings.options), option.description)
        for option in chip.options
    )
    if settings.severities:
        yield from ("", f"[{table}severity]")
        yield from (f'{rule} = "{severity}"' for rule, severity in settings.severities.items())


def _option(key: str, default: str, given: Mapping[str, str]) -> str:
    return f"{key} = {_text(given[key])}" if key in given else f"# {key} = {_text(default)}"


def _commented(lines: Iterable[tuple[str, str]]) -> Iterator[str]:
    pairs = list(lines)
    width = max(len(line) for line, _ in pairs)
    return (f"{line:{width}}  # {comment}" for line, comment in pairs)


def _text(text: str) -> str:
    """A JSON string is a TOML string too."""
    return json.dumps(text, ensure_ascii=False)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _text(name)
