"""VSYNC and HSYNC when the capture shows them only in part, or the chip is still starting."""

import pytest

from captures.generate.bd94130 import Panel
from ledtrace.signals.edges import UNDEFINED

from .boards import CLOCK, DTY, PERIOD, lit, powered, run, started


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


def _rest(panel, seconds):
    panel.last_vsync += seconds
    panel.now = panel.last_vsync


@pytest.mark.parametrize("switch_off", [("LEDENL", 0, 0, 0), (DTY, 0), ("SRSST", 1)])
@pytest.mark.parametrize("without", [("hsync",), ()])
def test_vsync_may_rest_while_the_leds_are_off(switch_off, without):
    panel = lit(without=without)
    panel.write_all(*switch_off)
    panel.vsync()
    panel.wait(PERIOD)
    panel.write_all(DTY, 1024)
    _rest(panel, 40e-3)
    panel.vsync(6)
    panel.clock("hsync", 1 / CLOCK, 0, panel.now)
    result = run(panel)
    assert (result.rules, "vsync-frequency" in result.unchecked) == (set(), False)


def test_a_pause_under_unknown_duties_is_unchecked():
    panel = lit()
    begin = panel.now
    panel.vsync(2)
    _rest(panel, 40e-3)
    panel.vsync(2)
    result = run(panel, begin=begin)
    assert (result.rules, "vsync-frequency" in result.unchecked) == (set(), True)


@pytest.mark.parametrize(
    ("fast_periods", "rules"), [(1, set()), (3, set()), (6, {"vsync-frequency"})]
)
def test_vsync_may_keep_its_rate_through_the_wait_after_swrst(fast_periods, rules):
    panel = powered()
    panel.write_all("SYSCONFIG1", 0x0100)
    panel.vsync_period = 1 / 900
    panel.vsync(6)
    panel.write_all("SRSST", 1)
    panel.vsync(fast_periods)
    panel.vsync_period = PERIOD
    panel.vsync(5)
    assert run(panel).rules == rules


@pytest.mark.parametrize(("duty", "rules"), [(9, {"value-out-of-range"}), (10, set())])
@pytest.mark.parametrize("first_rate", [120, 480])
def test_a_short_pulse_is_judged_once_the_frame_rate_shows_it(first_rate, duty, rules):
    # At 480 Hz a clock takes 62.6 ns.
    panel = powered()
    panel.write(1, DTY, duty)
    for rate in first_rate, 480:
        panel.vsync_period = 1 / rate
        panel.vsync(6)
    result = run(panel)
    assert (result.rules, {found.count for found in result.findings} - {1}) == (rules, set())


@pytest.mark.parametrize(("duty", "unchecked"), [(11, True), (12, False)])
def test_a_low_duty_is_unchecked_without_the_rate(duty, unchecked):
    panel = powered()
    panel.write(1, DTY, duty)
    assert ("value-out-of-range" in run(panel).unchecked) == unchecked


@pytest.mark.parametrize(
    ("clocks", "vsyncs", "rules", "unchecked"),
    [(9.9, 5, {"access-too-soon"}, False), (10.1, 5, set(), False), (9.9, 2, set(), True)],
)
def test_the_wait_after_swrst_is_judged_once_the_rate_is_known(clocks, vsyncs, rules, unchecked):
    panel = powered()
    panel.timing.select_idle = clocks * CLOCK
    panel.write_all("SRSST", 1)
    panel.write_all("SSMASK", 2)
    panel.wait(20e-6)
    panel.vsync(vsyncs)
    result = run(panel)
    assert (result.rules, "access-too-soon" in result.unchecked) == (rules, unchecked)


@pytest.mark.parametrize(
    ("duties", "dead_time", "rules"),
    [([100, 100], 0x80, {"hsync-count"}), ([100, 100], 0x40, set()), ([100, 0], 0x80, set())],
)
def test_lit_devices_of_a_chain_must_agree_on_the_hsync_count(duties, dead_time, rules):
    panel = powered()
    panel.write(2, "SYSCONFIG3", dead_time)
    panel.write_each(DTY, [[duty] for duty in duties])
    panel.vsync(7)
    assert run(panel).rules == rules


def test_a_probed_hsync_is_held_against_every_lit_device():
    panel = powered(without=())
    panel.write(2, "SYSCONFIG3", 0x40)
    panel.write_all(DTY, 100)
    panel.vsync(7)
    panel.clock("hsync", 1 / CLOCK, 0, panel.now)
    found = run(panel).finding("hsync-count")
    assert (found.device, "need 33,536" in found.message) == (2, True)


@pytest.mark.parametrize(
    ("register", "count", "early", "ending"),
    [
        (DTY, 8, -10e-6, "4 registers of Type 4 miss it: DTYCNT105 to DTYCNT108 of device 1."),
        ("DTYCNT818", 8, -10e-6, "Types 3 and 4 miss it: DTYCNT822 to DLY01 of device 1."),
        ("GDLY", 1, -1e-6, "1 register of Type 2 misses it: GDLY of device 1."),
        ("LEDENL", 1, -1e-6, "no register that needs it is late, but SCSB is low."),
        ("DLY01", 1, 5e-6, "the minimum is 10 µs. The frame writes Type 3."),
    ],
)
def test_a_frame_that_comes_too_late_is_told_by_its_type(register, count, early, ending):
    panel = started()
    words = count + (2 if count == 1 else 3)
    panel.now = panel.last_vsync + PERIOD - early - words * 3.2e-6 - 0.6e-6
    panel.write(1, register, *[100] * count)
    panel.vsync()
    (found,) = run(panel).findings
    assert found.message.endswith(ending)
