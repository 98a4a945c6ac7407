"""Each known mistake is made on drawn boards, and is named. Other faults get no cause."""

import json
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from captures.generate import bd6088, bd9271, bd94130, board, lc75760
from captures.generate.timeline import Timeline
from ledtrace.diagnosis.diagnoser import diagnose
from ledtrace.signals.edges import HIGH, LOW
from tests.benches import rewired, spi_device, together
from tests.chips.bd94130.boards import DTY, powered
from tests.harness import Result

HEALTHY = {"bd94130": bd94130.healthy, "lc75760": lc75760.healthy, "bd9271": bd9271.healthy}
REPLIES = "sdo", "sout", "do"
FRAMING = {"bd94130": "scsb", "lc75760": "latch", "bd9271": "cs"}
each_chip = pytest.mark.parametrize("chip", HEALTHY)


def causes(chip, timeline, **keywords):
    """Those that `diagnose` names. `check` must fail, and say the same."""
    result = Result(chip, timeline, **keywords)
    named = [c.cause for c in diagnose(result.setup).conclusions if c.kind == "wrong-setup"]
    assert any(found.severity == "error" for found in result.findings)
    assert {found.cause.id for found in result.findings if found.cause} == set(named) - {None}
    return named


@pytest.fixture
def sending(monkeypatch):
    """Makes every controller send its bits in another order, or with another setup time."""
    shift = Timeline.shift

    def arrange(order=(0,), longer_than=0, **keywords):
        def altered(self, clock, data, bits, frequency, **given):
            bits = np.array(bits)
            if len(bits) > longer_than:
                words = bits[: len(bits) - len(bits) % len(order)].reshape(-1, len(order))
                words[:] = words[:, order]
            return shift(self, clock, data, bits, frequency, **given | keywords)

        monkeypatch.setattr(Timeline, "shift", altered)

    return arrange


@pytest.mark.parametrize("chip", ["bd94130", "lc75760"])
def test_low_byte_first(sending, chip):
    sending([*range(8, 16), *range(8)])
    assert causes(chip, rewired(HEALTHY[chip](), without=REPLIES)) == ["bytes-swapped"]


def test_only_the_picture_goes_low_byte_first(sending):
    sending([*range(8, 16), *range(8)], longer_than=1000)
    assert causes("bd94130", rewired(bd94130.healthy(), without=REPLIES)) == ["bytes-swapped"]


@pytest.mark.parametrize(
    ("chip", "width"),
    [("bd94130", 8), ("bd94130", 16), ("lc75760", 8), ("lc75760", 16), ("bd9271", 8)],
)
def test_lsb_first(sending, chip, width):
    sending(list(range(width))[::-1])
    assert causes(chip, rewired(HEALTHY[chip](), without=REPLIES)) == ["bit-order"]


def test_lsb_first_on_i2c(sending):
    sending([*range(7, -1, -1), 8])
    assert causes("bd6088", bd6088.healthy()) == ["bit-order"]


@each_chip
def test_spi_mode_1(sending, chip):
    sending(setup=-60e-9)
    assert causes(chip, rewired(HEALTHY[chip](), without=REPLIES)) == ["spi-mode"]


@pytest.mark.parametrize(
    ("chip", "pin"),
    [
        ("bd94130", "scsb"),
        ("bd94130", "sdi"),
        ("bd94130", "sdo"),
        ("bd9271", "cs"),
        ("lc75760", "sin"),
    ],
)
def test_an_inverted_pin(chip, pin):
    timeline = rewired(HEALTHY[chip](), inverted=[pin], without=set(REPLIES) - {pin})
    assert causes(chip, timeline) == ["pin-inverted"]


@pytest.mark.parametrize(
    ("chip", "a", "b"),
    [
        ("bd94130", "sclk", "sdi"),
        ("bd94130", "scsb", "sclk"),
        ("bd94130", "scsb", "sdi"),
        ("bd94130", "scsb", "vsync"),
        ("bd94130", "sdi", "sdo"),
        ("lc75760", "sin", "latch"),
        ("lc75760", "clk", "sin"),
        ("lc75760", "sin", "sout"),
        ("bd9271", "clk", "di"),
        ("bd9271", "di", "do"),
        ("bd6088", "scl", "sda"),
    ],
)
def test_swapped_pins(chip, a, b):
    timeline = rewired({**HEALTHY, "bd6088": bd6088.healthy}[chip](), **{a: b, b: a})
    assert causes(chip, timeline) == ["pins-swapped"]


@pytest.mark.parametrize(
    ("drawn", "taken", "names"),
    [
        ("bd9271", "bd94130", {"cs": "scsb", "clk": "sclk", "di": "sdi"}),
        ("bd94130", "bd9271", {"scsb": "cs", "sclk": "clk", "sdi": "di"}),
        ("bd94130", "lc75760", {"scsb": "latch", "sclk": "clk", "sdi": "sin"}),
    ],
)
def test_another_chip(drawn, taken, names):
    timeline = HEALTHY[drawn]()
    timeline = rewired(timeline, without=set(timeline.pins) - names.keys(), **names)
    assert causes(taken, timeline) == ["other-chip"]


