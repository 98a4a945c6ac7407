"""A frame's declaration is the one source of its parsing, building, labels and sorting."""

import numpy as np
import pytest
from construct import BitsInteger, Flag, If, this

from ledtrace.engine.grammar import Grammar, Labelled, Payload, words_at


def grammar(address_bits, word_bits):
    return Grammar(
        "single" / Flag,
        "address" / Labelled(BitsInteger(address_bits), lambda value, _: (f"At {value}",)),
        "count" / If(~this.single, BitsInteger(8)),
        "data" / Payload(word_bits, lambda frame: 1 if frame.single else frame.count),
        "answer" / Payload(8, reply=True),
    )


def sorted_into(declared, frames):
    lengths = np.array([len(frame) for frame in frames])
    data = np.frombuffer(b"".join(frames), np.uint8)
    return declared.sort(data, np.cumsum(lengths) - lengths, lengths)


@pytest.mark.parametrize(
    ("address_bits", "word_bits", "frame"),
    [(7, 8, "8534"), (3, 12, "d034"), (7, 16, "850034"), (15, 8, "800534")],
)
def test_a_width_changes_parsing_building_and_labels_alike(address_bits, word_bits, frame):
    declared = grammar(address_bits, word_bits)
    sent = declared.build(
        {"single": True, "address": 5, "count": None, "data": [0x34], "answer": []}
    ).sent
    assert sent.hex() == frame
    layout = declared.parse(sent)
    assert (layout.fields.address, layout.fields.data.read(sent).tolist()) == (5, [0x34])
    assert layout.labels == ((1, address_bits, ("At 5",)),)


@pytest.mark.parametrize(("address_bits", "word_bits", "alike"), [(7, 8, False), (3, 12, True)])
def test_a_width_changes_what_the_array_path_masks_out(address_bits, word_bits, alike):
    layouts, kinds = sorted_into(grammar(address_bits, word_bits), [b"\xd1\x00", b"\xd2\x00"])
    assert (kinds[0] == kinds[1]) == alike
    place = layouts[kinds[1]][0].fields.data
    word = words_at(np.array([0xD2, 0x00], np.uint8), np.array([place.first_bit]), place.width)
    assert word.tolist() == [0x200 if alike else 0x00]


def test_frames_are_sorted_by_headers_of_different_lengths():
    frames = [b"\x81\x07", b"\x01\x01\x07", b"\x81\x09", b"\x01\x02\x07", b"\x01", b"\x01\x01\x09"]
    _, kinds = sorted_into(grammar(7, 8), frames)
    assert (kinds[0], kinds[1], kinds[4]) == (kinds[2], kinds[5], -1)
    assert len({kinds[0], kinds[1], kinds[3]}) == 3


def test_a_reply_is_built_on_its_own_line():
    fields = {"single": True, "address": 1, "count": None, "data": [2], "answer": [0xAB]}
    assert grammar(7, 8).build(fields, filler=0xFF) == (b"\x81\x02\xff", b"\x00\x00\xab")


def test_a_payload_says_how_much_of_it_is_missing():
    data = grammar(7, 8).parse(b"\x01\x05\x11\x22").fields.data
    assert (data.words, data.declared) == (2, 5)
