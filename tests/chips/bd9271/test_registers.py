"""The tables, against the datasheet's own numbers."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledtrace.chips.bd9271.grammar import FRAME
from ledtrace.chips.bd9271.registers import REGISTERS
from ledtrace.model.events import Block
from ledtrace.model.registers import Field, Joined, Register, RegisterMap
from tests.chips.bd9271.boards import mid_run, powered, run, running


def test_reset_values():
    settings = [0xFF, 0xFF, 0x66, 0x02, 0x02, *[0] * 8, None, 0x60, 0x00, 0x0C]
    assert [register.reset for register in REGISTERS] == settings + [0] * 64


@pytest.mark.parametrize(
    ("address", "name"),
    [(0x0C, "ERRMOSSHB"), (0x11, "DTYCNT01L"), (0x30, "DTYCNT16M"), (0x50, "DLYCNT16M")],
)
def test_addresses(address, name):
    assert REGISTERS.name_at(address) == name


@pytest.mark.parametrize(
    ("code", "volts"), [(0x000, 0.1), (0x0CD, 0.1), (0x266, 0.3), (0x800, 1.0), (0xFFF, 1.0)]
)
def test_reference_voltages(code, volts):
    board = powered()
    board.write_wide("LEDREFA", code)
    current = run(board, r_sense=10).device().led("CH16").current_ma
    assert current == pytest.approx(100 * volts, rel=2e-3)


@pytest.mark.parametrize(("code", "clocks"), [(0, 0), (1, 2), (0xFFC, 4093), (0xFFF, 4096)])
def test_pulse_widths(code, clocks):
    assert run(running(duty=code)).device().led("CH1").duty == clocks / 4096


@pytest.mark.parametrize(
    ("field", "code", "shown"),
    [
        ("ERRMSK", 0, "2 to 5 HSYNC"),
        ("ERRMSK", 3, "16 to 19 HSYNC"),
        ("SSMASK", 0, "no mask"),
        ("SSMASK", 0xFF, "256 VSYNC"),
        ("EAMPREF", 4, "0.8 V"),
    ],
)
def test_decoders(field, code, shown):
    assert REGISTERS.field(field)[1].show(code) == shown


@given(st.sampled_from(["read", "write"]), st.integers(0, 127), st.binary(), st.integers(0, 1))
def test_a_built_frame_parses(op, address, data, read_bit):
    direction = int((op == "read") == read_bit)
    command = {"direction": direction, "address": address}
    sent, reply = FRAME.build({"command": command, "data": data}, read_bit=read_bit)
    assert sent[0] == direction << 7 | address
    fields = FRAME.parse(sent, read_bit=read_bit).fields
    assert (fields.command.read, fields.command.address) == (op == "read", address)
    assert fields.data.read(reply if op == "read" else sent).tolist() == list(data)


def wholes(board):
    accesses = (a for block in run(board).of(Block) for a in block.accesses(REGISTERS))
    return [(a.register, a.fields["DTY02"]) for a in accesses if "DTY02" in a.fields]


def test_a_burst_shows_a_value_whole_on_its_second_byte():
    board = mid_run()
    board.write("DTYCNT01M", 0x01, 0xBC, 0x0A, 0x02)
    assert wholes(board) == [("DTYCNT02M", 0xABC)]


def test_a_lone_byte_is_completed_only_by_a_known_one():
    board = mid_run()
    board.write("DTYCNT02L", 0xBC)
    board.write("DTYCNT02M", 0x0A)
    board.write("DTYCNT02L", 0x01)
    assert wholes(board) == [("DTYCNT02M", 0xABC), ("DTYCNT02L", 0xA01)]


def test_parts_of_a_joined_value_must_be_neighbours():
    apart = [Register(at, f"R{at}", 0, [Field(f"F{at}", 7, 0, "")]) for at in (0, 2)]
    with pytest.raises(ValueError, match="neighbouring"):
        RegisterMap(8, apart, [Joined("F", "F0", "F2", "")])
