"""What the LEDs do, and what is to blame, when VSYNC, HSYNC or a supply fails."""

import pytest

from ledtrace.diagnosis.diagnoser import diagnose
from ledtrace.model.events import Finding
from ledtrace.signals.edges import HIGH, LOW

from .boards import CLOCK, DTY, PERIOD, lit, powered, run, started


def kinds(result):
    return [(c.kind, c.led) for c in diagnose(result.setup).conclusions]


def duty(result, gate=1, at=None):
    return result.device(at=at).led(f"LEDCH1/PGATE{gate}").duty


def test_a_vsync_that_stops_on_a_still_picture_is_judged_when_its_time_runs_out():
    panel = lit()
    stop = panel.last_vsync
    panel.now = stop + 0.1
    result = run(panel)
    (listed,) = result.of(Finding)
    assert (listed.time, listed.end) == pytest.approx((stop, stop + 20e-3), abs=1e-8)
    assert result.finding("vsync-frequency").message.startswith("VSYNC stops for 100 ms while")
    assert [duty(result, at=stop + ms * 1e-3) for ms in (4, 10, 21)] == [0.5, None, 0]
    assert kinds(result) == [("vsync-missing", None)]


def test_a_stop_counts_once_and_the_light_comes_back_with_vsync():
    panel = lit()
    panel.last_vsync += 50e-3
    panel.vsync(2)
    result = run(panel)
    assert ([found.count for found in result.findings], duty(result)) == ([1], 0.5)


def test_a_stop_shows_in_a_capture_that_starts_mid_run():
    panel = lit()
    begin = panel.now
    panel.write_all(DTY, 2048)
    panel.vsync(2)
    panel.wait(30e-3)
    assert run(panel, begin=begin).rules == {"vsync-frequency"}


def test_a_steadily_slow_vsync_is_not_missing():
    panel = powered()
    panel.vsync_period = 1 / 30
    panel.write_all(DTY, 2048)
    panel.vsync(8)
    assert kinds(run(panel)) == [("out-of-spec", None)]


@pytest.mark.parametrize(
    ("seconds", "refreshed", "rules"),
    [(0.9, False, set()), (1.1, False, {"never-latched"}), (0.05, True, {"never-latched"})],
)
def test_a_vsync_that_never_starts(seconds, refreshed, rules):
    panel = powered()
    panel.write_all(DTY, 2048)
    panel.wait(seconds)
    if refreshed:
        panel.write_all(DTY, 2048)
    result = run(panel)
    assert (result.rules, kinds(result)) == (rules, [("vsync-missing", None)])
    assert ("never-latched" in result.unchecked) == (not rules)


def _clocked(ratio, *settings):
    panel = powered(devices=1, without=())
    panel.write_all(DTY, *[1024] * 192)
    for setting in settings:
        panel.write_all(*setting)
    panel.vsync(7)
    panel.clock("hsync", ratio / CLOCK, 0, panel.now)
    return run(panel)


def test_figure_29_too_few_clocks_leave_the_last_gates_short_or_dark():
    # The period ends 512 clocks into the pulse of PGATE5.
    ratio = (4 * 4160 + 32 + 512) / 33280
    result = _clocked(ratio)
    expected = [0.25 / ratio] * 4 + [0.125 / ratio, 0, 0, 0]
    assert [duty(result, gate) for gate in range(1, 9)] == pytest.approx(expected, abs=1e-3)
    assert result.device().led("LEDCH1/PGATE8").dark == "too-few-clocks"
    assert kinds(result) == [("out-of-spec", None)]


def test_figure_30_too_many_clocks_dim_every_led():
    result = _clocked(2)
    assert [duty(result, gate) for gate in (1, 8)] == pytest.approx([0.125] * 2, abs=1e-3)


def test_hsync_must_be_raised_with_the_dead_time():
    message = _clocked(1, ("SYSCONFIG3", 0x0040)).finding("hsync-count").message
    assert message.endswith("the settings need 33,536, which is 8.0486 MHz with VSYNC at 240 Hz.")


def test_a_wrong_hsync_counts_in_a_mid_run_capture_though_it_may_be_in_the_turn_on_wait():
    panel = lit(without=())
    begin = panel.now
    panel.vsync(3)
    panel.clock("hsync", 0.25 / CLOCK, 0, panel.now)
    assert run(panel, begin=begin).rules == {"hsync-count"}


def test_in_the_last_period_of_the_turn_on_wait_the_light_is_unknown():
    panel = powered()
    panel.write_all(DTY, 2048)
    panel.vsync(5)
    result = run(panel)
    times = (panel.now - periods * PERIOD for periods in (2, 1, 0))
    assert [duty(result, at=time) for time in times] == [0, None, 0.5]


