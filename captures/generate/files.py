"""Timelines written as files. The same timeline always gives the same content."""

from pathlib import Path

import numpy as np

from ledtrace.reports.session import write_session

from .timeline import TICKS_PER_SECOND, Timeline

_SIMULATOR = "$version ledtrace board simulator $end"


def write_vcd(timeline: Timeline, path: Path, rate: float | None = None) -> None:
    """With `rate`, as a logic analyser would export it; without, as an exact simulator dump.

    A channel is named after its pin, in capitals.
    """
    period = TICKS_PER_SECOND / rate if rate else 1.0
    waves, last = timeline.waves(period=period)
    ids = {pin: chr(ord("!") + number) for number, pin in enumerate(waves)}
    samples = np.concatenate([wave.ticks for wave in waves.values()])
    changes = [
        f"{'01xz'[level]}{ids[pin]}" for pin in waves for level in waves[pin].levels.tolist()
    ]
    origin = f"$comment Synthetic, sampled at {rate / 1e6:g} MHz $end" if rate else _SIMULATOR
    lines = [origin, "$timescale 1 ns $end", "$scope module board $end"]
    lines += [f"$var wire 1 {ids[pin]} {pin.upper()} $end" for pin in waves]
    lines += ["$upscope $end", "$enddefinitions $end"]
    order, previous = np.argsort(samples, kind="stable"), None
    for index, sample in zip(order.tolist(), samples[order].tolist(), strict=True):
        if sample != previous:
            lines.append(f"#{round(sample * period)}")
            previous = sample
        lines.append(changes[index])
    if previous != last:
        lines.append(f"#{round(last * period)}")
    _write_lines(path, lines)


def write_sr(timeline: Timeline, path: Path, rate: float) -> None:
    waves, last = timeline.waves(period=TICKS_PER_SECOND / rate)
    with path.open("wb") as file:
        write_session(file, {pin.upper(): wave for pin, wave in waves.items()}, last + 1, rate)


def write_csv(timeline: Timeline, path: Path, rate: float) -> None:
    """As Saleae Logic 2 exports it when nobody has named the channels."""
    waves, last = timeline.waves(period=TICKS_PER_SECOND / rate)
    samples = np.unique(np.concatenate([[last], *(wave.ticks for wave in waves.values())]))
    columns = [levels[ticks.searchsorted(samples, "right") - 1] for ticks, levels in waves.values()]
    lines = [",".join(["Time [s]", *(f"Channel {number}" for number in range(len(waves)))])]
    for sample, levels in zip(samples.tolist(), np.column_stack(columns).tolist(), strict=True):
        lines.append(",".join([f"{sample / rate:.9f}", *map(str, levels)]))
    _write_lines(path, lines)


def _write_lines(path: Path, lines: list[str]) -> None:
    path.write_bytes("".join(f"{line}\n" for line in lines).encode())
