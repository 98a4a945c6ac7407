"""A few odd frames cost those frames, and not the runs of ordinary traffic around them."""

from random import Random
from unittest.mock import patch

import pytest

from captures.generate.bd6088 import Handset
from captures.generate.bd9271 import Backlight
from captures.generate.bd94130 import Panel
from captures.generate.lc75760 import Cluster
from captures.generate.max7219 import Display
from captures.generate.pca9685 import Lamp
from ledtrace.board.catalogue import load_chip
from ledtrace.chips.bd94130.registers import DUTIES
from ledtrace.engine.dispatcher import FrameDispatcher
from ledtrace.engine.engine import Engine
from tests.harness import DrawnCapture

STEPS, ODD_FRAMES = 300, 4
SINGLY_FOR_EACH = 10
"""The odd frame and the next two, and up to seven before it that are too few for a run."""


def handset(pick):
    board = Handset(without=("wpwmin", "outcnt"))
    board.power_up()
    board.write("POWER", 0x0F)
    ordinary = [
        lambda: board.write("IMLED", pick(128)),
        lambda: board.write("POWER", 8 + pick(8)),
        lambda: board.write("IU0", *range(pick(1, 9))),
        lambda: board.read("AMB", pick(1, 16)),
        lambda: board.write(0x40, 1),
        board.unanswered,
        board.poll_fuel_gauge,
    ]
    odd = [
        lambda: board.write("IMLED", 1, 2, refused=[3]),
        lambda: board.read("AMB", 1, ack_last=True),
        lambda: board.write("OUTSLOPE", 0, 0),
    ]
    return "bd6088", board, ordinary, odd


def lamp(pick):
    board = Lamp()
    board.reset()
    board.start()
    board.set_pwm(0, 0, 100)
    ordinary = [
        lambda: board.set_pwm(pick(16), 0, pick(4096)),
        lambda: board.set_pwm("ALL_LED", 0, pick(4096)),
        lambda: board.write("MODE1", 0x21),
        lambda: board.read("MODE1", 0x21),
        lambda: board.write(0x50, 1),
    ]
    odd = [board.poll_sensor, lambda: board.write("LED15_OFF_H", 0x01, 0x21)]
    return "pca9685", board, ordinary, odd


def cluster(pick):
    board = Cluster(2)
    board.start()
    board.timing.frequency, board.timing.output_delay = 1e6, 200e-9
    board.write("CA1", 0x55)

    def slow():
        board.timing.frequency = 250e3
        board.send([0, 0])
        board.timing.frequency = 1e6

    ordinary = [
        lambda: board.write(f"CA{pick(1, 13)}", pick(256), pick(256)),
        lambda: board.write("CONTROL1", 0),
        lambda: board.read("STATUS1", 0),
        lambda: board.read("ROPL", 0),
        lambda: board.command(pick(0x40, 0x80)),
    ]
    odd = [slow, board.check_clock, lambda: board.send([0x0155])]
    return "lc75760", board, ordinary, odd


def display(pick):
    board = Display(3)
    board.start()
    ordinary = [
        lambda: board.write(f"DIGIT{pick(8)}", pick(256), None, pick(256)),
        lambda: board.send([0x0D00, 0x0101, 0x0E00]),
    ]
    odd = [lambda: board.send([0x0155]), lambda: board.send_bits([0] * 51)]
    return "max7219", board, ordinary, odd


def backlight(pick):
    board = Backlight(without=("hsync", "vsync"))
    board.power_up()
    board.write_wide("DTYCNT01L", 0x123)
    ordinary = [
        lambda: board.write_wide(f"DTYCNT{pick(1, 17):02}L", pick(4096)),
        lambda: board.write("LEDENA", pick(256)),
        lambda: board.read("ERRLEDOPA", pick(2), 0),
        lambda: board.write("ERRLEDOPA", 1),
    ]
    odd = [lambda: board.send(b"\x11\x22", bits=12), lambda: board.write("DTYCNT05L", 7)]
    return "bd9271", board, ordinary, odd


def panel(pick):
    board = Panel(2, without=("hsync", "vsync"))
    board.power_up()
    board.write_each(DUTIES.start, [[100], [200]])
    ordinary = [
        lambda: board.write(pick(1, 3), DUTIES.start + pick(8), pick(400, 3600)),
        lambda: board.write_all("SSMASK", 2),
        lambda: board.read(pick(1, 3), "ERLOP1L", pick(2)),
        lambda: board.write(1, "ERLOP1L", 0),
    ]
    odd = [lambda: board.write_all("GDLY", 5, dummies=0), lambda: board.send(bytes(6), bits=40)]
    return "bd94130", board, ordinary, odd


def taken_singly(name, board):
    """The times of the frames that are in no run."""
    chip, capture, times = load_chip(name), DrawnCapture(board), []
    engine = Engine(chip, capture.timebase, capture.channels, chip.read_options({}), in_runs=True)
    deliver = FrameDispatcher.deliver_frame

    def noted(dispatcher):
        times.append(capture.timebase.seconds(dispatcher.next_tick))
        deliver(dispatcher)

    with patch.object(FrameDispatcher, "deliver_frame", noted):
        for chunk in capture.chunks(capture.channels):
            engine.feed(chunk)
        engine.finish()
    return times


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("draw", [handset, lamp, cluster, display, backlight, panel])
def test_only_the_frames_around_an_odd_one_go_singly(draw, seed):
    random = Random(seed)
    chip, board, ordinary, odd = draw(random.randrange)
    for _ in range(30):  # the model has yet to learn what the traffic is like
        ordinary[0]()
    settled, places = board.now, random.sample(range(STEPS), ODD_FRAMES)
    for step in range(STEPS):
        random.choice(odd if step in places else ordinary)()
    board.wait(1e-4)
    singly = [time for time in taken_singly(chip, board) if time > settled]
    assert 0 < len(singly) <= SINGLY_FOR_EACH * ODD_FRAMES
