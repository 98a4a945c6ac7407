"""What each chip's LEDs are asked for in a capture that starts mid-run."""

import pytest

from captures.generate.bd6088 import Handset
from captures.generate.bd9271 import Backlight
from captures.generate.bd94130 import Panel
from captures.generate.lc75760 import Cluster
from captures.generate.max7219 import Display
from ledtrace.reports.html.led_styles import style_of
from tests.harness import Result


def duties(chip, board, *names):
    device = Result(chip, board).device()
    return [(device.led(name).duty, device.led(name).asked) for name in names]


def test_a_bd94130_without_vsync_is_asked_for_what_was_last_written():
    panel = Panel(1, without=("en", "vsync", "hsync"))
    panel.wait(10e-6)
    panel.write(1, "DTYCNT101", 2048)
    panel.write(1, "DTYCNT101", 1024)
    assert duties("bd94130", panel, "LEDCH1/PGATE1", "LEDCH2/PGATE1") == [
        (None, 0.25),
        (None, None),
    ]
    assert Result("bd94130", panel).device().register("DTYCNT101").effective is None


def test_a_bd9271_without_vsync():
    board = Backlight(without=("stb", "vsync", "hsync"))
    board.wait(10e-6)
    board.write_wide("DTYCNT01L", 1023)
    assert duties("bd9271", board, "CH1", "CH2") == [(None, 0.25), (None, None)]


def test_an_lc75760_with_an_output_that_is_on_and_one_that_is_dimmed():
    cluster = Cluster(1, without=("res", "osci"))
    cluster.write("MLDL", 0x01)
    cluster.write("PWMCH7_8", 0x01)
    cluster.write("PWM1H", 31)
    found = duties("lc75760", cluster, "LD1", "LD2", "LD7", "LD9")
    assert found == [(None, 1), (0, 0), (None, 0.25), (None, None)]


def test_a_bd6088_is_asked_for_light_by_a_current():
    handset = Handset(without=("resetb", "wpwmin", "outcnt"))
    handset.wait(100e-6)
    handset.write("IW5", 0x20)
    assert duties("bd6088", handset, "LED1", "LED5") == [(None, None), (None, 1)]
    handset.write("IMLED", 0x20)
    assert duties("bd6088", handset, "LED1", "OUT1") == [(None, 1), (None, None)]


@pytest.mark.parametrize(
    ("register", "value", "lit"),
    [("DIGIT1", 0, 31 / 32), ("INTENSITY", 2, 5 / 32), ("SHUTDOWN", 0, 0)],
)
def test_a_max7219_assumes_only_the_settings_that_are_unknown(register, value, lit):
    display = Display()
    display.write("DIGIT0", 0x40)
    display.write(register, value)
    found = duties("max7219", display, "DIG0/SEGA", "DIG0/SEGB", "DIG2/SEGA")
    assert found[:2] == [(None, lit), (None, 0)]
    assert found[2] == (None, None if lit else 0)
    notes = " ".join(Result("max7219", display).device().notes)
    assert "TEST=0" in notes
    assert "start=reset" not in notes


def test_the_report_marks_an_assumed_duty():
    display = Display()
    display.write("DIGIT0", 0x40)
    style, _ = style_of(Result("max7219", display).device().led("DIG0/SEGA"), in_matrix=True)
    assert (style.label, style.description) == ("97", "duty 96.9 %, assumed")
    assert "assumed" in style.classes
