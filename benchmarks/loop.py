"""Writes long captures without holding them in memory: an opening, then one piece many times."""

import zipfile
from collections.abc import Iterator
from itertools import repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from captures.generate.timeline import TICKS_PER_SECOND, Timeline
from ledtrace.reports.session import samples_of, session_members
from ledtrace.signals.edges import Wave


class Loop:
    """A timeline, sampled at `rate`, whose last `period` seconds can follow themselves."""

    def __init__(self, timeline: Timeline, period: float, rate: float) -> None:
        self.rate = rate
        self.channels = [pin.upper() for pin in timeline.pins]
        self._waves, self._end = timeline.waves(period=TICKS_PER_SECOND / rate)
        self._piece = round(period * rate)
        self._begin = self._end - self._piece

    def write(self, path: Path, seconds: float) -> float:
        """Write about `seconds` as .vcd, .sr or raw samples, and return the exact duration."""
        copies = max(1, round((seconds * self.rate - self._begin) / self._piece))
        write = {".vcd": self._write_vcd, ".sr": self._write_sr}.get(path.suffix, self._write_raw)
        write(path, copies)
        return (self._begin + copies * self._piece) / self.rate

    def _write_vcd(self, path: Path, copies: int) -> None:
        """Write a time and its changes on one line, as sigrok does. A tick is one sample."""
        if 1e9 % self.rate:
            raise ValueError(f"A sample at {self.rate / 1e6:g} MHz is no VCD timescale.")
        ids = [chr(ord("!") + number) for number in range(len(self.channels))]
        with path.open("w", encoding="ascii", newline="\n") as file:
            file.write(f"$comment Acquisition at {self.rate / 1e6:g} MHz $end\n")
            file.write(f"$timescale {1e9 / self.rate:.0f} ns $end\n$scope module board $end\n")
            for id_, name in zip(ids, self.channels, strict=True):
                file.write(f"$var wire 1 {id_} {name} $end\n")
            file.write("$upscope $end\n$enddefinitions $end\n")
            for first, stop, count in (0, self._begin, 1), (self._begin, self._end, copies):
                ticks, template = _vcd_lines(self._waves, ids, first, stop)
                for copy in range(count):
                    file.write(template % tuple((ticks + copy * self._piece).tolist()))
            file.write(f"#{self._begin + copies * self._piece}\n")

    def _write_sr(self, path: Path, copies: int) -> None:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in session_members(self.channels, self.rate, self._samples(copies)):
                archive.writestr(name, content)

    def _write_raw(self, path: Path, copies: int) -> None:
        """Write the samples as `sigrok-cli -O binary` does."""
        with path.open("wb") as file:
            file.writelines(self._samples(copies))

    def _samples(self, copies: int) -> Iterator[bytes]:
        yield samples_of(self._waves, 0, self._begin).tobytes()
        yield from repeat(samples_of(self._waves, self._begin, self._end).tobytes(), copies)


def _vcd_lines(
    waves: dict[str, Wave], ids: list[str], first: int, stop: int
) -> tuple[NDArray[np.int64], str]:
    """Return the ticks of the changes, and their text with a `%d` for each tick."""
    changes: dict[int, str] = {}
    for id_, (ticks, levels) in zip(ids, waves.values(), strict=True):
        inside = (first <= ticks) & (ticks < stop)
        for tick, level in zip(ticks[inside].tolist(), levels[inside].tolist(), strict=True):
            changes[tick] = f"{changes.get(tick, '')} {level}{id_.replace('%', '%%')}"
    ordered = sorted(changes)
    return np.array(ordered, np.int64), "".join(f"#%d{changes[tick]}\n" for tick in ordered)
