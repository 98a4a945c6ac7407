import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledtrace.board.catalogue import load_chip
from ledtrace.model.shadow import Shadow


@pytest.mark.parametrize("chip", ["bd94130", "lc75760"])
@given(data=st.data(), after_reset=st.booleans())
def test_a_single_word_is_written_as_a_block_of_one_would_be(chip, data, after_reset):
    registers = load_chip(chip).registers
    addresses = st.sampled_from([register.address for register in registers])
    writes = st.lists(st.tuples(addresses, st.integers(0, 2**registers.width - 1)))
    by_word, by_block = Shadow(registers), Shadow(registers)
    if after_reset:
        by_word.reset()
        by_block.reset()
    for address, value in data.draw(writes):
        by_word.write_word(address, value)
        by_block.write(registers.region(address, 1), np.array([value]))
    assert by_word.state() == by_block.state()
    assert by_word.waiting().tolist() == by_block.waiting().tolist()
    assert all(by_word.written_word(r.address) == r.written for r in by_block.state())
