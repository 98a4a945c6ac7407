"""The record of each VSYNC period, and the account of an overrun."""

import numpy as np
import pytest

from ledtrace.analysis.timing import periods_of
from ledtrace.errors import SettingError
from ledtrace.model.events import Period, Sync
from tests.chips.bd9271 import boards as bd9271
from tests.chips.bd94130.boards import CLOCK, DTY, PERIOD, lit, run

WORD = 16 / 5e6
LAST_GATE = (5 + 7 * (4096 + 32 + 32) + 32) * CLOCK
"""Tables 17 and 35: from VSYNC to the pulses of PGATE8, with the reset values."""


def refresh(panel, at, duty=1000):
    """Send all duties, `at` after the last VSYNC. Returns the frame's start and end."""
    panel.now = start = panel.last_vsync + at
    panel.write_each(DTY, [[duty + device] * 192 for device in range(panel.devices)])
    return start, panel.now - panel.timing.select_idle


def refresh_ending(panel, slack, duty=1000):
    words = 3 + 193 * panel.devices - 1
    length = (16 * words - 1) / 5e6 + 800e-9
    return refresh(panel, PERIOD - slack - length, duty)


def period_at(result, time):
    (period,) = (p for p in result.of(Period) if p.time <= time < p.end)
    return period


def test_a_period_has_its_start_delay_slack_and_latency():
    panel = lit()
    begin = panel.last_vsync
    start, end = refresh(panel, 300e-6)
    panel.vsync(2)
    result = run(panel)
    period = period_at(result, start)
    assert (period.time, period.end) == pytest.approx((begin, begin + PERIOD), abs=2e-9)
    assert (period.written, period.late) == (384, 0)
    assert period.start == pytest.approx(300e-6, abs=2e-9)
    assert period.slack == pytest.approx(begin + PERIOD - end, abs=2e-9)
    assert period.latency == pytest.approx(PERIOD - 300e-6 + LAST_GATE, abs=1e-8)
    idle = result.of(Period)[-1]
    assert (idle.written, idle.start, idle.slack, idle.latency) == (0, None, None, None)


def test_reads_and_values_of_type_1_are_no_updates():
    panel = lit()
    start, end = refresh(panel, 300e-6)
    panel.write_all("SYSCONFIG2", 0x0000)
    panel.read(1, "ERLOP1L", 0)
    panel.vsync()
    period = period_at(run(panel), start)
    assert (period.written, period.slack) == (384, pytest.approx(period.end - end, abs=2e-9))


def test_a_broadcast_counts_for_each_device():
    panel = lit(devices=3)
    start = panel.now
    panel.write_all(DTY, 100, 200)
    panel.vsync()
    assert period_at(run(panel), start).written == 6


def test_identical_refreshes_are_counted_alike():
    panel = lit()
    for _ in range(3):
        refresh(panel, 100e-6)
        panel.vsync()
    syncs = run(panel).of(Sync)[-3:]
    assert [sync.written for sync in syncs] == [384] * 3
    assert [sync.end - sync.time for sync in syncs] == pytest.approx([LAST_GATE] * 3, abs=1e-8)


@pytest.mark.parametrize("seed", range(4))
def test_runs_of_short_frames_give_the_same_record(seed):
    random, panel = np.random.default_rng(seed), lit()
    for picture in range(6):
        panel.wait(random.uniform(0, 1e-3))
        for device in random.permutation([1, 2]).tolist():
            for led in range(30):
                panel.write(device, 0x0A0 + led, 100 + picture, dummies=1)
        panel.write_all("GDLY", picture)
        panel.vsync()
    result = run(panel, cuts=random.random(5))
    assert result.of(Period)[-1].written == 62
    assert list(periods_of(result.setup)) == result.of(Period)


@pytest.mark.parametrize(("slack", "rules"), [(299e-6, {"low-slack"}), (300.01e-6, set())])
def test_min_slack(slack, rules):
    panel = lit()
    refresh_ending(panel, slack)
    panel.vsync()
    assert run(panel, min_slack="300us").rules == rules
    assert not run(panel).rules


