"""Each AC limit, just broken and just kept."""

import pytest

from captures.generate.bd9271 import Timing
from tests.chips.bd9271.boards import powered, run

NS = 1e-9


@pytest.mark.parametrize(
    ("rule", "setting", "kept", "broken"),
    [
        ("clock-frequency", "frequency", 100e3, 99e3),
        ("clock-high", "duty", 35 / 500, 34 / 500),
        ("data-setup", "data_setup", 50 * NS, 49 * NS),
        ("data-hold", "data_setup", 450 * NS, 451 * NS),
        ("select-setup", "select_setup", 50 * NS, 49 * NS),
        ("select-hold", "select_hold", 50 * NS, 49 * NS),
        ("output-delay", "output_delay", 40 * NS, 41 * NS),
        ("clock-low", "duty", 465 / 500, 466 / 500),
    ],
)
def test_bus_limits(rule, setting, kept, broken):
    def rules(value):
        board = powered()
        board.timing = Timing(**{"data_setup": 200 * NS, setting: value})
        board.write("LEDENA", 0x55)
        board.read("LEDENA", 0x55)
        return run(board).rules

    assert (rules(kept), rules(broken)) == (set(), {rule})


def test_the_fastest_clock():
    def rules(frequency):
        board = powered()
        board.timing = Timing(frequency=frequency)
        board.write("LEDENA", 0)
        return run(board).rules

    assert (rules(10e6), rules(10.1e6)) == (set(), {"clock-frequency"})


@pytest.mark.parametrize(
    ("frequency", "broken"), [(79.9, True), (80, False), (1000, False), (1001, True)]
)
def test_vsync_frequency(frequency, broken):
    board = powered()
    board.vsync_period = 1 / frequency
    board.vsync(3)
    assert run(board).rules == ({"vsync-frequency"} if broken else set())


@pytest.mark.parametrize(
    ("period", "high", "rules"),
    [
        (244, 122, set()),
        (242, 121, {"hsync-frequency", "hsync-width"}),
        (1000, 121, {"hsync-width"}),
        (1000, 878, set()),
        (1000, 879, {"hsync-width"}),
    ],
)
def test_hsync(period, high, rules):
    board = powered(without=())
    board.clock("hsync", 1 / (period * NS), 10e-6, 100e-6, high / period)
    assert run(board).rules == rules


@pytest.mark.parametrize(
    ("skew", "rate", "broken"),
    [
        (-20, None, False),
        (-19, None, True),
        (0, None, True),
        (19, None, True),
        (20, None, False),
        (0, 24e6, False),
    ],
)
def test_skew(skew, rate, broken):
    board = powered(without=())
    board.clock("hsync", 1e6, 100e-6, 250e-6)
    board.pulse("vsync", 10e-6, at=200e-6 + skew * NS)
    result = run(board, rate=rate)
    assert result.rules == ({"vsync-hsync-skew"} if broken else set())
    assert ("vsync-hsync-skew" in result.unchecked) == bool(rate)
