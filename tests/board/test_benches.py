"""Random benches: numbered channels, with idle, UART and heartbeat lines beside the bus."""

import random

import numpy as np
import pytest

from captures.generate import bd6088, bd9271, bd94130, lc75760
from captures.generate.i2c import I2cBus
from captures.generate.timeline import Timeline, bits_of
from ledtrace import LedtraceError, analyse
from tests.benches import heartbeat, idle, numbered, rewired, spi_device, together, uart

OURS = {"bd94130": bd94130, "lc75760": lc75760, "bd9271": bd9271, "bd6088": bd6088}
OPTIONAL = "sdo", "sout", "do", "vsync", "en", "res", "stb", "resetb", "failb", "err", "err_det"
SEEDS = range(8)


def bench(timeline, chance):
    others = [chance.choice([idle, uart, heartbeat]) for _ in range(chance.randrange(1, 4))]
    lines = (draw(f"other{n}", timeline.now, chance) for n, draw in enumerate(others))
    return numbered(together(timeline, *lines), chance)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("chip", OURS)
def test_a_healthy_board_is_found_and_nothing_else(saved, chip, seed):
    chance = random.Random(f"{chip} {seed}")
    unprobed = [pin for pin in OPTIONAL if chance.random() < 0.5]
    timeline, truth = bench(rewired(OURS[chip].healthy(), without=unprobed), chance)
    analysis = analyse(saved(timeline))
    assert [part.chip for part in analysis.parts] == [chip]
    assert analysis.pins.items() <= truth.items()
    # A stray line with the shape of a missing pin is tried as that pin, and says so.
    tried = [f for f in analysis.findings if f.severity == "warning" and "--pin" in f.message]
    assert [f for f in analysis.findings if f.severity != "info"] == tried
    assert not tried or "vsync" in unprobed


def sensor(chance):
    """Registers are set with one byte each, then read in a loop, as on most SPI chips."""
    read, top = chance.choice([0x80, 0xC0, 0x00]), chance.choice([0x10, 0x30, 0x40, 0x80])
    write = 0x00 if read else 0x80
    settings = [bytes([write | chance.randrange(top), chance.randrange(256)]) for _ in range(12)]
    poll = bytes([read | chance.randrange(top), *bytes(chance.choice([1, 1, 2, 6]))])
    return spi_device([*settings, *[poll] * 30], np.arange(1, 50) * 3e-4)


def register_dump(chance):
    return spi_device([bytes([0x80 | n, 0]) for n in range(1, 40)], np.arange(1, 50) * 1e-4)


def flash(chance):
    reads = [bytes([3, 0, page, 0, *bytes(64)]) for page in range(1, 12)]
    return spi_device([bytes.fromhex("9f000000"), *reads], np.arange(1, 20) * 1e-3)


def digits(chance):
    """Two 74HC595s: one picks the digit, the other its segments."""
    timeline = Timeline({"clk": 0, "ser": 0, "rclk": 0})
    segments = chance.choices([0x3F, 0x06, 0x5B, 0x4F, 0x66, 0x6D, 0x7D, 0x07], k=6)
    for digit in list(range(6)) * 8:
        timeline.wait(1e-3)
        timeline.shift("clk", "ser", bits_of([1 << digit, segments[digit]]), 1e6)
        timeline.pulse("rclk", 2e-6, at=timeline.now + 2e-6)
    timeline.wait(1e-3)
    return timeline


def port_expander(chance):
    """A MAX7301, whose words are a command and a byte too: set-up, then single ports and eights."""
    setup = [(0x04, 0x01), *((config, 0x55) for config in range(0x09, 0x10))]
    ports = [(chance.randrange(0x24, 0x5D), chance.randrange(256)) for _ in range(20)]
    return spi_device(list(map(bytes, setup + ports)), np.arange(1, 50) * 1e-4)


def text_display(chance):
    """A MAX6954, whose first registers are the MAX7219's kind, and whose digits lie from 0x20."""
    setup = [(0x01, 0xFF), (0x02, 0x07), (0x03, 0x07), (0x04, 0x01), (0x07, 0x00), (0x0C, 0xFF)]
    text = [(0x20 + n % 8, chance.randrange(0x30, 0x5B)) for n in range(24)]
    return spi_device(list(map(bytes, setup + text)), np.arange(1, 50) * 1e-4)


def converter(chance):
    """An ADC or a DAC: a few command bits, and then any value."""
    size, command = chance.choice([2, 2, 3]), chance.choice([0x00, 0x10, 0x30, 0x90])
    frames = [
        bytes([command | chance.randrange(16), *chance.randbytes(size - 1)]) for _ in range(40)
    ]
    return spi_device(frames, np.arange(1, 50) * 1e-4)


def burst_reads(chance):
    """An accelerometer is polled, and the controller sends what its last transfer has left."""
    frames = [
        bytes([0xF2, *(chance.choice([0, 0xFF, n]) for n in chance.randbytes(6))])
        for _ in range(12)
    ]
    return spi_device(frames, np.arange(1, 50) * 1e-3)


def eeprom(chance):
    timeline = Timeline({"scl": 1, "sda": 1})
    bus, address = I2cBus(timeline), chance.choice([0x50, 0x57])
    for place in range(chance.choice([8, 16, 64])):
        timeline.wait(1e-3)
        bus.message([address << 1, place, chance.choice([place, place, chance.randrange(256)])])
    return timeline


def i2c_devices(chance):
    """A scan, a port expander at the BD6088's address or none, and a display."""
    timeline = Timeline({"scl": 1, "sda": 1})
    bus, expander = I2cBus(timeline), chance.random() < 0.5
    timeline.wait(1e-4)
    for address in range(0x70, 0x78):
        bus.message([address << 1], refused=[] if address == 0x76 and expander else [0])
    for register in (6, 7, 2, 3, 2, 3) * expander:
        bus.message([0x76 << 1, register, chance.randrange(4)])
    for _ in range(5):
        bus.message([0x3C << 1, *chance.randbytes(8)])
    return timeline


def flash_with_its_own_names(chance):
    frames = [bytes.fromhex(text) for text in ("9f000000", "0500", "3500", "9000000000", "0500")]
    return spi_device(frames, np.arange(1, 9) * 1e-3, data="di")


STRANGERS = (
    flash_with_its_own_names,
    *(sensor, register_dump, flash, digits, port_expander, text_display, converter, burst_reads),
    *(eeprom, i2c_devices),
)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("draw", STRANGERS)
def test_another_chip_is_not_taken_for_ours(saved, draw, seed):
    chance = random.Random(f"{draw.__name__} {seed}")
    timeline = draw(chance)
    for path in saved(timeline), saved(bench(timeline, chance)[0]):
        with pytest.raises(LedtraceError, match="--chip"):
            analyse(path)
