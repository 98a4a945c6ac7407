"""Flicker is concluded from what the LEDs do, and video, fades, steps and blinking are none."""

import numpy as np
import pytest

from captures.generate import bd82a26, bd6088, max7219, pca9685
from ledtrace.model.events import Block
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.bd94130.boards import PERIOD
from tests.diagnosis.lights import (
    SHOWS,
    backlight,
    cluster,
    diagnosis,
    dimmer,
    display,
    kinds,
    lamp,
    panel,
)
from tests.harness import Result

STEADY = [0.4] * 8
FLICKERS = {
    "soon after a fast fade": [*np.linspace(0.04, 0.4, 10), *STEADY, 0.0, *STEADY],
    "after video": [*np.random.default_rng(4).random(80), *STEADY * 6, 0.0, *STEADY],
    "dark for a period": [*STEADY, 0.0, *STEADY],
    "bright for two periods": [*STEADY, 0.9, 0.9, *STEADY],
    "dark in a slow fade": [*np.linspace(0.4, 0.44, 8), 0.1, *np.linspace(0.45, 0.49, 8)],
    "bright at a step down": [*STEADY, 0.9, *[0.2] * 8],
    "again and again": [*STEADY, 0.1] * 4 + STEADY,
}
MEANT = {
    "a step": [*STEADY, *[0.9] * 8],
    "a step in two": [*STEADY, 0.6, *[0.9] * 8],
    "a fast fade down and up": [*STEADY, *abs(np.linspace(-0.4, 0.4, 17)), *STEADY],
    "a step and a fade": [*STEADY, *np.linspace(0, 0.4, 9), *STEADY],
    "a step and a slow fade": [*STEADY, *np.linspace(0, 0.06, 5).repeat(2), *[0.06] * 8],
    "a small change": [*STEADY, 0.5, *STEADY],
    "a long flash": [*STEADY, *[0.9] * 6, *STEADY * 2],
    "blinking": [0.9, 0.9, 0.0, 0.0] * 8,
    "video": np.random.default_rng(1).random(200),
}


@pytest.mark.parametrize("chip", SHOWS)
@pytest.mark.parametrize("name", FLICKERS)
def test_flicker(chip, name):
    board = SHOWS[chip](FLICKERS[name])
    assert kinds(chip, board) == ["flicker"]
    assert "error" not in {found.severity for found in Result(chip, board).findings}


@pytest.mark.parametrize("chip", SHOWS)
@pytest.mark.parametrize("name", MEANT)
def test_what_is_meant_is_no_flicker(chip, name):
    assert kinds(chip, SHOWS[chip](MEANT[name])) == []


def test_it_gives_the_led_the_time_the_values_and_the_frame():
    board = panel([*[0.5] * 8, 0.0, *[0.5] * 8])
    (found,) = diagnosis("bd94130", board).conclusions
    assert (found.device, found.led, found.failed_led) == (2, "LEDCH1/PGATE1", None)
    latch = board.last_vsync - 9 * PERIOD
    assert found.spans == [pytest.approx((latch, latch + PERIOD))]
    flash, frame = found.evidence
    assert "from 50 % of full brightness to 0 % for 4.167 ms, and then to 50 %" in flash.message
    assert frame.time == pytest.approx(latch - PERIOD + 230e-6, abs=20e-6)
    assert frame.message == "This frame does it: it writes 0x0000 over 0x0800 in DTYCNT101."


def test_a_spot_that_moves_across_a_still_picture_is_no_flicker():
    still = [[0.1] * 12] * 8
    assert kinds("bd94130", panel([*still, *(0.1 + 0.8 * np.eye(12)), *still])) == []


def test_a_steady_led_flickers_beside_others_that_show_video():
    pictures = np.random.default_rng(2).random((60, 6))
    pictures[:, 3] = 0.5
    pictures[40, 3] = 0.0
    (found,) = diagnosis("bd94130", panel(pictures)).conclusions
    assert found.message == "LEDCH4/PGATE1 flickers."
    assert "DTYCNT104" in found.evidence[1].message


def test_a_beacon_flashes_regularly_and_a_fault_does_not():
    def flashes(*gaps):
        return panel([[0.5, level] for gap in gaps for level in (*[0.0] * gap, 0.9)][:-1])

    assert kinds("bd94130", flashes(10, 10, 10, 10, 10)) == []
    assert kinds("bd94130", flashes(10, 15, 8, 21, 10)) == ["flicker"]


def test_a_value_that_is_replaced_at_once_is_only_a_stage_of_an_update():
    board = cluster(STEADY)
    board.write("CA1", 0)
    board.write("CA1", 102)
    board.wait(0.1)
    assert kinds("lc75760", board) == []


