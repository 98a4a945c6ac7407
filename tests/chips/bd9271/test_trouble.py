"""What is to blame when VSYNC, a string or a supply fails."""

import pytest

from ledtrace.diagnosis.diagnoser import diagnose
from ledtrace.signals.edges import LOW

from .boards import powered, run, running


def kinds(board):
    return [(c.kind, c.led) for c in diagnose(run(board).setup).conclusions]


def all_lit():
    board = powered()
    board.write_wide("DTYCNT01L", *[1000] * 16)
    board.vsync(3)
    return board


@pytest.mark.parametrize(("still", "stopped"), [(12.4e-3, False), (12.6e-3, True)])
def test_a_vsync_that_stops_on_a_still_picture(still, stopped):
    board = running(duty=2047)
    board.now = board.last_vsync + still
    result = run(board)
    assert result.rules == ({"vsync-frequency"} if stopped else set())
    assert result.device().led("CH1").duty == (None if stopped else 0.5)
    assert kinds(board) == [("vsync-missing", None)] * stopped


@pytest.mark.parametrize(
    "stop",
    [
        lambda board: board.write(0x00, 0, 0),
        lambda board: board.write("SYSCONFIG", 0x70),
        lambda board: board.write("VSYNCREG", 1),
        lambda board: board.set("stb", LOW),
    ],
    ids=["channels disabled", "pin shut out", "VSYNC by register", "standby"],
)
def test_vsync_may_stop_once_nothing_depends_on_it(stop):
    board = running(duty=2047)
    stop(board)
    board.wait(50e-3)
    assert "vsync-frequency" not in run(board).rules


def test_a_vsync_that_never_starts_is_diagnosed():
    board = powered()
    board.write_wide("DTYCNT01L", 1000)
    board.wait(0.1)
    assert kinds(board) == [("vsync-missing", None)]


@pytest.mark.parametrize("order", [None, (0x05, 0x09), (0x09, 0x05)], ids=str)
def test_an_open_string_does_not_blame_its_sense_resistor(order):
    board = all_lit()
    flags = {0x05: 0b001, 0x09: 0b101}
    if order:
        for address in order:
            board.read(address, flags[address])
    else:
        board.read(0x05, flags[0x05], 0, 0, 0, flags[0x09], 0)
    assert kinds(board) == [("led-open", "CH1"), ("resistor-short", "CH3")]


def test_strings_without_a_supply_are_not_blamed():
    board = all_lit()
    board.read(0x05, 0xFF, 0x01, 0, 0, 0xFF, 0x01)
    assert kinds(board) == [("led-open", "CH9"), ("undervoltage", None)]


def test_strings_are_to_blame_if_another_on_their_supply_is_lit():
    board = all_lit()
    board.read(0x05, 0x7F)
    assert kinds(board) == [("led-open", f"CH{number}") for number in range(1, 8)]


@pytest.mark.parametrize(("high", "rules"), [(0x08, set()), (0x09, {"value-out-of-range"})])
def test_a_last_byte_counts_only_if_no_second_could_mend_it(high, rules):
    board = powered()
    board.write("LEDREFB", high)
    assert run(board).rules == rules


@pytest.mark.parametrize(
    ("in_command", "pin", "rule"),
    [(0x1C, 1, "readback-mismatch"), (0x1C, 0, "chip-fault"), (0x3F, 1, "chip-fault")],
    ids=["it floats", "ERR_DET backs the answer", "a pull-up only raises it"],
)
def test_a_do_that_pulses_during_commands_names_no_led(in_command, pin, rule):
    board = running(duty=2048)
    board.set("err_det", pin)
    board.send(b"\x85\0", bytes([in_command, 0x00]))
    board.send(b"\x85\0", bytes([in_command, 0x04]))
    assert run(board).rules - {"fault-pin"} == {rule}
