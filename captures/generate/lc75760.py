"""A controller and a chain of LC75760s."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ledtrace.chips.lc75760.grammar import WORD, build_word
from ledtrace.chips.lc75760.registers import LOCKS, REGISTERS, Action
from ledtrace.engine.shift_register.words import WordKind
from ledtrace.signals.edges import HIGH, LOW, Levels

from .example import Example
from .timeline import Timeline, bits_of

IDLE = {"clk": 0, "sin": 0, "latch": 0, "sout": 0, "res": 1, "err": 1, "osci": 0}
AFTER_POWER_ON = 0xBF
"""STATUS1, once the oscillator runs."""


@dataclass
class Timing:
    frequency: float = 250e3
    duty: float = 0.5
    data_setup: float | None = None
    latch_setup: float = 4e-6
    latch_width: float = 2e-6
    latch_hold: float = 8e-6
    output_delay: float = 400e-9


@cache
def word(kind: WordKind, register: str, data: int = 0) -> int:
    return build_word(kind, REGISTERS[register].address, data)


class Cluster(Timeline):
    """Values are given for device 1 first. A single one goes to all devices; None to none."""

    def __init__(self, devices: int = 1, without: Iterable[str] = ("osci",)) -> None:
        super().__init__({pin: level for pin, level in IDLE.items() if pin not in without})
        self.devices, self.timing = devices, Timing()
        self.chain: Levels = np.zeros(WORD.bits * devices, np.uint8)
        """The bits in the shift registers, the next to leave SOUT first."""
        self.shut_down = False
        """While set, the chain takes no data, as in a thermal shutdown."""
        self.wait(20e-6)

    def reset(self, width: float = 1.2e-3, wait: float = 1.2e-3) -> None:
        self.pulse("res", width, level=LOW)
        self.lose_state()
        self.wait(width + wait)

    def lose_state(self) -> None:
        """What every reset does to the outputs."""
        self.chain[:] = 0
        self.set("sout", LOW)
        self.set("err", LOW)

    def start(self) -> None:
        """Steps 1 to 3 of the datasheet's start-up sequence."""
        self.reset()
        self.read("STATUS1", AFTER_POWER_ON)
        self.clear_flags()

    def clear_flags(self) -> None:
        self.command(Action.RESET_POR)
        self.command(Action.RESET_STATUS)
        self.set("err", HIGH, at=self.now - self.timing.latch_hold)

    def check_clock(self) -> None:
        self.command(Action.CHECK_CLOCK)
        latched = self.now - self.timing.latch_hold - self.timing.latch_width
        self.pulse("err", 4e-6, at=latched, level=LOW)

    def write(self, register: str, *values: int | None) -> None:
        self.send(
            [0 if v is None else word(WordKind.WRITE, register, v) for v in self._each(values)]
        )

    def command(self, code: int) -> None:
        self.send([code << 8] * self.devices)

    def ask(self, register: str, *answers: int | None) -> None:
        """Send a read. The next frame brings the answers out."""
        each = self._each(answers)
        self.send([0 if answer is None else word(WordKind.READ, register) for answer in each])
        for place, answer in enumerate(reversed(each)):
            if answer is not None:
                self.chain.reshape(-1, 8)[2 * place + 1] = bits_of([answer])

    def read(self, register: str, *answers: int | None) -> None:
        self.ask(register, *answers)
        self.send([0] * self.devices)

    def send(self, words: Sequence[int]) -> None:
        self.clock_out(bits_of(np.array(words[::-1], ">u2").tobytes()))
        self.latch()

    def clock_out(self, bits: Sequence[int] | Levels) -> None:
        timing = self.timing
        rises = self.shift(
            "clk", "sin", bits, timing.frequency, duty=timing.duty, setup=timing.data_setup
        )
        stream = np.concatenate((self.chain, np.asarray(bits, np.uint8)))
        if self.shut_down:
            stream[:] = 0
            self.lose_state()
        shifts = rises + timing.duty / timing.frequency + timing.output_delay
        self.draw("sout", shifts, stream[1 : len(bits) + 1])
        self.chain = stream[len(bits) :]

    def latch(self) -> None:
        self.wait(self.timing.latch_setup)
        self.pulse("latch", self.timing.latch_width)
        self.wait(self.timing.latch_width + self.timing.latch_hold)

    def _each(self, values: Sequence[int | None]) -> Sequence[int | None]:
        return [*values] * self.devices if len(values) == 1 else values


def _set_up(cluster: Cluster) -> None:
    """Tell-tales on device 1, and the dials' backlight on device 2."""
    cluster.write("CONTROL1", 0x10)
    cluster.read("CONTROL1", 0x10)
    cluster.check_clock()
    for n in range(1, 13):
        cluster.write(f"CA{n}", 0x65, 0x9B)
    cluster.write("PWMCH1_2", 0x00, None)
    cluster.write("PWMFRAME", 0x21)
    cluster.write("PWM1H", 0x7F, 0x0F)
    cluster.write("MLDL", 0x03, 0x3F)
    cluster.write("MLDH", 0x00, 0x3F)
    for lock in LOCKS:
        if lock.name != "W_LOCK":
            cluster.command(lock.close)
    cluster.read("STATUS2", 0x17)


def _fade_in(cluster: Cluster) -> None:
    for duty in range(0x1F, 0x60, 0x10):
        cluster.wait(6e-3)
        cluster.write("PWM1H", None, duty)


def healthy() -> Timeline:
    cluster = Cluster(2)
    cluster.start()
    _set_up(cluster)
    _fade_in(cluster)
    cluster.read("STATUS1", 0x00)
    cluster.read("IR", 0x01)
    cluster.wait(1e-3)
    return cluster


def field_return() -> Timeline:
    cluster = Cluster(2)
    cluster.start()
    _set_up(cluster)
    cluster.set("err", LOW, at=cluster.now + 9e-3)
    _fade_in(cluster)
    cluster.read("STATUS1", 0x00, 0x08)
    cluster.read("ROPL", None, 0x00)
    cluster.read("ROPH", None, 0x02)
    # The fault handler turns LD8 off, but forgets that the masks are locked.
    cluster.write("MLDH", None, 0x3D)
    cluster.wait(1e-3)
    return cluster


_OPTIONS = {"r_ext": "12k"}
EXAMPLES = (
    Example(
        "lc75760-healthy",
        "Two devices go through the recommended start-up, fade in, and report no faults.",
        healthy,
        10e6,
        options=_OPTIONS,
    ),
    Example(
        "lc75760-field-return",
        "The same cluster with an open LED. The firmware's attempt to turn it off hits a lock.",
        field_return,
        10e6,
        frozenset({"fault-pin", "chip-fault", "write-while-locked"}),
        _OPTIONS,
    ),
)
