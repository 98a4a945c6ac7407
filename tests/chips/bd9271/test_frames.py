"""What a frame does, and the rules about one frame."""

import pytest

from ledtrace.signals.edges import HIGH, UNDEFINED
from tests.chips.bd9271.boards import mid_run, powered, run, stages


def test_the_address_counts_up():
    board = powered()
    board.write("LEDENA", 0x0F, 0xF0)
    board.read("LEDENB", 0xF0, 0x66)
    result = run(board)
    assert not result.findings
    assert result.accesses == [
        (1, "write", "LEDENA", 0x0F),
        (1, "write", "LEDENB", 0xF0),
        (1, "read", "LEDENB", 0xF0),
        (1, "read", "LEDREFA", 0x66),
    ]


@pytest.mark.parametrize(
    ("register", "data", "rules"),
    [
        (0x50, [0], set()),
        (0x50, [0, 0], {"unmapped-address"}),
        (0x51, [0], {"unmapped-address"}),
        (0x05, [0], {"write-read-only"}),
        (0x04, [2, 0], {"write-read-only"}),
        (0x04, [2, *[0xFF] * 9], set()),
        (0x12, [0x0F], set()),
        (0x12, [0x10], {"reserved-bits"}),
        (0x02, [0xCC, 0x00], {"value-out-of-range"}),
        (0x02, [0xCD, 0x00], set()),
        (0x02, [0x00, 0x08], set()),
        (0x02, [0x01, 0x08], {"value-out-of-range"}),
        (0x03, [0x08], {"value-out-of-range"}),
        (0x4F, [0xFC, 0x0F], set()),
        (0x4F, [0xFD, 0x0F], {"value-out-of-range"}),
    ],
)
def test_writes(register, data, rules):
    board = powered()
    board.write(register, *data)
    board.wait(4e-3)  # for the other byte of a 12-bit value
    assert run(board).rules == rules


def test_one_mistake_in_every_channel_is_one_finding():
    board = powered()
    board.write_wide("DLYCNT01L", *[0xFFF] * 16)
    for address in range(0x12, 0x31, 2):
        board.write(address, 0x10)
    assert [found.rule for found in run(board).findings] == ["value-out-of-range", "reserved-bits"]


@pytest.mark.parametrize(("pause", "rules"), [(20e-6, set()), (5e-3, {"value-out-of-range"})])
def test_the_value_between_two_bytes_counts_only_if_it_stays(pause, rules):
    board = powered()
    board.write("LEDREFB", 0x08)
    board.wait(pause)
    board.write("LEDREFA", 0x00)
    assert run(board).rules == rules


@pytest.mark.parametrize(("high", "rules"), [(0, set()), (8, set()), (9, {"value-out-of-range"})])
def test_high_bits_alone_can_be_out_of_range(high, rules):
    board = mid_run()
    board.write("LEDREFB", high)
    assert run(board).rules == rules


@pytest.mark.parametrize(("bits", "written"), [(3, 0xFF), (8, 0xFF), (15, 0xFF), (20, 0x12)])
def test_an_incomplete_frame_keeps_its_whole_bytes(bits, written):
    board = powered()
    board.send(bytes([0x00, 0x12, 0x34]), bits=bits)
    result = run(board)
    assert result.rules == {"frame-incomplete"}
    assert stages(result, "LEDENA")[0] == written
    assert stages(result, "LEDENB")[0] == 0xFF


def test_a_capture_triggered_on_select_is_decoded():
    board = mid_run()
    board.write("LEDENA", 0x12)
    result = run(board, begin=10e-6)
    assert (result.rules, result.accesses) == (set(), [(1, "write", "LEDENA", 0x12)])


@pytest.mark.parametrize("before_second_byte", [50e-9, 240e-9, 400e-9, 1e-6])
def test_the_tail_of_a_burst_never_passes_for_a_frame(before_second_byte):
    board = mid_run()
    board.write("DTYCNT01L", 0x13, 0x01)
    result = run(board, begin=14.5e-6 - before_second_byte)
    assert (result.rules, result.accesses) == ({"frame-cut"}, [])


