"""The three update timings, and the ways in which an update goes wrong."""

import pytest

from tests.chips.bd9271.boards import CLOCK, PERIOD, mid_run, powered, run, running, stages

WITH_AND_WITHOUT_HSYNC = pytest.mark.parametrize("without", [(), ("hsync",)])


def test_enables_take_effect_when_cs_rises():
    board = running(duty=100)
    board.write("LEDENA", 0xFE)
    result, rose = run(board), board.now - board.timing.select_idle
    assert result.device(at=rose - 1e-7).led("CH1").duty == 101 / 4096
    assert result.device(at=rose + 1e-7).led("CH1").dark == "channel-disabled"


def test_settings_take_effect_at_vsync():
    board = running()
    board.write("SSMASKSET", 0x20)
    board.vsync()
    result = run(board)
    assert stages(result, "SSMASKSET", board.last_vsync - 1e-7) == (0x20, 0x0C)
    assert stages(result, "SSMASKSET", board.last_vsync + 1e-7) == (0x20, 0x20)


@WITH_AND_WITHOUT_HSYNC
@pytest.mark.parametrize(("delay", "clocks"), [(6, 9), (0x800, 0x803), (0xFFF, 0xFFF)])
def test_a_duty_takes_effect_three_clocks_and_its_delay_after_vsync(without, delay, clocks):
    board = running(without=without)
    board.write_wide("DLYCNT01L", delay)
    board.write("DTYCNT01L", 7)
    board.vsync()
    start = board.last_vsync + clocks * CLOCK
    board.vsync()
    result = run(board)
    assert stages(result, "DTYCNT01L", start - 0.6 * CLOCK) == (7, 0)
    assert stages(result, "DTYCNT01L", start + 0.6 * CLOCK) == (7, 7)


@WITH_AND_WITHOUT_HSYNC
def test_a_duty_written_before_its_start_makes_the_same_period(without):
    board = running(delay=0x800, without=without)
    board.write("DTYCNT01L", 7)
    board.write("DTYCNT02L", 7)
    board.wait(0.6 * PERIOD)
    result = run(board)
    assert (stages(result, "DTYCNT01L"), stages(result, "DTYCNT02L")) == ((7, 7), (7, 0))
    assert result.device().led("CH2").pending


def test_in_the_first_period_a_start_is_known_only_within_the_legal_clock_rates():
    board = powered()
    board.write_wide("DLYCNT01L", 1021)
    board.write("DTYCNT01L", 7)
    board.vsync()
    board.wait(4e-3)
    result = run(board)
    seen = [stages(result, "DTYCNT01L", board.last_vsync + t)[1] for t in (0.2e-3, 1e-3, 3.2e-3)]
    assert seen == [0, None, 7]


def test_a_duty_written_around_an_unknown_start_stays_unknown():
    board = powered()
    board.write_wide("DLYCNT01L", 1021)
    board.vsync()
    board.wait(1e-3)
    board.write("DTYCNT01L", 7)
    board.wait(4e-3)
    assert stages(run(board), "DTYCNT01L") == (7, None)


@pytest.mark.parametrize("without", [("hsync",), ("hsync", "vsync")])
def test_vsyncdis_leaves_latching_to_a_rise_of_vsnc_reg(without):
    board = running(without=without)
    board.write("SYSCONFIG", 0x70)
    board.write("SSMASKSET", 0x20)
    board.vsync()
    after_pin = board.now
    board.write("VSYNCREG", 1)
    board.write("SSMASKSET", 0x30)
    board.write("VSYNCREG", 1)
    result = run(board)
    assert stages(result, "SSMASKSET", after_pin) == (0x20, 0x0C)
    assert (result.rules, stages(result, "SSMASKSET")) == (set(), (0x30, 0x20))


def test_a_write_of_vsnc_reg_may_be_no_rise_if_it_was_unknown():
    board = mid_run()
    board.write("SSMASKSET", 0x20)
    board.write("VSYNCREG", 1)
    board.wait(20e-3)
    result = run(board)
    assert (result.rules, stages(result, "SSMASKSET")) == (set(), (0x20, None))


def test_without_vsync_a_change_has_no_effective_value():
    board = powered(without=("vsync", "hsync"))
    board.write("DTYCNT01L", 1)
    board.write("DTYCNT01L", 2)
    board.wait(20e-3)
    result = run(board)
    assert (result.rules, stages(result, "DTYCNT01L")) == (set(), (2, None))


