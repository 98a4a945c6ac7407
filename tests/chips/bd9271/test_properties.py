"""What holds for any traffic."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from captures.generate.bd9271 import EXAMPLES
from ledtrace.analysis.board_pass import BoardPass
from ledtrace.model.events import Finding
from tests.chips.bd9271.boards import powered, run

FRACTIONS = st.lists(st.floats(0, 1), max_size=12)
STEPS = st.one_of(
    st.tuples(st.just("vsync")),
    st.tuples(st.just("wait"), st.floats(0, 0.5e-3)),
    st.tuples(st.just("set"), st.sampled_from(["stb", "err_det"]), st.integers(0, 1)),
    st.tuples(st.just("read"), st.integers(0, 0x50), st.integers(0, 0xFF)),
    st.tuples(
        st.just("write"), st.sampled_from([2, 3, 14, 15, 17, 18, 49, 50]), st.integers(0, 17)
    ),
)


@st.composite
def boards(draw):
    board = powered(without=draw(st.sets(st.sampled_from(["hsync", "vsync", "do", "stb"]))))
    board.vsync_period = 1.25e-3
    for name, *arguments in draw(st.lists(STEPS, min_size=8, max_size=30)):
        getattr(board, name)(*arguments)
    return board


@given(boards(), FRACTIONS)
def test_events_do_not_depend_on_chunks(board, cuts):
    assert run(board, cuts=cuts).transcript() == run(board).transcript()


@given(boards(), FRACTIONS)
def test_asking_for_the_state_changes_nothing(board, fractions):
    result = run(board)
    probed = BoardPass(result.setup)
    probed.parts[0].probe(fraction * board.now for fraction in fractions)
    assert [event for _, event in probed if isinstance(event, Finding)] == result.of(Finding)
    assert probed.parts[0].final_state().device(1) == result.device()


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_examples(example):
    assert run(example.draw(), rate=example.rate, **example.options).rules == example.rules
