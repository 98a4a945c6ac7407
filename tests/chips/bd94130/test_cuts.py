"""Cutting a clean capture, at its end or at its start, adds no warning and no error."""

import pytest

from captures.generate.bd94130 import Panel, healthy
from captures.generate.timeline import bits_of
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.cut_captures import alarms, assert_clean_wherever_cut

from .boards import DTY, PERIOD, lit, powered, run


def geometry_set_late_in_the_wait():
    panel = powered()
    panel.vsync_period = 1 / 800
    panel.write_all("TURNONWAIT", 6)
    panel.write_all(DTY, 2048)
    panel.vsync(5)
    panel.write_all("SYSCONFIG1", 0x0100)
    panel.vsync()
    panel.write_all("IREV10102", 0x2020)
    panel.vsync(3)
    return panel


def hsync_comes_up_in_the_wait():
    panel = powered(without=())
    panel.vsync_period = 1 / 1000
    panel.write_all("SYSCONFIG1", 0x0100)
    for duty in range(100, 107):
        panel.write_all(DTY, duty)
        panel.vsync()
    panel.clock("hsync", 1000 * 4 * 4160, 2.5e-3, panel.now)
    return panel


def vsync_starts_late_and_stops_early():
    panel = powered()
    panel.write_all("SSMASK", 2)
    panel.write_all(DTY, 2048)
    panel.wait(60e-3)
    panel.vsync(7)
    panel.write_all(DTY, 0)
    panel.write_all("LEDENL", 0, 0, 0)
    panel.wait(60e-3)
    panel.set("en", LOW)
    panel.wait(1e-3)
    return panel


def vio_goes_off_before_en():
    panel = lit()
    panel.write_all("LEDENL", 0, 0, 0)
    panel.set("scsb", LOW)
    panel.set("failb", LOW, at=panel.now + 30e-6)
    panel.wait(10e-3)
    panel.set("en", LOW)
    panel.wait(1e-3)
    return panel


def reset_device_by_device():
    panel = lit(devices=3)
    for device in 1, 2, 3:
        panel.write(device, "SRSST", 1)
    panel.vsync(2)
    panel.read(2, "SSMASK", 0x3C)
    panel.write_each(DTY, [[100, 200]] * 3)
    panel.vsync(4)
    return panel


def vsync_rests_in_the_dark():
    panel = lit()
    panel.write_all("LEDENL", 0, 0, 0)
    panel.wait(1e-3)
    panel.write_all(DTY, 1024)
    panel.vsync(2)
    panel.last_vsync += 70e-3
    panel.now = panel.last_vsync
    panel.write_all("LEDENL", 0xFF)
    panel.vsync(3)
    return panel


def direct_mode():
    panel = Panel(without=())
    panel.clock("hsync", 1e6, 0, 40e-6)
    panel.power_up()
    panel.vsync_period = 1 / 2000
    panel.vsync(12, width=20e-6)
    panel.wait(40e-3)
    return panel


BOARDS = (
    healthy,
    geometry_set_late_in_the_wait,
    hsync_comes_up_in_the_wait,
    vsync_starts_late_and_stops_early,
    vio_goes_off_before_en,
    reset_device_by_device,
    vsync_rests_in_the_dark,
    direct_mode,
)


@pytest.mark.parametrize("draw", BOARDS)
def test_a_clean_capture_stays_clean(draw):
    assert_clean_wherever_cut("bd94130", draw())


def test_a_capture_may_end_between_failb_and_scsb_sinking_with_vio():
    panel = lit()
    panel.write_all("LEDENL", 0, 0, 0)
    panel.set("failb", LOW)
    panel.wait(0.9e-3)
    result = run(panel)
    assert (result.rules, "fault-pin" in result.unchecked) == (set(), True)
    panel.wait(0.2e-3)
    assert run(panel).rules == {"fault-pin"}


def test_a_vsync_between_failb_and_scsb_sinking_does_not_make_it_a_fault():
    panel = lit()
    panel.write_all("LEDENL", 0, 0, 0)
    panel.set("failb", LOW, at=panel.last_vsync + PERIOD - 50e-6)
    panel.vsync()
    panel.set("scsb", LOW)
    panel.wait(5e-3)
    assert run(panel).rules == set()


def test_a_capture_may_start_in_the_turn_off_sequence_after_leden_is_cleared():
    panel = lit()
    panel.write_all("LEDENL", 0, 0, 0)
    begin = panel.now - 1e-6
    panel.write_all(DTY, 2048)
    panel.vsync(3)
    panel.wait(50e-3)
    panel.set("en", LOW)
    panel.wait(1e-3)
    result = run(panel, begin=begin)
    assert (result.rules, "vsync-frequency" in result.unchecked) == (set(), True)


@pytest.mark.parametrize(
    ("words", "skipped", "accesses"),
    [
        ("8000 0002 0002 0002 0029 0000 0000", 2, 0),  # its tail writes 0 to ERRMASK
        ("8000 0002 0002 0009 0001 0000 0000", 2, 0),  # its tail is a harmless frame
        ("8000 0002 0002 0002 0029 0000 0000", 0, 2),
    ],
)
def test_a_capture_may_start_in_a_pause_between_words(words, skipped, accesses):
    panel = powered(without=("hsync", "sdo"))
    panel.set("scsb", LOW)
    for index, byte in enumerate(bytes.fromhex(words)):
        panel.wait(30e-6)
        if index == skipped:
            begin = panel.now - 10e-6
        panel.shift("sclk", "sdi", bits_of(bytes([byte])), 5e6)
    panel.wait(1e-6)
    panel.set("scsb", HIGH)
    panel.wait(1e-6)
    result = run(panel, begin=begin)
    assert (alarms(result), len(result.accesses)) == ([], accesses)