def test_a_bus_that_never_pauses():
    board = cluster([*[0.4] * 400, *[0.0] * 60, *[0.4] * 400], period=40e-6)
    assert kinds("lc75760", board) == ["flicker"]


def test_a_reset_that_the_firmware_recovers_from_at_once():
    board = cluster(STEADY)
    board.start()
    board.write("CA1", 102)
    board.write("MLDL", 0x01)
    board.wait(0.1)
    (found,) = diagnosis("lc75760", board).conclusions
    assert found.kind == "flicker"
    assert "A reset does it" in found.evidence[1].message


@pytest.mark.parametrize(("level", "brightness"), [(HIGH, "100 %"), (LOW, "0 %")])
def test_a_timer_that_misses_an_edge(level, brightness):
    board = bd82a26.Backlight()
    board.power_up()
    board.dim(0.6, 20)
    board.set("pwm", level)
    board.wait(1e-3)
    board.dim(0.6, 20)
    (found,) = diagnosis("bd82a26", board).conclusions
    assert f"to {brightness} for 1 ms" in found.evidence[0].message
    assert found.time == pytest.approx(40e-3)
    assert "pulse of PWM" in found.evidence[1].message


def test_the_values_in_a_long_fade_are_those_next_to_the_flash():
    fade = np.linspace(0.5, 0.3, 101)
    (found,) = diagnosis("bd82a26", dimmer([*fade[:50], 0.9, *fade[51:]])).conclusions
    assert "from 40.2 % of full brightness to 90 % for 1 ms" in found.evidence[0].message


@pytest.mark.parametrize("chip", ["bd94130", "bd9271", "lc75760", "max7219"])
def test_a_capture_that_starts_after_the_set_up(chip):
    board = SHOWS[chip]([*STEADY * 2, 0.1, *STEADY])
    (found,) = diagnosis(chip, board, begin=0.04).conclusions
    assert found.kind == "flicker"


def test_a_register_that_acts_at_once_between_two_vsyncs():
    board = panel(STEADY)
    written = board.now
    for enables in 0x00, 0xFF:
        board.write(2, "LEDENL", enables)
        board.vsync()
    board.vsync(8)
    (found,) = diagnosis("bd94130", board).conclusions
    assert (pytest.approx(written, abs=20e-6), True) in [
        (time, "0x0000 over 0x00FF in LEDENL" in text) for time, text in found.evidence
    ]


def test_one_pulse_of_an_enable_pin_is_flicker_and_a_pwm_on_it_is_none():
    def lamp(pulses):
        board = pca9685.Lamp(without=())
        board.set("oe", LOW, at=0)
        board.reset()
        board.start()
        board.set_pwm(0, 0, 2000)
        board.clock("oe", 100, 0.1, 0.1 + pulses / 100, duty=0.2)
        board.wait(0.8)
        return board

    assert kinds("pca9685", lamp(1)) == ["flicker"]
    assert kinds("pca9685", lamp(50)) == []


def test_pulses_of_a_sample_or_two_do_not_flicker_by_rounding():
    board = dimmer([0.0105] * 400)
    assert "flicker" not in kinds("bd82a26", board, rate=100_100)


@pytest.mark.parametrize("chip", SHOWS)
def test_the_chunks_make_no_difference(chip):
    board = SHOWS[chip](FLICKERS["again and again"])
    cuts = np.random.default_rng(3).random(60)
    assert diagnosis(chip, board, cuts=cuts).conclusions == diagnosis(chip, board).conclusions


def dropout(seconds, level=LOW, cut_short=0.0):
    board = bd82a26.Backlight()
    board.power_up()
    board.dim(0.4, 300)
    if cut_short:
        board.periods([cut_short])
    board.set("pwm", level)
    board.wait(seconds)
    board.dim(0.4, 300)
    return diagnosis("bd82a26", board).conclusions


@pytest.mark.parametrize("level", [LOW, HIGH])
@pytest.mark.parametrize("milliseconds", [2, 5, 10, 30, 100])
def test_a_pwm_that_drops_out(milliseconds, level):
    (found,) = dropout(milliseconds * 1e-3, level)
    assert f"to {100 * level} % for {milliseconds} ms, and then to 40" in found.evidence[0].message
    assert found.time == pytest.approx(0.32)


def test_a_dropout_that_cuts_a_pulse_short_and_one_that_is_long_enough_to_be_meant():
    assert "to as little as 0 %" in dropout(0.03, cut_short=0.1)[0].evidence[0].message
    assert not dropout(0.105)


@pytest.mark.parametrize("chip", ["bd9271", "lc75760", "pca9685"])
def test_a_long_dropout_of_all_the_light(chip):
    still = [0.4] * 20
    assert kinds(chip, SHOWS[chip]([*still, *[0.0] * 8, *still])) == ["flicker"]
    assert kinds(chip, SHOWS[chip]([*still, *[0.1] * 8, *still])) == []