def test_a_frame_cut_by_the_end_is_no_error():
    board = powered()
    board.write("LEDENA", 1, 2)
    board.now -= 7e-6
    assert run(board).rules == {"frame-cut"}


def test_an_undefined_bit_makes_the_registers_unknown():
    board = powered()
    board.set("di", UNDEFINED, at=board.now + 1.4e-6)
    board.write("LEDENA", 1)
    result = run(board)
    assert (result.rules, stages(result, "LEDENB")) == ({"undefined-level"}, (None, None))


def test_a_spike_is_left_out():
    board = powered()
    board.pulse("clk", 5e-9, at=board.now + 0.2e-6)
    board.write("LEDENA", 1)
    result = run(board)
    assert (result.rules, result.accesses) == ({"glitch"}, [(1, "write", "LEDENA", 1)])


@pytest.mark.parametrize(("rate", "rules"), [(5e6, {"undersampled"}), (8e6, set())])
def test_sample_rates(rate, rules):
    board = powered()
    board.write("LEDENA", 0x55, 0x55)
    assert run(board, rate=rate).rules == rules


@pytest.mark.parametrize(
    ("address", "bit", "led", "symptom"),
    [
        (0x05, 0, "CH1", "led-open"),
        (0x08, 7, "CH16", "led-short"),
        (0x09, 7, "CH8", "resistor-short"),
        (0x0C, 0, "CH9", "mosfet-short"),
    ],
)
def test_faults(address, bit, led, symptom):
    board = powered()
    board.read(address, 1 << bit)
    (found,) = run(board).findings
    assert (found.rule, found.led, found.symptom) == ("chip-fault", led, symptom)


def test_the_shadow_follows_a_read_that_differs():
    board = powered()
    board.write("SSMASKSET", 0x20)
    board.read("SSMASKSET", 0x0C)
    result = run(board)
    assert result.finding("readback-mismatch").symptom == "unexpected-reset"
    assert stages(result, "SSMASKSET")[0] == 0x0C


def test_do_stuck_low_is_no_answer():
    board = powered()
    board.write("LEDENA", 0x0F)
    board.read("LEDENA", 0)
    result = run(board)
    assert result.finding("readback-mismatch").symptom == "no-response"
    assert stages(result, "LEDENA")[0] == 0x0F


def test_do_stuck_high_is_not_sixty_four_faults():
    board = powered()
    board.set("do", HIGH)
    board.send(bytes([0x85, *[0] * 8]), b"\xff" * 9)
    assert [found.symptom for found in run(board).findings] == ["no-response"]


def inverted(**wiring):
    board = powered(read_bit=0, **wiring)
    board.write_wide("LEDREFA", 0x400)
    board.read("LEDREFA", 0x00, 0x04)
    board.read("ERRLEDOPA", 0)
    return board


@pytest.mark.parametrize("without", [(), ("do",)])
def test_a_wrong_read_bit_is_one_finding_and_gives_no_values(without):
    result = run(inverted(without=without))
    (found,) = result.findings
    assert (found.rule, found.count) == ("read-bit-suspect", 1)
    assert "read_bit=0" in found.message
    assert stages(result, "LEDREFB") == (None, None)


def test_the_right_read_bit():
    result = run(inverted(), read_bit=0)
    assert (result.rules, stages(result, "LEDREFB")) == (set(), (4, 4))


def test_an_answered_write_is_suspect():
    board = powered(read_bit=0)
    board.read("LEDREFA", 0x66)
    assert run(board).rules == {"read-bit-suspect"}


@pytest.mark.parametrize("filler", [0x00, 0xFF, 0xA5])
def test_filler_in_reads_is_not_data(filler):
    board = powered(without=("do",))
    board.read("LEDENA", 0, 0, filler=filler)
    board.read("DUMMY", 0, filler=filler)
    assert not run(board).findings