@pytest.mark.parametrize(("address", "fix"), [(0x6C, "Give it 0x76"), (0x3B, "Give it 0xEC")])
def test_a_shifted_address(address, fix):
    handset = bd6088.Handset()
    handset.power_up()
    handset.poll_fuel_gauge()
    handset.bus.message([address << 1], refused=[0])
    assert causes("bd6088", handset) == ["wrong-address"]
    assert fix in Result("bd6088", handset).finding("traffic-lost").text


def test_a_scan_or_a_device_at_the_shifted_address_is_no_mistake():
    scan, neighbour = bd6088.Handset(), bd6088.Handset()
    for handset in scan, neighbour:
        handset.power_up()
        handset.poll_fuel_gauge()
    for address in range(0x38, 0x70):
        scan.bus.message([address << 1], refused=[0])
    neighbour.bus.message([0x6C << 1, 1, 2])
    assert Result("bd6088", scan).rules == Result("bd6088", neighbour).rules == set()


@pytest.mark.parametrize("messages", [3, 4])
def test_a_bus_on_which_nothing_answers(messages):
    handset = bd6088.Handset()
    handset.power_up()
    for _ in range(messages):
        handset.bus.message([0x50 << 1], refused=[0])
    assert Result("bd6088", handset).rules == ({"traffic-lost"} if messages == 4 else set())


def split(timeline, pin, after, gap=3e-6, only=lambda number: True):
    """The controller's select rises after every so many bytes of the frames that `only` picks."""
    send, numbers = timeline.send, iter(range(10**6))

    def in_pieces(data, *_):
        step, idle = after if only(next(numbers)) else len(data), timeline.timing.select_idle
        timeline.timing.select_idle = gap
        for start in range(0, len(data), step):
            send(data[start : start + step])
        timeline.timing.select_idle = idle
        timeline.wait(idle + 20e-6)

    timeline.send = in_pieces
    return timeline


def early(timeline, pin, bits, only=lambda number: True):
    """Select rises so many bits before the end of the frames that `only` picks."""
    send, numbers = timeline.send, iter(range(10**6))

    def cut_short(data, *_):
        send(data)
        timing = timeline.timing
        last = timeline.now - timing.select_idle - timing.select_hold
        if only(next(numbers)):
            timeline.set(pin, HIGH, at=last - (bits - 0.7) / timing.frequency)

    timeline.send = cut_short
    return timeline


def panel():
    return powered(without=("hsync", "sdo", "vsync"))


def refreshed(timeline, frames):
    duties = random.Random(1)
    for _ in range(frames):
        timeline.write(2, DTY, *(duties.randrange(8, 4096) for _ in range(12)))
    return timeline


@pytest.mark.parametrize("after", [1, 2, 16])
def test_select_rises_inside_every_frame(after):
    assert causes("bd94130", refreshed(split(panel(), "scsb", after), 8)) == ["frame-split"]


@pytest.mark.parametrize("bits", [3, 8, 16, 20])
def test_select_rises_early_in_every_frame(bits):
    assert causes("bd94130", refreshed(early(panel(), "scsb", bits), 8)) == ["select-early"]


def backlight(mistake):
    timeline = bd9271.Backlight(without=("hsync", "do", "vsync"))
    timeline.power_up()
    mistake(timeline)
    for channel in range(12):
        timeline.write_wide(0x11 + 2 * channel, 100 * channel)
    return timeline


def test_a_chip_with_a_short_command_gets_the_same_causes():
    assert causes("bd9271", backlight(lambda b: split(b, "cs", 1))) == ["frame-split"]
    assert causes("bd9271", backlight(lambda b: early(b, "cs", 5))) == ["select-early"]


def test_a_latch_that_rises_before_the_last_bits():
    cluster = lc75760.Cluster(devices=2, without=("osci", "sout", "err"))
    cluster.start()
    for channel in range(1, 13):
        cluster.timing.latch_setup = -(5.5 if channel == 6 else -1) / cluster.timing.frequency
        cluster.write(f"CA{channel}", 0x50 + channel)
        cluster.wait(100e-6)
    assert causes("lc75760", cluster) == ["select-early"]


def rarely(number):
    return number in (300, 700)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: split(panel(), "scsb", 16, only=rarely), "frame-split"),
        (lambda: split(panel(), "scsb", 16, gap=200e-6, only=rarely), "frame-split"),
        (lambda: early(panel(), "scsb", 5, only=rarely), "select-early"),
    ],
)
def test_one_frame_in_many_names_its_cause(ledtrace, saved, mistake, cause):
    timeline = refreshed(mistake(), 1000)
    assert causes("bd94130", timeline) == [cause]
    lines = ledtrace("decode", saved(timeline), "--format", "jsonl").stdout.splitlines()
    findings = [r for r in map(json.loads, lines) if r.get("rule") == "frame-incomplete"]
    assert len(findings) >= 2
    assert {found["cause"] for found in findings} == {cause}
    assert "this is a write of DTYCNT101 to DTYCNT112" in findings[0]["message"]