def test_a_duty_and_a_delay_are_judged_as_they_are_latched_together():
    panel = started()
    for width, delay in (1000, 3000), (3000, 1000), (0, 4095):
        panel.write(1, DTY, width)
        panel.write(1, "DLY01", delay)
        panel.vsync()
    assert run(panel).rules == set()


def test_what_follows_swrst_in_its_block_is_unknown():
    panel = powered()
    panel.write(1, "SRSST", 1, 8)
    device = run(panel).device()
    assert [device.register(name).written for name in ("TURNONWAIT", "SSMASK")] == [None, 0x3C]


def test_direct_mode_starts_afresh_with_en():
    panel = lit(without=())
    panel.clock("hsync", 1 / CLOCK, 0, panel.now)
    panel.write_all("LEDENL", 0, 0, 0)
    panel.set("en", LOW)
    panel.power_up()
    panel.vsync_period, panel.last_vsync = 1 / 2000, None
    panel.vsync(7, width=150e-6)
    result = run(panel)
    assert (result.rules, duty(result)) == (set(), pytest.approx(0.3))


def _without_vio(panel, skew=0.0):
    panel.wait(2e-3)
    panel.set("failb", LOW)
    panel.set("scsb", LOW, at=panel.now + skew)
    panel.wait(5e-3)
    return panel


@pytest.mark.parametrize("skew", [-0.9e-3, 0, 0.9e-3])
def test_vio_may_go_off_before_en(skew):
    result = run(_without_vio(lit(), skew))
    assert (result.rules, duty(result)) == ({"shutdown-order"}, 0)


def test_a_select_that_falls_much_later_does_not_excuse_failb():
    assert run(_without_vio(lit(), 1.1e-3)).rules == {"fault-pin"}


def test_a_fault_handler_that_selects_the_chip_at_once_does_not_excuse_failb():
    panel = lit()
    fall = panel.now
    panel.set("failb", LOW)
    panel.read(1, "ERLSH1L", *[0] * 32)
    assert run(panel).finding("fault-pin").time == pytest.approx(fall)


def test_vio_that_drops_out_under_lit_leds_is_an_unexpected_reset():
    panel = _without_vio(lit())
    for pin in "scsb", "failb":
        panel.set(pin, HIGH)
    panel.wait(1e-3)
    result = run(panel)
    assert (kinds(result), duty(result)) == ([("unexpected-reset", None)], 0)


@pytest.mark.parametrize(
    ("autooff", "register", "flags", "expected"),
    [
        (0, "ERLSH1L", 1, 0.5),
        (1, "ERLSH1L", 1, None),
        (1, "ERLOP1L", 1, None),
        (1, "ERLOP1L", 2, 0.5),
        (0, "EROTHER", 0x04, None),
        (0, "EROTHER", 0x08, 0.5),
        (0, "ERPGSH", 0x0100, None),
        (0, "ERPGSH", 0x0200, 0.5),
    ],
)
def test_leds_that_a_protection_turns_off_are_not_shown_lit(autooff, register, flags, expected):
    panel = lit()
    panel.write(1, "SYSCONFIG3", autooff << 2)
    panel.read(1, register, flags)
    assert duty(run(panel)) == expected


ROW, GOOD_ROW = [0xFFFF, 0xFF], [0, 0]


@pytest.mark.parametrize("at_once", [True, False])
@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        (ROW * 8, [("undervoltage", None)]),
        (GOOD_ROW + ROW + GOOD_ROW * 6, [("row-unpowered", None)]),
        ([3, 0] + GOOD_ROW * 7, [("led-open", "LEDCH1/PGATE1"), ("led-open", "LEDCH2/PGATE1")]),
    ],
)
def test_leds_without_a_supply_are_not_blamed(flags, expected, at_once):
    panel = started(devices=1)
    panel.write_all(DTY, *[1024] * 192)
    panel.vsync(2)
    if at_once:
        panel.read(1, "ERLOP1L", *flags)
    else:
        for offset, word in enumerate(flags):
            panel.read(1, 0x158 + offset, word)
    assert kinds(run(panel)) == expected


@pytest.mark.parametrize(("width", "hidden"), [(40, True), (41, False)])
def test_a_pulse_under_errmask_is_a_blind_spot(width, hidden):
    panel = powered(devices=1)
    panel.write(1, "SYSCONFIG2", 0x010C)
    panel.write(1, DTY, width)
    panel.vsync(6)
    blind_spots = run(panel).device().blind_spots
    assert any("LEDCH1/PGATE1" in text and "ERRMASK" in text for text in blind_spots) == hidden
