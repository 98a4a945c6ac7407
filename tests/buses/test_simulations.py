"""A simulation is exact: its pulses are no noise, and an unknown bit is an error."""

import pytest

from captures.generate import lc75760
from ledtrace.signals.edges import UNDEFINED
from tests.buses.boards import NS, US, panel, written
from tests.harness import Result


def select_pulsed_between_words():
    board, starts = panel()
    board.pulse("scsb", 1 * NS, at=starts[-1] + 16.7 * US)
    return board


def test_a_select_that_rises_for_a_nanosecond_ends_the_frame():
    rules = Result("bd94130", select_pulsed_between_words(), simulated=True).rules
    assert "select-idle" in rules
    assert "glitch" not in rules


def test_the_user_can_still_ask_for_a_filter():
    result = Result("bd94130", select_pulsed_between_words(), simulated=True, glitch="2ns")
    assert result.rules == {"glitch"}


def test_a_nanosecond_on_data_between_clocks_is_harmless():
    board, starts = panel()
    board.pulse("sdi", 1 * NS, at=starts[-1] + 8.7 * US)
    assert Result("bd94130", board, simulated=True).rules == set()


def test_the_datasheets_own_filter_still_works():
    board = lc75760.healthy()
    board.pulse("latch", 30 * NS, at=board.now - 10 * US)
    result = Result("lc75760", board, simulated=True)
    assert "glitch" in result.rules
    assert "latch-width" not in result.rules


@pytest.mark.parametrize(("offset", "severity", "writes"), [(8.9, "error", 5), (8.6, "warning", 6)])
def test_an_unknown_level_is_an_error_if_it_hides_a_bit(offset, severity, writes):
    board, starts = panel()
    board.draw("sdi", [starts[2] + offset * US, starts[2] + (offset + 0.2) * US], [UNDEFINED, 0])
    result = Result("bd94130", board, simulated=True)
    assert (result.finding("undefined-level").severity, len(written(result))) == (severity, writes)
