import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledtrace.chips.lc75760.grammar import Instruction, Kind, build_word, parse_command


@pytest.mark.parametrize(
    ("kind", "codes", "addresses"),
    [
        (Kind.FILLER, [0x00], [0x00]),
        (Kind.WRITE, range(0x01, 0x2D), range(0x01, 0x2D)),
        (Kind.COMMAND, range(0x31, 0x40), range(0x31, 0x40)),
        (
            Kind.READ,
            [*range(0x81, 0xAD), *range(0xC1, 0xCE)],
            [*range(1, 0x2D), *range(0xC1, 0xCE)],
        ),
        (Kind.READ_THROUGH_ERR, range(0xE1, 0xEE), range(0xC1, 0xCE)),
    ],
)
def test_the_command_bytes_of_tables_1_to_3(kind, codes, addresses):
    found = {code: parse_command(code) for code in range(256) if parse_command(code).kind is kind}
    assert list(found) == list(codes)
    assert [instruction.address for instruction in found.values()] == list(addresses)


def test_a_word_is_its_command_then_its_data():
    assert build_word(Instruction(Kind.WRITE, 0x03), 0x9B) == 0x039B


@given(
    st.integers(0, 255).filter(lambda c: parse_command(c).kind is not Kind.UNUSED),
    st.integers(0, 255),
)
def test_what_is_built_parses_back(code, data):
    assert build_word(parse_command(code), data) == code << 8 | data
