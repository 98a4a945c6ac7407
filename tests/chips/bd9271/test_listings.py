"""12-bit values are shown whole."""

from click import unstyle

from ledtrace.analysis.states import states_at
from ledtrace.model.events import Block
from ledtrace.reports.listing import listing_text
from ledtrace.reports.state import state_text
from tests.chips.bd9271.boards import powered, run


def listed(board, **flags):
    result = run(board)
    blocks = [(result.setup.parts[0], block) for block in result.of(Block)]
    return [unstyle(line) for line in listing_text(result.setup, blocks, **flags)]


def test_decode_gives_both_bytes_the_value_that_the_frame_leaves():
    board = powered()
    board.write_wide("LEDREFA", 0x800)
    assert ["LEDREF=2048 (1.000 V)" in line for line in listed(board)] == [True, True]


def test_decode_sums_up_a_burst_of_duties():
    board = powered()
    board.write_wide("DTYCNT01L", 0x3FF, *[0x7FF] * 15)
    (line,) = listed(board)
    assert "DTY01 to DTY16  16 values  25 % to 50 %" in line
    assert "DTY16=2047 (50 %)" in listed(board, in_full=True)[-1]


def test_state_has_a_row_for_each_value():
    board = powered()
    board.write_wide("DTYCNT02L", 0x3FF)
    setup = run(board).setup
    rows = [
        unstyle(line).split() for line in state_text(setup.parts[0].chip, *states_at(setup, None))
    ]
    assert ["0x13", "DTY02", "0x3FF", "0x000", "*", "25", "%"] in rows
