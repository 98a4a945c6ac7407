"""Each kind of conclusion, from a board that has that fault."""

import pytest

from captures.generate import bd82a26, bd6088, bd9271, bd94130, lc75760
from captures.generate.example import examples_of
from ledtrace.board.catalogue import CHIP_NAMES
from ledtrace.diagnosis.diagnoser import diagnose
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.bd94130.boards import DTY, PERIOD, lit, powered, started
from tests.harness import Result


def conclusions(chip, timeline):
    return diagnose(Result(chip, timeline).setup).conclusions


def panel(*steps, board=lit):
    def draw():
        drawn = board()
        for step in steps:
            step(drawn)
        return "bd94130", drawn

    return draw


def panel_status(register, value):
    return panel(lambda p: p.read(2, register, value))


def cluster_status(register, value):
    def draw():
        cluster = lc75760.Cluster()
        cluster.start()
        cluster.read(register, value)
        return "lc75760", cluster

    return draw


def backlight_status(address):
    def draw():
        board = bd9271.Backlight()
        board.power_up()
        board.read(address, 1)
        return "bd9271", board

    return draw


def _never_enabled():
    board = bd94130.Panel()
    board.wait(1e-3)
    return "bd94130", board


def _retrying():
    board = bd82a26.Backlight()
    board.power_up()
    for retry in range(1, 5):
        board.pulse("fail2", 13.1e-3, at=board.now + retry * 13.2e-3, level=LOW)
    board.dim(0.5, 200)
    return "bd82a26", board


def _unmasked_only():
    cluster = lc75760.Cluster()
    cluster.start()
    cluster.write("MLDL", 0x3F)
    cluster.wait(0.03)
    return "lc75760", cluster


def _ignoring_reset():
    cluster = lc75760.Cluster(without=("osci", "err"))
    cluster.reset()
    cluster.read("STATUS1", 0x00)
    return "lc75760", cluster


def _spike(board):
    board.pulse("sclk", 5e-9)
    board.wait(1e-3)


def _enable_late(board):
    board.set("en", LOW)
    board.write(1, "GDLY", 1)
    board.set("en", HIGH)


def _overrun(board):
    board.wait(PERIOD - 25e-6)
    board.write(1, DTY, 100)
    board.vsync()


def _echo(reply):
    return panel(lambda p: p.send(bytes.fromhex("4001 000c 0001 0000"), bytes.fromhex(reply)))


def _misfit():
    board = powered()
    for _ in range(5):
        board.write(21, "GDLY", 1)
    return "bd94130", board


def _unheard():
    board = powered()
    board.vsync(12)
    return "bd94130", board


def _select_without_clocks(board):
    for _ in range(8):
        board.pulse("scsb", 10e-6, level=LOW)
        board.clock("sdi", 1e6, board.now + 1e-6, board.now + 9e-6)
        board.wait(20e-6)


def _unused_outputs():
    cluster = lc75760.Cluster()
    cluster.start()
    cluster.write("CA1", 0x40)
    cluster.write("MLDL", 0x01)
    cluster.wait(0.03)
    cluster.read("RSLL", 0x3E)
    return "lc75760", cluster


CASES = {
    "unused-output-unmasked": _unused_outputs,
    "row-unpowered": panel(lambda p: p.read(2, "ERLOP1L", 0xFFFF, 0xFF)),
    "wrong-setup": _misfit,
    "line-stuck": panel(_select_without_clocks),
    "no-traffic": _unheard,
    "no-response": _echo("ffff ffff ffff ffff"),
    "cascade-corrupt": _echo("0000 0000 4001 000d"),
    "unexpected-reset": panel_status("SSMASK", 0x3C),
    "led-open": panel_status("ERLOP1L", 1),
    "led-short": panel_status("ERLSH8H", 0x80),
    "open-detected": cluster_status("STATUS1", 0x08),
    "short-detected": cluster_status("STATUS1", 0x04),
    "channel-bridged": panel_status("ERLEDL", 0x60),
    "gate-short": panel_status("ERPGSH", 0x100),
    "mosfet-short": backlight_status(0x0B),
    "resistor-short": backlight_status(0x09),
    "iset-open": panel_status("EROTHER", 0x08),
    "iset-overcurrent": panel_status("EROTHER", 0x04),
    "iref-resistor": cluster_status("IR", 0x03),
    "input-overcurrent": _retrying,
    "overvoltage": panel_status("EROTHER", 0x01),
    "undervoltage": cluster_status("STATUS1", 0x20),
    "overtemperature": cluster_status("STATUS1", 0x01),
    "fault-signalled": panel(lambda p: p.set("failb", LOW)),
    "held-in-reset": _never_enabled,
    "vsync-missing": panel(lambda p: p.write(1, DTY, 100), lambda p: p.wait(0.03)),
    "hsync-missing": panel(board=lambda: lit(without=())),
    "clock-missing": cluster_status("STATUS1", 0x40),
    "write-locked": lambda: ("lc75760", lc75760.field_return()),
    "access-in-reset": panel(_enable_late),
    "channel-disabled": panel(
        lambda p: p.write(2, "LEDENL", 0xFE),
        lambda p: p.write_all(DTY, 100, 200),
        lambda p: p.vsync(3),
        board=started,
    ),
    "duty-zero": panel(lambda p: p.vsync(8), board=lambda: started(devices=1)),
    "current-zero": _unmasked_only,
    "reset-failed": _ignoring_reset,
    "update-overrun": panel(_overrun),
    "torn-update": lambda: ("bd9271", bd9271.field_return()),
    "update-lost": panel(lambda p: p.write(1, DTY, 100), lambda p: p.write(1, DTY, 200)),
    "register-corrupt": panel_status("SSMASK", 3),
    "illegal-frames": panel(lambda p: p.write(21, "GDLY", 1)),
    "signal-noise": panel(_spike),
    "out-of-spec": panel(lambda p: p.write(1, "IREV10102", 0)),
}
WITH_AN_OPEN_OR_SHORTED_LED = {"write-locked": ["led-open"], "torn-update": ["led-short"]}


