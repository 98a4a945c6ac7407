"""Legal writes that never reach the LEDs, and the healthy firmware that looks like it."""

import pytest

from captures.generate import bd9271, max7219, pca9685
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.bd94130.boards import CLOCK, DTY, lit
from tests.diagnosis.lights import backlight, cluster, diagnosis, handset, kinds, lamp
from tests.harness import Result

STEPS = range(1, 9)


def fade(board, write, steps=STEPS, pause=0.02):
    for step in steps:
        write(board, step)
        board.wait(pause)
    return board


def pwm(board, step):
    board.set_pwm(0, 0, 400 * step)


def off_count(board, step):
    board.write("LED0_OFF_L", 30 * step, step)


def rows(board, step):
    board.show([step * (row + 3) for row in range(8)])


def duties(board, step):
    board.write_all(DTY, 2000 + 10 * step, 1000 + 10 * step)
    board.vsync(5)


def wide_duties(board, step):
    board.wait(1e-3)
    board.write_wide("DTYCNT01L", 2000 + 10 * step)
    board.vsync(6)


def display():
    board = max7219.Display()
    board.start()
    return fade(board, rows, [20], 0.1)


def after(board, register, *values):
    board.write(register, *values)
    return board


def disabled_panel():
    board = lit()
    board.write(1, "LEDENL", 0xFE)
    return board


def lamp_with_oe_high():
    board = pca9685.Lamp(without=())
    board.set("oe", LOW, at=0)
    board.reset()
    board.start()
    fade(board, pwm).set("oe", HIGH)
    return board


HELD = {
    "SLEEP is 1": ("pca9685", lambda: after(lamp([0.5]), "MODE1", 0x31), pwm),
    "OE is high": ("pca9685", lamp_with_oe_high, pwm),
    "full-on": ("pca9685", lambda: after(lamp([0.5]), "LED0_ON_H", 0x10), off_count),
    "full-off": ("pca9685", lambda: lamp([]), lambda b, n: b.write("LED0_OFF_L", 30 * n)),
    "OCH is 1": ("pca9685", lambda: after(lamp([0.5]), "MODE2", 0x0C), off_count),
    "SHUTDOWN is 0": ("max7219", lambda: after(display(), "SHUTDOWN", 0), rows),
    "TEST is 1": ("max7219", lambda: after(display(), "TEST", 1), rows),
    "SCANLIMIT": ("max7219", lambda: after(display(), "SCANLIMIT", 3), rows),
    "MLDL": ("lc75760", lambda: after(cluster([0.5]), "MLDL", 0), lambda b, n: b.write("CA1", n)),
    "POWER": ("bd6088", lambda: after(handset([0.5]), "POWER", 0), lambda b, n: b.write("IW5", n)),
    "MLEDMD is 1": (
        "bd6088",
        lambda: after(handset([0.5]), "LEDMODE", 0x43, 0x0B),
        lambda b, n: b.write("IMLED", n),
    ),
}


@pytest.mark.parametrize("setting", HELD)
def test_a_brightness_that_a_setting_holds_off(setting):
    chip, make, write = HELD[setting]
    board = make()
    since = board.now
    found = diagnosis(chip, fade(board, write)).conclusions[0]
    assert found.kind == "write-ignored"
    assert setting in found.message
    assert found.time == pytest.approx(since, abs=1.5e-3)


@pytest.mark.parametrize("setting", HELD)
def test_the_last_steps_of_a_fade_in_a_shutdown(setting):
    chip, make, write = HELD[setting]
    assert "write-ignored" not in kinds(chip, fade(make(), write, range(1, 6)))


def test_a_channel_that_is_disabled_under_a_running_picture():
    (found,) = diagnosis("bd94130", fade(disabled_panel(), duties, pause=0)).conclusions
    assert (found.kind, found.device, found.led) == ("write-ignored", 1, "LEDCH1/PGATE1")
    board = after(backlight([0.5] * 3), "LEDENA", 0xFE)
    assert kinds("bd9271", fade(board, wide_duties, pause=0)) == ["write-ignored"]