def bytewise(board, name, gap, lead, high=0x01):
    """Write the low byte `lead` before the next VSYNC, and the high bits `gap` later."""
    board.now = start = board.last_vsync + PERIOD - lead
    board.write(f"{name}L", 0x10)
    board.now = start + gap
    board.write(f"{name}M", high)
    board.vsync(2)
    return run(board)


@pytest.mark.parametrize("name", ["DTYCNT01", "DLYCNT16"])
@pytest.mark.parametrize(
    ("gap", "lead", "high", "rules"),
    [
        (0.249 * PERIOD, 100e-6, 1, {"torn-update"}),
        (0.251 * PERIOD, 100e-6, 1, set()),
        (50e-6, 100e-6, 1, set()),
        (200e-6, 100e-6, 0, set()),
    ],
)
def test_torn_update(name, gap, lead, high, rules):
    assert bytewise(running(), name, gap, lead, high).rules == rules


@WITH_AND_WITHOUT_HSYNC
def test_a_duty_tears_at_its_start_and_not_at_vsync(without):
    assert not bytewise(running(0x800, without=without), "DTYCNT01", 200e-6, 100e-6).findings
    board = running(0x800, duty=0x0FF, without=without)
    found = bytewise(board, "DTYCNT01", 200e-6, PERIOD / 2 + 100e-6).finding("torn-update")
    assert "takes DTY01=16 " in found.message


def test_a_tear_is_found_at_the_vsync_that_first_shows_the_period():
    board = powered()
    board.vsync()
    assert bytewise(board, "DTYCNT01", 1.5e-3, 1e-3).rules == {"torn-update"}


def test_two_whole_updates_around_a_latch_are_not_torn():
    board = running()
    for value, at in (1, -100e-6), (2, 100e-6):
        board.now = board.last_vsync + PERIOD + at
        board.write("DTYCNT01L", value)
        board.write("DTYCNT01M", value)
    board.vsync(2)
    assert not run(board).findings


@pytest.mark.parametrize(
    ("first", "second", "value", "rules"),
    [
        (0.1, 0.4, 2, {"overwritten-before-latch"}),
        (0.7, 1.2, 2, {"overwritten-before-latch"}),
        (0.1, 0.4, 1, set()),
        (0.4, 0.6, 2, set()),
    ],
)
def test_a_duty_is_overwritten_unless_its_start_comes_between(first, second, value, rules):
    board = running(delay=0x800)
    for phase, duty in (first, 1), (second, value):
        board.now = board.last_vsync + phase * PERIOD
        board.write_wide("DTYCNT01L", duty)
    board.vsync(2)
    assert run(board).rules == rules


def test_unknown_delays_leave_duty_timing_unchecked():
    board = mid_run()
    for duty in 1, 2, 3:
        board.write_wide("DTYCNT01L", duty)
        board.write_wide("DTYCNT01L", duty + 8)
        board.vsync()
    result = run(board)
    assert not result.findings
    assert "delays are unknown" in result.unchecked["overwritten-before-latch"]


@pytest.mark.parametrize(("wait", "rules"), [(12.4e-3, set()), (12.6e-3, {"never-latched"})])
def test_never_latched(wait, rules):
    board = running()
    board.write("DTYCNT01L", 1)
    board.wait(wait)
    assert run(board).rules == rules


def test_blinking_without_vsync_is_one_finding():
    board = running()
    for step in range(9):
        board.write("DTYCNT01L", 1 - step % 2)
        board.wait(3e-3)
    assert [found.symptom for found in run(board).findings] == ["vsync-missing"]


def test_a_gap_in_vsync_is_evidence_that_it_went_missing():
    board = running()
    board.write("DTYCNT01L", 1)
    board.last_vsync += 3 * PERIOD
    board.vsync()
    assert run(board).finding("vsync-frequency").symptom == "vsync-missing"


def test_duties_wait_for_ever_without_hsync():
    board = powered(without=())
    board.hsyncs = 0
    for duty in range(1, 5):
        board.write("DTYCNT01L", duty)
        board.vsync()
    result = run(board)
    assert [found.symptom for found in result.findings] == ["hsync-missing"]
    assert result.device().led("CH1").dark == "hsync-missing"


def test_a_faster_hsync_shortens_the_pulse():
    board = powered(without=())
    board.hsyncs = 8192
    board.write_wide("DTYCNT01L", 0x7FF)
    board.vsync(2)
    led = run(board).device().led("CH1")
    assert (led.duty, led.duty_setting) == (0.25, 0.5)
