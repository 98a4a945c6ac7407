"""The Python API: one function, and its result."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields

from .analysis.run import Run, state_at
from .analysis.selection import Selection, Single, singly
from .board.board_file import parse_rate, read_config
from .board.catalogue import find_rule
from .board.detect.names import NOT_PROBED
from .board.detect.prepare import prepare
from .board.part import Setup
from .board.settings import Settings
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


def _public(found: events.Finding) -> Finding:
    return Finding(**{field.name: getattr(found, field.name) for field in fields(Finding)})


class Analysis:
    """What `analyse` found. `events` and `state` read the capture again, so memory stays small."""

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        summary = Run(setup, narrating=False).summary()
        self.chip: str = setup.chip.name
        self.pins: dict[str, str] = dict(setup.pins)
        self.devices: int = summary.devices or 1
        self.start: float = summary.start
        self.end: float = summary.end
        self.findings: list[Finding] = list(map(_public, summary.findings))
        self.unchecked: list[Unchecked] = list(summary.unchecked)
        self.notes: list[str] = list(summary.notes)

    def __repr__(self) -> str:
        return f"<Analysis of {self._setup.path}: {self.chip}, {len(self.findings)} findings>"

    def events(self) -> Iterator[Single | Finding]:
        """What `ledtrace decode` lists, with an `Access` for each register."""
        with naming(self._setup.path):
            run = Run(self._setup, narrating=False)
            for event in singly(Selection().events(run), self._setup.chip.registers):
                yield _public(event) if isinstance(event, events.Finding) else event

    def state(self, at: float | str | None = None) -> State:
        """Registers and LEDs at a time, in seconds or as `"12.5ms"`. By default, at the end."""
        with naming(self._setup.path):
            return state_at(self._setup, parse_quantity(at, "s") if isinstance(at, str) else at)


def analyse(
    capture: str | os.PathLike[str],
    *,
    chip: str | None = None,
    pins: Mapping[str, str | None] | None = None,
    options: Mapping[str, str | float] | None = None,
    sample_rate: str | float | None = None,
    threshold: float | None = None,
    ignore: Iterable[str] = (),
    config: str | os.PathLike[str] | None = None,
) -> Analysis:
    """Check a capture file. The keywords are the flags of `ledtrace check`.

    Raises `LedtraceError` if the capture or a setting cannot be used.
    """
    settings = Settings(
        chip=chip,
        pins={role.lower(): channel or NOT_PROBED for role, channel in (pins or {}).items()},
        options={key.lower(): str(value) for key, value in (options or {}).items()},
        sample_rate=None if sample_rate is None else parse_rate(str(sample_rate)),
        threshold=threshold,
        ignore=frozenset(
            find_rule(rule).id for rule in ([ignore] if isinstance(ignore, str) else ignore)
        ),
    )
    if config is not None:
        settings = settings.overriding(read_config(config))
    path = os.fspath(capture)
    with naming(path):
        return Analysis(prepare(path, settings))
