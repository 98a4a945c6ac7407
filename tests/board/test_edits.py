"""Bytes and clocks are added, lost or reordered on each kind of bus, and the mistake is named."""

import random

import numpy as np
import pytest

from captures.generate import bd6088, bd9271, lc75760
from captures.generate.i2c import I2cBus
from captures.generate.timeline import Timeline, bits_of
from ledtrace.signals.edges import HIGH, LOW
from tests.benches import rewired
from tests.board.test_causes import HEALTHY, REPLIES, causes, panel, refreshed
from tests.chips.bd94130.boards import DTY
from tests.harness import Result


@pytest.fixture
def garbled(monkeypatch):
    """Returns a chip's healthy example with the bits of each frame passed through a function."""
    shift = Timeline.shift

    def draw(chip, mistake):
        def altered(self, clock, data, bits, frequency, **keywords):
            rises = shift(self, clock, data, mistake(np.array(bits)), frequency, **keywords)
            return np.resize(rises, len(bits))

        monkeypatch.setattr(Timeline, "shift", altered)
        return rewired(HEALTHY[chip](), without=REPLIES)

    return draw


def on_bytes(change):
    return lambda bits: bits_of(change(list(np.packbits(bits))))


def in_fours(order):
    def change(data):
        whole = len(data) - len(data) % 4
        return [data[n - n % 4 + order[n % 4]] for n in range(whole)] + data[whole:]

    return on_bytes(change)


def claim(chip, timeline):
    return next(found.cause.claim for found in Result(chip, timeline).findings if found.cause)


@pytest.mark.parametrize("chip", HEALTHY)
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: [byte for each in data for byte in (each, 0)], "a zero after each byte"),
        (lambda data: [byte for each in data for byte in (each, each)], "a copy"),
        (lambda data: [data[0], *data], "a byte twice"),
        (lambda data: [len(data) % 256, *data], "first byte"),
    ],
)
def test_extra_bytes(garbled, chip, change, words):
    timeline = garbled(chip, on_bytes(change))
    assert causes(chip, timeline) == ["extra-bytes"]
    assert words in claim(chip, timeline)


@pytest.mark.parametrize("chip", ["bd94130", "bd9271"])
@pytest.mark.parametrize(
    "change",
    [lambda data: [byte for each in data for byte in (0, each)], lambda data: [0xFF, *data]],
)
def test_padding_ahead_of_the_data(garbled, chip, change):
    assert causes(chip, garbled(chip, on_bytes(change))) == ["extra-bytes"]


@pytest.mark.parametrize("chip", ["bd94130", "lc75760"])
def test_a_checksum_that_the_chip_does_not_take(garbled, chip):
    timeline = garbled(chip, on_bytes(lambda data: [*data, sum(map(int, data)) % 256]))
    assert "its last byte" in claim(chip, timeline)


@pytest.mark.parametrize("place", [1, 2, 3, 4])
def test_a_stale_byte_inside_the_header(garbled, place):
    stale = random.Random(place)
    mistake = on_bytes(lambda data: [*data[:place], stale.randrange(256), *data[place:]])
    assert causes("bd94130", garbled("bd94130", mistake)) == ["extra-bytes"]


@pytest.mark.parametrize("chip", ["bd94130", "lc75760"])
@pytest.mark.parametrize(
    ("mistake", "cause", "words"),
    [
        (lambda bits: bits[:-8], "missing-bytes", "lacks its last byte"),
        (lambda bits: bits[8:], "missing-bytes", "lacks its first byte"),
        (lambda bits: bits[:-1], "missing-bytes", "lacks its last bit"),
        (lambda bits: bits[1:], "missing-bytes", "lacks its first bit"),
        (lambda bits: np.insert(bits, 0, 1), "extra-clock", "starts with"),
        (lambda bits: np.append(bits, 1), "extra-clock", "ends with"),
        (lambda bits: np.pad(bits.reshape(-1, 8), ((0, 0), (0, 1))).ravel(), "extra-clock", "9"),
    ],
)
def test_a_frame_of_the_wrong_length(garbled, chip, mistake, cause, words):
    timeline = garbled(chip, mistake)
    assert causes(chip, timeline) == [cause]
    assert words in claim(chip, timeline)


