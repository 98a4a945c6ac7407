"""Pieces of text for a terminal. Colours are always put in; whoever prints takes them out."""

import textwrap
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from click import style, unstyle

from ..units import format_time

if TYPE_CHECKING:  # `--help` prints through this module, and needs no numpy
    from ..model.registers import Register, Update
    from ..model.rules import Grade

WIDTH = 100
_NARROWEST = 40
"""The columns that wrapped text gets, however long its heading is."""
_COLOURS = {"error": "red", "warning": "yellow", "info": "cyan", "accepted": "green"}


def printable(text: str) -> str:
    """Spell out the control characters in a user's text, so that it cannot steer a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def bold(text: str) -> str:
    return style(text, bold=True)


def dim(text: str) -> str:
    return style(text, dim=True)


def good(text: str) -> str:
    return style(text, fg="green", bold=True)


def coloured(grade: "Grade", text: str) -> str:
    return style(text, fg=_COLOURS[grade], bold=grade == "error")


def stamp(seconds: float) -> str:
    return f"{format_time(seconds):>11}"


def update_text(update: "Update") -> str:
    """Return when a value takes effect, with the datasheet's Type if it has one."""
    return f"{update.text} (Type {update.type})" if update.type else update.text


def type_label(register: "Register") -> str:
    """Return the Types of a register's fields, as in "Type 1, 2"; empty if they have none."""
    types = sorted({update.type for update in register.updates if update.type})
    return f"Type {', '.join(map(str, types))}" if types else ""


def part_labels(names: Sequence[str]) -> dict[str, str]:
    """Return each part's name, padded to a column. It is empty on a board of one part."""
    width = max(_columns(printable(name)) for name in names) + 2
    padded = (text + " " * (width - _columns(text)) for text in map(printable, names))
    return dict(zip(names, padded if len(names) > 1 else [""], strict=True))


def _columns(text: str) -> int:
    """Return a text's width on a terminal, where an East Asian character takes two columns."""
    plain = unstyle(text)
    if plain.isascii():
        return len(plain)
    from rich.cells import cell_len

    return cell_len(plain)


def table(
    rows: Iterable[Sequence[str]], right: Collection[int] = (), indent: int = 2
) -> Iterator[str]:
    """Yield rows in aligned columns. `right` are the indices of those that are flush right."""
    measured = [[(cell, _columns(cell)) for cell in row] for row in rows]
    widths = [max(length for _, length in column) for column in zip(*measured, strict=True)]
    for row in measured:
        cells = (
            " " * (width - length) + cell if column in right else cell + " " * (width - length)
            for column, ((cell, length), width) in enumerate(zip(row, widths, strict=True))
            if width
        )
        yield (" " * indent + "  ".join(cells)).rstrip()


def hanging(head: str, text: str) -> list[str]:
    """Return `text` after `head`, wrapped so that it stays to the right of it."""
    margin = len(unstyle(head))
    first, *others = textwrap.wrap(
        text, max(WIDTH - margin, _NARROWEST), break_on_hyphens=False, break_long_words=False
    ) or [""]
    return [(head + first).rstrip(), *(" " * margin + line for line in others)]


def packed(head: str, items: Iterable[str]) -> list[str]:
    """Wrap a list as `hanging` does, without breaking any item."""
    glued = ", ".join(item.replace(" ", "\0") for item in items)
    if len(glued) <= _NARROWEST:  # as most are, and textwrap is slow
        return [(head + glued.replace("\0", " ")).rstrip()]
    return [line.replace("\0", " ") for line in hanging(head, glued)]
