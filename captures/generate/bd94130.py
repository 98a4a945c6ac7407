"""A controller and a chain of BD94130s."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ledtrace.chips.bd94130.grammar import DIFFERENT_DATA, SAME_DATA, build_read, build_write
from ledtrace.chips.bd94130.registers import CHANNELS, DUTIES, GATES, REGISTERS, led_name
from ledtrace.signals.edges import HIGH, LOW

from .example import Example
from .timeline import Timeline, bits_of

IDLE = {"scsb": 1, "sclk": 0, "sdi": 0, "sdo": 0, "vsync": 0, "hsync": 0, "en": 0, "failb": 1}


@dataclass
class Timing:
    frequency: float = 5e6
    duty: float = 0.5
    data_setup: float | None = None
    select_setup: float = 400e-9
    select_hold: float = 400e-9
    select_idle: float = 4e-6
    output_delay: float = 20e-9


class Panel(Timeline):
    """Registers are given by name or by address."""

    def __init__(self, devices: int = 2, without: Iterable[str] = ("hsync",)) -> None:
        super().__init__({pin: level for pin, level in IDLE.items() if pin not in without})
        self.devices, self.timing = devices, Timing()
        self.vsync_period = 1 / 240
        self.last_vsync: float | None = None

    def power_up(self) -> None:
        self.wait(50e-6)
        self.set("en", HIGH)
        self.wait(100e-6)

    def vsync(self, count: int = 1, width: float = 60e-6) -> None:
        """Go on to 20 µs after the next VSYNC, or the `count`th. The first of all comes at once."""
        for _ in range(count):
            rise = (
                self.now + 20e-6 if self.last_vsync is None else self.last_vsync + self.vsync_period
            )
            self.pulse("vsync", width, at=rise)
            self.last_vsync, self.now = rise, max(self.now, rise + 20e-6)

    def write(
        self, device: int, register: str | int, *values: int, dummies: int | None = None
    ) -> None:
        dummies = device - 1 if dummies is None else dummies
        self.send(build_write(device, _address(register), values, dummies=dummies))

    def write_all(self, register: str | int, *values: int, dummies: int | None = None) -> None:
        self._broadcast(SAME_DATA, register, [values], dummies)

    def write_each(
        self, register: str | int, blocks: Sequence[Sequence[int]], dummies: int | None = None
    ) -> None:
        self._broadcast(DIFFERENT_DATA, register, blocks, dummies)

    def read(
        self, device: int, register: str | int, *answers: int, dummies: int | None = None
    ) -> None:
        sent, answer = build_read(device, _address(register), answers, self.devices)
        echo = bytes(2 * self.devices) + sent
        spare = 0 if dummies is None else 2 * (dummies - self.devices - len(answers))
        reply = bytes(a | b for a, b in zip(answer, echo, strict=False))
        self.send((sent + bytes(max(spare, 0)))[: len(sent) + spare], reply)

    def send(self, data: bytes, reply: bytes | None = None, bits: int | None = None) -> None:
        """One frame, cut to `bits`. By default, SDO echoes it."""
        timing, sent = self.timing, bits_of(data)[:bits]
        reply = bytes(2 * self.devices) + data if reply is None else reply
        self.set("scsb", LOW)
        self.wait(timing.select_setup)
        rises = self.shift(
            "sclk", "sdi", sent, timing.frequency, duty=timing.duty, setup=timing.data_setup
        )
        shifts = rises[:-1] + timing.duty / timing.frequency + timing.output_delay
        answer = bits_of(reply.ljust(len(data), b"\0"))[: len(sent)]
        self.set("sdo", int(answer[0]), at=rises[0] - timing.select_setup)
        self.draw("sdo", shifts, answer[1:])
        self.wait(timing.select_hold)
        self.set("scsb", HIGH)
        self.wait(timing.select_idle)

    def refresh(self, picture: int) -> None:
        """Write all duties: a bright spot that moves across the panel as `picture` counts up."""
        gates, columns = np.mgrid[:8, : 24 * self.devices]
        distance = np.hypot((columns - 14 - 3 * picture) / 12, (gates - 3.5) / 4)
        duties = (400 + 3200 * np.exp(-(distance**2))).astype(int)
        blocks = [block.ravel().tolist() for block in np.hsplit(duties, self.devices)]
        self.write_each(DUTIES.start, blocks)

    def _broadcast(
        self, kind: int, register: str | int, blocks: Sequence[Sequence[int]], dummies: int | None
    ) -> None:
        dummies = self.devices - 1 if dummies is None else dummies
        self.send(build_write(kind, _address(register), *blocks, dummies=dummies, broadcast=True))


def _address(register: str | int) -> int:
    return REGISTERS[register].address if isinstance(register, str) else register


def _start(panel: Panel) -> None:
    panel.timing = Timing(frequency=2.5e6, output_delay=0)
    panel.power_up()
    panel.write_all("SSMASK", 2)
    panel.write_all("SYSCONFIG2", 0x090D)
    panel.write_all("SYSCONFIG3", 0x0501)
    panel.read(2, "SYSCONFIG2", 0x090D)
    panel.vsync(4)


def _poll(panel: Panel, device: int, open_leds: int = 0) -> None:
    """Read the open-LED status. `open_leds` are those of LEDCH1 to LEDCH16 on PGATE3."""
    panel.read(device, "ERLOP1L", *[0] * 4, open_leds, *[0] * 11)


def healthy() -> Timeline:
    panel = Panel()
    _start(panel)
    for picture in range(6):
        panel.refresh(picture)
        _poll(panel, picture % 2 + 1)
        panel.vsync()
    panel.wait(panel.vsync_period - 40e-6)
    return panel


def field_return() -> Timeline:
    panel = Panel()
    _start(panel)
    for picture in range(6):
        if picture == 3:
            panel.set("failb", LOW)
        if picture >= 3:
            # The fault handler runs first, and leaves the refresh too little of the period.
            panel.wait(50e-6)
            _poll(panel, 1)
            _poll(panel, 2, open_leds=1 << 6)
            panel.wait(1.5e-3 if picture == 4 else 0)
        panel.refresh(picture)
        if picture < 3:
            _poll(panel, picture % 2 + 1)
        panel.vsync(2 if picture == 4 else 1)
    panel.wait(panel.vsync_period - 40e-6)
    return panel


def panel_layout() -> str:
    """Return the layout of the examples: the two devices' matrices, side by side."""
    lines = ["device,led,row,column,label"]
    for device, gate, channel in product((1, 2), GATES, CHANNELS):
        column, label = (device - 1) * len(CHANNELS) + channel, f"D{device}{gate}{channel:02}"
        lines.append(f"{device},{led_name(channel, gate)},{gate},{column},{label}")
    return "\n".join(lines) + "\n"


_OPTIONS = {"r_iset": "48k"}
EXAMPLES = (
    Example(
        "bd94130-healthy",
        "Two devices start up, then get a new picture in every VSYNC period.",
        healthy,
        50e6,
        options=_OPTIONS,
    ),
    Example(
        "bd94130-field-return",
        "The same panel with an open LED. Handling the fault makes a refresh overrun VSYNC.",
        field_return,
        50e6,
        frozenset({"fault-pin", "chip-fault", "vsync-during-frame"}),
        _OPTIONS,
    ),
)
