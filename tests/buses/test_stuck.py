"""Lines that stand still: each rule just outside and just inside its limit, however it is cut."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from captures.generate import bd6088, bd9271, bd94130, lc75760
from ledtrace.signals.edges import HIGH, LOW
from tests.harness import Result


def handset():
    board = bd6088.Handset()
    board.power_up()
    board.write("DCDC", 1)
    return board


def stuck(chip, board, **keywords):
    findings = Result(chip, board, **keywords).findings
    return [f.message for f in findings if f.rule in ("bus-stuck", "line-stuck")]


@pytest.mark.parametrize(("pin", "other"), [("scl", "SDA"), ("sda", "SCL")])
@pytest.mark.parametrize("seconds", [34.9e-3, 35.1e-3])
def test_an_i2c_line_held_low(pin, other, seconds):
    board = handset()
    board.pulse(pin, seconds, level=LOW)
    board.wait(0.1)
    message = f"{pin.upper()} is held low for over 35 ms, while {other} is high."
    assert stuck("bd6088", board) == [message] * (seconds > 35e-3)


def stretched(address, seconds):
    board = handset()
    board.bus.start()
    board.bus.send([address << 1 | 1])
    board.set("sda", HIGH, at=board.now + 1e-6)
    board.wait(seconds)
    board.bus.send([0xFF], refused=[0])
    board.bus.stop()
    return board


@pytest.mark.parametrize(
    ("address", "seconds", "reported"), [(0x40, 0.49, 0), (0x40, 0.51, 1), (0x76, 0.04, 1)]
)
def test_only_another_device_may_stretch_the_clock(address, seconds, reported):
    assert len(stuck("bd6088", stretched(address, seconds))) == reported


def test_a_capture_may_start_inside_a_stretch_but_not_lie_inside_it():
    assert stuck("bd6088", stretched(0x40, 0.1), begin=0.01) == []
    board = bd6088.Handset()
    board.set("scl", LOW)
    board.wait(0.04)
    assert len(stuck("bd6088", board)) == 1


def test_attempts_to_free_the_bus_do_not_hide_it():
    board = handset()
    board.set("sda", LOW)
    for _ in range(5):
        board.wait(10e-3)
        board.pulse("scl", 5e-6, level=LOW)
    assert len(stuck("bd6088", board)) == 1


def test_a_bus_without_power_and_a_long_run_of_zeros_are_not_stuck():
    board = handset()
    board.bus.low = board.bus.high = 5e-6
    board.bus.message([0x3C << 1, *bytes(1024)])
    board.set("scl", LOW)
    board.set("sda", LOW)
    board.wait(0.2)
    assert stuck("bd6088", board) == []


def deaf(board, pin):
    """From now on, nothing is drawn on `pin`."""
    draw = board.draw
    board.draw = lambda name, *wave: None if name == pin else draw(name, *wave)


def panel(pin, frames):
    board = bd94130.Panel(without=("hsync", "sdo", "vsync"))
    board.power_up()
    board.write(1, "GDLY", 2)
    board.wait(1e-3)
    deaf(board, pin)
    for value in range(frames):
        board.write(1, "GDLY", value)
    return board


@pytest.mark.parametrize(("pin", "witness"), [("sclk", "SDI"), ("sdi", "SCLK")])
def test_an_spi_line_that_misses_four_frames(pin, witness):
    message = f"{pin.upper()} stays low from here on, while {witness} and SCSB carry frames."
    assert stuck("bd94130", panel(pin, 4)) == [message]
    assert stuck("bd94130", panel(pin, 3)) == []


def test_a_register_at_address_zero_may_be_cleared_over_and_over():
    board = bd9271.Backlight()
    board.power_up()
    for _ in range(10):
        board.write(0x00, 0, 0)
    assert stuck("bd9271", board) == []


@pytest.mark.parametrize("frames", [15, 16])
def test_a_shift_register_that_gets_only_zeros(frames):
    board = lc75760.Cluster()
    board.start()
    for _ in range(frames):
        board.send([0])
    assert len(stuck("lc75760", board)) == (frames == 16)


@given(st.lists(st.floats(0, 1), max_size=12))
def test_the_chunks_do_not_matter(cuts):
    for chip, board in (
        ("bd6088", stretched(0x40, 0.6)),
        ("bd6088", stretched(0x40, 0.1)),
        ("bd94130", panel("sclk", 6)),
        ("bd94130", panel("sdi", 4)),
    ):
        assert Result(chip, board, cuts=cuts).transcript() == Result(chip, board).transcript()


def unanswered(pin, pulses):
    board = handset()
    for _ in range(pulses):
        board.pulse(pin, 5e-6, level=LOW)
        board.wait(10e-6)
    return board


@pytest.mark.parametrize(("pin", "other", "pulses"), [("scl", "SDA", 100), ("sda", "SCL", 16)])
@given(cuts=st.lists(st.floats(0.5, 1), max_size=6))
def test_an_i2c_line_that_stays_high(pin, other, pulses, cuts):
    message = f"{other} stays high from here on, while {pin.upper()} is busy."
    assert stuck("bd6088", unanswered(pin, pulses), cuts=cuts) == [message]
    assert stuck("bd6088", unanswered(pin, pulses - 1), cuts=cuts) == []
