"""The traffic that is measured. Every value is random, from a fixed seed.

To write one as a file: python -m benchmarks.workloads NAME FILE [--seconds 0.5]
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from operator import methodcaller
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np

from captures.generate import bd6088, bd9271, bd94130, lc75760, max7219, pca9685
from captures.generate.timeline import Timeline
from ledtrace.chips.bd94130.registers import DUTIES
from ledtrace.chips.lc75760.registers import LOCKS

from .loop import Loop

_PICTURES = 60
_SHORT_FRAMES = 3000
"""The values repeat after so many pictures, or after so many frames on a chip without VSYNC."""


def _random(low: Any, high: Any, *shape: int, seed: int = 0) -> list[Any]:
    """Return random values from `low` to below `high`, in nested lists."""
    values: list[Any] = np.random.default_rng(seed).integers(low, high, shape).tolist()
    return values


def _with_lead_in(items: Sequence[Any]) -> list[Any]:
    """Put the last item first too, so that the loop starts in the state in which it ends."""
    return [items[-1], *items]


def panel(hsync: bool = False, select_setup: float = 400e-9) -> Loop:
    """Four BD94130s get all 768 duties in one frame, at 240 Hz over 10 MHz SPI."""
    board = _chain(4, () if hsync else ("hsync",), select_setup)
    board.clock("hsync", 33_280 * 240, 0, board.now + 1e-6)
    return Loop(board, _PICTURES / 240, 100e6)


def four_chains() -> Loop:
    """Four chains of two BD94130s take turns on one bus, selected by CS0 to CS3."""
    board = Timeline({})
    for turn in range(4):
        board.adopt(_chain(2, ("hsync", "sdo"), turn=turn), scsb=f"cs{turn}")
    return Loop(board, _PICTURES / 240, 100e6)


def _chain(
    devices: int, without: Iterable[str], select_setup: float = 400e-9, turn: int = 0
) -> Timeline:
    board = bd94130.Panel(devices, without)
    board.timing = bd94130.Timing(frequency=10e6, select_setup=select_setup)
    board.power_up()
    board.vsync(2)
    for picture in _with_lead_in(_random(400, 3600, _PICTURES, devices, 8 * 24, seed=turn)):
        board.wait(turn * 0.7e-3)
        board.write_each(DUTIES.start, picture)
        board.vsync()
    return board


def bd94130_singles() -> Loop:
    """One BD94130 gets each of its 192 duties in a frame of its own, at 240 Hz over 4 MHz SPI."""
    board = bd94130.Panel(1)
    board.timing = bd94130.Timing(frequency=4e6)
    board.power_up()
    board.vsync(2)
    for picture in _with_lead_in(_random(400, 3600, _PICTURES, 8 * 24)):
        for address, duty in enumerate(picture, DUTIES.start):
            board.write(1, address, duty)
        board.vsync()
    return Loop(board, _PICTURES / 240, 24e6)


def bd9271_singles(rounds: int = 1, open_leds: int | None = None) -> Loop:
    """A BD9271 gets each of its 16 duties in a frame of its own, at 480 Hz over 2 MHz SPI.

    It gets them `rounds` times a period, each time with a read that shows any `open_leds`.
    """
    board = bd9271.Backlight()
    board.vsync_period = 1 / 480
    board.power_up()
    board.vsync(2)
    for picture in _with_lead_in(_random(400, 3600, _PICTURES, 16)):
        board.wait(0.5e-3 / rounds)
        for turn in range(rounds):
            for channel, duty in enumerate(picture, 1):
                board.write_wide(f"DTYCNT{channel:02}L", duty + turn)
            if open_leds is not None:
                board.read("ERRLEDOPA", open_leds, 0)
        board.vsync()
    return Loop(board, _PICTURES / 480, 24e6)


def lc75760_currents(sout: bool = True, latch_width: float = 2e-6) -> Loop:
    """Two LC75760s get a current each in every frame, some 24,000 times a second at 1 MHz."""
    board = lc75760.Cluster(2, ("osci",) if sout else ("osci", "sout"))
    board.start()
    board.timing = lc75760.Timing(
        1e6, latch_width=latch_width, latch_hold=7e-6 - latch_width, output_delay=200e-9
    )

    def send(channel: int, *currents: int) -> None:
        board.write(f"CA{channel}", *currents)

    return _back_to_back(board, send, _random([1, 0, 0], [13, 256, 256], _SHORT_FRAMES, 3))


def lc75760_illegal() -> Loop:
    """Two LC75760s get an unused command in every frame."""
    board = lc75760.Cluster(2, ("osci", "sout"))
    board.start()
    board.timing = lc75760.Timing(1e6, latch_width=2e-6, latch_hold=5e-6)
    return _back_to_back(board, board.command, _random(0x40, 0x80, _SHORT_FRAMES, 1))


def lc75760_mixed(every: int, odd: Callable[[lc75760.Cluster], object]) -> Loop:
    """Two LC75760s get currents back to back at 1 MHz, and something `odd` once in a while."""
    board = lc75760.Cluster(2, ("osci", "sout"))
    board.start()
    board.timing = lc75760.Timing(1e6, latch_width=2e-6, latch_hold=5e-6)

    def send(*currents: int) -> None:
        for number, current in enumerate(currents):
            board.write(f"CA{number % 12 + 1}", current, 255 - current)
        odd(board)

    return _back_to_back(board, send, _random(0, 256, _SHORT_FRAMES // every, every - 1))


def _slow_filler(board: lc75760.Cluster) -> None:
    board.timing.frequency = 250e3
    board.send([0, 0])
    board.timing.frequency = 1e6


def bd6088_enables() -> Loop:
    """A BD6088's LEDs are switched 8,800 times a second, through a register that has a hook."""
    board = bd6088.Handset(without=("wpwmin", "outcnt"))
    board.power_up()
    board.bus.low, board.bus.high, board.bus.bus_free = 1.5e-6, 1e-6, 42e-6
    return _back_to_back(board, partial(board.write, "POWER"), _random(0, 8, _SHORT_FRAMES, 1))


