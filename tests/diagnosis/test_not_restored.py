"""LEDs that stay dark after a reset, while the firmware goes on setting their brightness."""

import pytest

from ledtrace import analyse
from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.signals.edges import LOW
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
    reset, write, setting = found.evidence
    assert "never again: POWER. POWER is set to 0x02 here, and ends as 0x00" in setting.message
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
