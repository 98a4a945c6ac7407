"""When a chip's output is believed."""

import pytest

from tests.buses.boards import NS, panel, written
from tests.harness import Result


def reading(frequency, delay):
    """The output changes `delay` after each falling edge of the clock."""
    board, _ = panel(frequency, output_delay=delay)
    board.read(2, "SSMASK", 7)
    return board


def answer(result):
    return result.accesses[-1][-1]


@pytest.mark.parametrize("delay", [60, 80, 130, 260])
@pytest.mark.parametrize("cuts", [(), (0.5, 0.6, 0.7, 0.8)])
def test_an_echo_that_is_clocks_late_is_late_and_not_corrupt(delay, cuts):
    result = Result("bd94130", reading(10e6, delay * NS), cuts=cuts, devices=2)
    found = result.finding("output-delay")
    assert (result.rules, found.count) == ({"output-delay"}, 7)
    assert (written(result), answer(result)) == ([2, 3, 4, 5, 6, 7], None)


def test_an_output_at_its_limit_is_believed():
    result = Result("bd94130", reading(10e6, 40 * NS))
    assert (result.rules, answer(result)) == (set(), 7)


@pytest.mark.parametrize("rate", [80e6, 81e6, 100e6])
@pytest.mark.parametrize("after_the_rise", [0, 3, 40])
def test_a_change_on_the_clocks_own_sample_goes_to_the_edge_that_it_answers(rate, after_the_rise):
    result = Result("bd94130", reading(20e6, (after_the_rise - 25) * NS), rate=rate)
    assert (result.rules, answer(result)) == (set(), 7)


def unconnected():
    board = reading(1e6, 0)
    waves, _ = board.waves()
    for pin in "sdo", "failb":
        board.draw(pin, waves[pin].ticks * NS, 0)
    board.draw("sdo", waves["sclk"].ticks * NS, 0)
    return board


def test_outputs_that_never_move_in_a_simulation_have_no_chip_behind_them():
    result = Result("bd94130", unconnected(), simulated=True, devices=2)
    assert [(found.rule, found.subject) for found in result.findings] == [
        ("output-idle", "SDO"),
        ("output-idle", "FAILB"),
    ]
    assert result.unchecked["cascade-echo"] == "SDO never moves in this simulation"
    assert answer(result) is None


def test_on_a_real_board_a_dead_output_is_an_error():
    assert "cascade-echo" in Result("bd94130", unconnected(), devices=2).rules


def test_a_simulated_chip_is_judged():
    board, _ = panel()
    board.read(2, "SSMASK", 9)
    assert Result("bd94130", board, simulated=True).rules == {"readback-mismatch"}
