"""Events as annotations, without a host."""

import pytest

from captures.generate.bd94130 import Panel
from ledtrace.board.catalogue import load_chip
from ledtrace.model.events import Finding
from ledtrace.sigrok.annotations import Annotator
from ledtrace.sigrok.placement import Placer
from tests.harness import Result
from tests.sigrok.hosts import EXAMPLES


@pytest.fixture
def annotate(load_decoder):
    def annotate(chip, events):
        """As (start in ns, end in ns, texts), by class."""
        decoder = load_decoder(chip)
        names = [name for name, _ in decoder.annotations]
        rows = {n: row for row, _, numbers in decoder.annotation_rows for n in numbers}
        placer = Placer(10**9, [(name, rows[n]) for n, name in enumerate(names)])
        Annotator(load_chip(chip), placer).draw(events)
        by_class = {name: [] for name in names}
        for start, end, (number, texts) in placer.take():
            by_class[names[number]].append((start, end, texts))
        return by_class

    return annotate


def longest(annotations):
    return [texts[0] for _, _, texts in annotations]


def test_a_write_is_shown_from_its_words_to_its_transaction(annotate):
    panel = Panel(devices=1)
    panel.power_up()
    panel.write(1, "DTYCNT101", 0x0800)
    shown = annotate("bd94130", Result("bd94130", panel).events)
    clock, bit = 150_400, 200  # the first rising edge, and 5 MHz
    word = [clock + 16 * bit * n for n in range(4)]
    assert [(a, b, texts[0]) for a, b, texts in shown["word"]] == [
        (word[0], word[1], "0x4001"),
        (word[1], word[2], "0x0010"),
        (word[2], word[3], "0x0800"),
    ]
    ((start, end, texts),) = shown["field"]
    assert (start, end) == (word[2] + 4 * bit, word[3])  # bits 11 to 0
    assert texts[1:] == ("DTY101=2048 (50.0 %)", "DTY101: 50.0 %", "50.0 %", "2048")
    ((start, end, texts),) = shown["write"]
    assert (start, end) == (word[2], word[3])
    assert texts[0] == (
        "Device 1: Write DTYCNT101 (0x010) = 0x0800; "
        "takes effect at its PWM start after the next VSYNC (Type 4)"
    )
    assert longest(shown["transaction"]) == ["Write DTYCNT101, device 1"]


def test_a_refresh_is_summed_up_for_each_device(annotate):
    panel = Panel(devices=4)
    panel.power_up()
    blocks = [[1024] * 191 + [3072], [2048] * 192, [2048] * 192, [4095] * 192]
    panel.write_each("DTYCNT101", blocks)
    panel.vsync()
    shown = annotate("bd94130", Result("bd94130", panel).events)
    assert len(shown["write"]) == 768
    assert longest(shown["burst"])[:2] == [
        "Device 1: DTYCNT101 to DTYCNT824, 192 registers, from 25.0 % to 75.0 %",
        "Device 2: DTYCNT101 to DTYCNT824, 192 registers, all 50.0 %",
    ]
    assert longest(shown["latch"])[0] == "VSYNC: 768 registers written, 24 µs of slack"


def test_a_write_that_the_chip_ignores_has_a_class_of_its_own(annotate):
    panel = Panel(devices=1)
    panel.wait(50e-6)
    panel.write(1, "GDLY", 5)
    shown = annotate("bd94130", Result("bd94130", panel).events)
    assert not shown["write"]
    assert longest(shown["dropped"]) == [
        "Device 1: Write GDLY (0x00C) = 0x0005; dropped: EN is low"
    ]


@pytest.mark.parametrize(
    ("rule", "kind"), [("vsync-setup", "error"), ("glitch", "warning"), ("frame-cut", "note")]
)
def test_a_finding_gives_its_rule_and_its_effect(annotate, rule, kind):
    rule = load_chip("bd94130").rules[rule]
    found = Finding(
        rule=rule.id,
        severity=rule.severity,
        category=rule.category,
        time=1e-6,
        end=2e-6,
        message="Oops.",
    )
    texts = f"{rule.id}: Oops. {rule.effect}", f"{rule.id}: Oops.", rule.id, "!"
    assert annotate("bd94130", [found])[kind] == [(1000, 2000, texts)]


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)
def test_texts_run_from_long_to_short(annotate, example):
    events = Result(example.chip, example.draw(), rate=example.rate, **example.options).events
    all_texts = {texts for shown in annotate(example.chip, events).values() for *_, texts in shown}
    assert all_texts
    for texts in all_texts:
        assert list(texts) == sorted(texts, key=len, reverse=True)
        assert all(texts)
