"""Each board breaks a rule. With the rule's advice followed, it breaks none."""

import pytest

from captures.generate.bd9271 import Backlight
from ledtrace.chips.bd9271 import rules
from ledtrace.model import rules as shared
from ledtrace.signals.edges import HIGH

from .boards import CLOCK, PERIOD, powered, run, running


def both_bytes(followed):
    board = running(duty=0x100)
    board.now = board.last_vsync + PERIOD - 30e-6
    if followed:
        board.write_wide("DTYCNT01L", 0x0FF)
        board.vsync()
    else:
        board.write("DTYCNT01L", 0xFF)
        board.vsync()
        board.write("DTYCNT01M", 0x00)
    return run(board)


def vsync_against_hsync(followed):
    board = powered(without=())
    board.hsyncs = 0
    board.vsync(3)
    first = board.last_vsync - 2 * PERIOD + (CLOCK / 2 if followed else 0)
    board.clock("hsync", 1 / CLOCK, first, board.now)
    return run(board)


def direction_bit(followed):
    board = powered(read_bit=0)
    board.write("SSMASKSET", 2)
    board.read("LEDREFA", 0x66, 0x02)
    return run(board, read_bit=0 if followed else 1)


def first_frame(followed):
    board = Backlight()
    board.wait(50e-6)
    board.set("stb", HIGH)
    board.wait(85e-6 if followed else 20e-6)
    board.write("SSMASKSET", 2)
    return run(board)


def fade(followed):
    board = running(duty=0x100)
    for duty in 100, 200, 300:
        board.write_wide("DTYCNT01L", duty)
        board.vsync(int(followed))
    return run(board)


@pytest.mark.parametrize(
    ("rule", "advice", "result"),
    [
        (rules.TORN_UPDATE, "both bytes in one frame", both_bytes),
        (rules.VSYNC_HSYNC_SKEW, "HSYNC's falling edge", vsync_against_hsync),
        (rules.READ_BIT_SUSPECT, "other value of `read_bit`", direction_bit),
        (shared.ACCESS_TOO_SOON, "Wait longer", first_frame),
        (shared.OVERWRITTEN_BEFORE_LATCH, "paced by VSYNC", fade),
    ],
)
def test_remedy(rule, advice, result):
    assert advice in rule.advice
    assert (result(followed=False).rules, result(followed=True).rules) == ({rule.id}, set())