def test_min_slack_is_unchecked_only_if_it_is_set():
    panel = lit(without=("vsync", "hsync"))
    assert "low-slack" in run(panel, min_slack="1ms").unchecked
    assert "low-slack" not in run(panel).unchecked


def test_min_slack_needs_a_unit():
    with pytest.raises(SettingError, match="300us"):
        run(lit(), min_slack="300")


def overrun(words, then):
    """A refresh whose last `words` come after VSYNC. The very last is a dummy."""
    panel = lit()
    start, _ = refresh_ending(panel, -(words - 0.5) * WORD)
    panel.vsync()
    if then is not None:
        refresh(panel, 500e-6, then)
    panel.vsync(3)
    return run(panel), start


def test_an_overrun_has_negative_slack_and_names_its_registers():
    result, start = overrun(24, then=None)
    period = period_at(result, start)
    # The dummy carries the last word on to device 2, so 24 words make 24 registers late.
    assert (period.written, period.late) == (384, 24)
    assert period.slack == pytest.approx(-23.5 * WORD, abs=2e-9)
    assert period.latency == pytest.approx(2 * PERIOD - period.start + LAST_GATE, abs=1e-8)
    found = result.finding("vsync-during-frame")
    assert (found.device, found.register) == (2, "DTYCNT801")
    assert "24 registers of Type 4 miss it: DTYCNT801 to DTYCNT824 of device 2." in found.message
    (sync,) = (sync for sync in result.of(Sync) if sync.late)
    assert (sync.time, sync.written, sync.late) == (period.end, 384, 24)


@pytest.mark.parametrize(
    ("then", "fate"), [(None, "a period late"), (1000, "a period late"), (2000, "is lost")]
)
def test_late_registers_are_lost_only_if_another_value_replaces_them(then, fate):
    result, _ = overrun(24, then)
    assert result.rules == {"vsync-during-frame"}
    assert fate in result.finding("vsync-during-frame").message


def test_registers_that_overrun_in_every_period_are_late_and_not_lost():
    panel = lit()
    for picture in range(4):
        refresh_ending(panel, -50e-6, 1000 + 10 * picture)
        panel.vsync()
    panel.vsync(2)
    found = run(panel).finding("vsync-during-frame")
    assert found.count == 4
    assert "a period late" in found.message


def test_spare_dummies_are_never_late():
    panel = lit()
    panel.now = panel.last_vsync + PERIOD - 10 * WORD
    panel.write(2, DTY, 500, 600, dummies=20)
    panel.vsync(2)
    result = run(panel)
    assert "no register that needs it is late" in result.finding("vsync-during-frame").message
    assert not any(period.late for period in result.of(Period))


def test_the_state_says_why_an_overrun_leaves_values_unknown():
    result, start = overrun(24, then=None)
    device = result.device(1, at=start + PERIOD)
    assert device.leds[0].duty is None
    assert "The datasheet does not say" in device.notes[0]
    later = result.device(1, at=start + 2.4 * PERIOD)
    assert later.leds[0].duty == 1000 / 4096
    assert not any("datasheet" in note for note in later.notes)


def test_a_frame_that_outlasts_a_period_belongs_to_the_one_it_began_in():
    panel = lit()
    panel.timing.frequency = 1e6
    start, end = refresh(panel, 3e-3)
    panel.vsync(4)
    periods = [period for period in run(panel).of(Period) if period.end > start]
    assert [period.written for period in periods] == [384, 0, 0, 0]
    assert periods[0].slack == pytest.approx(periods[0].end - end, abs=2e-9)


@pytest.mark.parametrize(("at", "periods"), [(1e-3, 0), (5e-3, 1)])
def test_a_bd9271_duty_makes_its_own_period_if_its_channel_has_not_started(at, periods):
    board = bd9271.running(delay=2048, duty=100)
    board.now = start = board.last_vsync + at
    board.write_wide("DTYCNT01L", 200)
    board.vsync(2)
    period = period_at(bd9271.run(board), start)
    assert period.written == 2
    assert period.latency == pytest.approx(
        periods * bd9271.PERIOD + 2051 * bd9271.CLOCK - at, abs=1e-8
    )
