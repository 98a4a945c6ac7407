"""Long captures, written without holding them in memory: an opening, then one piece many times."""

import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from captures.generate import bd6088, bd94130, lc75760
from captures.generate.files import session_members, session_samples
from captures.generate.timeline import TICKS_PER_SECOND, Timeline
from ledtrace.signals.edges import Wave


class Loop(NamedTuple):
    """A timeline whose last `period` can follow itself, and how often it does at length 1."""

    timeline: Timeline
    period: float
    repeats: int
    rate: float

    def pieces(self) -> tuple[dict[str, Wave], int, int]:
        """The waves in samples, and the samples at which the repeated piece starts and ends."""
        waves, end = self.timeline.waves(period=TICKS_PER_SECOND / self.rate)
        return waves, end - round(self.period * self.rate), end


def panel(hsync: bool = False, faulty: bool = False) -> Loop:
    """Four BD94130s, with all 768 duties refreshed at 240 Hz over 10 MHz SPI, for a second."""
    board = bd94130.Panel(4, without=() if hsync else ("hsync",))
    board.timing = bd94130.Timing(frequency=10e6, select_setup=60e-9 if faulty else 400e-9)
    board.power_up()
    board.vsync(2)
    for picture in range(12):
        board.refresh(picture % 6)
        board.vsync()
    board.clock("hsync", 33_280 * 240, 0, board.now + 1e-6)
    return Loop(board, 6 / 240, 40, 100e6)


def cluster(faulty: bool = False) -> Loop:
    """100,000 frames to one LC75760, each a new current for an LED."""
    board = lc75760.Cluster()
    board.start()
    board.timing.frequency, board.timing.output_delay = 1e6, 200e-9
    board.timing.latch_width = 200e-9 if faulty else 2e-6
    return _looped(board, lambda n: board.write(f"CA{n % 12 + 1}", n * 7 % 256), 100_000, 10e6)


def handset(faulty: bool = False) -> Loop:
    """50,000 transactions to a BD6088, each a new value for a current."""
    board = bd6088.Handset(without=("wpwmin", "outcnt"))
    board.power_up()
    stray = 0x80 if faulty else 0
    return _looped(board, lambda n: board.write(0x0A + n % 16, n * 7 % 128 | stray), 50_000, 4e6)


def _looped(board: Timeline, send: Callable[[int], None], frames: int, rate: float) -> Loop:
    piece = 500
    for _ in range(2):
        start = board.now = round(board.now + 1e-4, 4)
        board.wait(1e-5)
        for number in range(piece):
            send(number)
    board.now = round(board.now + 1e-4, 4)
    return Loop(board, board.now - start, frames // piece, rate)


def write_vcd(loop: Loop, length: int, path: Path) -> None:
    """In ticks of one sample, with a time and its changes on one line, as sigrok writes it."""
    waves, begin, end = loop.pieces()
    ids = [chr(ord("!") + number) for number in range(len(waves))]
    with path.open("w", encoding="ascii", newline="\n") as file:
        file.write(f"$comment Acquisition at {loop.rate / 1e6:g} MHz $end\n")
        file.write(f"$timescale {round(1e9 / loop.rate)} ns $end\n$scope module board $end\n")
        for id_, pin in zip(ids, waves, strict=True):
            file.write(f"$var wire 1 {id_} {pin.upper()} $end\n")
        file.write("$upscope $end\n$enddefinitions $end\n")
        for first, stop, copies in (0, begin, 1), (begin, end, loop.repeats * length - 1):
            ticks, template = _lines(waves, ids, first, stop)
            for copy in range(copies):
                file.write(template % tuple((ticks + copy * (end - begin)).tolist()))
        file.write(f"#{begin + (loop.repeats * length - 1) * (end - begin)}\n")


def _lines(
    waves: dict[str, Wave], ids: list[str], first: int, stop: int
) -> tuple[NDArray[np.int64], str]:
    changes: dict[int, str] = {}
    for id_, (ticks, levels) in zip(ids, waves.values(), strict=True):
        inside = (first <= ticks) & (ticks < stop)
        for tick, level in zip(ticks[inside].tolist(), levels[inside].tolist(), strict=True):
            changes[tick] = f"{changes.get(tick, '')} {level}{id_.replace('%', '%%')}"
    ordered = sorted(changes)
    return np.array(ordered, np.int64), "".join(f"#%d{changes[tick]}\n" for tick in ordered)


def write_sr(loop: Loop, length: int, path: Path) -> None:
    waves, begin, end = loop.pieces()
    samples = session_samples(waves, end)

    def pieces() -> Iterator[bytes]:
        yield samples[:begin].tobytes()
        for _ in range(loop.repeats * length - 1):
            yield samples[begin:end].tobytes()

    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in session_members(list(waves), loop.rate, pieces()):
            archive.writestr(name, content)
