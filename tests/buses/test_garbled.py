"""Samples that the analyser garbles cost the frames that touch them, and raise nothing else."""

import numpy as np
import pytest

from captures.generate import bd82a26, bd6088, lc75760
from captures.generate.timeline import Timeline
from tests.buses.boards import NS, US, panel, written
from tests.harness import Result

RATE = 25e6


def garble(board, time, samples, how, random=None):
    """`how` is a level for all channels, or `inverted`, or `random`."""
    waves, _ = board.waves()
    times = (round(time * RATE) + np.arange(samples + 1)) / RATE
    for pin, wave in waves.items():
        levels = wave.levels[wave.ticks.searchsorted(np.rint(times / NS), "right") - 1].copy()
        if how == "random":
            levels[:-1] = random.integers(0, 2, samples)
        else:
            levels[:-1] = levels[:-1] ^ 1 if how == "inverted" else how
        board.draw(pin, times, levels)


@pytest.mark.parametrize(
    ("how", "samples"), [("random", 8), ("random", 40), ("inverted", 1), (0, 3), (1, 3)]
)
def test_only_the_frame_that_is_touched_is_left_out(how, samples):
    board, starts = panel()
    random = np.random.default_rng(1)
    garble(board, starts[2] + 20.6 * US, samples, how, random)
    garble(board, starts[4] - 10 * US, samples, how, random)
    result = Result("bd94130", board, rate=RATE)
    assert (result.rules, result.finding("capture-corrupt").count) == ({"capture-corrupt"}, 2)
    assert written(result) == [2, 3, 5, 6, 7]


@pytest.mark.parametrize("module", [bd82a26, bd6088, lc75760])
def test_a_healthy_board_raises_nothing_else_wherever_it_is_garbled(module):
    board, random = module.healthy(), np.random.default_rng(2)
    edges = np.concatenate([wave.ticks[1:] for wave in board.waves()[0].values()])
    for tick in random.choice(edges, 10):
        garble(board, tick * NS + random.uniform(-US, US), 8, "random", random)
    result = Result(module.__name__.rpartition(".")[2], board, rate=RATE)
    assert {found.rule for found in result.findings if found.severity != "info"} == {
        "capture-corrupt"
    }


@pytest.mark.parametrize("how", ["random", "inverted"])
def test_both_lines_of_an_i2c_bus_are_enough(how):
    drawn, board = bd6088.healthy(), Timeline({"scl": 1, "sda": 1})
    board.now, waves = drawn.now, drawn.waves()[0]
    for pin in board.pins:
        board.draw(pin, waves[pin].ticks * NS, waves[pin].levels)
    garble(board, waves["scl"].ticks[200] * NS + 500 * NS, 5, how, np.random.default_rng(1))
    assert Result("bd6088", board, rate=RATE).rules == {"capture-corrupt"}


def test_a_short_reset_that_the_fault_pin_follows_is_real():
    board, _ = panel()
    board.pulse("en", 300 * NS, level=0)
    board.pulse("failb", 300 * NS, at=board.now + 40 * NS, level=0)
    board.wait(100 * US)
    assert "capture-corrupt" not in Result("bd94130", board, rate=RATE).rules


def test_a_short_rest_of_select_between_fast_frames_is_real():
    board, _ = panel(8e6, 0)
    board.timing.select_idle = board.timing.select_setup = board.timing.select_hold = 120 * NS
    for value in range(2, 12):
        board.write_all("SSMASK", value)
    board.wait(10 * US)
    assert Result("bd94130", board, rate=RATE).rules == {"select-idle"}
