"""The Python API: one function, and its result."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace

from .analysis.batch import checked
from .analysis.selection import Selection, Single, singly
from .analysis.states import states_at
from .analysis.summary import Summary
from .board.board_file import read_config, validated
from .board.catalogue import find_rule, load_chip
from .board.part import Board
from .board.settings import NOT_PROBED, Settings, parse_rate, parse_timescale
from .engine.engine import Unchecked
from .errors import naming
from .model import events
from .model.rules import Severity
from .model.state import State
from .units import parse_quantity


@dataclass(frozen=True, slots=True, kw_only=True)
class Finding:
    """A broken rule. One with a `count` above 1 spans all repeats and describes the worst."""

    rule: str
    severity: Severity
    time: float
    end: float
    message: str
    count: int = 1
    device: int | None = None
    register: str | None = None
    led: str | None = None
    part: str | None = None
    cause: str | None = None


@dataclass(frozen=True, slots=True)
class Part:
    """One chip of a board, or one chain of them."""

    name: str
    chip: str
    devices: int
    pins: Mapping[str, str]


def _public(found: events.Finding) -> Finding:
    values = {field.name: getattr(found, field.name) for field in fields(Finding)}
    return replace(Finding(**values), cause=found.cause.id if found.cause else None)


class Analysis:
    """What `analyse` found. Its methods read the capture again, so memory stays small."""

    def __init__(self, board: Board, summary: Summary) -> None:
        self._board = board
        self.parts = [Part(p.name, p.chip, p.devices, dict(p.pins)) for p in summary.parts]
        self.chip: str = self.parts[0].chip
        self.pins: dict[str, str] = dict(self.parts[0].pins)
        self.devices: int = self.parts[0].devices
        self.start: float = summary.start
        self.end: float = summary.end
        self.findings: list[Finding] = list(map(_public, summary.findings))
        entries = (entry for part in summary.parts for entry in part.unchecked)
        self.unchecked: list[Unchecked] = list(dict.fromkeys(entries))
        self.notes: list[str] = list(summary.notes)

    def __repr__(self) -> str:
        chips = ", ".join(part.chip for part in self.parts)
        return f"<Analysis of {self._board.path}: {chips}, {len(self.findings)} findings>"

    def events(self) -> Iterator[Single | Finding]:
        """What `ledtrace decode` lists, with an `Access` for each register."""
        with naming(self._board.path):
            for part, event in singly(Selection().events(self._board)):
                if isinstance(event, events.Access):
                    yield replace(event, part=part.name)
                else:
                    yield _public(event) if isinstance(event, events.Finding) else event

    def state(self, at: float | str | None = None, part: str | None = None) -> State:
        """Registers and LEDs at a time, in seconds or as `"12.5ms"`. By default, at the end.

        Of the `part` with this name; by default, of the first.
        """
        board, time = self._board, parse_quantity(at, "s") if isinstance(at, str) else at
        with naming(board.path):
            return states_at(board.only(board.part(part) if part else board.parts[0]), time)[0]


def analyse(
    capture: str | os.PathLike[str],
    *,
    chip: str | None = None,
    pins: Mapping[str, str | None] | None = None,
    invert: Iterable[str] = (),
    options: Mapping[str, str | float] | None = None,
    sample_rate: str | float | None = None,
    threshold: float | None = None,
    timescale: str | float | None = None,
    ignore: Iterable[str] = (),
    config: str | os.PathLike[str] | None = None,
    part: str | None = None,
) -> Analysis:
    """Check a capture file. The keywords are the flags of `ledtrace check`.

    Raises `LedtraceError` if the capture or a setting cannot be used.
    """
    settings = Settings(
        chip=chip and load_chip(chip).name,
        pins={role.lower(): channel or NOT_PROBED for role, channel in (pins or {}).items()},
        invert=frozenset(role.lower() for role in _each(invert)),
        options={key.lower(): str(value) for key, value in (options or {}).items()},
        sample_rate=None if sample_rate is None else parse_rate(str(sample_rate)),
        threshold=threshold,
        timescale=None if timescale is None else parse_timescale(str(timescale)),
        ignore=frozenset(find_rule(rule).id for rule in _each(ignore)),
        only=part,
    )
    if config is not None:
        settings = settings.overriding(read_config(config))
    path = os.fspath(capture)
    with naming(path):
        return Analysis(*checked(path, validated(settings)))


def _each(names: Iterable[str]) -> Iterable[str]:
    return [names] if isinstance(names, str) else names
