"""A controller and a BD9271."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ledtrace.chips.bd9271.grammar import FRAME
from ledtrace.chips.bd9271.registers import CHANNELS, PWM_STEPS, REGISTERS
from ledtrace.engine.grammar import Built
from ledtrace.signals.edges import HIGH, LOW

from .example import Example
from .timeline import Timeline, bits_of

IDLE = {"cs": 1, "clk": 0, "di": 0, "do": 0, "vsync": 0, "hsync": 0, "stb": 0, "err_det": 1}


@dataclass
class Timing:
    frequency: float = 2e6
    duty: float = 0.5
    data_setup: float | None = None
    select_setup: float = 500e-9
    select_hold: float = 500e-9
    select_idle: float = 5e-6
    output_delay: float = 20e-9


class Backlight(Timeline):
    """Registers are given by name or by address."""

    def __init__(self, without: Iterable[str] = ("hsync",), read_bit: int = 1) -> None:
        super().__init__({pin: level for pin, level in IDLE.items() if pin not in without})
        self.read_bit, self.timing = read_bit, Timing()
        self.vsync_period = 1 / 120
        self.hsyncs = PWM_STEPS
        """In each VSYNC period. VSYNC rises as HSYNC falls."""
        self.last_vsync: float | None = None

    def power_up(self) -> None:
        self.wait(50e-6)
        self.set("stb", HIGH)
        self.wait(200e-6)

    def vsync(self, count: int = 1, width: float = 60e-6) -> None:
        """Go on to 20 µs after the next VSYNC, or the `count`th. The first of all comes at once."""
        for _ in range(count):
            period = self.vsync_period
            rise = self.now + 20e-6 if self.last_vsync is None else self.last_vsync + period
            self.pulse("vsync", width, at=rise)
            if self.hsyncs:
                first = rise + period / self.hsyncs / 2
                self.clock("hsync", self.hsyncs / period, first, first + period)
            self.last_vsync, self.now = rise, max(self.now, rise + 20e-6)

    def write(self, register: str | int, *data: int) -> None:
        self.send(self._frame(register, 1 - self.read_bit, data).sent)

    def write_wide(self, register: str | int, *values: int) -> None:
        """A burst of 12-bit values."""
        self.write(register, *np.asarray(values, "<u2").tobytes())

    def read(self, register: str | int, *answers: int, filler: int = 0) -> None:
        self.send(*self._frame(register, self.read_bit, answers, filler))

    def _frame(
        self, register: str | int, direction: int, data: Iterable[int], filler: int = 0
    ) -> Built:
        command = {"direction": direction, "address": _address(register)}
        return FRAME.build({"command": command, "data": data}, filler, read_bit=self.read_bit)

    def send(self, data: bytes, reply: bytes = b"", bits: int | None = None) -> None:
        """One frame, cut to `bits`."""
        timing, sent = self.timing, bits_of(data)[:bits]
        self.set("cs", LOW)
        self.wait(timing.select_setup)
        rises = self.shift(
            "clk", "di", sent, timing.frequency, duty=timing.duty, setup=timing.data_setup
        )
        shifts = rises[:-1] + timing.duty / timing.frequency + timing.output_delay
        self.draw("do", shifts, bits_of(reply.ljust(len(data), b"\0"))[1 : len(sent)])
        self.wait(timing.select_hold)
        self.set("cs", HIGH)
        self.set("do", LOW)
        self.wait(timing.select_idle)


def _address(register: str | int) -> int:
    return REGISTERS[register].address if isinstance(register, str) else register


def _duties(picture: int) -> list[int]:
    """A bright band that moves along the channels as `picture` counts up."""
    distance = (np.array(CHANNELS) - 4 - picture) / 4
    return list((500 + 3000 * np.exp(-(distance**2))).astype(int))


def _start() -> Backlight:
    board = Backlight()
    board.timing = Timing(frequency=1e6, select_setup=1e-6, select_hold=1e-6, output_delay=0)
    board.power_up()
    board.write_wide("LEDREFA", 0x333)
    board.write("SSMASKSET", 2)
    board.write_wide("DLYCNT01L", *range(0, 16 * 64, 64))
    board.read("LEDREFA", 0x33, 0x03)
    board.write_wide("DTYCNT01L", *_duties(0))
    board.vsync(2)
    return board


def _poll(board: Backlight, shorted: int = 0) -> None:
    """Read the status. `shorted` are those of CH9 to CH16 that have a shorted LED."""
    board.read("ERRLEDOPA", 0, 0, 0, shorted, 0, 0, 0, 0)


def _refresh(board: Backlight, picture: int) -> None:
    """One period. The new duties are sent once all channels have started."""
    board.wait(3e-3)
    board.write_wide("DTYCNT01L", *_duties(picture))
    _poll(board)
    board.vsync()


def healthy() -> Timeline:
    board = _start()
    for picture in range(1, 8):
        _refresh(board, picture)
    board.wait(3e-3)
    return board


def field_return() -> Timeline:
    board = _start()
    for picture in range(1, 4):
        _refresh(board, picture)
    board.set("err_det", LOW, at=board.now + 1.3e-3)
    board.wait(3e-3)
    _poll(board, shorted=1 << 2)
    board.vsync()
    # The fault handler dims CH11 a byte at a time, and CH11's pulse starts between the two.
    board.wait(1.2e-3)
    board.write("DTYCNT11L", 0xFF)
    board.wait(200e-6)
    board.write("DTYCNT11M", 0x00)
    for _ in range(3):
        board.wait(3e-3)
        _poll(board, shorted=1 << 2)
        board.vsync()
    board.wait(3e-3)
    return board


_OPTIONS = {"r_sense": "4"}
EXAMPLES = (
    Example(
        "bd9271-healthy",
        "A backlight starts up with staggered channels, then gets new duties in every period.",
        healthy,
        20e6,
        options=_OPTIONS,
    ),
    Example(
        "bd9271-field-return",
        "The same backlight with a shorted LED. The fault handler tears a duty as it dims it.",
        field_return,
        20e6,
        frozenset({"fault-pin", "chip-fault", "torn-update"}),
        _OPTIONS,
    ),
)
