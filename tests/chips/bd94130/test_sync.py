"""VSYNC and HSYNC when the capture shows them only in part, or the chip is still starting."""

import pytest

from captures.generate.bd94130 import Panel
from ledtrace.signals.edges import UNDEFINED

from .boards import CLOCK, DTY, PERIOD, powered, run, started


def effective(result, name, at=None):
    return result.device(at=at).register(name).effective


def test_in_the_first_period_a_duty_is_in_effect_once_the_slowest_clock_has_got_there():
    panel = powered()
    panel.write(1, "DTYCNT201", 100)
    panel.vsync()
    panel.wait(3e-3)
    latest = panel.last_vsync + (5 + 4160 + 32) / (50 * 33280)
    result = run(panel)
    assert [effective(result, "DTYCNT201", latest + off) for off in (-1e-6, 1e-6)] == [None, 100]


def test_a_value_that_is_overtaken_does_not_come_back():
    panel = started()
    for delay, duty in (4094, 100), (0, 200):
        panel.write(1, "GDLY", delay)
        panel.write(1, "DLY01", delay)
        panel.write(1, DTY, duty)
        panel.vsync()
    panel.write(1, "LEDENL", 1)
    panel.wait(PERIOD / 2)
    assert effective(run(panel), DTY) == 200


@pytest.mark.parametrize(
    ("period", "rules"), [(1 / 510, {"vsync-frequency"}), (1 / 500, set())], ids=["fast", "legal"]
)
def test_one_short_period_in_the_turn_on_wait_counts(period, rules):
    panel = powered()
    panel.vsync()
    panel.vsync_period = period
    panel.vsync()
    panel.vsync_period = PERIOD
    panel.vsync(4)
    assert run(panel).rules == rules


def test_no_later_geometry_excuses_a_vsync_above_1_khz():
    panel = powered()
    panel.vsync_period = 1 / 2000
    panel.vsync(2)
    panel.write_all("SYSCONFIG1", 0x0100)
    panel.vsync_period = PERIOD
    panel.vsync(4)
    assert run(panel).rules == {"vsync-frequency"}


def test_the_period_in_which_direct_mode_ends_is_not_judged():
    panel = powered(without=())
    panel.vsync(6)
    hsync_starts = panel.now + PERIOD / 2
    panel.vsync(2)
    panel.clock("hsync", 1 / CLOCK, hsync_starts, panel.now)
    assert run(panel).rules == set()


def test_direct_mode_has_a_turn_on_wait_too():
    panel = powered(without=())
    panel.vsync(3, width=PERIOD / 4)
    waiting = panel.now
    panel.vsync(2, width=PERIOD / 4)
    result = run(panel)
    assert result.device(at=waiting).leds[0].duty == 0
    assert result.device().leds[0].duty == pytest.approx(0.25)


def test_an_unknown_turn_on_wait_does_not_keep_the_leds_dark():
    panel = powered()
    panel.set("sdi", UNDEFINED, at=panel.now + 7.15e-6)
    panel.write(1, "GDLY", 0)
    panel.vsync(5)
    assert run(panel).device().leds[0].duty is None


def _sampled_at_24_mhz(vsync, hsync_ratio):
    panel = powered(without=())
    panel.vsync_period = 1 / vsync
    panel.vsync(4)
    panel.write(1, "DTYCNT801", 100)
    panel.vsync(2)
    panel.clock("hsync", hsync_ratio * vsync * 33280, 0, panel.now)
    return panel, run(panel, rate=24e6)


def test_an_hsync_too_fast_for_the_sample_rate_is_not_counted():
    panel, result = _sampled_at_24_mhz(480, 1)
    assert result.rules == set()
    assert "sample rate" in result.unchecked["hsync-count"]
    assert effective(result, "DTYCNT801", panel.last_vsync - 0.1 / 480) == 100


@pytest.mark.parametrize(("vsync", "ratio"), [(240, 0.98), (480, 0.25)])
def test_lost_samples_do_not_explain_every_slow_hsync(vsync, ratio):
    assert _sampled_at_24_mhz(vsync, ratio)[1].rules == {"hsync-count"}


def test_the_wait_after_swrst_does_not_rest_on_unknown_settings():
    # With PWMFREQ = 3, ten clocks at 60 Hz take 0.63 µs. With the reset value they take 5 µs.
    panel = Panel(without=("hsync", "en"))
    panel.vsync_period = 1 / 60
    panel.vsync(2)
    panel.write_all("SRSST", 1)
    panel.write_all("SSMASK", 2)
    assert run(panel).rules == set()
