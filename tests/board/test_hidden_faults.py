"""A fault does not spoil its own detection, and a guess raises no error."""

import random

import pytest

from captures.generate import bd94130
from captures.generate.max7219 import Display, word
from captures.generate.timeline import Timeline
from ledtrace import LedtraceError, analyse
from ledtrace.board.catalogue import load_chip
from ledtrace.board.detect import names
from ledtrace.board.detect.candidate import named_candidates
from ledtrace.board.settings import Settings
from ledtrace.readers.formats import open_capture
from tests.benches import numbered, rewired, spi_device, together
from tests.chips.bd94130.boards import PERIOD, started


def faults(path, **keywords):
    return {f.rule: f for f in analyse(path, **keywords).findings if f.severity != "info"}


def assert_warns_until_confirmed(saved, timeline, role, rule):
    timeline, channels = numbered(timeline, random.Random(1))
    path = saved(timeline)
    found = faults(path)
    assert {each.severity for each in found.values()} == {"warning"}
    assert f"--pin {role}={channels[role]}" in found[rule].message
    diagnosis = analyse(path).diagnose()
    assert not diagnosis.conclusions
    assert any(f"{channels[role]} would show a fault" in spot for spot in diagnosis.blind_spots)
    assert faults(path, pins={role: channels[role]})[rule].severity == "error"
    assert rule not in faults(path, pins={role: "none"})


def test_updates_that_ignore_vsync(saved):
    panel = started(without=("hsync", "sdo", "failb"))
    for picture in range(16):
        panel.refresh(picture)
        panel.wait(0.61 * PERIOD)
    panel.clock("vsync", 1 / PERIOD, panel.last_vsync + PERIOD, panel.now, duty=0.015)
    assert_warns_until_confirmed(saved, panel, "vsync", "vsync-during-frame")


def test_a_fault_pin_that_no_status_read_explains(saved):
    panel = rewired(bd94130.healthy(), stuck={"failb": (0, 0.03)}, without=("sdo",))
    assert_warns_until_confirmed(saved, panel, "failb", "fault-pin")


def test_a_reset_that_ends_after_the_first_frame(saved):
    panel = rewired(bd94130.healthy(), without=("en", "sdo", "failb"))
    enable = Timeline({"en": 0})
    enable.set("en", 1, at=panel.waves()[0]["scsb"].ticks[2] * 1e-9 + 1e-6)
    assert_warns_until_confirmed(saved, together(panel, enable), "en", "access-in-reset")


def test_the_same_pins_of_a_healthy_board_show_nothing(saved):
    assert not faults(saved(numbered(bd94130.healthy(), random.Random(1))[0]))


@pytest.mark.parametrize(("select", "severity"), [("d7", "warning"), ("flash_cs", "error")])
def test_an_overlap_is_an_error_only_with_a_select_that_is_named(saved, select, severity):
    panel = started(without=("hsync", "sdo", "failb"))
    for picture in range(4):
        begin = panel.now
        panel.refresh(picture)
        panel.vsync()
    times = [panel.now + 100e-6 * n for n in range(1, 9)]
    flash = spi_device([b"\x9f\x01\x02"] * 8, times, select=select, clock="sclk", data="sdi")
    flash.pulse(select, 20e-6, at=begin + 50e-6, level=0)
    path = saved(together(panel, flash))
    assert faults(path)["select-overlap"].severity == severity
    assert bool(analyse(path, require=["select-overlap"]).unmet) == (severity == "warning")


@pytest.mark.parametrize(
    ("devices", "lost", "claim"),
    [
        (1, (7, 15), "Each byte has only 7 clocks."),
        (2, (15,), "Each word has only 15 clocks."),
        (1, (15,), "Each frame lacks its"),
    ],
)
def test_a_driver_that_is_a_clock_short(saved, devices, lost, claim):
    class Short(Display):
        def send_bits(self, bits):
            super().send_bits([bit for n, bit in enumerate(bits) if n % 16 not in lost])

    display = Short(devices, without=("dout",))
    display.start()
    for step in range(4):
        display.show(*[[17 * digit + step for digit in range(8)]] * devices)
    analysis = analyse(saved(display))
    assert analysis.chip == "max7219"
    assert claim in analysis.diagnose().conclusions[0].message


def test_a_display_driver_with_the_same_pin_names_is_only_offered(saved):
    display, rng = Display(without=("dout",)), random.Random(1)
    for _ in range(40):
        display.send_bits([rng.randrange(2) for _ in range(20)])
    with pytest.raises(LedtraceError, match="does not show for sure"):
        analyse(saved(display))


def test_a_max7219_joined_mid_run_is_not_another_chips_mistake(saved):
    pictures = "00000e1111110e00", "1010161911111100", "0000161911111100", "00000e111f100e00"
    frames = [
        word(f"DIGIT{digit}", value).to_bytes(2)
        for picture in pictures
        for digit, value in enumerate(bytes.fromhex(picture))
    ]
    times = [1e-3 * (1 + n + 20 * (n // 8)) for n in range(len(frames))]
    with pytest.raises(LedtraceError, match="--chip max7219") as refusal:
        analyse(saved(spi_device(frames, times, data="din")))
    assert "bd9271" not in str(refusal.value)


def test_a_line_that_seems_to_latch_some_clocks_hides_no_chip(saved):
    display, stray = Display(without=("dout",)), Timeline({"d7": 0})
    display.start()
    for step in range(12):
        display.show([17 * digit + step for digit in range(8)])
    rises = display.waves()[0]["clk"].ticks[1::2] * 1e-9
    for frame in range(3, 100, 7):
        stray.pulse("d7", 1e-6, at=(rises[16 * frame + 7] + rises[16 * frame + 8]) / 2)
    assert analyse(saved(together(display, stray))).chip == "max7219"


def test_the_work_on_names_grows_with_the_signals(saved, monkeypatch):
    comparisons = []
    shared_scopes = names._shared_scopes
    monkeypatch.setattr(
        names, "_shared_scopes", lambda *both: comparisons.append(1) or shared_scopes(*both)
    )

    def work(instances):
        pins = (f"u{n}.{pin}" for n in range(instances) for pin in ("cs", "en", "valid"))
        capture = open_capture(str(saved(Timeline(dict.fromkeys(pins, 0)))))
        comparisons.clear()
        named_candidates(names.Names(capture), load_chip("bd9271"), Settings())
        return len(comparisons)

    assert work(300) - work(200) == work(200) - work(100) > 0
