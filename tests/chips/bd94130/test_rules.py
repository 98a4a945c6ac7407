"""Each rule fires just outside its limit, alone, and stays silent just inside it."""

import pytest

from captures.generate.bd94130 import Timing
from ledtrace.board.catalogue import load_chip
from ledtrace.signals.edges import HIGH, LOW, UNDEFINED

from .boards import CLOCK, DTY, PERIOD, lit, powered, run, started

CASES = {}
_SLOW = {"select_setup": 6e-6, "select_hold": 6e-6}


def case(rule, bad, good, board=started):
    def register(draw):
        CASES[f"{rule}: {draw.__name__}: {bad}"] = rule, draw, bad, good, board
        return draw

    return register


def _with_hsync():
    return powered(without=())


@case("clock-frequency", {"frequency": 20.2e6}, {"frequency": 20e6})
@case("clock-frequency", {"frequency": 99e3, **_SLOW}, {"frequency": 100e3, **_SLOW})
@case("clock-duty", {"duty": 0.44}, {"duty": 0.45})
@case("clock-duty", {"duty": 0.56}, {"duty": 0.55})
@case("data-setup", {"data_setup": 9e-9}, {"data_setup": 10e-9})
@case("data-hold", {"data_setup": 191e-9}, {"data_setup": 190e-9})
@case("select-setup", {"select_setup": 99e-9, "data_setup": 50e-9}, {"select_setup": 100e-9})
@case("select-hold", {"select_hold": 99e-9}, {"select_hold": 100e-9})
@case("select-idle", {"select_idle": 999e-9}, {"select_idle": 1e-6})
@case("output-delay", {"output_delay": 41e-9}, {"output_delay": 40e-9})
def timing(panel, changes):
    panel.timing = Timing(**changes)
    panel.write(1, "GDLY", 0x555)
    panel.write(2, "GDLY", 0x555)


@case("illegal-device-address", "4015 000c 0001 0000", "4002 000c 0001 0000")
@case("illegal-device-address", "4000 000c 0001 0000", "4001 000c 0001 0000")
@case("illegal-device-address", "c001 000c 0001 0000", "c000 000c 0001 0000")
@case("illegal-device-address", "0000 0002 0009 0001 0001", "0001 0002 0009 0001 0001")
@case("broadcast-read", "c000 800c 0000 0000 0000", "4001 800c 0000 0000 0000")
@case("block-length", "0001 0001 0009 0001", "0001 0002 0009 0001 0001")
@case("device-absent", "4003 000c 0001 0000 0000", "4002 000c 0001 0000 0000")
@case("frame-incomplete", "0001 0002 0009 0001", "0001 0002 0009 0001 0001")
@case("frame-incomplete", "4001 000c 0001 00", "4001 000c 0001")
@case("frame-incomplete", "4001", "4001 000c 0001")
@case("cascade-short", "4002 000c 0001", "4002 000c 0001 0000")
@case("cascade-short", "c000 000c 0001", "c000 000c 0001 0000")
@case("cascade-short", "c03f 000c 0001 0001", "c03f 000c 0001 0001 0000")
@case("cascade-short", "4001 800c 0000 0000", "4001 800c 0000 0000 0000")
@case("unmapped-address", "4001 0004 0000", "0001 0002 0003 0029 0000")
@case("unmapped-address", "0001 0002 816b" + " 0000" * 4, "0001 0002 816a" + " 0000" * 4)
@case("write-read-only", "0001 0002 0147 3f3f 0000", "0001 0002 0146 3f3f 3f3f")
@case("reserved-bits", "4001 0010 1fff", "4001 0010 0fff")
@case("reserved-bits", "4041 0010 0fff", "4001 0010 0fff")
@case("surplus-data", "0001 0002 0009 0001 0001 0001 0000", "0001 0002 0009 0001 0001 0000 ffff")
@case("surplus-data", "4001 000c 0001 0002 0003", "4001 000c 0001 aaaa aaaa")
@case("surplus-data", "c03f 000c 0001 0002 0003 0000 0000", "c03f 000c 0001 0002 1234")
def frame(panel, words):
    panel.send(bytes.fromhex(words))


@case("cascade-too-long", 21, 20, powered)
def chain_of(panel, devices):
    panel.devices = devices
    panel.write_all("SSMASK", 2, dummies=devices + 2)
    panel.read(1, "SSMASK", 2)


@case("block-length", 0x148, 0x147, powered)
def longest_write(panel, count):
    panel.write(1, 0x001, *([4, 2, 3] + [0] * count)[:count])


