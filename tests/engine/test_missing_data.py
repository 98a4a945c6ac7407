"""I2C writes whose length leaves out the data, and legal traffic that looks like them."""

import pytest

from captures.generate.bd6088 import Handset
from tests.harness import Result


def pointing_at(*registers):
    handset = Handset(without=("resetb", "wpwmin", "outcnt"))
    handset.wait(100e-6)
    for register in registers:
        handset.write(register)
    return handset


def test_writes_without_data_are_named():
    result = Result("bd6088", pointing_at(0, 1, 3, 6, 2, 3, 3, 3, 3))
    assert "frame-incomplete" in result.rules
    assert {found.cause.id for found in result.findings if found.cause} == {"missing-bytes"}


def test_three_registers_do_not_tell():
    assert Result("bd6088", pointing_at(0, 1, 3, 3, 3)).findings == []


@pytest.mark.parametrize("use", [lambda h: h.read(None, 0x00), lambda h: h.write("IMLED", 5)])
def test_a_firmware_that_has_read_or_written_may_point_where_it_likes(use):
    handset = pointing_at("POWER")
    use(handset)
    for register in range(6):
        handset.write(register)
    assert Result("bd6088", handset).findings == []


def test_data_in_a_message_of_its_own_is_a_split_frame():
    result = Result("bd6088", pointing_at(1, 0x0E, 6, 0x11, 2, 0x01, 3, 0x20, 3, 0x40, 3, 0x60))
    assert {found.cause.id for found in result.findings if found.cause} == {"frame-split"}
