"""Cutting a clean capture, at its end or at its start, adds no warning and no error."""

import pytest

from captures.generate.bd9271 import healthy
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.cut_captures import assert_clean_wherever_cut

from .boards import powered, running


def a_byte_at_a_time():
    """On the way from 0x266 to 0x800, LEDREF is 0x866."""
    board = running(duty=1000, without=())
    board.write("LEDREFB", 0x08)
    board.wait(1e-3)
    board.write("LEDREFA", 0x00)
    board.read("LEDREFA", 0x00, 0x08)
    board.vsync(2)
    return board


def vsync_starts_late_and_stops_early():
    board = powered()
    board.write_wide("DTYCNT01L", *[1000] * 16)
    board.wait(50e-3)
    board.vsync(4)
    board.wait(1e-3)
    board.write_wide("DTYCNT01L", *[0] * 16)
    board.write(0x00, 0, 0)
    board.wait(50e-3)
    board.set("stb", LOW)
    board.set("err_det", LOW)
    board.wait(1e-3)
    return board


def latched_by_register():
    board = running(duty=1000)
    board.write("SYSCONFIG", 0x70)
    for duty in 100, 200, 300:
        board.write_wide("DTYCNT01L", duty)
        board.write("VSYNCREG", 1)
        board.write("VSYNCREG", 0)
        board.wait(8e-3)
    return board


def pwm_dimming_mode():
    board = powered()
    board.set("err_det", LOW, at=0)
    board.set("err_det", HIGH, at=100e-6)
    board.vsync(4, width=2e-3)
    board.wait(40e-3)
    return board


BOARDS = (
    healthy,
    a_byte_at_a_time,
    vsync_starts_late_and_stops_early,
    latched_by_register,
    pwm_dimming_mode,
)


@pytest.mark.parametrize("draw", BOARDS)
def test_a_clean_capture_stays_clean(draw):
    assert_clean_wherever_cut("bd9271", draw())
