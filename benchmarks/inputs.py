"""Long captures, written without holding them in memory: an opening, then one piece many times."""

import zipfile
from collections.abc import Callable, Iterator
from itertools import repeat
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from captures.generate import bd6088, bd94130, lc75760
from captures.generate.timeline import TICKS_PER_SECOND, Timeline
from ledtrace.chips.bd94130.registers import DUTIES
from ledtrace.reports.session import samples_of, session_members
from ledtrace.signals.edges import Wave

_PICTURES = 60


class Loop(NamedTuple):
    """A timeline whose last `period` can follow itself, and how often it does at length 1."""

    timeline: Timeline
    period: float
    repeats: int
    rate: float

    @property
    def channels(self) -> list[str]:
        return [pin.upper() for pin in self.timeline.pins]

    def seconds(self, length: int) -> float:
        _, begin, end = self.pieces()
        return (begin + (self.repeats * length - 1) * (end - begin)) / self.rate

    def pieces(self) -> tuple[dict[str, Wave], int, int]:
        """The waves in samples, and the samples at which the repeated piece starts and ends."""
        waves, end = self.timeline.waves(period=TICKS_PER_SECOND / self.rate)
        return waves, end - round(self.period * self.rate), end


def panel(hsync: bool = False, faulty: bool = False) -> Loop:
    """Four BD94130s, with 768 random duties at 240 Hz over 10 MHz SPI, for a second."""
    board = _chain(4, without=() if hsync else ("hsync",), faulty=faulty)
    board.clock("hsync", 33_280 * 240, 0, board.now + 1e-6)
    return Loop(board, _PICTURES / 240, 240 // _PICTURES, 100e6)


def backlight() -> Loop:
    """Four chains of two BD94130s that take turns on one bus, selected by CS0 to CS3."""
    board = Timeline({})
    for turn in range(4):
        board.adopt(_chain(2, without=("hsync", "sdo"), turn=turn), scsb=f"cs{turn}")
    return Loop(board, _PICTURES / 240, 240 // _PICTURES, 100e6)


def _chain(devices: int, without: tuple[str, ...], faulty: bool = False, turn: int = 0) -> Timeline:
    board = bd94130.Panel(devices, without)
    board.timing = bd94130.Timing(frequency=10e6, select_setup=60e-9 if faulty else 400e-9)
    board.power_up()
    board.vsync(2)
    pictures = np.random.default_rng(turn).integers(400, 3600, (_PICTURES, devices, 8 * 24))
    for picture in [*pictures, *pictures]:
        board.wait(turn * 0.7e-3)
        board.write_each(DUTIES.start, picture.tolist())
        board.vsync()
    return board


def cluster(faulty: bool = False) -> Loop:
    """119,000 frames at 1 MHz to two LC75760s, each with random currents, in about 5 s."""
    board = lc75760.Cluster(2)
    board.start()
    width = 200e-9 if faulty else 2e-6
    board.timing = lc75760.Timing(1e6, latch_width=width, latch_hold=5e-6, output_delay=200e-9)

    def send(random: Random) -> None:
        board.write(f"CA{random.randint(1, 12)}", random.randrange(256), random.randrange(256))

    return _looped(board, send, 119_000)


def handset(faulty: bool = False) -> Loop:
    """44,000 random currents at 400 kHz to a BD6088 whose backlight is on, in about 5 s."""
    board = bd6088.Handset(without=("wpwmin", "outcnt"))
    board.power_up()
    board.bus.low, board.bus.high, board.bus.bus_free = 1.5e-6, 1e-6, 42e-6
    board.write("POWER", 0x07)
    stray = 0x80 if faulty else 0
    return _looped(
        board, lambda random: board.write("IMLED", random.randrange(128) | stray), 44_000
    )


def _looped(board: Timeline, send: Callable[[Random], None], frames: int) -> Loop:
    piece = 1000
    for _ in range(2):
        start = board.now = round(board.now + 1e-4, 4)
        board.wait(1e-5)
        random = Random(0)
        for _ in range(piece):
            send(random)
    board.now = round(board.now + 1e-4, 4)
    return Loop(board, board.now - start, frames // piece, 24e6)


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
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in session_members(loop.channels, loop.rate, _samples(loop, length)):
            archive.writestr(name, content)


def write_raw(loop: Loop, length: int, path: Path) -> None:
    """As `sigrok-cli -O binary` writes it."""
    with path.open("wb") as file:
        file.writelines(_samples(loop, length))


def _samples(loop: Loop, length: int) -> Iterator[bytes]:
    waves, begin, end = loop.pieces()
    yield samples_of(waves, 0, begin).tobytes()
    yield from repeat(samples_of(waves, begin, end).tobytes(), loop.repeats * length - 1)
