import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledtrace.chips.lc75760.grammar import WORD, build_word
from ledtrace.engine.shift_register.words import WordKind


@pytest.mark.parametrize(
    ("kind", "codes", "addresses"),
    [
        (WordKind.FILLER, [0x00], [0x00]),
        (WordKind.WRITE, range(0x01, 0x2D), range(0x01, 0x2D)),
        (WordKind.COMMAND, range(0x31, 0x40), range(0x31, 0x40)),
        (
            WordKind.READ,
            [*range(0x81, 0xAD), *range(0xC1, 0xCE)],
            [*range(1, 0x2D), *range(0xC1, 0xCE)],
        ),
        (WordKind.SIDE_READ, range(0xE1, 0xEE), range(0xC1, 0xCE)),
    ],
)
def test_the_command_bytes_of_tables_1_to_3(kind, codes, addresses):
    found = [code for code in range(256) if WORD.instruction(code).kind is kind]
    assert found == list(codes)
    assert [WORD.instruction(code).address for code in found] == list(addresses)


def test_a_word_is_its_command_then_its_data():
    assert build_word(WordKind.WRITE, 0x03, 0x9B) == 0x039B


def test_an_answer_takes_the_place_of_the_data():
    command = {"read": True, "status": False, "through_err": None, "index": 0x03}
    assert WORD.grammar.build({"command": command, "data": [0x9B]}) == (b"\x83\x00", b"\x00\x9b")


@given(st.integers(0, 255).filter(lambda code: WORD.instruction(code).kind is not WordKind.UNUSED))
def test_what_is_built_parses_back(code):
    assert build_word(*WORD.instruction(code)[:2]) == code << 8
