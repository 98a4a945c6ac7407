"""Finds lines that stand still when they should move. Each is judged when its time runs out."""

from collections.abc import Collection, Iterator

import numpy as np

from ..model import rules
from ..model.events import Finding, finding
from ..signals.edges import HIGH, LOW, Ticks, Timebase
from ..signals.two_level import NO_TICKS, Signal, Window
from ..units import format_duration

_I2C_TIMEOUT = 35e-3
"""After this, SMBus takes a bus for hung."""
_LONGEST_STRETCH = 0.5
"""Sensors hold SCL while they measure, the slowest for about 150 ms."""
_I2C_REST = 1e-3
"""A line that is high for less is carrying bits."""
_ADDRESS_BITS = 7
_EDGES_OF_A_MESSAGE = 256
"""Most have fewer, so the latest START is looked for in these first."""


OUTPUT_IDLE = rules.Rule(
    "output-idle",
    "info",
    "capture",
    "An output of the chip never moves in a simulator's dump, so nothing plays the chip.",
    "Nothing, but reads have no values, and what the output would show is not checked.",
    "Connect a model of the chip, or say that there is none with `--set replies=none`.",
)


class IdleOutput:
    """Gives a note at the end of the capture if a pin has stayed at one of `levels` throughout."""

    def __init__(self, role: str, levels: Collection[int], timebase: Timebase) -> None:
        self._role, self._levels, self._timebase = role, levels, timebase
        self._moved = False

    def feed(self, window: Window) -> Iterator[tuple[int, Finding]]:
        signal, name = window.signals[self._role], self._role.upper()
        self._moved |= len(signal.edges) > 0
        if window.last and not self._moved and signal.before in self._levels:
            span = self._timebase.seconds(window.start), self._timebase.seconds(window.until)
            message = f"{name} never moves in this simulation, so it is not judged."
            yield window.until, finding(OUTPUT_IDLE, span, message, subject=name)


class StillLine:
    """Reports a clock or data line that misses several frames in which the other one moves."""

    def __init__(
        self,
        line: str,
        other: str,
        framing: str,
        timebase: Timebase,
        *,
        frames: int,
        edges: int,
        gated: bool,
    ) -> None:
        """`line` must miss `frames` in a row, one of them with more than `edges` on `other`.

        With `gated`, only what happens while the framing line is low is part of a frame.
        """
        self._roles, self._timebase = (line, other, framing), timebase
        self._frames, self._edges, self._gated = frames, edges, gated
        self._moved: int | None = None
        """The line's latest edge."""
        self._closed: int | None = None
        """The end of the latest frame."""
        self._open_edges = 0
        """Of the other line, in the frame that has not ended."""
        self._missed = self._busiest = 0
        self._missed_since: int | None = None

    def feed(self, window: Window) -> Iterator[tuple[int, Finding]]:
        line, other, framing = (window.signals[role] for role in self._roles)
        if self._moved is None or self._closed is None:
            self._moved = self._closed = window.start
        ends = framing.edges_to(HIGH)
        edges = self._edges_in_frames(other, framing, ends)
        passed = line.edges.searchsorted(ends, "right")
        moved = np.full(len(ends), self._moved)
        moved[passed > 0] = line.edges[passed[passed > 0] - 1]
        closings = np.insert(ends, 0, self._closed)
        self._moved = line.edges.item(-1) if len(line.edges) else self._moved
        self._closed = closings.item(-1)
        for frame in np.flatnonzero((moved <= closings[:-1]) & (edges > 0)).tolist():
            since = moved.item(frame)
            if since != self._missed_since:
                self._missed_since, self._missed, self._busiest = since, 0, 0
            reported = self._enough
            self._missed, self._busiest = self._missed + 1, max(self._busiest, edges.item(frame))
            if self._enough and not reported:
                end = ends.item(frame)
                yield end, self._finding(since, end, line.level_at(ends[frame:][:1]).item())

    @property
    def _enough(self) -> bool:
        return self._missed >= self._frames and self._busiest > self._edges

    def _edges_in_frames(self, other: Signal, framing: Signal, ends: Ticks) -> Ticks:
        """The edges in each frame that ends in this window."""
        passed = np.append(other.edges.searchsorted(ends, "right"), len(other.edges))
        before = np.insert(passed[:-1], 0, 0)
        if self._gated:
            opened = other.edges.searchsorted(framing.edges_to(LOW))
            first = int(framing.before == LOW)
            before[first : first + len(opened)] = opened
            before[first + len(opened) :] = passed[-1]
        edges: Ticks = passed - before
        edges[0] += self._open_edges
        self._open_edges = edges.item(-1)
        return edges[:-1]

    def _finding(self, since: int, until: int, level: int) -> Finding:
        line, other, framing = (role.upper() for role in self._roles)
        message = (
            f"{line} stays {'high' if level else 'low'} from here on, "
            f"while {other} and {framing} carry frames."
        )
        span = self._timebase.seconds(since), self._timebase.seconds(until)
        return finding(rules.LINE_STUCK, span, message, subject=line)


