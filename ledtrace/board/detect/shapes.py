"""Which channels behave like the lines of a bus. No chip's protocol is assumed here."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import permutations

import numpy as np

from ...signals.edges import HIGH, LOW, Ticks
from ...signals.two_level import NO_TICKS
from .excerpt import Trace

Lines = dict[str, Trace]
"""By job."""

FEW_EDGES = 8
"""No more than a reset or fault line has."""
_FASTEST_DIMMING = 50e3
_FEWEST_CLOCKS = 16
_PAUSE = 16
"""In clock periods. It ends a burst."""
_LONGEST_ECHO = 64 * 16
_BITS_COMPARED = 8192


def bus_lines(
    bus: str, known: Mapping[str, Trace], free: Mapping[str, Sequence[Trace]], *, broken_too: bool
) -> Iterator[Lines]:
    """Every way that looks like `bus` to complete the `known` lines from the `free` ones.

    With `broken_too`, also with a select that is inverted, early or too busy.
    """

    def choices(job: str, *taken: Trace) -> list[Trace]:
        names = {trace.name for trace in (*taken, *known.values())}
        usable = (t for t in free[job] if t.name not in names and len(t.edges))
        return [known[job]] if job in known else [t for t in usable if not t.free_running]

    if bus == "pins":
        yield from _dimming_lines(known, free)
        return
    framing = {"spi": "select", "latch": "latch"}.get(bus)
    for clock in choices("clock"):
        if len(clock.rises) < (_FEWEST_CLOCKS if framing else 9):
            continue
        if framing is None:
            yield from (
                {"clock": clock, "data": d} for d in choices("data", clock) if _i2c(clock, d)
            )
            continue
        framers = choices(framing, clock)
        if framing not in known:
            broken = [t for t in framers if broken_too and _opens(clock, t)]
            sound = _framers(clock, framers, framing)
            framers = [t for t in sound if not _is_outdone(clock, t, broken)] or broken
        for frame in framers:
            lines = [
                t for t in choices("data", clock, frame) if "data" in known or follows(clock, t)
            ]
            own = clock.rises[frame.signal.level_at(clock.rises) == LOW]
            for data in _without_echoes(own, _speaking_first(clock, frame, lines)):
                yield {"clock": clock, framing: frame, "data": data}


def _dimming_lines(
    known: Mapping[str, Trace], free: Mapping[str, Sequence[Trace]]
) -> Iterator[Lines]:
    """For a chip with no bus: a slow steady PWM, and the first quiet line to rise as its enable."""
    steady = [t for t in free["dimming"] if t.regularity >= 0.6 and t.frequency <= _FASTEST_DIMMING]
    rising = [t for t in free["reset"] if 0 < len(t.edges) <= FEW_EDGES and not t.signal.before]
    first = [t for t in rising if t.rises[0] == min(other.rises[0] for other in rising)]
    for dimming in [known["dimming"]] if "dimming" in known else steady:
        for enable in [known["reset"]] if "reset" in known else first:
            if enable.name != dimming.name:
                yield {"dimming": dimming, "reset": enable}


def follows(clock: Trace, line: Trace) -> bool:
    """Whether a line changes in step with the clock, as data does."""
    edges = line.edges[:_BITS_COMPARED]
    after = np.clip(clock.edges.searchsorted(edges), 1, len(clock.edges) - 1)
    distance = np.minimum(
        np.abs(clock.edges[after] - edges), np.abs(edges - clock.edges[after - 1])
    )
    return len(edges) >= 2 and bool(np.mean(distance <= clock.period) >= 0.6)


def could_carry_bits(clock: Trace, line: Trace) -> bool:
    return len(line.edges) <= len(clock.edges) and follows(clock, line)


def echo_delay(clocks: Ticks, source: Trace, echo: Trace) -> int | None:
    """After how many `clocks` `echo` repeats `source`, if it does so by whole words."""
    ticks = clocks[:_BITS_COMPARED]
    sent, heard = (
        np.diff(levels.view(np.int8)) > 0
        for levels in (source.signal.level_at(ticks), echo.signal.level_at(ticks - 1))
    )
    onsets = np.flatnonzero(heard)
    if len(onsets) < 4:
        return None
    delays = np.arange(16, _LONGEST_ECHO + 1, 16)
    earlier = onsets - delays[:, None]
    explained = (sent[np.maximum(earlier, 0)] & (earlier >= 0)).mean(axis=1)
    # Traffic that repeats itself is explained by several delays, of which the first is meant.
    return (
        int(delays[np.argmax(explained >= explained.max() - 0.05)])
        if explained.max() >= 0.7
        else None
    )


def echoes(clocks: Ticks, lines: Sequence[Trace]) -> set[Trace]:
    """Those of the `lines` that repeat another of them."""
    delays = {pair: echo_delay(clocks, *pair) or np.inf for pair in permutations(lines, 2)}
    return {echo for (source, echo), delay in delays.items() if delay < delays[echo, source]}


def _without_echoes(clocks: Ticks, lines: Sequence[Trace]) -> list[Trace]:
    repeating = echoes(clocks, lines)
    sources = [line for line in lines if line not in repeating] or list(lines)
    # Where too little is sent to show an echo, the line that starts a word earlier is the source.
    changes = (t.signal.level_at(clocks[:_BITS_COMPARED]) != t.signal.before for t in sources)
    starts = [np.append(np.flatnonzero(change), len(change))[0] for change in changes]
    return [line for line, start in zip(sources, starts, strict=True) if start < min(starts) + 16]


def closers(clock: Trace, lines: Iterable[Trace]) -> Iterator[Trace]:
    """VSYNC also rises between bursts. Of lines that close a burst, the promptest is meant."""
    closings = {line: ticks for line in lines if len(ticks := _closings(clock, line))}
    every = np.sort(np.concatenate([NO_TICKS, *closings.values()]))
    for line, ticks in closings.items():
        last_clocks = clock.rises[clock.rises.searchsorted(ticks, "right") - 1]
        if np.mean(every[every.searchsorted(last_clocks)] == ticks) >= 0.5:
            yield line


def _framers(clock: Trace, lines: Sequence[Trace], job: str) -> Iterator[Trace]:
    for line in closers(clock, lines):
        covers = np.mean(line.signal.level_at(clock.rises) == LOW) >= 0.9
        if _selects(clock, line) if job == "select" else covers:
            yield line


def _opens(clock: Trace, line: Trace) -> bool:
    """Whether a line that is no data moves just before nearly every burst of whole bytes."""
    firsts = np.flatnonzero(np.diff(clock.rises) > _PAUSE * clock.period) + 1
    if len(firsts) < 3 or np.mean(np.diff(firsts) % 8 == 0) < 0.8:
        return False
    starts = clock.rises[firsts]
    moves = line.edges.searchsorted([starts - _PAUSE * clock.period, starts])
    sparse = len(line.rises) <= len(clock.rises) / 8 + 1
    return sparse and bool(np.mean(moves[1] > moves[0]) >= 0.9)


def _is_outdone(clock: Trace, line: Trace, others: Iterable[Trace]) -> bool:
    """VSYNC is low round each frame too, but a select that is active high fits far closer."""

    def time_at(trace: Trace, level: int) -> int:
        begins, ends = trace.signal.pulses(level)
        return int((ends - begins).sum())

    covering = (t for t in others if np.mean(t.signal.level_at(clock.rises) == HIGH) >= 0.9)
    low = time_at(line, LOW)
    return low > time_at(line, HIGH) and any(low > 4 * time_at(t, HIGH) for t in covering)


def _selects(clock: Trace, line: Trace) -> bool:
    """A select waits high for the next frame, where a latch waits low."""
    rises, falls = line.signal.pulses(HIGH)
    if line.signal.before or line.signal.after or not len(falls):
        return True
    first_clocks = np.append(clock.rises, falls[-1])[clock.rises.searchsorted(falls)]
    return bool((first_clocks - falls).max() <= (falls - rises).max())


def _speaking_first(clock: Trace, frame: Trace, lines: Sequence[Trace]) -> list[Trace]:
    """The controller opens each frame, so a line that is still in every first byte only answers."""
    first_bits = clock.rises.searchsorted(frame.signal.edges_to(LOW))[:, None] + np.arange(8)
    ticks = clock.rises.take(first_bits, mode="clip").ravel()
    speaking = [line for line in lines if len(set(line.signal.level_at(ticks).tolist())) > 1]
    return speaking or list(lines)


def _closings(clock: Trace, line: Trace) -> Ticks:
    """The rises of `line` that close bursts. None, unless most of those are whole bytes."""
    clocks = clock.rises[line.signal.level_at(clock.rises) == LOW]
    counts = _between(clocks, line.rises)
    closing, counts = line.rises[counts > 0], counts[counts > 0]
    whole = (counts % 8 == 0) & (counts >= _FEWEST_CLOCKS)
    # The capture may have cut the first frame.
    fits = len(whole) and np.mean(whole[min(1, len(whole) - 1) :]) >= 0.6
    return closing if fits else NO_TICKS


def _i2c(clock: Trace, data: Trace) -> bool:
    """Whether `data` falls while `clock` is high, and then come whole bytes with their ACKs."""
    falls = data.signal.edges_to(LOW)
    starts = falls[(clock.signal.level_at(falls) & clock.signal.level_at(falls - 1)) != LOW]
    counts = _between(clock.rises, np.append(starts, clock.rises[-1]))[1:]
    counts = counts[counts > 1]
    return len(counts) > 0 and bool(np.mean((counts % 9 <= 1) & (counts >= 9)) >= 0.5)


def _between(ticks: Ticks, marks: Ticks) -> Ticks:
    """How many of `ticks` lie before each mark and after the one before it."""
    return np.diff(ticks.searchsorted(marks, "right"), prepend=0)
