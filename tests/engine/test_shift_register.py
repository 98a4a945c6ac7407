"""A chain's output against its input, and the grammar as the source of a word's layout."""

import numpy as np
import pytest
from construct import BitsInteger, Computed

from captures.generate.example import examples_of
from captures.generate.max7219 import Display
from captures.generate.timeline import Timeline
from ledtrace.board.catalogue import load_chip
from ledtrace.engine.engine import Engine
from ledtrace.engine.grammar import Grammar, Labelled, Payload
from ledtrace.engine.shift_register.narration import frame_labels
from ledtrace.engine.shift_register.words import Instruction, WordFormat, WordKind
from ledtrace.model.state import Snapshot
from ledtrace.signals.edges import HIGH, LOW
from tests.harness import DrawnCapture, Result


def probed(fed, shown):
    """Firmware for `fed` devices, with the probe behind `shown` of them."""
    display = Display(fed)
    display.chain = np.zeros(16 * shown, np.uint8)
    display.start()
    return display


def run(display, **settings):
    return Result("max7219", display, **settings)


@pytest.mark.parametrize(
    ("fed", "shown", "rules"),
    [(3, 3, set()), (1, 2, {"chain-length"}), (2, 9, {"chain-length"}), (3, 2, {"chain-probe"})],
)
@pytest.mark.parametrize("begin", [0, 130e-6])
def test_the_output_shows_the_length(fed, shown, rules, begin):
    result = run(probed(fed, shown), begin=begin)
    assert result.rules - {"frame-cut"} == rules
    for rule in rules:
        assert (
            f"chain of {shown} devices, and the firmware feeds {fed}"
            in result.finding(rule).message
        )
        assert result.finding(rule).count == 1


def test_the_output_confirms_a_length_that_is_given_and_never_fed():
    assert run(probed(2, 3), devices=3).rules >= {"chain-length", "cascade-short"}


def test_one_short_frame_is_no_wrong_length():
    display = probed(3, 3)
    display.send([0x0155, 0x0233])
    assert run(display).rules == {"cascade-short"}


def test_a_corrupt_word_that_looks_like_its_neighbour_is_no_other_length():
    display = probed(1, 1)
    display.write("DIGIT0", 0x40)
    display.write("DIGIT0", 0x41)
    display.chain[-1] = 0
    display.show(range(8))
    found = run(display).finding("cascade-echo")
    assert found.message == "DOUT gives 0x0140 where the chain should give back 0x0141."
    assert (run(display).rules, found.count) == ({"cascade-echo"}, 1)


@pytest.mark.parametrize("level", [LOW, HIGH])
def test_a_dead_output_on_a_real_board(level):
    display = Display(2, without=("dout",))
    display.start()
    display.adopt(Timeline({"dout": level}))
    found = run(display, rate=10e6).finding("cascade-echo")
    assert found.symptom == "no-response"


def test_a_fault_behind_a_probe_in_mid_chain_is_still_found():
    display = probed(3, 2)
    display.chain[3] ^= 1
    display.write("TEST", 0)
    assert run(display).rules == {"chain-probe", "cascade-echo"}


def word_format(address_bits, data_bits):
    return WordFormat(
        Grammar(
            "address" / Labelled(BitsInteger(address_bits), lambda code, _: (f"R{code}",)),
            "instruction" / Computed(lambda word: Instruction(WordKind.WRITE, word.address)),
            "data" / Payload(data_bits, 1),
        )
    )


@pytest.mark.parametrize(
    ("address_bits", "data_bits", "built"), [(8, 8, 0x0509), (4, 12, 0x5009), (8, 16, 0x050009)]
)
def test_a_fields_width_changes_building_parsing_labels_and_masks(address_bits, data_bits, built):
    form = word_format(address_bits, data_bits)
    assert form.build(address=5, data=[9]) == built
    assert form.instruction(built >> form.data_bits).address == 5
    labels = frame_labels([built, built], 2 * (address_bits + data_bits), form)
    assert [label[:2] for label in labels] == [(0, address_bits), (form.bits, address_bits)]
    sent = np.frombuffer(built.to_bytes(form.bits // 8) * 2, np.uint8)
    codes, data = form.split(sent, np.array([0, form.bits]))
    assert (form.look_up(codes)[1].tolist(), data.tolist()) == ([5, 5], [9, 9])


@pytest.mark.parametrize(
    "example", [*examples_of("lc75760"), *examples_of("max7219")], ids=lambda e: e.name
)
@pytest.mark.parametrize("start", [0, 3.5e-3])
def test_a_snapshot_has_the_numbers_of_the_state(example, start):
    chip, capture = load_chip(example.chip), DrawnCapture(example.draw(), start=start)
    engine = Engine(chip, capture.timebase, capture.channels, chip.read_options({}))
    for chunk in capture.chunks(capture.channels):
        engine.feed(chunk)
    engine.finish()
    states = map(Snapshot.of, engine.state(engine.now).devices)
    for taken, expected in zip(engine.snapshots(engine.now), states, strict=True):
        np.testing.assert_equal(taken, expected)


@pytest.mark.parametrize(
    ("first", "frames", "rules"), [(0, 4, {"surplus-data"}), (0, 3, set()), (0x0C01, 9, set())]
)
def test_bytes_that_are_sent_as_words_reach_no_register(first, frames, rules):
    display = Display(2)
    display.send([first, first])
    for digit in range(1, frames + 1):
        display.send([0x55, digit])
    assert run(display).rules - {"traffic-lost"} == rules
