"""Boards at the point where most tests begin."""

from functools import partial

from captures.generate.bd9271 import Backlight
from tests.harness import Result

run = partial(Result, "bd9271")
PERIOD = 1 / 120
CLOCK = PERIOD / 4096


def powered(**wiring):
    board = Backlight(**wiring)
    board.power_up()
    return board


def running(delay=0, duty=0, **wiring):
    """20 µs after the second VSYNC, with this delay and duty in effect on CH1."""
    board = powered(**wiring)
    board.write_wide("DLYCNT01L", delay)
    board.write_wide("DTYCNT01L", duty)
    board.vsync(2)
    return board


def mid_run(without=("hsync",)):
    """The capture does not show the power-up."""
    board = Backlight(without=(*without, "stb"))
    board.wait(10e-6)
    return board


def stages(result, register, at=None):
    state = result.device(at=at).register(register)
    return state.written, state.effective
