"""LEDs that stay dark after a reset, while the firmware goes on setting their brightness."""

import pytest

from captures.generate import pca9685
from ledtrace import analyse
from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.signals.edges import LOW
from tests.chips.bd94130.boards import DTY, started
from tests.diagnosis.lights import cluster, diagnosis, handset, kinds, lamp
from tests.harness import CAPTURES, Result


def slept_handset():
    board = handset([0.5] * 3)
    board.pulse("resetb", 0.05, level=LOW)
    board.wait(0.06)
    return board


def dim(board, register, *values):
    for value in values:
        board.write(register, value)
        board.wait(0.03)
    return board


def test_it_gives_the_led_the_reset_and_the_first_write_in_vain():
    board = slept_handset()
    woken = board.now
    (found,) = diagnosis("bd6088", dim(board, "IW5", 40, 50, 60)).conclusions
    assert (found.kind, found.device, found.led) == ("not-restored", 1, "LED5")
    reset, setting, write = found.evidence
    assert "never again: POWER. POWER was set to 0x02 at" in setting.message
    assert reset.time == pytest.approx(woken - 0.06)
    assert write.time == pytest.approx(woken, abs=1e-3)
    assert "switched off" in write.message
    assert not Result("bd6088", board).findings


def test_the_same_brightness_again_and_again():
    assert kinds("bd6088", dim(slept_handset(), "IW5", 40, 40, 40)) == ["not-restored"]


def test_a_second_sleep_does_not_hide_it():
    board = dim(slept_handset(), "IW5", 40, 50, 60)
    board.set("resetb", LOW)
    board.wait(0.1)
    assert kinds("bd6088", board) == ["not-restored"]


def test_outputs_that_a_reset_has_masked():
    board = cluster([0.5] * 3)
    board.start()
    assert kinds("lc75760", dim(board, "CA1", 40, 50, 60)) == ["not-restored"]


def test_a_software_reset_that_leaves_the_chip_asleep():
    board = lamp([0.5] * 3)
    board.reset()
    board.write("LED0_OFF_H", 3)
    assert kinds("pca9685", dim(board, "LED0_OFF_L", 40, 50, 60)) == ["not-restored"]


def test_a_whole_set_up_after_the_reset():
    board = dim(slept_handset(), "IW5", 40, 50)
    assert kinds("bd6088", dim(board, "POWER", 0x02)) == []


def test_a_set_up_that_leaves_the_light_off():
    board = dim(slept_handset(), "IW5", 40)
    board.wait(1.0)
    assert kinds("bd6088", board) == []


def test_leds_that_the_firmware_switches_off_with_no_reset():
    board = dim(handset([0.5] * 3), "POWER", 0)
    assert kinds("bd6088", dim(board, "IW5", 40, 50, 60)) == []


@pytest.mark.parametrize("chip", CHIP_NAMES)
def test_each_field_return_has_a_conclusion_and_no_healthy_unit_has(chip):
    assert analyse(CAPTURES / f"{chip}-field-return.sr").diagnose().conclusions
    assert not analyse(CAPTURES / f"{chip}-healthy.sr").diagnose().conclusions


def test_a_reset_that_has_undone_auto_increment():
    (found,) = analyse(CAPTURES / "pca9685-field-return.sr").diagnose().conclusions
    assert (found.kind, found.led) == ("not-restored", "LED0")


def slept_panel(corrected, periods=12):
    board = started(devices=1)
    board.write(1, "IREV10102", 0x2020)
    board.write(1, DTY, 2000)
    board.vsync(12)
    board.write(1, "LEDENL", 0)
    board.pulse("en", 1e-3, level=LOW)
    board.vsync(5)
    board.write(1, "SSMASK", 2)
    if corrected:
        board.write(1, "IREV10102", 0x2020)
    board.write(1, DTY, 2000)
    board.vsync(periods)
    return diagnosis("bd94130", board).conclusions


def test_dot_correction_that_is_lost_in_sleep():
    (found,) = slept_panel(False)
    assert found.kind == "not-restored"
    assert "never again: IREV10102. IREV10102 was set to 0x2020" in found.evidence[1].message
    assert not slept_panel(False, periods=4)


def test_what_is_written_to_shut_down_is_no_setting():
    assert not slept_panel(True)


def two_lamps(resets):
    board = pca9685.Lamp()
    for board.address, resetting in zip((0x40, 0x41), resets, strict=True):
        if resetting:
            board.reset()
        board.start()
    for step in range(1, 5):
        for board.address in 0x40, 0x41:
            board.set_pwm(0, 0, 300 * step)
        board.wait(0.02)
    return diagnosis("pca9685", board).conclusions


def test_a_neighbours_reset_before_the_first_light():
    (found,) = two_lamps([True, True])
    assert (found.kind, found.device) == ("not-restored", 1)
    assert "MODE1, PRE_SCALE" in found.evidence[1].message
    assert not two_lamps([True, False])


def test_a_frequency_that_is_lost_while_the_light_comes_back():
    board = lamp([0.5] * 5)
    board.reset()
    board.wait(0.2)
    board.write("MODE1", 0x21)
    board.set_pwm(0, 0, 2000)
    board.wait(0.1)
    (found,) = diagnosis("pca9685", board).conclusions
    assert "never again: PRE_SCALE" in found.evidence[1].message


def test_a_test_pattern_before_the_real_set_up():
    board = handset([])
    board.write("POWER", 0)
    board.write("SLOPE", 0x55)
    board.write("DCDC", 0x01)
    board.write("IW5", 50)
    assert kinds("bd6088", dim(board, "POWER", 0x02, 0x02)) == []