@pytest.mark.parametrize("mistake", [lambda b: np.insert(b, 0, 0), lambda b: np.append(b, 0)])
def test_an_extra_clock_on_a_chip_with_a_short_command(garbled, mistake):
    assert causes("bd9271", garbled("bd9271", mistake)) == ["extra-clock"]


def test_values_high_byte_first_get_a_hint(garbled):
    def swap_duties(data):
        pairs = np.reshape(data[1:], (-1, 2)) if len(data) == 33 else None
        return data if pairs is None else [data[0], *pairs[:, ::-1].ravel()]

    found = Result("bd9271", garbled("bd9271", on_bytes(swap_duties))).findings[0]
    assert (found.rule, found.cause) == ("reserved-bits", None)
    assert "the two bytes of each value in the wrong order" in found.text


@pytest.mark.parametrize("order", [[3, 2, 1, 0], [2, 3, 0, 1]])
def test_words_of_32_bits(garbled, order):
    assert causes("bd94130", garbled("bd94130", in_fours(order))) == ["bytes-swapped"]


def handset_with(monkeypatch, write):
    """The healthy example, with `write(bus, message, data)` sending each write to the chip."""
    message = I2cBus.message

    def altered(bus, data, *more, **keywords):
        data = list(data)
        if data[0] == 0x76 << 1 and len(data) > 2:
            write(bus, message, data)
        else:
            message(bus, data, *more, **keywords)

    monkeypatch.setattr(I2cBus, "message", altered)
    return bd6088.healthy()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda data: [*data[:2], len(data) - 2, *data[2:]], "An SMBus block write adds a count"),
        (lambda data: [data[0], 0, *data[1:]], "sent as two bytes"),
        (lambda data: [*data[:2], 0, *data[2:]], "sent as two bytes"),
        (lambda data: [*data[:2], *data[1:]], "a byte twice"),
        (lambda data: [data[0], *data], "first byte"),
    ],
    ids=["count", "high byte first", "low byte first", "register twice", "address twice"],
)
def test_extra_bytes_on_i2c(monkeypatch, change, words):
    timeline = handset_with(monkeypatch, lambda bus, send, data: send(bus, change(data)))
    assert causes("bd6088", timeline) == ["extra-bytes"]
    assert words in claim("bd6088", timeline)


@pytest.mark.parametrize("stop", [False, True])
def test_a_start_before_the_data(monkeypatch, stop):
    def in_two(bus, send, data):
        send(bus, data[:2], stop=stop)
        send(bus, [data[0], *data[2:]])

    assert causes("bd6088", handset_with(monkeypatch, in_two)) == ["frame-split"]


@pytest.mark.parametrize(("registers", "rules"), [(4, {"spare-byte", "traffic-lost"}), (3, set())])
@pytest.mark.parametrize(
    "spoil", [lambda r, v: [1, v], lambda r, v: [0, v, 0], lambda r, v: [r, v]]
)
def test_a_spare_byte_in_writes_that_are_legal_by_chance(spoil, registers, rules):
    handset = bd6088.Handset()
    handset.power_up()
    for step in range(12):
        register = 0x0A + step % registers  # the table of currents takes any value below 0x80
        handset.write(register, *spoil(register, 0x20 + 5 * step))
    assert Result("bd6088", handset).rules == rules


def test_an_extra_clock_before_each_stop(monkeypatch):
    def late_stop(bus, send, data):
        send(bus, data, stop=False)
        bus.bits([0])
        bus.stop()

    assert causes("bd6088", handset_with(monkeypatch, late_stop)) == ["extra-clock"]


@pytest.mark.parametrize("duty", [0xFFFF, 0x1FFF, 0x1000, None])
def test_duties_that_overflow_are_not_explained_away(duty):
    timeline, duties = bd9271.Backlight(without=("hsync", "do", "vsync")), random.Random(3)
    timeline.power_up()
    for channel in range(16):
        value = duty or duties.randrange(0x1000, 0x10000)
        timeline.send(bytes([0x11 + 2 * channel, value & 0xFF, value >> 8]))
    assert Result("bd9271", timeline).rules == {"reserved-bits"}


