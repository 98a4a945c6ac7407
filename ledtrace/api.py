"""The Python API: two functions, and their results. What only some uses need is imported late."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any, TypedDict, Unpack

from .analysis.batch import checked
from .analysis.fingerprint import Fingerprint
from .analysis.selection import Selection, Single, singly
from .analysis.states import each_state, states_at, within
from .analysis.summary import Summary, Unmet
from .board.board_file import read_config, register_pattern, rule_or_category, validated
from .board.catalogue import find_rule, load_chip
from .board.layout import read_layout
from .board.part import Board
from .board.settings import NOT_PROBED, Settings, addresses_matching, parse_rate, parse_timescale
from .diagnosis.comparison.difference import Difference as Difference
from .engine.engine import Unchecked
from .errors import LedtraceError as LedtraceError
from .errors import naming, suggestion
from .model import events, gaps
from .model.events import Access as Access
from .model.events import Period as Period
from .model.kinds import Culprit
from .model.place import place_keys
from .model.rules import Category, Severity
from .model.state import State as State
from .units import brief, format_time, parse_quantity, plural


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
    category: Category | None = None
    accepted: str | None = None
    """The reason for which the board file accepts it."""

    def __repr__(self) -> str:
        when, grade = format_time(self.time), "accepted" if self.accepted else self.severity
        return f"<Finding {grade} {self.rule} at {when}: {brief(self.message)}>"

    row: int | None = None
    column: int | None = None
    label: str | None = None


@dataclass(frozen=True, slots=True)
class Part:
    """One chip of a board, or one chain of them."""

    name: str
    chip: str
    devices: int
    pins: Mapping[str, str]


@dataclass(frozen=True, slots=True)
class Gap:
    """Something that was not seen, and so limits a verdict."""

    kind: str
    message: str
    decisive: bool
    part: str | None


def _gaps(found: Iterable[gaps.Gap]) -> list[Gap]:
    return [Gap(gap.kind, gap.message, gap.decisive, gap.part) for gap in found]


@dataclass(frozen=True, slots=True)
class Evidence:
    time: float
    message: str


@dataclass(frozen=True, slots=True)
class Span:
    time: float
    end: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Conclusion:
    """One thing that is wrong with a unit."""

    kind: str
    points_at: Culprit
    time: float
    message: str
    evidence: list[Evidence]
    next_step: str | None
    device: int | None
    led: str | None
    part: str | None
    cause: str | None
    spans: Sequence[Span] = ()
    """When the LEDs show it: the first flashes of a flicker, or the darkness after a reset."""

    def __repr__(self) -> str:
        return f"<Conclusion {self.kind} at {format_time(self.time)}: {brief(self.message)}>"

    row: int | None = None
    column: int | None = None
    label: str | None = None


@dataclass(frozen=True, slots=True)
class Diagnosis:
    conclusions: list[Conclusion]
    """The most telling first."""
    blind_spots: list[str]
    """What the capture could not have shown."""
    gaps: Sequence[Gap] = ()

    def __repr__(self) -> str:
        return f"<Diagnosis: {_counted(self.conclusions, 'conclusion')}>"


@dataclass(frozen=True, slots=True)
class Comparison:
    differences: list[Difference]
    remarks: list[str]
    """What was summarised, or could not be compared."""
    gaps: Sequence[Gap] = ()

    def __repr__(self) -> str:
        return f"<Comparison: {_counted(self.differences, 'difference')}>"


def _counted(items: Sequence[Conclusion | Difference], noun: str) -> str:
    kinds = ", ".join(dict.fromkeys(item.kind for item in items))
    return plural(len(items), noun) + (f" ({brief(kinds)})" if kinds else "")


def _values(private: Any, public: type[Finding | Conclusion]) -> dict[str, Any]:
    place = place_keys(private.place)
    names = (field.name for field in fields(public) if field.name not in place)
    return {name: getattr(private, name) for name in names} | place


def _public(found: events.Finding) -> Finding:
    values = _values(found, Finding)
    cause = found.cause.id if found.cause else None
    return replace(Finding(**values), message=found.text, cause=cause)


def _seconds(time: float | str) -> float:
    return parse_quantity(time, "s") if isinstance(time, str) else time


def _of_part(state: State, name: str) -> State:
    return replace(state, devices=tuple(replace(device, part=name) for device in state.devices))


class Analysis:
    """What `analyse` found. Its methods read the capture again, so memory stays small."""

    def __init__(self, board: Board, summary: Summary, fingerprint: Fingerprint) -> None:
        self._board, self._fingerprint = board, fingerprint
        self.parts = [Part(p.name, p.chip, p.devices, dict(p.pins)) for p in summary.parts]
        self.chip: str = self.parts[0].chip
        self.pins: dict[str, str] = dict(self.parts[0].pins)
        self.devices: int = self.parts[0].devices
        self.start: float = summary.start
        self.end: float = summary.end
        self.findings: list[Finding] = list(map(_public, summary.findings))
        entries = (entry for part in summary.parts for entry in part.unchecked)
        self.unchecked: list[Unchecked] = list(dict.fromkeys(entries))
        self.unmet: list[Unmet] = list(summary.unmet)
        self.gaps: list[Gap] = _gaps(summary.gaps)
        self.notes: list[str] = list(summary.notes)

    def __repr__(self) -> str:
        chips = ", ".join(part.chip for part in self.parts)
        return f"<Analysis of {self._board.path}: {chips}, {len(self.findings)} findings>"

    @contextmanager
    def _rereading(self) -> Iterator[Board]:
        with naming(self._board.path):
            self._fingerprint.verify()
            yield self._board
            self._fingerprint.verify()

    def events(self) -> Iterator[Single | Finding]:
        """Yield what `ledtrace decode` lists, with an `Access` for each register."""
        with self._rereading() as board:
            for part, event in singly(Selection().events(board)):
                if isinstance(event, Access):
                    yield replace(event, part=part.name)
                else:
                    yield _public(event) if isinstance(event, events.Finding) else event

    def state(self, at: float | str | None = None, part: str | None = None) -> State:
        """Return a part's registers and LEDs at a time, in seconds or as `"12.5ms"`.

        By default, it is the first part at the end of the capture.
        """
        time = None if at is None else _seconds(at)
        with self._rereading() as board:
            chosen = board.part(part) if part else board.parts[0]
            (state,) = states_at(board.only(chosen), time)
        return _of_part(state, chosen.name)

    def states(
        self, at: Iterable[float | str] | None = None, part: str | None = None
    ) -> Iterator[State]:
        """Yield a part's state at each rise of VSYNC, or at the times `at`, in order of time.

        It reads the capture once, however many states there are.
        """
        with self._rereading() as board:
            chosen, times = board.part(part) if part else board.parts[0], None
            if at is not None:
                wanted = [at] if isinstance(at, str) else at
                times = sorted(within(_seconds(time), self.start, self.end) for time in wanted)
            devices = self.parts[board.parts.index(chosen)].devices
            for state in each_state(board.only(chosen), devices, times):
                yield _of_part(state, chosen.name)

    def periods(self, part: str | None = None) -> Iterator[Period]:
        """Yield the VSYNC periods of a part, or of the first, as `ledtrace timing` lists them."""
        from .analysis.timing import periods_of

        with self._rereading() as board:
            yield from periods_of(board.only(board.part(part) if part else board.parts[0]))

    def diagnose(self) -> Diagnosis:
        """Return what `ledtrace diagnose` concludes."""
        from .diagnosis.diagnoser import diagnose

        with self._rereading() as board:
            found = diagnose(board)
        conclusions = []
        for conclusion in found.conclusions:
            values = _values(conclusion, Conclusion)
            values["evidence"] = [Evidence(e.time, e.message) for e in conclusion.evidence]
            values["spans"] = [Span(*span) for span in conclusion.spans]
            conclusions.append(Conclusion(**values))
        return Diagnosis(conclusions, list(found.blind_spots), _gaps(found.summary.gaps))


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
    require: Iterable[str] = (),
    config: str | os.PathLike[str] | None = None,
    part: str | None = None,
    layout: str | os.PathLike[str] | None = None,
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
        require=frozenset(map(rule_or_category, _each(require))),
        only=part,
        layout=None if layout is None else read_layout(layout),
    )
    if config is not None:
        settings = settings.overriding(read_config(config))
    path = os.fspath(capture)
    with naming(path):
        fingerprint = Fingerprint(path)
        return Analysis(*checked(path, validated(settings)), fingerprint)


class _Keywords(TypedDict, total=False):
    chip: str | None
    pins: Mapping[str, str | None] | None
    invert: Iterable[str]
    options: Mapping[str, str | float] | None
    sample_rate: str | float | None
    threshold: float | None
    timescale: str | float | None
    ignore: Iterable[str]
    require: Iterable[str]
    config: str | os.PathLike[str] | None
    layout: str | os.PathLike[str] | None
    part: str | None


class _DiffKeywords(_Keywords, total=False):
    ignore_register: Iterable[str]
    pictures: bool


def diff(
    good: str | os.PathLike[str] | Analysis,
    returned: str | os.PathLike[str] | Analysis,
    **keywords: Unpack[_DiffKeywords],
) -> Comparison:
    """Compare two units, as `ledtrace diff` does.

    The keywords are `ignore_register`, `pictures` and those of `analyse`.
    An `Analysis` in place of a file keeps its own settings, so the two may be probed differently.
    """
    from .diagnosis.comparison.compare import compare
    from .diagnosis.comparison.profile import profile

    for keyword in keywords:
        if keyword not in (known := _DiffKeywords.__annotations__):
            raise TypeError(f"diff() has no keyword {keyword!r}. {suggestion(keyword, known)}")
    patterns = list(map(register_pattern, _each(keywords.pop("ignore_register", ()))))
    units, pictures = [], keywords.pop("pictures", False)
    settings: Mapping[str, Any] = keywords
    for unit in good, returned:
        analysis = unit if isinstance(unit, Analysis) else analyse(unit, **settings)
        with analysis._rereading() as board:
            units.append(profile(board))
        for side in units[-1].profiles:
            side.ignored |= addresses_matching(patterns, side.chip)
    found = compare(*units, pictures=pictures)
    return Comparison(list(found.differences), list(found.remarks), _gaps(found.gaps))


def _each(names: Iterable[str]) -> Iterable[str]:
    return [names] if isinstance(names, str) else names
