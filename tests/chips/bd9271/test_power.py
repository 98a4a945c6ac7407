"""STB, ERR_DET and the PWM dimming mode."""

import pytest

from captures.generate.bd9271 import Backlight
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.bd9271.boards import PERIOD, mid_run, powered, run, running, stages


@pytest.mark.parametrize(("wait", "rules"), [(84.9e-6, {"access-too-soon"}), (85e-6, set())])
def test_the_wait_after_stb(wait, rules):
    board = powered()
    board.now = 50e-6 + wait
    board.write("LEDENA", 1)
    result = run(board)
    assert (result.rules, stages(result, "LEDENA")) == (rules, (1, 1))


def test_traffic_in_standby_is_too_soon_and_rules_out_a_power_up():
    board = Backlight()
    board.wait(10e-6)
    board.write("LEDENA", 1)
    board.power_up()
    board.read("LEDENA", 0xFF)
    result = run(board)
    assert (result.rules, stages(result, "LEDENB")) == ({"access-too-soon"}, (None, None))


@pytest.mark.parametrize(
    ("start", "rules", "other"), [("auto", set(), None), ("reset", {"readback-mismatch"}, 0xFF)]
)
def test_only_a_declared_reset_is_held_against_a_read(start, rules, other):
    board = powered()
    board.read("SSMASKSET", 0x20)
    result = run(board, start=start)
    assert (result.rules, stages(result, "LEDENA")[0]) == (rules, other)


def test_a_later_standby_makes_the_registers_unknown():
    board = running(duty=100)
    board.write("DTYCNT01L", 1)
    board.set("stb", LOW)
    board.wait(20e-3)
    in_standby = board.now
    board.power_up()
    result = run(board)
    assert result.device(at=in_standby).led("CH1").duty == 0
    assert (result.rules, stages(result, "LEDENA")) == (set(), (None, None))


def test_err_det_is_excused_until_the_chip_has_started():
    board = powered()
    board.pulse("err_det", 130e-6, at=0, level=LOW)
    assert not run(board).findings
    board.set("err_det", LOW, at=130e-6)
    assert run(board).rules == {"fault-pin"}


def test_without_spi_vsync_dims_the_leds():
    board = powered()
    board.vsync(3, width=0.3 * PERIOD)
    result = run(board)
    assert not result.findings
    assert [led.duty for led in result.device().leds] == pytest.approx([0.3] * 16, abs=1e-6)


@pytest.mark.parametrize("level", [LOW, HIGH])
def test_dimming_may_rest_at_either_end(level):
    board = powered()
    board.vsync(3, width=0.3 * PERIOD)
    board.set("vsync", level, at=board.last_vsync + 0.3 * PERIOD)
    board.last_vsync += 5 * PERIOD
    resting = board.last_vsync
    board.set("vsync", LOW, at=resting + PERIOD / 2)
    board.vsync(2)
    result = run(board)
    assert (result.rules, result.device(at=resting).led("CH1").duty) == (set(), level)


def test_a_quiet_capture_that_starts_mid_run_says_nothing_about_the_mode():
    board = mid_run(without=())
    board.hsyncs = 0
    board.vsync(3, width=0.3 * PERIOD)
    led = run(board).device().led("CH1")
    assert (led.duty, led.dark) == (None, None)
