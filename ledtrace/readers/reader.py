"""The base class of the readers. It chooses a timebase, and joins pieces into chunks."""

import re
from abc import abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..errors import CaptureError, SettingError
from ..signals.edges import Chunk, Timebase
from ..units import format_quantity, format_time, parse_quantity, plural
from .capture import Capture
from .source import Source
from .waves import between, gather

NANOSECOND = Fraction(1, 10**9)
ILA_HAS_NO_RATE = (
    "Vivado does not save how fast an ILA sampled. Add --sample-rate with the frequency of the "
    "ILA's clock."
)
_SLOWEST_RATE, _FASTEST_RATE = 1e-3, 1e15


@dataclass(frozen=True)
class Overrides:
    """What the user says about a capture. It outranks what the file says."""

    sample_rate: float | None = None
    threshold: float | None = None
    timescale: float | None = None

    def __post_init__(self) -> None:
        if self.sample_rate is not None and not is_rate(self.sample_rate):
            raise SettingError(
                f"{self.sample_rate:g} Hz is not a sample rate. Give one such as 24MHz."
            )
        if self.timescale is not None and not (self.timescale and is_rate(1 / self.timescale)):
            raise SettingError(f"{self.timescale:g} s is not a timescale. Give one such as 5ns.")


class Reader(Capture):
    """A capture in one format. A subclass yields its changes in pieces of any size."""

    def __init__(self, source: Source, overrides: Overrides) -> None:
        self._source = source
        self._overrides = overrides
        self.notes = source.notes
        self._stretch: tuple[int, int] | None = None

    def chunks(self, channels: Sequence[str]) -> Iterator[Chunk]:
        self.progress = 0.0
        empty = True
        streamed: dict[Hashable, str] = {}
        stand_ins = {name: streamed.setdefault(self.net(name), name) for name in channels}
        for until, waves in self._gathered(self._pieces(list(streamed.values()))):
            self.progress, empty = self._source.progress, False
            yield Chunk(until, {name: waves[stand_in] for name, stand_in in stand_ins.items()})
        if empty:
            raise no_samples()
        self.progress = 1.0

    @abstractmethod
    def _pieces(self, names: Sequence[str]) -> Iterator[Chunk]:
        """Yield the changes of these channels, of which no two are one net."""

    def _gathered(self, pieces: Iterator[Chunk]) -> Iterator[Chunk]:
        return gather(pieces)

    def _keep_longest(self, stretches: Sequence[tuple[int, int]]) -> None:
        """Read only the longest stretch between gaps. Each is its first and last tick.

        Neither the time nor the writes in a gap are known, so no rule can be judged across one.
        """
        if not stretches:
            raise no_samples()
        self.start, _ = self._stretch = max(stretches, key=lambda ticks: ticks[1] - ticks[0])
        self.gaps = len(stretches) - 1
        if self.gaps:
            span = " to ".join(format_time(self.timebase.seconds(tick)) for tick in self._stretch)
            self._source.note(
                f"The file has {plural(self.gaps, 'gap')} in its samples, so only its longest "
                f"stretch is read: {span}. Capture every sample, in one trigger window."
            )

    def _kept(self, pieces: Iterator[Chunk]) -> Iterator[Chunk]:
        return between(pieces, *self._stretch) if self._stretch else pieces

    def _stated_timebase(self, tick: Fraction, rate: float | None) -> Timebase | None:
        """The timebase if the user or the file gives a sample rate."""
        if given := self._overrides.sample_rate:
            if rate and not 0.99 < given / rate < 1.01:
                self._source.note(
                    f"The file says that it was sampled at {format_quantity(rate, 'Hz')}; "
                    f"{format_quantity(given, 'Hz')} is used, as you say."
                )
            return Timebase(tick, 1 / given, "flag")
        return Timebase(tick, max(1 / rate, float(tick)), "file") if rate else None

    def _sample_timebase(self, rate: float | None) -> Timebase:
        """The timebase of a file that counts samples and has no times of its own."""
        axis = rate or self._overrides.sample_rate
        if axis and (timebase := self._stated_timebase(1 / Fraction(f"{axis:.12g}"), rate)):
            return timebase
        self.timed = False
        self._source.note(f"Times are not real: a step is shown as 1 ns. {self.how_to_time}")
        return Timebase(NANOSECOND, float(NANOSECOND), "ticks")


def is_rate(hertz: float) -> bool:
    return _SLOWEST_RATE <= hertz <= _FASTEST_RATE


def parse_rate(text: str) -> float | None:
    """The sample rate in a file's header, or None if what stands there is not one."""
    try:
        rate = parse_quantity(re.sub(r"(?<=\d),(?=\d)", ".", "".join(text.split())), "Hz")
    except SettingError:
        return None
    return rate if is_rate(rate) else None


def no_samples() -> CaptureError:
    return CaptureError("The file names its channels but holds no samples. Export it again.")