def pca9685_duties() -> Loop:
    """A PCA9685 gets some 5,700 duties a second at 333 kHz."""
    board = pca9685.Lamp()
    board.reset()
    board.start()
    return _back_to_back(board, board.set_pwm, _random(0, [16, 1, 4096], _SHORT_FRAMES, 3))


def pca9685_shared() -> Loop:
    """A PCA9685 gets three duties and then one for all LEDs, and a sensor on its bus is read."""
    board = pca9685.Lamp()
    board.reset()
    board.start()

    def send(*counts: int) -> None:
        for led, count in enumerate(counts[1:]):
            board.set_pwm(led, 0, count)
        board.set_pwm("ALL_LED", 0, counts[0])
        board.poll_sensor()

    return _back_to_back(board, send, _random(0, 4096, _SHORT_FRAMES // 6, 4))


def pca9685_servos() -> Loop:
    """A servo is swept as Adafruit's example does it: some 1,800 duties a second at 100 kHz."""
    board = pca9685.Lamp()
    board.reset()
    board.start()
    board.bus.low = board.bus.high = 5e-6
    return _back_to_back(board, board.set_pwm, [[0, 0, count] for count in range(150, 600)])


def max7219_scrolling() -> Loop:
    """Text scrolls over 11 MAX7219s as with MD_Parola: 24 pictures a second at 8 MHz."""
    board = max7219.Display(11, without=("dout",))
    board.timing = max7219.Timing(frequency=8e6)
    board.start()

    def show(*pictures: list[int]) -> None:
        board.show(*pictures)
        board.wait(1 / 24)

    return _back_to_back(board, show, _random(0, 256, 24, 11, 8))


def bd6088_currents(reads: str | None = None, stray_bits: int = 0) -> Loop:
    """A BD6088 whose backlight is on gets some 8,800 currents a second at 400 kHz.

    `reads` is a register that is read before every third write. AMB changes each time.
    """
    board = bd6088.Handset(without=("wpwmin", "outcnt"))
    board.power_up()
    board.bus.low, board.bus.high, board.bus.bus_free = 1.5e-6, 1e-6, 42e-6
    board.write("POWER", power := 0x0F if reads == "AMB" else 0x07)

    def send(*currents: int) -> None:
        for current in currents:
            board.write("IMLED", current | stray_bits)
        if reads:
            board.read(reads, 1 + currents[0] % 15 if reads == "AMB" else power)

    return _back_to_back(board, send, _random(0, 128, _SHORT_FRAMES // 3, 3))


def bd6088_absent() -> Loop:
    """A firmware calls a BD6088 that does not answer, over and over."""
    board = bd6088.Handset(without=("wpwmin", "outcnt"))
    board.power_up()
    board.write("POWER", 0x07)
    return _back_to_back(board, board.unanswered, [[]] * _SHORT_FRAMES)


def _back_to_back(board: Timeline, send: Callable[..., None], rows: list[Any]) -> Loop:
    """Loop over a call of `send` for each row. The loop lasts a whole number of samples."""
    send(*rows[-1])
    start = board.now = round(board.now + 1e-4, 4)
    board.wait(1e-5)
    for row in rows:
        send(*row)
    board.now = round(board.now + 1e-4, 4)
    return Loop(board, board.now - start, 24e6)


class Workload(NamedTuple):
    draw: Callable[[], Loop]
    seconds: float
    suffix: str
    stock_decoder: str
    """The argument of sigrok-cli's `-P` that recovers the same words."""
    breaks: str | None = None
    """The rule that its frames break."""
    saturated: bool = True


_BD94130 = "spi:cs=SCSB:clk=SCLK:mosi=SDI:miso=SDO:wordsize=16"
_BD9271 = "spi:cs=CS:clk=CLK:mosi=DI:miso=DO"
_LC75760 = "spi:clk=CLK:mosi=SIN:wordsize=16"
_MAX7219 = "spi:cs=LOAD:clk=CLK:mosi=DIN:wordsize=16"
_I2C = "i2c:scl=SCL:sda=SDA"
_no_sout = partial(lc75760_currents, sout=False)

WORKLOADS = {
    "panel": Workload(panel, 1, ".vcd", _BD94130),
    "panel-hsync": Workload(partial(panel, hsync=True), 1, ".sr", _BD94130),
    "panel-late-select": Workload(
        partial(panel, select_setup=60e-9), 1, ".sr", _BD94130, "select-setup"
    ),
    "four-chains": Workload(four_chains, 1, ".vcd", _BD94130),
    "bd94130-singles": Workload(bd94130_singles, 5, ".sr", _BD94130),
    "bd9271-singles": Workload(bd9271_singles, 5, ".sr", _BD9271),
    "bd9271-rewrites": Workload(
        partial(bd9271_singles, 6), 2, ".sr", _BD9271, "overwritten-before-latch"
    ),
    "bd9271-open-led": Workload(
        partial(bd9271_singles, open_leds=2), 5, ".sr", _BD9271, "chip-fault"
    ),
    "lc75760": Workload(lc75760_currents, 5, ".sr", _LC75760),
    "lc75760-no-sout": Workload(_no_sout, 5, ".sr", _LC75760),
    "lc75760-narrow-latch": Workload(
        partial(_no_sout, latch_width=200e-9), 5, ".sr", _LC75760, "latch-width"
    ),
    "lc75760-illegal": Workload(lc75760_illegal, 2, ".sr", _LC75760, "unmapped-address"),
    "lc75760-slow-frame": Workload(partial(lc75760_mixed, 1000, _slow_filler), 5, ".sr", _LC75760),
    "lc75760-hooked": Workload(
        partial(lc75760_mixed, 3, methodcaller("write", "CONTROL1", 0)), 5, ".sr", _LC75760
    ),
    "lc75760-commands": Workload(
        partial(lc75760_mixed, 3, methodcaller("command", LOCKS[0].open)), 5, ".sr", _LC75760
    ),
    "max7219-scrolling": Workload(max7219_scrolling, 5, ".sr", _MAX7219, saturated=False),
    "pca9685": Workload(pca9685_duties, 5, ".sr", _I2C),
    "pca9685-shared": Workload(pca9685_shared, 5, ".sr", _I2C),
    "pca9685-servos": Workload(pca9685_servos, 5, ".sr", _I2C, saturated=False),
    "bd6088-absent": Workload(bd6088_absent, 5, ".sr", _I2C, "nack"),
    "bd6088-polled": Workload(partial(bd6088_currents, reads="AMB"), 5, ".sr", _I2C),
    "bd6088-enables": Workload(bd6088_enables, 5, ".sr", _I2C),
    "bd6088": Workload(bd6088_currents, 5, ".sr", _I2C),
    "bd6088-reads": Workload(partial(bd6088_currents, reads="POWER"), 5, ".sr", _I2C),
    "bd6088-reserved-bits": Workload(
        partial(bd6088_currents, stray_bits=0x80), 5, ".sr", _I2C, "reserved-bits"
    ),
}


@click.command()
@click.argument("name", type=click.Choice(tuple(WORKLOADS)))
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--seconds", type=float, help="About how long. Default: as in the benchmark.")
def main(name: str, file: Path, seconds: float | None) -> None:
    """Write a workload as FILE: .sr, .vcd (those at 100 MHz), or else raw samples for `watch`."""
    loop = WORKLOADS[name].draw()
    try:
        written = loop.write(file, seconds or WORKLOADS[name].seconds)
    except (ValueError, OSError) as error:
        raise click.ClickException(str(error)) from None
    flags = f"--sample-rate {loop.rate / 1e6:g}MHz --channels {','.join(loop.channels)}"
    click.echo(f"{file}: {written:.2f} s, {flags}")


if __name__ == "__main__":
    main()
