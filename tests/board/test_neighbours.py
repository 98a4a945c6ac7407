"""What stands beside a part: chains that share its lines, broken twins, and strangers."""

import random

import numpy as np
import pytest

from captures.generate import bd82a26, bd6088, bd9271, bd94130, board, lc75760
from captures.generate.timeline import Timeline
from ledtrace import LedtraceError, analyse
from ledtrace.signals.edges import HIGH, LOW
from tests.benches import numbered, rewired, spi_device, together
from tests.board.test_causes import backlight, split
from tests.board.test_parts import outcome, two_chains, with_a_bad_write


def lanes():
    """One select and one clock, and a data line for each chain."""
    sides = [bd94130.Panel(without=("hsync", "vsync")) for _ in range(2)]
    for side, register in zip(sides, ("GDLY", "ERLOP1L"), strict=True):
        duties = random.Random(register)
        side.power_up()
        for _ in range(6):
            side.write(1, "DTYCNT101", *(duties.randrange(8, 4096) for _ in range(12)))
        side.write(2, register, 0)
    return together(*(rewired(s, sdi=f"sdi{n}", sdo=f"sdo{n}") for n, s in enumerate(sides)))


def test_chains_side_by_side_are_named_after_their_data_lines(saved):
    assert outcome(saved(lanes())) == (["SDI0", "SDI1"], [("SDI1", "write-read-only")])


@pytest.mark.parametrize("seed", range(3))
def test_what_a_chain_passes_on_is_no_further_chain(saved, seed):
    timeline, truth = numbered(lanes(), random.Random(seed))
    analysis = analyse(saved(timeline))
    assert {part.pins["sdi"] for part in analysis.parts} == {truth["sdi0"], truth["sdi1"]}
    assert [found.rule for found in analysis.findings] == ["write-read-only"]


def test_a_sensor_beside_a_chip_with_a_short_command(saved):
    strip = backlight(lambda _: None)
    polls = [bytes([0x8F, 0]), bytes([0x60, 0x57]), bytes([0xE8, *bytes(6)])] * 3
    times = strip.now + np.arange(1, 10) * 1e-3
    sensor = spi_device(polls, times, select="cs1", clock="clk", data="di", frequency=100e3)
    path = saved(together(rewired(strip, cs="cs0"), sensor))
    assert outcome(path) == (["CS0"], [])
    assert "CS1 selects another device" in analyse(path).notes[0]


@pytest.mark.parametrize("pages", [2, 3, 6])
def test_the_reads_of_a_flash_are_no_duties(saved, pages):
    reads = [bytes([3, 0, page + 1, 0, *bytes(32)]) for page in range(pages)]
    times = 15e-3 + np.arange(pages) / 240
    flash = spi_device(reads, times, select="cs2", clock="sclk", data="sdi", frequency=5e6)
    assert outcome(saved(together(rewired(board.chain(0), scsb="cs0"), flash))) == (["CS0"], [])


def test_a_twin_whose_frames_are_split(saved):
    right = bd9271.Backlight(without=("hsync", "do", "vsync"))
    right.power_up()
    right.wait(0.1)
    split(right, "cs", 1)
    for channel in range(12):
        right.write_wide(0x11 + 2 * channel, 100 * channel)
    left = rewired(backlight(lambda _: None), cs="cs0")
    right = rewired(right, cs="cs1", without=set(right.pins) - {"cs", "clk", "di"})
    analysis = analyse(saved(together(left, right)))
    assert {(f.part, f.cause) for f in analysis.findings if f.cause} == {("CS1", "frame-split")}


def busy(turn):
    chain, duties = board.chain(turn), random.Random(turn)
    for step in range(12):
        chain.now = 50e-3 + (2 * step + turn) * 1e-3
        chain.write(2, "DTYCNT101", *(duties.randrange(8, 4096) for _ in range(12)))
    chain.wait(20e-3)
    return rewired(chain, without=["vsync"])


def test_a_select_on_a_shared_clock_that_dies_high(saved):
    right = rewired(busy(1), stuck={"scsb": (HIGH, 55.5e-3)})
    assert outcome(saved(two_chains(busy(0), right)))[1] == [("CS1", "line-stuck")]


def test_a_part_may_rest_while_its_neighbour_is_busy(saved):
    resting = rewired(board.chain(1), without=["vsync"])
    assert outcome(saved(two_chains(busy(0), resting))) == (["CS0", "CS1"], [])


def test_a_latch_that_dies_while_one_register_is_written(saved):
    cluster = lc75760.Cluster()
    cluster.start()
    for step in range(40):
        cluster.write("CA1", step)
        cluster.wait(1e-3)
    timeline = rewired(cluster, stuck={"latch": (LOW, cluster.now - 20.5e-3)})
    assert ("LATCH", "line-stuck") in outcome(saved(timeline))[1]


def test_a_twin_bus_whose_clock_is_dead(saved):
    left = rewired(board.chain(0), scsb="cs0", sclk="sclk0", sdi="sdi0")
    right = rewired(board.chain(1), stuck={"sclk": (LOW, 0)}, scsb="cs1", sclk="sclk1", sdi="sdi1")
    assert ("CS1", "line-stuck") in outcome(saved(together(left, right)))[1]


def test_too_little_i2c_to_show_a_chip_is_not_passed_in_silence(saved):
    handset = bd6088.Handset()
    handset.power_up()
    for value in range(4):
        handset.write("DCDC", value)
    bus = rewired(handset, without=set(handset.pins) - {"scl", "sda"})
    notes = analyse(saved(together(with_a_bad_write(), bus))).notes
    assert any("may lead to a BD6088" in note and "--chip bd6088" in note for note in notes)


def test_a_servo_is_no_backlight(saved):
    servo = Timeline({"en": 0, "pwm": 0})
    servo.set("en", HIGH, at=1e-3)
    servo.clock("pwm", 50, 2e-3, 0.5, 0.075)
    servo.now = 0.5
    with pytest.raises(LedtraceError, match="--chip"):
        analyse(saved(servo))
    lamp = bd82a26.healthy()
    assert analyse(saved(rewired(lamp, without=set(lamp.pins) - {"en", "pwm"}))).chip == "bd82a26"