def test_with_no_cause_the_first_illegal_frame_is_shown_beside_a_legal_one():
    timeline = refreshed(panel(), 2)
    for _ in range(12):
        timeline.send(bytes.fromhex("0002 000c 0010 0064 0065"))
    verdict = Result("bd94130", timeline).finding("setup-suspect")
    assert verdict.cause is None
    assert "it is the firmware" in verdict.message
    assert "probe" not in verdict.text
    (_, illegal), (_, legal) = verdict.evidence
    fields = "0002 (To device 2), 000C (NumOfData 12), 0010 (Write at 0x010)"
    assert f"has 10 bytes: {fields}, 0064 (DTYCNT101), 0065 (DTYCNT102)." in illegal
    assert f"has 32 bytes: {fields}" in legal


def test_one_illegal_frame_is_shown_in_its_own_finding():
    handset = bd6088.Handset()
    handset.power_up()
    handset.bus.message([0x76 << 1, 0x4E, 0x12])
    (shown,) = Result("bd6088", handset).finding("unmapped-address").evidence
    assert "has 3 bytes: EC (Address 0x76, write), 4E (Register 0x4E), 12" in shown[1]


def test_only_frames_of_no_regular_length_cast_doubt_on_the_pins():
    bits = random.Random(4)
    timeline = Timeline({"scsb": HIGH, "sclk": LOW, "sdi": LOW})
    for _ in range(30):
        timeline.set("scsb", LOW, at=timeline.now + 5e-6)
        timeline.wait(10e-6)
        timeline.shift("sclk", "sdi", bits.choices((0, 1), k=bits.randrange(3, 90)), 1e6)
        timeline.set("scsb", HIGH, at=timeline.now + 2e-6)
        timeline.wait(20e-6)
    assert (
        "which channel is on which pin" in Result("bd94130", timeline).finding("setup-suspect").text
    )


def test_no_cause_rests_on_spikes():
    """A spike on select is reported and filtered, and the firmware is not blamed for the rest."""
    timeline = panel()
    for value in range(8):
        start = timeline.now
        timeline.write(2, DTY, *range(value, value + 12), dummies=0)
        timeline.pulse("scsb", 4e-9, at=(start + timeline.now) / 2)
    result = Result("bd94130", timeline, rate=500e6)
    assert "glitch" in result.rules
    assert "setup-suspect" not in result.rules
    assert not any(found.cause or found.evidence for found in result.findings)


def toggled(seed, edges):
    timeline, times = Timeline({"scl": HIGH, "sda": HIGH}), np.random.default_rng(seed)
    for pin in timeline.pins:
        timeline.draw(pin, np.sort(times.uniform(1e-4, 1e-2, edges)), np.arange(edges) % 2)
    timeline.now = 11e-3
    return timeline


@pytest.mark.parametrize("seed", range(4))
def test_junk_on_scl_and_sda_does_not_pass(seed):
    assert (
        "form no I2C message" in Result("bd6088", toggled(seed, 400)).finding("traffic-lost").text
    )


def test_spi_on_scl_and_sda_does_not_pass():
    spi = rewired(lc75760.healthy(), without=set(lc75760.healthy().pins) - {"clk", "sin"})
    assert "traffic-lost" in Result("bd6088", rewired(spi, clk="scl", sin="sda")).rules


def test_a_few_stray_edges_or_the_middle_of_a_long_message_are_no_junk():
    handset = bd6088.Handset()
    handset.power_up()
    begin = handset.now + 1e-4
    handset.bus.message([0x50 << 1, *range(100)])
    assert Result("bd6088", handset, begin=begin).rules == set()
    assert Result("bd6088", toggled(0, 40)).rules == set()


def test_a_fault_in_every_frame_is_searched_only_a_few_times(monkeypatch):
    from ledtrace.analysis.root_cause.redecode import Redecoder

    searches, explain = [], Redecoder.explain
    monkeypatch.setattr(Redecoder, "explain", lambda *a: searches.append(a) or explain(*a))
    timeline = panel()
    for _ in range(40):
        timeline.write(1, "ERLOP1L", 1)
        timeline.wait(2.0)
    assert Result("bd94130", timeline).finding("write-read-only").count == 40
    assert len(searches) <= 5