@case("value-out-of-range", ("TURNONWAIT", 3), ("TURNONWAIT", 4), powered)
@case("value-out-of-range", ("SSMASK", 1), ("SSMASK", 2), powered)
@case("value-out-of-range", ("ERRMASK", 2), ("ERRMASK", 3))
@case("value-out-of-range", (DTY, 7), (DTY, 8))
@case("value-out-of-range", (DTY, 1), (DTY, 0))
@case("no-effect", ("SYSCONFIG3", 0x8), ("SYSCONFIG3", 0xC))
@case("late-setup", ("SYSCONFIG2", 0x0140), ("SYSCONFIG2", 0x0108))
@case("late-setup", ("SYSCONFIG3", 0x0010), ("SYSCONFIG3", 0x0001))
@case("changed-while-dimming", ("SYSCONFIG1", 0x0100), ("SYSCONFIG1", 0x0002), lit)
@case("changed-while-dimming", ("SYSCONFIG2", 0x0140), ("SYSCONFIG2", 0x0100), lit)
@case("changed-while-dimming", ("SYSCONFIG3", 0x0040), ("SYSCONFIG3", 0x0002), lit)
@case("changed-while-dimming", ("IREV82324", 0x3F3E), ("IREV82324", 0x3F3F), lit)
def write(panel, setting):
    panel.write(1, *setting)


@case("delay-spills-over", 2048, 2047, lit)
def delay(panel, clocks):
    panel.write(1, "DLY01", clocks)
    panel.vsync()


@case("late-setup", 5, 4, powered)
def short_check_after(panel, vsyncs):
    panel.vsync(vsyncs)
    panel.write_all("SYSCONFIG2", 0x2100)


@case("changed-while-dimming", 5, 4, powered)
def current_after(panel, vsyncs):
    panel.write_all(DTY, 2048)
    panel.vsync(vsyncs)
    panel.write_all("IREV10102", 0x2020)


@case("access-too-soon", 1, 2)
def device_after_software_reset_of_the_first(panel, device):
    panel.timing.select_idle = 1e-6
    panel.write(1, "SRSST", 1)
    panel.write(device, "SSMASK", 2)


@case("access-too-soon", 0x31, 0x30, powered)
def block_from_srsst(panel, srsst):
    panel.write(1, "SRSST", srsst, 8)


@case("pwm-width", 599e-9, 600e-9, _with_hsync)
def direct_pulse(panel, width):
    panel.vsync(6, width=width)


@case("vsync-frequency", 20.01e-3, 19.99e-3, lit)
def vsync_stops_under_lit_leds_for(panel, seconds):
    panel.now = panel.last_vsync + seconds


@case("value-out-of-range", 9, 10, powered)
def pulse_at_16_mhz(panel, duty):
    panel.vsync_period = 1 / 480
    panel.vsync(4)
    panel.write(1, DTY, duty)


@case("no-effect", "DTYCNT501", "DTYCNT424", powered)
def duty_with_four_gates(panel, register):
    panel.write(1, "SYSCONFIG1", 0x0100)
    panel.write(1, register, 100)


@case("no-effect", 0, 8e6, _with_hsync)
def software_reset_with_hsync(panel, frequency):
    if frequency:
        panel.clock("hsync", frequency, 0, panel.now + 50e-6)
    panel.write(1, "SRSST", 1)


@case("late-setup", 3, 2, powered)
def turn_on_wait_after(panel, vsyncs):
    panel.vsync(vsyncs)
    panel.write_all("TURNONWAIT", 8)


@case("late-setup", 6, 5, powered)
def dead_time_after(panel, vsyncs):
    panel.write_all("TURNONWAIT", 6)
    panel.vsync(vsyncs)
    panel.write_all("SYSCONFIG3", 0x0040)


@case("access-too-soon", 9.9, 10.01)
def clocks_after_software_reset(panel, clocks):
    panel.timing.select_idle = clocks * CLOCK
    panel.write_all("SRSST", 1)
    panel.write_all("SSMASK", 2)


@case("access-in-reset", 1e-6, 0)
def enable_rises_after(panel, delay):
    panel.set("en", LOW)
    panel.wait(100e-6)
    panel.set("en", HIGH, at=panel.now + delay - 1e-9)
    panel.write(1, "GDLY", 1)


@case("shutdown-order", 0x01, 0x00, lit)
def disable_with_leden(panel, enables):
    panel.write_all("LEDENL", enables)
    panel.set("en", LOW)


@case("readback-mismatch", 0x102, 0x100)
def read_back(panel, answer):
    panel.read(2, "SYSCONFIG2", answer)


@case("chip-fault", 0x08, 0x30)
def other_errors(panel, answer):
    panel.read(2, "EROTHER", answer)


@case("fault-pin", HIGH, LOW)
def failb_falls_with_en(panel, level):
    panel.set("en", level)
    panel.pulse("failb", 5e-6, at=panel.now + 1e-6, level=LOW)
    panel.wait(10e-6)


@case("cascade-echo", "0000 0000 4001 000d", "0000 0000 4001 000c")
@case("cascade-echo", "0000 0000 0000 0000", "0000 0000 4001 000c")
@case("cascade-echo", "0000 4001 000c 0001", "0000 0000 4001 000c")
def echo(panel, words):
    panel.send(bytes.fromhex("4001 000c 0001 0000"), bytes.fromhex(words))


