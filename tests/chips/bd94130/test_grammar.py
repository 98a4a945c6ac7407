"""The frame is declared once: parsing, building, labels and runs all follow the declaration."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledtrace.chips.bd94130 import grammar
from ledtrace.chips.bd94130.grammar import build_read, build_write, parse_frame
from ledtrace.model.events import Accesses, Transfer

from .boards import powered, run
from .test_runs import events_of


@pytest.mark.parametrize(
    ("built", "wire"),
    [
        (build_write(1, 2, [0xABCD]), "4001 0002 abcd"),
        (build_write(3, 2, [0xABCD], dummies=2), "4003 0002 abcd 0000 0000"),
        (build_write(1, 2, [1, 2, 3]), "0001 0003 0002 0001 0002 0003"),
        (build_write(0x3F, 2, [1], [2], broadcast=True), "c03f 0002 0001 0002"),
        (build_write(0, 2, [1, 2], broadcast=True), "8000 0002 0002 0001 0002"),
        (build_read(2, 3, [0x29], devices=2).sent, "4002 8003 0000 0000 0000"),
        (build_read(2, 3, [0x29], devices=2).reply, "0000 0000 0000 0000 0029"),
    ],
)
def test_the_datasheets_protocol_examples(built, wire):
    assert built == bytes.fromhex(wire)


@given(st.integers(1, 20), st.integers(0, 511), st.lists(st.integers(0, 0xFFFF), min_size=1))
def test_what_is_built_parses_back(device, address, words):
    write, read = build_write(device, address, words, dummies=2), build_read(1, address, words, 3)
    parsed = parse_frame(write, 20)
    assert (parsed.device, parsed.address, parsed.dummies.words) == (device, address, 2)
    assert parsed.data[0].read(write).tolist() == words
    assert parse_frame(read.sent, 3).data[0].read(read.reply).tolist() == words


def test_every_word_that_is_not_data_has_a_label():
    parsed = parse_frame(bytes.fromhex("0000 0003 0002 8003" + " 0000" * 5), devices=3, ahead=1)
    assert [
        (label.first_bit // 16, label.bits // 16, label.texts[0]) for label in parsed.labels
    ] == [
        (0, 1, "Zeros from 1 device ahead of the probe"),
        (1, 1, "To device 3"),
        (2, 1, "NumOfData 2"),
        (3, 1, "Read at 0x003"),
        (4, 2, "2 dummy words"),
        (8, 1, "1 dummy word"),
    ]


def test_changing_the_width_of_a_field_changes_building_parsing_labels_and_runs(monkeypatch):
    source, field = Path(grammar.__file__).read_text("utf-8"), '"RegAddr" / BitsInteger(%d)'
    assert source.count(field % 9) == 1
    edited = {"__name__": grammar.__name__, "__package__": grammar.__package__}
    exec(source.replace(field % 9, field % 25), edited)
    monkeypatch.setattr(grammar, "FRAME", edited["FRAME"])

    assert build_write(1, 0x10, [100]) == bytes.fromhex("4001 0000 0010 0064")
    panel = powered(devices=1)
    for address in range(0x10, 0x40):
        panel.write(1, address, 100 + address)
    result = run(panel)
    assert (result.rules, result.accesses[0]) == (set(), (1, "write", "DTYCNT101", 116))
    assert result.of(Transfer)[0].labels[1][:2] == (16, 32)
    (rows,) = (event for event in events_of(panel) if isinstance(event, Accesses))
    assert len(rows.addresses) > 12
    assert (rows.values - rows.addresses == 100).all()