@pytest.mark.parametrize("kind", CASES)
def test_kind(kind):
    found = conclusions(*CASES[kind]())
    assert [c.kind for c in found] == [*WITH_AN_OPEN_OR_SHORTED_LED.get(kind, []), kind]
    assert all(conclusion.evidence for conclusion in found)


@pytest.mark.parametrize("chip", CHIP_NAMES)
def test_a_healthy_unit_gets_no_conclusions(chip):
    assert conclusions(chip, examples_of(chip)[0].draw()) == []


def test_a_capture_that_ends_during_start_up_or_after_shutdown_is_healthy():
    shut_down = lit()
    shut_down.write_all("LEDENL", 0, 0, 0)
    shut_down.set("en", LOW)
    shut_down.wait(0.1)
    assert [conclusions("bd94130", board) for board in (powered(), started(), shut_down)] == [
        []
    ] * 3


def test_channels_that_may_be_unused_are_only_mentioned():
    diagnosis = diagnose(Result("lc75760", lc75760.healthy()).setup)
    assert "device 1 are meant to stay off: LD3, LD4" in diagnosis.blind_spots[0]


def test_each_led_gets_a_conclusion_with_the_fault_pin_as_evidence():
    board = lit()
    board.set("failb", LOW)
    board.read(2, "ERLOP2L", 0x8001, 0x01)
    found = conclusions("bd94130", board)
    leds = ["LEDCH1/PGATE2", "LEDCH16/PGATE2", "LEDCH17/PGATE2"]
    assert [(c.kind, c.device, c.led) for c in found] == [("led-open", 2, led) for led in leds]
    assert "FAILB" in found[0].evidence[0].message


def test_a_reset_that_the_firmware_does_not_know_of():
    board = lit()
    board.set("en", LOW)
    board.wait(5e-3)
    board.write(1, DTY, 100)
    assert [c.kind for c in conclusions("bd94130", board)] == ["held-in-reset", "access-in-reset"]


def test_vsync_that_is_overdue_before_a_value_has_waited_a_period():
    board = lit()
    board.wait(15e-3)
    board.write(1, DTY, 100)
    board.write(1, DTY, 200)
    board.wait(10e-3)
    assert [c.kind for c in conclusions("bd94130", board)] == ["vsync-missing"]


def test_an_enabled_driver_that_never_gets_pwm():
    board = bd82a26.Backlight()
    board.power_up()
    board.wait(0.1)
    assert [c.kind for c in conclusions("bd82a26", board)] == ["duty-zero"]


def test_an_output_that_sticks_high_is_no_fault_of_64_leds():
    board = bd9271.Backlight()
    board.power_up()
    board.read(0x05, *[0x00] * 8)
    board.read(0x05, *[0xFF] * 8)
    assert [c.kind for c in conclusions("bd9271", board)] == ["no-response"]


def test_short_evidence_says_what_to_capture_next():
    (conclusion,) = conclusions(*CASES["fault-signalled"]())
    assert "never read" in conclusion.next_step


def test_a_silent_i2c_chip():
    found = conclusions("bd6088", bd6088.field_return())
    assert [(c.kind, c.device) for c in found] == [("no-response", 1), ("unexpected-reset", 1)]
