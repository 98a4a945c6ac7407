"""A piece of a capture that is held in memory, so that many wirings can be tried on it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...readers.capture import Capture
from ...signals.edges import HIGH, LOW, UNDEFINED, Ticks, Timebase, Wave
from ...signals.two_level import Signal
from .names import scope
from .transactions import Transactions

_EDGES_AT_ONCE, _EDGES_A_CHANNEL = 1_500_000, 150_000
_PERIODS_COMPARED = 50_000
_MOST_BESIDE = 64
_SPIKE = 10e-9
_LAG = 2e-6
"""What a few registers delay a signal by, at most."""


class Trace:
    """One channel of an excerpt, and what its behaviour says about it."""

    def __init__(self, name: str, wave: Wave, timebase: Timebase) -> None:
        self.name, self.wave, self._timebase = name, wave, timebase
        # A simulation's pins are `x` until its reset, which is no level to start from.
        high = wave.levels != LOW
        high[0] = high[min(int(wave.levels[0] == UNDEFINED), len(high) - 1)]
        edges = wave.ticks[1:][high[1:] != high[:-1]]
        spikes = np.flatnonzero(
            np.diff(edges) <= timebase.ticks(_SPIKE if timebase.resolution else 0)
        )
        spikes = spikes[np.diff(spikes, prepend=-2) > 1]
        self.signal = Signal(int(high[0]), np.delete(edges, np.concatenate((spikes, spikes + 1))))

    @property
    def edges(self) -> Ticks:
        return self.signal.edges

    @cached_property
    def inverted(self) -> "Trace":
        return Trace(self.name, self.wave.inverted(), self._timebase)

    @cached_property
    def rises(self) -> Ticks:
        return self.signal.edges_to(1)

    @cached_property
    def period(self) -> float:
        """The usual ticks from one rise to the next; infinite with fewer than two rises."""
        periods = np.sort(np.diff(self.rises[:_PERIODS_COMPARED]))
        return float(periods[len(periods) // 2]) if len(periods) else np.inf

    @property
    def frequency(self) -> float:
        return 1 / (self.period * float(self._timebase.tick))

    @cached_property
    def regularity(self) -> float:
        """The share of its periods that are the usual one, as far as the sampling can tell."""
        return self._share_of_periods(0.02)

    @cached_property
    def is_like_a_clock(self) -> bool:
        """Whether most of its periods are roughly equal, as even a bit-banged clock's are."""
        return self._share_of_periods(0.25) >= 0.7

    def _share_of_periods(self, tolerance: float) -> float:
        if len(self.rises) < 3:
            return 0.0
        leeway = tolerance * self.period + 1.01 * self._timebase.uncertainty / self._timebase.tick
        return float(np.mean(np.abs(np.diff(self.rises) - self.period) <= leeway))

    @cached_property
    def duty(self) -> float:
        rises, falls = self.signal.pulses(HIGH)
        return float(np.median(falls - rises)) / self.period if len(rises) else 0.0

    @cached_property
    def free_running(self) -> bool:
        """Whether it is a clock that hardly ever pauses, as no bus clock is."""
        pauses = int(np.count_nonzero(np.diff(self.rises) > 1.6 * self.period))
        return len(self.rises) > (20_000 if pauses else 2_000) and pauses <= 2

    def copies(self, other: "Trace") -> bool:
        """Whether it is the same signal, if perhaps a little earlier or later."""
        count = min(len(self.edges), len(other.edges))
        if max(len(self.edges), len(other.edges)) > count + (2 if count > 2 else 0):
            return False
        # A register's first edge may come from its reset, so the edges are paired from the end too.
        pairings = slice(count), slice(-count, None)
        lags = (np.abs(self.edges[some] - other.edges[some]) for some in pairings)
        return not count or any(np.median(lag) <= self._timebase.ticks(_LAG) for lag in lags)


class Excerpt:
    def __init__(
        self, waves: Mapping[str, Wave], until: int, timebase: Timebase, last: bool
    ) -> None:
        self.until, self.timebase, self.last = until, timebase, last
        self._transactions: dict[tuple[Trace, Trace], Transactions] = {}
        self.traces = {name: Trace(name, wave, timebase) for name, wave in waves.items()}

    def trace(self, channel: str, inverted: bool = False) -> Trace:
        return self.traces[channel].inverted if inverted else self.traces[channel]

    def transactions(self, scl: Trace, sda: Trace) -> Transactions:
        if (scl, sda) not in self._transactions:
            span = scl.wave.ticks.item(0), self.until
            found = Transactions.of(scl.signal, sda.signal, span, self.timebase)
            self._transactions[scl, sda] = found
        return self._transactions[scl, sda]

    def beside(self, channel: str) -> list[Trace]:
        """Return the traces that move; of the many in a dump, those in the same scope first."""
        moving = [trace for trace in self.traces.values() if len(trace.edges)]
        own = scope(channel)
        return sorted(moving, key=lambda trace: scope(trace.name) != own)[:_MOST_BESIDE]

    def ticks(self, times: ArrayLike) -> Ticks:
        """Return times in seconds as ticks."""
        return np.array(np.rint(np.asarray(times) / float(self.timebase.tick)), np.int64)


def excerpts(capture: Capture, channels: Sequence[str]) -> Iterator[Excerpt]:
    """Yield the capture piece by piece. Each opens with the levels that the last ended on."""
    parts: dict[str, list[Wave]] = {channel: [] for channel in channels}
    edges, until = 0, capture.start
    for chunk in capture.chunks(channels):
        if edges >= min(_EDGES_AT_ONCE, _EDGES_A_CHANNEL * len(channels)):
            joined = _joined(parts)
            yield Excerpt(joined, until, capture.timebase, last=False)
            parts = {c: [Wave(np.array([until]), wave.levels[-1:])] for c, wave in joined.items()}
            edges = 0
        until = chunk.until
        for channel in channels:
            parts[channel].append(chunk.waves[channel])
            edges += len(chunk.waves[channel].ticks)
    yield Excerpt(_joined(parts), until, capture.timebase, last=True)


def _joined(parts: Mapping[str, Sequence[Wave]]) -> dict[str, Wave]:
    return {channel: Wave.joined(waves) for channel, waves in parts.items()}
