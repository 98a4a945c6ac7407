"""What each chip's module lists in its `EXAMPLES`."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import NamedTuple

from .timeline import Timeline


class Example(NamedTuple):
    name: str
    """The file's name without its ending. It starts with the chip's name and a hyphen."""
    story: str
    """One sentence for the folder's README."""
    draw: Callable[[], Timeline]
    rate: float
    """The logic analyser's sample rate."""
    rules: frozenset[str] = frozenset()
    """The findings that it is drawn to have."""
    options: Mapping[str, str] = {}

    @property
    def chip(self) -> str:
        return self.name.partition("-")[0]


def examples_of(chip: str) -> Sequence[Example]:
    examples: Sequence[Example] = import_module(f".{chip}", __package__).EXAMPLES
    return examples
