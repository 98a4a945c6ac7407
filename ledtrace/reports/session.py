"""Writes waves as a sigrok session (.sr), which PulseView opens."""

import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import IO

import numpy as np

from ..signals.edges import HIGH, Levels, Timebase, Wave

_MEMBER_SAMPLES = 4 << 20
_MOST_SAMPLES = 100_000_000
"""Of waves that were never sampled, and could be given any rate."""


def write_session(file: IO[bytes], waves: Mapping[str, Wave], count: int, rate: float) -> None:
    """Write waves whose ticks are samples, from 0 to `count`. The bytes are reproducible."""
    starts = range(0, count, _MEMBER_SAMPLES)
    pieces = (samples_of(waves, at, min(count, at + _MEMBER_SAMPLES)).tobytes() for at in starts)
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in session_members(list(waves), rate, pieces):
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)


def samples_of(waves: Mapping[str, Wave], start: int, stop: int) -> Levels:
    """A row of bytes for each sample. A session has no `x` or `z`, so they become 0."""
    samples = np.zeros((stop - start, _unit(len(waves))), np.uint8)
    for bit, wave in enumerate(waves.values()):
        ticks, levels = wave.since(start).until(stop - 1)
        values = (levels == HIGH).view(np.uint8) << bit % 8
        samples[:, bit // 8] |= np.repeat(values, np.diff(ticks, append=stop))
    return samples


def session_members(
    names: Sequence[str], rate: float, pieces: Iterable[bytes]
) -> Iterator[tuple[str, bytes]]:
    # sigrok takes a backslash for an escape, and refuses the file if it knows no such escape.
    probes = "".join(f"probe{n}={name}\n" for n, name in enumerate(names, 1)).replace("\\", "/")
    metadata = (
        "[global]\nsigrok version=0.5.2\n\n[device 1]\ncapturefile=logic-1\n"
        f"total probes={len(names)}\nsamplerate={rate:.0f} Hz\ntotal analog=0\n"
        f"{probes}unitsize={_unit(len(names))}\n"
    )
    yield "version", b"2"
    yield "metadata", metadata.encode()
    for number, piece in enumerate(pieces, start=1):
        yield f"logic-1-{number}", piece


def resampled(
    waves: Mapping[str, Wave], start: int, until: int, timebase: Timebase
) -> tuple[dict[str, Wave], int, float]:
    """Return the waves in samples, their count and their rate, as `write_session` takes them."""
    period = timebase.resolution or float(timebase.tick)
    if timebase.source not in ("flag", "file"):
        while timebase.seconds(until - start) / period > _MOST_SAMPLES:
            period *= 10
    rate = max(1, round(1 / period))
    scale = float(timebase.tick * rate)
    # Rounded times fall back on their samples only if they are counted from one of them.
    origin = min((w.ticks.item(1) for w in waves.values() if len(w.ticks) > 1), default=start)
    first = round((start - origin) * scale)
    sampled = {
        name: Wave(np.rint((ticks - origin) * scale).astype(np.int64) - first, levels)
        for name, (ticks, levels) in waves.items()
    }
    return sampled, max(1, round((until - origin) * scale) - first), rate


def _unit(channels: int) -> int:
    return (channels + 7) // 8
