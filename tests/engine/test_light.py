"""The record of the light agrees with the model's states, however the frames are taken."""

import numpy as np
import pytest

from captures.generate import bd6088, lc75760, max7219, pca9685
from ledtrace.analysis.board_pass import BoardPass
from ledtrace.model.state import Snapshot
from tests.diagnosis.lights import SHOWS
from tests.harness import Result


def scribbled(board, random, registers, write, frames=300):
    """Write to registers at random: mostly to the first few, so that runs form."""
    for _ in range(frames):
        name, top = registers[random.integers(len(registers) if random.random() < 0.1 else 3)]
        write(name, int(random.integers(top)))
    board.wait(1e-3)
    return board


def lamp(random):
    board = pca9685.Lamp()
    board.reset()
    board.start()
    registers = [("LED0_OFF_L", 256), ("LED0_OFF_H", 20), ("LED1_ON_H", 20), ("MODE2", 16)]
    registers += [("ALL_LED_OFF_H", 20), ("MODE1", 64)]
    return scribbled(board, random, registers, board.write)


def display(random):
    board = max7219.Display(2)
    board.start()
    registers = [("DIGIT0", 256), ("DIGIT5", 256), ("INTENSITY", 16), ("DECODE", 256)]
    registers += [("SCANLIMIT", 8), ("SHUTDOWN", 2), ("TEST", 2)]
    return scribbled(board, random, registers, board.write)


def cluster(random):
    board = lc75760.Cluster()
    board.start()
    registers = [("CA1", 256), ("PWM1H", 128), ("MLDL", 64), ("PWMFRAME", 52), ("PWMCH1_2", 64)]
    return scribbled(board, random, registers, board.write)


def handset(random):
    board = bd6088.Handset(without=("wpwmin", "outcnt"))
    board.power_up()
    registers = [("IW5", 128), ("POWER", 8), ("OUTEN", 32), ("LEDMODE", 256), ("OUTMODE", 32)]
    return scribbled(board, random, [*registers, ("DCDC", 2), ("IMLED", 128)], board.write)


BOARDS = {"pca9685": lamp, "max7219": display, "lc75760": cluster, "bd6088": handset}


def compare(chip, board, times, shown_at, cuts):
    board_pass = BoardPass(Result(chip, board, cuts=cuts).setup, narrating=False, in_runs=True)
    recorder = board_pass.parts[0].engine.record_light()
    board_pass.to_the_end()
    _, recordings = recorder.take(board_pass.now, ended=True)
    singly = BoardPass(board_pass.board)
    singly.parts[0].probe(shown_at)
    for time, state in zip(times, singly.to_the_end().parts[0].states(), strict=True):
        for device, moments, _, _, light in recordings:
            duties = np.broadcast_to(light.duties, (len(light.duties), len(moments)))
            np.testing.assert_allclose(
                duties[:, moments.searchsorted(time, "right") - 1],
                Snapshot.of(state.device(device)).duties,
                rtol=1e-6,
            )


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("chip", BOARDS)
def test_the_duties_at_any_time_are_those_of_the_state(chip, seed):
    random = np.random.default_rng(seed)
    board = BOARDS[chip](random)
    times = np.sort(random.uniform(0.2, 1, 80)) * board.now
    compare(chip, board, times, times, random.random(3))


@pytest.mark.parametrize("chip", ["bd94130", "bd9271"])
def test_a_duty_counts_from_the_vsync_of_the_period_that_shows_it(chip):
    board = SHOWS[chip](np.random.default_rng(1).random(12))
    starts = board.last_vsync - board.vsync_period * np.arange(10, 0, -1)
    compare(chip, board, starts + 1e-6, starts + 0.99 * board.vsync_period, [0.7])