@settings(max_examples=10)
@given(st.lists(st.floats(0, 1), max_size=8))
def test_the_chunks_do_not_matter(cuts):
    timeline = refreshed(split(panel(), "scsb", 16, only=lambda number: number == 40), 60)
    assert Result("bd94130", timeline, cuts=cuts).findings == Result("bd94130", timeline).findings


def test_random_words_get_no_cause():
    timeline, words = panel(), random.Random(2)
    for _ in range(30):
        timeline.send(words.randbytes(2 * words.randrange(3, 12)))
    assert causes("bd94130", timeline) == [None]


@pytest.mark.parametrize(
    "fault",
    [
        lambda p: p.write(2, DTY, *range(100, 112), dummies=0),
        lambda p: p.send(bytes.fromhex("0002 000c 0010 0064 0065")),
        lambda p: p.write(21, "GDLY", 1),
        lambda p: p.write(1, "ERLOP1L", 1),
    ],
    ids=["no dummy", "too few words", "device 21", "read-only"],
)
@pytest.mark.parametrize("times", [1, 12])
def test_other_faults_of_a_firmware_get_no_cause(fault, times):
    timeline = refreshed(panel(), 3)
    for _ in range(times):
        fault(timeline)
    assert not any(found.cause for found in Result("bd94130", refreshed(timeline, 3)).findings)


@pytest.mark.parametrize("chip", ["bd9271", "lc75760"])
def test_a_stray_command_is_not_explained_away(chip):
    for code in range(0x4D, 0x80, 3):
        timeline = HEALTHY[chip]()
        for _ in range(5):
            timeline.send(bytes([code, 0x11]) if chip == "bd9271" else [code << 8] * 2)
        assert not any(found.cause for found in Result(chip, timeline).findings), hex(code)


def test_a_fault_on_a_shared_bus_is_not_put_down_to_the_select():
    left, right = board.chain(0), board.chain(1)
    for _ in range(2):
        right.write(2, "ERLOP1L", 0)
    shared = together(rewired(left, without=["scsb"]), right)
    assert [(f.rule, f.cause) for f in Result("bd94130", shared).findings] == [
        ("write-read-only", None)
    ]


@pytest.mark.parametrize("since", [0, 0.5])
@pytest.mark.parametrize("level", [LOW, HIGH])
@each_chip
def test_a_stuck_select_or_latch(ledtrace, saved, chip, level, since):
    timeline = {"lc75760": dimming}.get(chip, HEALTHY[chip])()
    path = saved(rewired(timeline, stuck={FRAMING[chip]: (level, since * timeline.now)}))
    assert "line-stuck" in ledtrace("check", path, status=1).stdout
    conclusions = json.loads(ledtrace("diagnose", path, "--format", "json").stdout)["conclusions"]
    assert conclusions[0]["kind"] == "line-stuck"
    assert "access-in-reset" not in [conclusion["kind"] for conclusion in conclusions]


def dimming():
    cluster = lc75760.Cluster()
    cluster.start()
    for step in range(60):
        cluster.write(f"PWM{step % 6 + 1}H", step)
        cluster.wait(1e-3)
    return cluster


def test_a_select_that_is_stuck_for_longer_than_a_frame_may_be(monkeypatch):
    monkeypatch.setattr("ledtrace.buses.clocked.MAX_FRAME_CLOCKS", 20_000)
    timeline = rewired(bd94130.healthy(), stuck={"scsb": (LOW, 0)})
    assert Result("bd94130", timeline, cuts=[0.9]).rules == {"line-stuck"}


def test_a_select_that_rests_while_another_device_is_spoken_to(ledtrace, saved):
    reads = [bytes([3, 0, page, 0, *bytes(16)]) for page in range(20)]
    flash = spi_device(reads, np.arange(1, 21) * 1e-3, select="flash", clock="sclk", data="sdi")
    done = ledtrace("check", saved(together(powered(), rewired(flash, without=["flash"]))))
    assert "3,200 pulses of board.SCLK go to no part" in done.stderr
    assert "No frame goes to the BD94130" in done.stderr


def test_the_cause_is_told_as_a_colleague_would(sending, ledtrace, saved):
    sending([*range(8, 16), *range(8)])
    path = saved(rewired(bd94130.healthy(), without=REPLIES))
    for command, status in ("check", 1), ("diagnose", 0):
        text = " ".join(ledtrace(command, path, status=status).stdout.split())
        assert "The controller sends the low byte of each word first." in text
        assert "Read low byte first, these are writes of SSMASK, SYSCONFIG2, SYSCONFIG3" in text
        assert "firmware" in text
        assert "Swap the bytes of each word" in text


def test_one_word_for_two_devices_is_no_split_frame():
    cluster = lc75760.Cluster(devices=2, without=("osci", "sout", "err"))
    cluster.start()
    cluster.send([0x0160])
    assert not any(f.cause for f in Result("lc75760", cluster, devices=2).findings)
