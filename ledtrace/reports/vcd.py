"""What `export` writes: a value change dump, with the strings that GTKWave added to it.

A dump has millions of lines, so they are put together as arrays. Each piece of a line is padded
with zero bytes to whole cells of eight, and the padding is dropped at the end.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import count

import numpy as np
from numpy.typing import NDArray

from ..analysis.waves.board import Waves
from ..analysis.waves.changes import Changes, Numbers, Path, Track
from ..readers.formats import EXPORT_OPENING
from ..units import format_quantity, format_time
from ..version import VERSION
from .findings import finding_message

_Cells = NDArray[np.uint64]
_Scope = dict[str, "_Scope | int"]

_TYPES = {"level": "wire", "word": "reg", "number": "integer", "text": "string"}
_UNITS = "s", "ms", "us", "ns", "ps", "fs"
_ID_CHARACTERS = [chr(code) for code in range(33, 127) if chr(code) not in "#$"]
_IN_ASCII = str.maketrans({"µ": "u", "Ω": "ohm", "×": "x", "°": "deg", "$": "?"})
_GROUP = 10_000


def vcd(waves: Waves) -> Iterator[bytes]:
    """Yield the file in pieces."""
    yield "".join(f"{line}\n" for line in _header(waves)).encode("ascii")
    lines, opening = _Lines(waves), next(waves.changes)
    stamp, _, values = lines.of(opening).partition(b"\n")
    yield b"%b\n$dumpvars\n%b$end\n" % (stamp, values)
    yield from map(lines.of, waves.changes)
    if lines.stamp < waves.last:
        yield b"#%d\n" % (waves.last - _zero(waves))


def shift_remark(waves: Waves) -> str | None:
    """Return a note if the times had to be moved to start at 0."""
    if not _zero(waves):
        return None
    shift = format_quantity(float(-_zero(waves) * waves.scale.unit), "s", digits=12)
    return f"A VCD has no times below 0, so the capture's time 0 is at {shift} in it."


def _zero(waves: Waves) -> int:
    # GTKWave's $timezero would keep the axis, but wellen, Surfer's reader, refuses a file with it.
    return min(waves.first, 0)


def _header(waves: Waves) -> Iterator[str]:
    summary = waves.summary
    yield EXPORT_OPENING
    # In sigrok's words, from which readers take the sample rate.
    if resolution := waves.scale.timebase.resolution:
        yield f"  Acquisition with all channels at {format_quantity(1 / resolution, 'Hz', 12)}"
    if remark := shift_remark(waves):
        yield _remark(remark)
    if decoded := waves.scale.timebase.decoded:
        yield _remark(
            "From a table or a register dump: no pins, and times in frames are estimates."
        )
    for part in summary.parts:
        pins = ", ".join(f"{role.upper()} on {channel}" for role, channel in part.pins.items())
        yield _remark(
            f"Part {part.name}: {part.chip.upper()}{'' if decoded else f', with {pins}'}."
        )
    for found in summary.findings:
        where = f"{format_time(found.time)} {found.part}"
        yield _remark(f"{where} {found.severity} {found.rule}: {finding_message(found)}")
    yield "$end"
    origin = "" if resolution or decoded else ", from a simulator's dump"
    yield f"$version ledtrace {VERSION}{origin} $end"
    yield f"$timescale {_timescale(waves.scale.unit)} $end"
    root: _Scope = {}
    for number, track in enumerate(waves.tracks.listed):
        for path in track.paths:
            _place(root, path, number)
    yield from _declarations(root, waves.tracks.listed)
    yield "$enddefinitions $end"


def _remark(text: str) -> str:
    """Return a line of a comment: printable ASCII, with no `$` that could end it."""
    letters = unicodedata.normalize("NFKD", text.translate(_IN_ASCII))
    return "  " + re.sub(r"[^ -#%-~]", "?", letters)


def _timescale(unit: Fraction) -> str:
    power = len(str(unit.denominator)) - 1
    return f"{10 ** (-power % 3)} {_UNITS[-(-power // 3)]}"


def _place(scope: _Scope, path: Path, number: int) -> None:
    for name in path[:-1]:
        inner = scope.setdefault(name, {})
        assert isinstance(inner, dict)
        scope = inner
    scope[path[-1]] = number


def _declarations(scope: _Scope, tracks: Sequence[Track]) -> Iterator[str]:
    taken: set[str] = set()
    for name, member in scope.items():
        stem = re.sub(r"\W", "_", name, flags=re.ASCII)
        stem = stem if stem[:1].isidentifier() else f"_{stem}"
        names = (f"{stem}_{number}" if number > 1 else stem for number in count(1))
        taken.add(safe := next(name for name in names if name not in taken))
        if isinstance(member, dict):
            yield f"$scope module {safe} $end"
            yield from _declarations(member, tracks)
            yield "$upscope $end"
        else:
            _, kind, width = tracks[member]
            bits = f" [{width - 1}:0]" if kind == "word" else ""
            yield f"$var {_TYPES[kind]} {width} {_id(member)} {safe}{bits} $end"


def _id(number: int) -> str:
    more, digit = divmod(number, len(_ID_CHARACTERS))
    return (_id(more - 1) if more else "") + _ID_CHARACTERS[digit]


class _Lines:
    def __init__(self, waves: Waves) -> None:
        self._texts, self._zero = waves.tracks.texts, _zero(waves)
        ids = [_id(number) for number in range(len(waves.tracks.listed))]
        kinds = np.array([track.kind for track in waves.tracks.listed])
        self._is_level, self._is_text = kinds == "level", kinds == "text"
        self._ids = _cells([f" {id_}\n" for id_ in ids])
        # An unknown level is -1, which also picks the last of these.
        self._levels = _cells([f"{level}{id_}\n" for id_ in ids for level in "01xzx"])
        self._levels = self._levels.reshape(len(ids), -1)
        self.stamp = waves.first - 1
        """The last that has been written."""

    def of(self, changes: Changes) -> bytes:
        stamps, tracks, values = changes
        fresh = np.flatnonzero(np.diff(stamps, prepend=self.stamp))
        self.stamp = stamps.item(-1)
        is_level, is_text = self._is_level[tracks], self._is_text[tracks]
        levels, others = np.flatnonzero(is_level), np.flatnonzero(~is_level)
        texts, words = others[is_text[others]], others[~is_text[others]]
        pieces = [
            (fresh, _stamps(stamps[fresh] - self._zero)),
            (levels, self._levels[tracks[levels], values[levels], None]),
            (words, self._spelled(values[words], as_text=False)),
            (texts, self._spelled(values[texts], as_text=True)),
            (others, self._ids[tracks[others]]),
        ]
        lengths = np.zeros(len(stamps), np.int64)
        for rows, cells in pieces:
            lengths[rows] += cells.shape[1]
        places, lines = lengths.cumsum() - lengths, np.empty(lengths.sum(), np.uint64)
        for rows, cells in pieces:
            at = places[rows]
            for column in cells.T:
                lines[at] = column
                at += 1
            places[rows] = at
        return lines.tobytes().translate(None, b"\0")

    def _spelled(self, values: Numbers, *, as_text: bool) -> _Cells:
        distinct, which = np.unique(values, return_inverse=True)
        if as_text:
            texts = list(self._texts)
            return _cells([_string(texts[value]) for value in distinct.tolist()])[which]
        return _cells([f"b{value:b}" if value >= 0 else "bx" for value in distinct.tolist()])[which]


@cache
def _string(text: str) -> str:
    """Return a VCD string value, with no spaces, since one would end it."""
    return "s" + re.sub(r"[^!-~]|\\", "_", _remark(text).strip())


def _cells(texts: Sequence[str]) -> _Cells:
    width = -(-max(map(len, texts), default=1) // 8)
    return np.array(texts, f"S{8 * width}").view(np.uint64).reshape(-1, width)


def _stamps(stamps: Numbers) -> _Cells:
    """Return the cells of time stamps: `#`, the digits in groups of four, and a line feed."""
    groups = -(-len(str(stamps.max(initial=0))) // 4)
    quads = np.zeros((len(stamps), (groups + 3) // 2 * 2), "S4")
    quads[:, 0], quads[:, -1] = b"#", b"\n"
    rest, spellings = stamps, quads.view(np.uint32)
    for column in range(groups, 0, -1):
        higher = rest // _GROUP
        spellings[:, column] = _groups()[rest - _GROUP * (higher - (higher == 0))]
        rest = higher
    quads[stamps == 0, 1] = b"0"
    return quads.view(np.uint64)


@cache
def _groups() -> NDArray[np.uint32]:
    """Return every group of four digits, then each again without its leading zeros."""
    digits = [f"{number:04}" for number in range(_GROUP)]
    return np.array(digits + [group.lstrip("0") for group in digits], "S4").view(np.uint32)