class ReleasedI2cLine:
    """Reports a line that stays high, as one with a broken track does, while the other is busy."""

    def __init__(self, line: str, other: str, timebase: Timebase, *, edges: int) -> None:
        """`line` is reported once `other` has had so many `edges` without it."""
        self._roles, self._timebase, self._edges = (line, other), timebase, edges
        self._moved: int | None = None
        """The line's latest edge."""
        self._missed = 0

    def feed(self, window: Window) -> Iterator[tuple[int, Finding]]:
        line, other = (window.signals[role] for role in self._roles)
        if self._keeps_moving(line, other):
            self._moved = line.edges.item(-1)
            self._missed = len(other.edges) - int(other.edges.searchsorted(self._moved, "right"))
            return
        moves = np.insert(line.edges, 0, window.start if self._moved is None else self._moved)
        passed = np.insert(other.edges.searchsorted(line.edges, "right"), 0, -self._missed)
        missed = np.diff(passed, append=len(other.edges))
        self._moved, self._missed = moves.item(-1), missed.item(-1)
        for index in np.flatnonzero(missed >= self._edges).tolist():
            last = passed.item(index) + self._edges - 1
            if last >= 0 and line.before ^ (index & 1) == HIGH:
                end, (name, busy) = other.edges.item(last), map(str.upper, self._roles)
                message = f"{name} stays high from here on, while {busy} is busy."
                span = self._timebase.seconds(moves.item(index)), self._timebase.seconds(end)
                yield end, finding(rules.LINE_STUCK, span, message, subject=name)

    def _keeps_moving(self, line: Signal, other: Signal) -> bool:
        """Whether a look at a few edges shows the line to be alive, which spares the rest."""
        step = self._edges // 3
        moved = np.diff(line.edges.searchsorted(other.edges[step::step]), prepend=0)
        return self._missed < step and len(moved) > 0 and bool(moved.all())


class HeldI2cLine:
    """Reports a line that is low while the other rests high. Both low is a bus without power."""

    def __init__(
        self, clock: str, data: str, timebase: Timebase, addresses: Collection[int]
    ) -> None:
        self._roles, self._timebase, self._addresses = (clock, data), timebase, addresses
        self._rest = max(1, timebase.ticks(_I2C_REST))
        self._last: dict[str, int] = {}
        """Each line's latest edge."""
        self._start: int | None = None
        self._address_bits: list[int] | None = None
        """Of the message that is open, as far as they have come."""
        self._held: tuple[str, int] | None = None
        """The line that is low, and since when."""
        self._waited = 0
        """For how long it has been, with the other line high, until the present rest began."""
        self._reported = False

    def feed(self, window: Window) -> Iterator[tuple[int, Finding]]:
        clock, data = self._roles
        scl, sda = window.signals[clock], window.signals[data]
        if self._start is None:
            self._start, self._last = window.start, dict.fromkeys(self._roles, window.start)
        edges = np.concatenate(([max(self._last.values())], scl.edges, sda.edges, [window.until]))
        edges.sort(kind="stable")
        for index in np.flatnonzero(np.diff(edges) >= self._rest).tolist():
            begin, end = edges[index : index + 2].tolist()
            past = scl.until(begin), sda.until(begin)
            if past[0].after != past[1].after:
                over = index + 2 < len(edges)
                yield from self._wait(*past, begin, end, over, window.last and not over)
        self._address_bits = self._open_address(scl, sda)
        for role, signal in zip(self._roles, (scl, sda), strict=True):
            self._last[role] = signal.edges.item(-1) if len(signal.edges) else self._last[role]

    def _wait(
        self, scl: Signal, sda: Signal, begin: int, end: int, over: bool, at_the_end: bool
    ) -> Iterator[tuple[int, Finding]]:
        """Report a line that has been low too long. It is from `begin` to `end`, or past that."""
        role, low = (self._roles[0], scl) if sda.after else (self._roles[1], sda)
        since = low.edges.item(-1) if len(low.edges) else self._last[role]
        if self._held != (role, since):
            self._held, self._waited, self._reported = (role, since), 0, False
        # A capture may start inside a stretch, but then hardly ends in it too.
        unseen = since == self._start and not at_the_end
        stretching = low is scl and (unseen or self._is_foreign(self._open_address(scl, sda)))
        limit = _LONGEST_STRETCH if stretching else _I2C_TIMEOUT
        due = begin + self._timebase.ticks(limit) - self._waited
        if due <= end and not self._reported:
            self._reported = True
            other, length = self._roles[low is scl].upper(), format_duration(limit)
            message = f"{role.upper()} is held low for over {length}, while {other} is high."
            span = self._timebase.seconds(since), self._timebase.seconds(max(due, begin))
            tick = end if at_the_end else max(due, begin + self._rest)
            yield tick, finding(rules.BUS_STUCK, span, message, subject=role.upper())
        self._waited += end - begin if over else 0

    def _open_address(self, scl: Signal, sda: Signal) -> list[int] | None:
        """The address bits of the message that is open at the end of these signals."""
        bits, after = self._address_bits, NO_TICKS
        for edges in sda.edges[-_EDGES_OF_A_MESSAGE:], sda.edges[:-_EDGES_OF_A_MESSAGE]:
            if len(conditions := edges[(scl.level_at(edges) & scl.level_at(edges - 1)) == HIGH]):
                after = conditions[-1:]
                bits = [] if sda.level_at(after).item() == LOW else None
                break
        if bits is None:
            return None
        clocks = (scl.since(after.item()) if len(after) else scl).edges_to(HIGH)
        return bits + [int(bit) for bit in sda.level_at(clocks[: _ADDRESS_BITS - len(bits)])]

    def _is_foreign(self, bits: list[int] | None) -> bool:
        """Whether a message is open, and not known to be for the chip."""
        if bits is None or len(bits) < _ADDRESS_BITS:
            return bits is not None
        return int("".join(map(str, bits)), 2) not in self._addresses