def test_a_pwm_that_starts_from_full_brightness():
    board = bd82a26.Backlight()
    board.power_up()
    board.set("pwm", HIGH)
    board.wait(0.1)
    board.dim(0.1, 50)
    assert kinds("bd82a26", board) == []


def test_a_gap_is_quoted_exactly_on_a_bus_that_has_long_been_busy():
    board = cluster([*[0.4] * 9000, *[0.0] * 33, *[0.4] * 900], period=40e-6)
    (found,) = diagnosis("lc75760", board).conclusions
    writes = [e for e in Result("lc75760", board).events if isinstance(e, Block)]
    assert found.spans == [(writes[-933].frame.end, writes[-900].frame.end)]


def test_a_register_of_a_bd9271_that_acts_at_once_is_timed_by_its_frames():
    board = backlight(STEADY)
    for enables in 0x00, 0xFF:
        board.wait(1.5e-3)
        board.write("LEDENA", enables)
    board.vsync(8)
    ((start, end),) = diagnosis("bd9271", board).conclusions[0].spans
    assert end - start == pytest.approx(1.5e-3, abs=50e-6)


def test_a_dropout_of_a_pwm_that_gates_the_leds():
    board = bd6088.Handset(without=("outcnt",))
    board.power_up()
    board.write("LEDMODE", 0xC2, 0x01, 0x40)
    board.clock("wpwmin", 200, 0.02, 0.2, duty=0.3)
    board.clock("wpwmin", 200, 0.23, 0.5, duty=0.3)
    board.wait(0.45)
    (found,) = diagnosis("bd6088", board).conclusions
    assert "to 0 % for 30 ms" in found.evidence[0].message
    assert found.evidence[1].message == "This pulse of WPWMIN does it."


def asleep(times, seconds=5e-3, pre_scales=None):
    board = lamp([0.5] * 9)
    for number in range(times):
        board.write("MODE1", 0x31)
        board.write("PRE_SCALE", 5 + (number + 1) * bool(pre_scales))
        board.wait(seconds)
        board.write("MODE1", 0xA1)
        board.wait(0.2 + 0.05 * number)
    return kinds("pca9685", board)


def test_a_brief_sleep_is_meant_unless_it_keeps_coming_back_for_nothing():
    assert asleep(2) == asleep(5, pre_scales=True) == asleep(5, seconds=0.06) == []
    assert asleep(3) == ["flicker"]


@pytest.mark.parametrize(("gap", "found"), [(2e-3, []), (8e-3, ["flicker"])])
def test_a_count_that_is_written_byte_by_byte(gap, found):
    board = lamp([0x1FF / 4095] * 5)
    board.write("LED0_OFF_L", 0x00)
    board.wait(gap)
    board.write("LED0_OFF_H", 0x02)
    board.wait(0.1)
    assert kinds("pca9685", board) == found


@pytest.mark.parametrize("seconds", [2.3e-3, 10e-3, 30e-3])
def test_text_that_scrolls_across_one_matrix(seconds):
    columns = np.random.default_rng(5).random((8, 120)) < np.linspace(0.02, 0.98, 8)[:, None]
    board = max7219.Display()
    board.start()
    for first in range(112):
        board.show(np.packbits(columns[:, first : first + 8]).tolist())
        board.wait(seconds)
    assert kinds("max7219", board) == []


def test_a_candle():
    board, random = lamp([]), np.random.default_rng(6)
    for _ in range(300):
        board.set_pwm(0, 0, int(random.integers(2100, 4096)))
        board.wait(random.uniform(0, 0.1))
    assert kinds("pca9685", board) == []


def test_a_breath_that_only_just_touches_its_lowest_step():
    levels = [level for level in (5, 4, 3, 2, 1) for _ in range(8)]
    assert kinds("max7219", display(np.array([*levels, 0.5, *levels[::-1]]) / 15)) == []


@pytest.mark.parametrize(("leds", "found"), [((1, 2), ["flicker"] * 2), ((1, 2, 3), [])])
def test_dark_leds_that_twinkle(leds, found):
    board = lamp([0.5] * 5)
    for led in leds:
        for duty, seconds in (4000, 5e-3), (0, 0.1):
            board.set_pwm(led, 0, duty)
            board.wait(seconds)
    assert kinds("pca9685", board) == found


def test_an_eye_that_blinks_row_by_row():
    board = max7219.Display()
    board.start()
    for shut in 0, 1, 2, 3, 4, 3, 2, 1, 0:
        board.show([0xFF * (min(row, 7 - row) >= shut) for row in range(8)])
        board.wait(0.012 if shut else 0.3)
    assert kinds("max7219", board) == []