def test_an_unused_channel_that_gets_the_duty_of_all():
    def fill(board, step):
        board.write_all(DTY, *[2000 + 10 * step] * 24)
        board.vsync(5)

    assert kinds("bd94130", fade(disabled_panel(), fill, pause=0)) == []


def test_drawing_while_blanked_and_then_waking():
    board = fade(after(display(), "SHUTDOWN", 0), rows)
    assert kinds("max7219", after(board, "SHUTDOWN", 1)) == []
    # The capture may end in the next blanking, but one that is far longer has been forgotten.
    fade(after(fade(board, rows), "SHUTDOWN", 0), rows)
    assert kinds("max7219", board) == []
    assert kinds("max7219", fade(board, rows, range(9, 20))) == ["write-ignored"]


def test_an_intensity_for_the_digits_that_are_scanned():
    board = after(display(), "SCANLIMIT", 3)
    assert kinds("max7219", fade(board, lambda b, n: b.write("INTENSITY", n))) == []


def test_an_indicator_that_is_off_while_all_are_dimmed():
    assert kinds("lc75760", fade(cluster([0.5]), lambda b, n: b.write("CA2", 9 * n))) == []


def test_channels_that_are_written_byte_by_byte_with_och():
    def bytewise(board, step):
        for place, value in enumerate((0, 0, 30 * step, step)):
            board.write(0x06 + place, value)

    assert kinds("pca9685", fade(after(lamp([0.5]), "MODE2", 0x0C), bytewise)) == []


def test_a_prescaler_that_is_written_while_awake():
    board = after(lamp([0.5]), "PRE_SCALE", 121)
    (found,) = diagnosis("pca9685", board).conclusions
    assert found.message == "The chip drops a write of PRE_SCALE, because SLEEP is 0."
    assert "50.0 Hz" in found.evidence[0].message
    for register, value in ("MODE1", 0x31), ("PRE_SCALE", 121), ("MODE1", 0xA1):
        board.write(register, value)
    assert kinds("pca9685", board) == []
    assert kinds("pca9685", after(board, "PRE_SCALE", 121)) == []


def low_bytes(values, begin=0.0, whole_first=False):
    board = bd9271.Backlight()
    board.power_up()
    board.vsync(3)
    if whole_first:
        board.write_wide("DTYCNT01L", 0)
    for value in values:
        board.vsync()
        board.wait(1e-3)
        board.write("DTYCNT01L", value)
    board.vsync(2)
    return diagnosis("bd9271", board, begin=begin).conclusions


def test_a_duty_of_which_only_the_low_byte_is_ever_written():
    (found,) = low_bytes([40, 50, 60, 70])
    assert found.kind == "written-in-part"
    assert "DTYCNT01L keeps changing, but DTYCNT01M is never written" in found.evidence[0].message
    assert not low_bytes([40, 50, 60])
    assert not low_bytes([40, 50, 60, 70], whole_first=True)


def test_a_capture_that_joins_a_driver_which_writes_only_the_bytes_that_change():
    assert not low_bytes(range(40, 160, 10), begin=0.01)
    assert low_bytes(range(10, 250, 20), begin=0.01)


def test_outputs_that_are_switched_by_their_full_bits_alone():
    board = after(lamp([]), "LED0_OFF_H", 0)
    assert kinds("pca9685", fade(board, lambda b, n: b.write("LED0_ON_H", n % 2 << 4))) == []


@pytest.mark.parametrize("enabled", [True, False])
def test_an_hsync_that_stops_under_lit_leds_fails_check(enabled):
    panel, tv = lit(devices=1, without=()), bd9271.Backlight(without=())
    panel.write(1, "LEDENL", 0xFF * enabled)
    tv.power_up()
    tv.write_wide("DTYCNT01L", 2000)
    tv.vsync(3)
    tv.write("LEDENA", 0xFF * enabled)
    tv.vsync()
    tv.hsyncs = 0
    tv.vsync(3)
    panel.clock("hsync", 1 / CLOCK, 0, panel.now)
    panel.vsync(3)
    for chip, board in ("bd94130", panel), ("bd9271", tv):
        errors = [f.rule for f in Result(chip, board).findings if f.severity == "error"]
        assert errors == ["hsync-frequency"] * enabled
        assert not enabled or kinds(chip, board) == ["hsync-missing"]