def _frame_ending(panel, before_vsync):
    panel.now = panel.last_vsync + PERIOD - before_vsync - 10.2e-6
    panel.write(1, "GDLY", 1)
    panel.vsync()


@case("vsync-setup", 9.99e-6, 10e-6)
@case("vsync-during-frame", -1e-6, 10e-6)
def frame_before_vsync(panel, gap):
    _frame_ending(panel, gap)


@case("vsync-hold", 9.99e-6, 10e-6)
def frame_after_vsync(panel, gap):
    panel.now = panel.last_vsync + gap
    panel.write(1, "GDLY", 1)


@case("overwritten-before-latch", 200, 100)
def second_duty(panel, duty):
    panel.write(1, DTY, 100)
    panel.write(1, DTY, duty)
    panel.vsync()


@case("never-latched", 20.01e-3, 19.99e-3)
def vsync_stops_for(panel, seconds):
    panel.write(1, DTY, 100)
    panel.wait(seconds - panel.timing.select_idle)


@case("vsync-frequency", (0x000, 0x100, 49.9), (0x000, 0x100, 50), powered)
@case("vsync-frequency", (0x000, 0x100, 501), (0x000, 0x100, 500), powered)
@case("vsync-frequency", (0x200, 0x100, 751), (0x200, 0x100, 749.9), powered)
@case("vsync-frequency", (0x100, 0x100, 1001), (0x100, 0x100, 1000), powered)
@case("vsync-frequency", (0x000, 0x180, 151), (0x000, 0x180, 150), powered)
def vsync_for_geometry(panel, settings):
    *registers, frequency = settings
    panel.write_all("SYSCONFIG1", *registers)
    panel.vsync_period = 1 / frequency
    panel.vsync(6)


@case("vsync-width", 49.9e-6, 50e-6)
def vsync_pulse(panel, width):
    panel.vsync(width=width)
    panel.wait(100e-6)


# The last gate can spare its dead time of 32 clocks, and 1 % of its 4096.
@case("hsync-count", 33280 - 32 - 42, 33280 - 32 - 39, _with_hsync)
@case("hsync-count", 33280 * 1.011, 33280 * 1.009, _with_hsync)
def hsyncs_in_a_period(panel, clocks):
    panel.vsync(6)
    panel.clock("hsync", clocks / PERIOD, 0, panel.now)


@case("hsync-frequency", (20.1e6, 0.5), (20e6, 0.5), _with_hsync)
@case("hsync-duty", (5e6, 0.39), (5e6, 0.4), _with_hsync)
@case("hsync-duty", (5e6, 0.61), (5e6, 0.6), _with_hsync)
def hsync(panel, shape):
    panel.clock("hsync", shape[0], 0, panel.now, shape[1])


@case("idle-level", 100e-9, -100e-9)
def clock_falls_after_select(panel, delay):
    panel.pulse("sclk", 1e-6 + delay, at=panel.now - 1e-6)
    panel.write(1, "GDLY", 1)


@case("glitch", 10e-9, 11e-9, _with_hsync)
def spike_on_hsync(panel, width):
    panel.pulse("hsync", width)
    panel.wait(1e-6)


@case("glitch", 10e-9, 200e-9)
def spike_on_select(panel, width):
    panel.pulse("scsb", width, level=LOW)
    panel.wait(1e-6)


@case("undefined-level", 2e-6, -2e-6)
def undefined_data(panel, after):
    panel.draw("sdi", [panel.now + after, panel.now + after + 80e-9], [UNDEFINED, LOW])
    panel.write(1, "GDLY", 1)


@case("frame-cut", -8e-6, 0)
def capture_ends(panel, early):
    panel.write(1, "GDLY", 1)
    panel.wait(early)


@case("setup-suspect", 4, 3, powered)
def illegal_frames(panel, count):
    for _ in range(count):
        panel.write(21, "GDLY", 1)


@pytest.mark.parametrize("name", CASES)
def test_rule(name):
    rule, draw, bad, good, board = CASES[name]
    beside = {"illegal-device-address"} if rule == "setup-suspect" else set()
    for value, expected in (bad, {rule}), (good, set()):
        panel = board()
        draw(panel, value)
        assert run(panel).rules == expected | beside


@pytest.mark.parametrize(("rate", "expected"), [(12e6, {"undersampled"}), (15e6, set())])
def test_three_samples_a_clock_are_enough(rate, expected):
    panel = started()
    panel.write(1, "GDLY", 0x555)
    assert run(panel, rate=rate).rules == expected


def test_every_rule_has_a_case():
    tested = {rule for rule, *_ in CASES.values()} | {"undersampled"}
    tested |= {"chain-length", "chain-probe"}  # in test_chain.py
    tested |= {"low-slack", "refresh-split", "refresh-missed", "vsync-irregular"}  # in engine/
    tested |= {"feedback-too-low"}  # in test_resistor.py
    chip = load_chip("bd94130")
    assert {each.rule.id for each in (*chip.own_checks, *chip.all_limits)} <= tested
