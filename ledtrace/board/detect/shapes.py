"""Which channels behave like the lines of a bus. No chip's protocol is assumed here."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import permutations

import numpy as np

from ...buses.clocked import spread
from ...buses.kinds import Bus
from ...signals.edges import HIGH, LOW, Ticks
from ...signals.two_level import NO_TICKS
from .excerpt import Trace

Lines = dict[str, Trace]
"""By job."""

FEW_EDGES = 8
"""No more than a reset or fault line has."""
_FASTEST_DIMMING = 50e3
FEWEST_CLOCKS = 16
_MOST_DATA_LINES = 4
"""To try with one select. If any of them leads to a chip, the rest are tried beside it."""
_PAUSE = 16
"""In clock periods. It ends a burst."""
_WORD = 16
_LONGEST_ECHO = 64 * _WORD
_BITS_COMPARED = 8192


def bus_lines(
    bus: Bus, known: Mapping[str, Trace], free: Mapping[str, Sequence[Trace]]
) -> Iterator[Lines]:
    """Yield every way that looks like `bus` to complete the `known` lines from the `free` ones."""

    def choices(job: str, *taken: Trace) -> list[Trace]:
        names = {trace.name for trace in (*taken, *known.values())}
        usable = (t for t in free[job] if t.name not in names and len(t.edges))
        return [known[job]] if job in known else [t for t in usable if not t.free_running]

    if not bus.protocol:
        yield from _dimming_lines(known, free)
        return
    framing = bus.framing
    for clock in choices("clock"):
        if len(clock.rises) < (FEWEST_CLOCKS if framing else bus.byte_clocks):
            continue
        if framing is None:
            yield from (
                {"clock": clock, "data": d} for d in choices("data", clock) if _i2c(clock, d)
            )
            continue
        framers = choices(framing, clock)
        if framing not in known:
            broken = [t for t in framers if bus.gated and _opens(clock, t)]
            framers = [t for t in closers(clock, framers) if bus.shifts or _selects(clock, t)]
            # VSYNC frames the traffic too, and is low for most of the time.
            if all(map(_is_mostly_low, framers)):
                framers += [t for t in broken if t not in framers]
        for frame in framers:
            lines = [
                t for t in choices("data", clock, frame) if "data" in known or follows(clock, t)
            ]
            for data in without_echoes(clocks_under(clock, frame), lines[:_MOST_DATA_LINES]):
                yield {"clock": clock, framing: frame, "data": data}


def _dimming_lines(
    known: Mapping[str, Trace], free: Mapping[str, Sequence[Trace]]
) -> Iterator[Lines]:
    """Yield each slow, steady PWM, with the first quiet line to rise as its enable."""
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


def clocks_under(clock: Trace, framing: Trace) -> Ticks:
    """Return the rises of `clock` up to which a select or a latch is low."""
    following = clock.rises.searchsorted(framing.edges, "right")
    return clock.rises.compress(spread(framing.signal.before, following, len(clock.rises)) == LOW)


def echo_delay(clocks: Ticks, source: Trace, echo: Trace) -> int | None:
    """Return after how many `clocks` `echo` repeats most of `source`, or None if it does not."""
    ticks = clocks[:_BITS_COMPARED]
    sent, heard = (
        np.diff(levels.view(np.int8), prepend=0) > 0
        for levels in (source.signal.level_at(ticks), echo.signal.level_at(ticks - 1))
    )
    if min(sent.sum(), heard.sum()) < 4:
        return None
    size = 1 << (len(ticks) + _LONGEST_ECHO).bit_length()
    spectrum = np.fft.rfft(heard, size) * np.fft.rfft(sent, size).conj()
    hits = np.rint(np.fft.irfft(spectrum)[: _LONGEST_ECHO + 1])
    # A few rises line up at some delay by chance, so any but whole words needs more of them.
    hits[hits < np.where(np.arange(len(hits)) % _WORD, 16, 4)] = 0
    if hits.max() < 0.7 * min(sent.sum(), heard.sum()):
        return None
    # Traffic that repeats itself fits several delays, of which the first is meant.
    delay = int(np.argmax(hits >= 0.95 * hits.max()))
    return delay if delay >= _WORD // 2 else None


def without_echoes(clocks: Ticks, lines: Sequence[Trace]) -> list[Trace]:
    """Return those of the `lines` that do not repeat another of them."""
    delays = {pair: echo_delay(clocks, *pair) or np.inf for pair in permutations(lines, 2)}
    # Traffic that repeats itself fits both ways round, and then the echo is the later to begin.
    ranks = {pair: (delay, pair[0].edges[:1].tolist()) for pair, delay in delays.items()}
    echoes = {b for (a, b), rank in ranks.items() if rank < ranks[b, a] and rank[0] < np.inf}
    return [line for line in lines if line not in echoes] or list(lines)


def closers(clock: Trace, lines: Iterable[Trace]) -> Iterator[Trace]:
    """Yield the lines that are mostly the first to rise after a burst. VSYNC rises later."""
    closings = {line: ticks for line in lines if len(ticks := _closings(clock, line))}
    every = np.sort(np.concatenate([NO_TICKS, *closings.values()]))
    for line, ticks in closings.items():
        last_clocks = clock.rises[clock.rises.searchsorted(ticks, "right") - 1]
        if np.mean(every[every.searchsorted(last_clocks)] == ticks) >= 0.5:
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


def _is_mostly_low(line: Trace) -> bool:
    low, high = (np.subtract(*line.signal.pulses(level)[::-1]).sum() for level in (LOW, HIGH))
    return bool(low > high)


def _selects(clock: Trace, line: Trace) -> bool:
    """Whether `line` waits high for the next frame, as a select does and a latch does not."""
    rises, falls = line.signal.pulses(HIGH)
    if line.signal.before or line.signal.after or not len(falls):
        return True
    first_clocks = np.append(clock.rises, falls[-1])[clock.rises.searchsorted(falls)]
    return bool((first_clocks - falls).max() <= (falls - rises).max())


def _closings(clock: Trace, line: Trace) -> Ticks:
    """Return the rises of `line` that close bursts, if most follow whole bytes or a pause."""
    if len(line.rises) > len(clock.rises) / 4:
        return NO_TICKS
    counts = _between(clocks_under(clock, line), line.rises)
    closing, counts = line.rises[counts > 0], counts[counts > 0]
    # An early latch is high during some clocks, which count all the same.
    whole = (counts % 8 == 0) | (_between(clock.rises, closing) % 8 == 0)
    gaps = np.diff(clock.rises, append=np.iinfo(np.int64).max)
    paused = gaps[clock.rises.searchsorted(closing, "right") - 1] > 2 * clock.period
    fits = (whole | paused & clock.is_like_a_clock) & (counts >= 8)
    # The capture may have cut the first frame.
    return closing if len(fits) and np.mean(fits[min(1, len(fits) - 1) :]) >= 0.6 else NO_TICKS


def _i2c(clock: Trace, data: Trace) -> bool:
    """Whether `data` falls while `clock` is high, and then come whole bytes with their ACKs."""
    falls = data.signal.edges_to(LOW)
    starts = falls[(clock.signal.level_at(falls) & clock.signal.level_at(falls - 1)) != LOW]
    counts = _between(clock.rises, np.append(starts, clock.rises[-1]))[1:]
    counts = counts[counts > 1]
    return len(counts) > 0 and bool(np.mean((counts % 9 <= 1) & (counts >= 9)) >= 0.5)


def _between(ticks: Ticks, marks: Ticks) -> Ticks:
    """Return how many of `ticks` lie before each mark and after the one before it."""
    return np.diff(ticks.searchsorted(marks, "right"), prepend=0)
