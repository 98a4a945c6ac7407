"""Boards of each chip that show a series of brightnesses, one a period, on their first LED."""

import numpy as np

from captures.generate import bd82a26, bd6088, bd9271, lc75760, max7219, pca9685
from ledtrace.diagnosis.diagnoser import diagnose
from tests.chips.bd94130.boards import DTY, started
from tests.harness import Result

REFRESH = 10e-3
"""The period of firmware that has no VSYNC to go by."""


def panel(levels):
    """A level may also be a row of them, for the first LEDs."""
    board = started()
    for level in levels:
        board.wait(0.2e-3)
        board.write(2, DTY, *(round(4095 * each) for each in np.atleast_1d(level)))
        board.vsync()
    board.vsync()
    return board


def backlight(levels):
    board = bd9271.Backlight()
    board.power_up()
    board.write("SSMASKSET", 2)
    board.write_wide("DTYCNT01L", 0)
    board.vsync(3)
    for level in levels:
        board.wait(1e-3)
        board.write_wide("DTYCNT01L", round(4000 * level))
        board.vsync()
    board.vsync()
    return board


def cluster(levels, period=REFRESH):
    board = lc75760.Cluster()
    board.start()
    board.write("CA1", 0xFF)
    board.write("MLDL", 0x01)
    for level in levels:
        board.write("CA1", round(255 * level))
        board.wait(period)
    return board


def handset(levels):
    board = bd6088.Handset(without=("wpwmin", "outcnt"))
    board.power_up()
    board.write("POWER", 0x02)
    for level in levels:
        board.write("IW5", round(99 * level))
        board.wait(REFRESH)
    return board


def display(levels):
    board = max7219.Display()
    board.start()
    for level in levels:
        board.write("INTENSITY", int(15.9 * level))
        board.write("DIGIT0", 0x80 if level else 0)
        board.wait(REFRESH)
    return board


def lamp(levels):
    board = pca9685.Lamp()
    board.reset()
    board.start()
    for level in levels:
        board.set_pwm(0, 0, round(4095 * level))
        board.wait(REFRESH)
    return board


def dimmer(levels):
    board = bd82a26.Backlight()
    board.power_up()
    board.periods(np.clip([levels[0], *levels, *[levels[-1]] * 3], 0.01, 0.99))
    return board


SHOWS = {
    "bd94130": panel,
    "bd9271": backlight,
    "lc75760": cluster,
    "bd6088": handset,
    "bd82a26": dimmer,
    "max7219": display,
    "pca9685": lamp,
}


def diagnosis(chip, board, **keywords):
    return diagnose(Result(chip, board, **keywords).setup)


def kinds(chip, board, **keywords):
    return [conclusion.kind for conclusion in diagnosis(chip, board, **keywords).conclusions]
