"""Whatever bytes are sent, every chip gives a result that all the reports can show."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from captures.generate import bd6088, bd9271, bd94130, lc75760
from captures.generate.timeline import bits_of
from ledtrace.analysis.selection import Selection
from ledtrace.analysis.states import states_at
from ledtrace.diagnosis.diagnoser import diagnose
from ledtrace.reports.listing import listing_text
from ledtrace.reports.state import state_text
from tests.harness import Result


def _spi(board, frames):
    board.power_up()
    for sent, reply in frames:
        board.send(sent, *([reply] if reply else []))
        if sent[-1] & 3 == 0:
            board.vsync()
    return board


def _latch(frames):
    board = lc75760.Cluster(2)
    board.reset()
    for sent, reply in frames:
        board.chain[: 8 * len(reply[:4])] = bits_of(reply[:4])
        board.clock_out(bits_of(sent))
        board.latch()
    return board


def _i2c(frames):
    board = bd6088.Handset()
    board.power_up()
    for sent, reply in frames:
        board.write(sent[0] & 0x3F, *sent[1:])
        if reply:
            board.read(None, *reply)
    return board


BOARDS = {
    "bd94130": lambda frames: _spi(bd94130.Panel(), frames),
    "bd9271": lambda frames: _spi(bd9271.Backlight(), frames),
    "lc75760": _latch,
    "bd6088": _i2c,
}


def survives(chip, frames):
    result = Result(chip, BOARDS[chip](frames))
    setup = result.setup
    assert all(found.time <= found.end for found in result.findings)
    assert list(listing_text(setup, Selection().events(setup)))
    assert list(state_text(result.chip, *states_at(setup, None)))
    assert all(conclusion.evidence for conclusion in diagnose(setup).conclusions)


# Bytes that headers are made of, so that some frames get past them.
_BYTE = st.sampled_from([0, 0, 0, 1, 2, 3, 0x3F, 0x40, 0x80, 0xC0, 0xFF]) | st.integers(0, 255)
_SENT, _REPLY = (st.lists(_BYTE, min_size=least, max_size=12).map(bytes) for least in (1, 0))


@pytest.mark.parametrize("chip", BOARDS)
@settings(max_examples=15)
@given(st.lists(st.tuples(_SENT, _REPLY), min_size=1, max_size=6))
def test_any_frames(chip, frames):
    survives(chip, frames)
