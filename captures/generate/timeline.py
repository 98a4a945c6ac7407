"""Pin levels drawn over time. Times are seconds, and edges land on whole nanoseconds."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ledtrace.signals.edges import HIGH, LOW, Levels, Ticks, Wave

TICKS_PER_SECOND = 1_000_000_000


class Timeline:
    """Drawing may go back in time. Of two levels at one moment, the later drawn wins."""

    def __init__(self, levels: Mapping[str, int]) -> None:
        self.now = 0.0
        """Where drawing goes on by default, and where the capture ends."""
        self._strokes: dict[str, list[tuple[Ticks, Levels]]] = {pin: [] for pin in levels}
        for pin, level in levels.items():
            self.set(pin, level)

    @property
    def pins(self) -> list[str]:
        return list(self._strokes)

    def wait(self, seconds: float) -> None:
        self.now += seconds

    def draw(self, pin: str, times: ArrayLike, levels: ArrayLike) -> None:
        """Pins that the timeline does not have are not probed, and are passed over."""
        if pin in self._strokes:
            ticks = np.rint(np.atleast_1d(times) * TICKS_PER_SECOND).astype(np.int64)
            self._strokes[pin].append(
                (ticks, np.broadcast_to(np.asarray(levels, np.uint8), ticks.shape))
            )

    def set(self, pin: str, level: int, at: float | None = None) -> None:
        self.draw(pin, self.now if at is None else at, level)

    def pulse(self, pin: str, width: float, at: float | None = None, level: int = HIGH) -> None:
        at = self.now if at is None else at
        self.draw(pin, [at, at + width], [level, 1 - level])

    def clock(
        self, pin: str, frequency: float, start: float, stop: float, duty: float = 0.5
    ) -> None:
        """The whole cycles that fit from `start`, where the first rises, to `stop`."""
        rises = start + np.arange(int((stop - start) * frequency + 1e-6)) / frequency
        self.draw(pin, rises, HIGH)
        self.draw(pin, rises + duty / frequency, LOW)

    def shift(
        self,
        clock: str,
        data: str,
        bits: ArrayLike,
        frequency: float,
        *,
        duty: float = 0.5,
        setup: float | None = None,
    ) -> NDArray[np.float64]:
        """Clock bits out in SPI mode 0. The first rising edge is at `now`, which moves to the last.

        Data changes `setup` before its rising edge; by default, on the falling edge before it.
        Returns the times of the rising edges.
        """
        rises = self.now + np.arange(np.size(bits)) / frequency
        self.draw(data, rises - ((1 - duty) / frequency if setup is None else setup), bits)
        self.draw(clock, rises, HIGH)
        self.draw(clock, rises + duty / frequency, LOW)
        self.now = float(rises[-1])
        return rises

    def adopt(self, other: "Timeline", **names: str) -> None:
        """Add what is drawn on another timeline, some of its pins under other `names`.

        A pin that both have carries the strokes of both, as a shared line does.
        """
        for pin, strokes in other._strokes.items():
            self._strokes.setdefault(names.get(pin, pin), []).extend(strokes)
        self.now = max(self.now, other.now)

    def waves(self, start: float = 0.0, period: float = 1.0) -> tuple[dict[str, Wave], int]:
        """The waves from `start` to `now` as a sampler sees them, and the last sample.

        `period` is in ticks. The ticks that are returned count samples from time 0.
        """
        first = int(np.ceil(round(start * TICKS_PER_SECOND) / period))
        last = int(np.ceil(round(self.now * TICKS_PER_SECOND) / period))
        waves = {}
        for pin, strokes in self._strokes.items():
            ticks, levels = (np.concatenate(column) for column in zip(*strokes, strict=True))
            order = np.argsort(ticks, kind="stable")
            samples = np.maximum(np.ceil(ticks[order] / period - 1e-9).astype(np.int64), first)
            final = np.append(samples[:-1] != samples[1:], True) & (samples <= last)
            samples, levels = samples[final], levels[order][final]
            changes = np.insert(levels[1:] != levels[:-1], 0, True)
            waves[pin] = Wave(samples[changes], levels[changes])
        return waves, last


def bits_of(data: bytes | Sequence[int]) -> Levels:
    """MSB first."""
    return np.unpackbits(np.frombuffer(bytes(data), np.uint8))
