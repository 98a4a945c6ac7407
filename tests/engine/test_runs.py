"""Runs of frames, taken at once or replayed, have the same effect as the frames would singly."""

from contextlib import nullcontext
from random import Random
from unittest.mock import patch

import pytest

from captures.generate.bd6088 import Handset
from captures.generate.bd9271 import Backlight
from captures.generate.i2c import message
from captures.generate.pca9685 import Lamp
from ledtrace.analysis.repeats import Tally
from ledtrace.board.catalogue import load_chip
from ledtrace.chips.bd6088.grammar import ADDRESS
from ledtrace.engine import run_taker
from ledtrace.engine.engine import FINDINGS_ONLY, Engine
from ledtrace.model.events import Accesses, Block, Finding
from ledtrace.signals.edges import HIGH, LOW, UNDEFINED
from tests.harness import DrawnCapture

SEEDS = range(40)


def handset_traffic(random):
    handset = Handset([pin for pin in ("resetb", "wpwmin") if random.random() < 0.3])
    bus, code = handset.bus, lambda: random.randrange(128)

    def ordinary():
        register = random.choice(["IMLED", "IMLED", "IW5", "IU0", "IU1", "IUD", None, "read"])
        if register == "read":
            handset.read(*random.choice([("POWER", 0x07)] * 5 + [("AMB", 0)] * 3 + [("AMB", 2)]))
        elif register:
            handset.write(register, *(code() for _ in range(random.choice([1, 1, 2]))))
        else:
            handset.poll_fuel_gauge()

    def once(name, value):
        usual = getattr(bus, name)
        setattr(bus, name, value)
        ordinary()
        setattr(bus, name, usual)

    def blip(pin, level):
        at = handset.now + random.uniform(0, 2e-3)
        handset.draw(pin, [at, at + random.choice([30e-9, 2e-6, 1e-5, 2e-3])], [level, HIGH])

    surprises = [
        lambda: handset.write("LEDMODE", random.choice([0x42, 0x43]), random.choice([0, 1, 9])),
        lambda: handset.write("LEDMODE", 0x43, 0x09),
        lambda: handset.write("SLOPE", random.choice([0x00, 0x21])),
        lambda: handset.write("DCDC", 0x01),
        lambda: handset.write(random.randrange(0x22), *[random.randrange(256)] * 3),
        lambda: handset.write("IMLED", 0x80 | code()),
        lambda: [handset.write(random.choice(["IMLED", "IU0"]), 0x80 | code()) for _ in range(12)],
        lambda: handset.write("IUF", code(), code()),
        lambda: handset.write("IMLED", code(), refused=[random.randrange(3)]),
        lambda: handset.write("IMLED"),
        lambda: [bus.message(message(ADDRESS)) for _ in range(random.choice([1, 7]))],
        lambda: [handset.write("POWER", random.choice([7, 6, 1, 9])) for _ in range(9)],
        lambda: [handset.unanswered() for _ in range(random.choice([1, 9]))],
        lambda: [handset.write(random.choice(["AMB", 0x40, "POWER"]), 3) for _ in range(9)],
        lambda: [handset.read("AMB", random.randrange(16)) for _ in range(5)],
        lambda: handset.read("AMB", 1),
        lambda: handset.read(None, code()),
        lambda: (bus.start(), bus.bits([1, 0, 1]), bus.stop()),
        lambda: (handset.write("IW5", code(), stop=False), bus.bits([0, 1]), bus.stop()),
        lambda: [handset.poll_fuel_gauge() for _ in range(8)],
        lambda: blip("resetb", LOW),
        lambda: blip("sda", UNDEFINED),
        lambda: once("high", 0.4e-6),
        lambda: once("bus_free", 1e-6),
    ]
    handset.power_up()
    if random.random() < 0.7:
        handset.write("SLOPE", 0x00)
        handset.write("POWER", 0x07)
    return "bd6088", handset, ordinary, surprises


def backlight_traffic(random):
    board = Backlight([pin for pin in ("hsync", "hsync", "vsync", "do") if random.random() < 0.3])
    board.vsync_period, timing = 1 / 500, board.timing
    channels = iter(lambda: random.sample(range(1, 17), 16), None)
    due = []

    def ordinary():
        if not due:
            due.extend(next(channels))
            board.vsync()
            board.wait(random.choice([0, 100e-6, 1e-3]))
        if random.random() < 0.1:
            board.read("ERRLEDOPA", 0, 0)
        board.write_wide(f"DTYCNT{due.pop():02}L", random.randrange(4096))

    def once(name, value):
        usual = getattr(timing, name)
        setattr(timing, name, value)
        for _ in range(10):
            ordinary()
        setattr(timing, name, usual)

    surprises = [
        due.clear,
        lambda: [
            board.write_wide(f"DTYCNT{n % 4 + 1:02}L", random.randrange(3)) for n in range(14)
        ],
        lambda: [board.write_wide(f"DTYCNT{n:02}L", 0xF000 | n) for n in range(1, 13)],
        lambda: board.write_wide("DLYCNT01L", *(random.randrange(900) for _ in range(16))),
        lambda: board.write_wide("DTYCNT03L", random.randrange(4096)),
        lambda: board.write("DTYCNT05L", random.randrange(256)),
        lambda: board.write("SYSCONFIG", random.choice([0x60, 0x70])),
        lambda: board.write("VSYNCREG", random.randrange(2)),
        lambda: board.write("LEDENA", random.randrange(256)),
        lambda: board.read("LEDENA", random.choice([0xFF, 0x12])),
        lambda: board.read("ERRLEDSHA", 0x04),
        lambda: board.send(b"\x11\x22", bits=12),
        lambda: [board.write(random.choice(["ERRLEDOPA", 0x7F]), 1) for _ in range(9)],
        lambda: board.send(b"\x11\x00\x00", reply=b"\x00\x34\x05"),
        lambda: (board.set("stb", LOW), board.wait(50e-6), board.set("stb", HIGH)),
        lambda: once("select_hold", 30e-9),
    ]
    board.power_up()
    return "bd9271", board, ordinary, surprises


def lamp_traffic(random):
    lamp = Lamp()

    def ordinary():
        lamp.address = random.choice([0x40, 0x40, 0x41])
        if random.random() < 0.1:
            lamp.read("MODE1", 0x21)
        lamp.set_pwm(random.randrange(16), random.randrange(4096), random.randrange(4097))

    surprises = [
        lamp.reset,
        lamp.start,
        lamp.poll_sensor,
        lambda: lamp.write("MODE1", random.choice([0x01, 0x21, 0x21, 0x31, 0xA1])),
        lambda: lamp.write("MODE2", random.choice([0x04, 0x0C])),
        lambda: lamp.write("LED2_OFF_L", random.randrange(256)),
        lambda: lamp.write("LED15_OFF_H", 0x01, 0x21),
        lambda: lamp.write(0x50),
        lambda: lamp.set_pwm("ALL_LED", 0, random.randrange(4096)),
        lambda: [lamp.set_pwm(led, random.choice([0, 0, 0xFFFF]), 0xF123) for led in range(12)],
        lambda: lamp.read("LED2_OFF_L", random.randrange(256)),
    ]
    for lamp.address in 0x40, 0x41:
        lamp.start()
    return "pca9685", lamp, ordinary, surprises


def mix(random, board, ordinary, surprises):
    """Gives the time after each surprise, which may show what the run before it has left."""
    for _ in range(8):
        for surprise in random.sample(surprises, random.randint(1, 2)):
            surprise()
            yield board.now
        for _ in range(random.choice([0, 3, 12, 25])):
            ordinary()


def analysed(chip, capture, probes, in_runs):
    """The accesses, and all else that the engine gives."""
    chip = load_chip(chip)
    options = chip.read_options({})
    engine = Engine(
        chip, capture.timebase, capture.channels, options, narrating=False, in_runs=in_runs
    )
    states, events = [], []
    for time in probes:
        engine.probe(time, states.append, devices=3)
    for chunk in capture.chunks(capture.channels):
        events += engine.feed(chunk)
    events += engine.finish()
    blocks = [event for event in events if isinstance(event, Block)]
    accesses = [access for block in blocks for access in block.accesses(chip.registers)]
    # A run counts the repeats of a finding, so findings are compared once they are merged.
    tally, others = Tally(), []
    for event in events:
        if isinstance(event, Finding):
            tally.add(event)
        elif not (hasattr(event, "frame") or isinstance(event, Accesses)):
            others.append(event)
    others += sorted(tally.findings(), key=lambda found: (found.time, found.rule, found.message))
    states.append(engine.state(engine.now + 0.01, devices=3))
    return accesses, (others, states, engine.frames, engine.devices, engine.unchecked())


def both_ways(draw, seed):
    random = Random(seed)
    chip, board, *traffic = draw(random)
    probes = list(mix(random, board, *traffic))
    view = {"rate": random.choice([None, 24e6]), "start": random.choice([0, 0, board.now / 3])}
    cuts = [random.random() for _ in range(random.choice([0, 3, 12]))]
    probes += [random.uniform(view["start"], board.now) for _ in range(random.choice([0, 3, 12]))]
    singly = analysed(chip, DrawnCapture(board, **view), probes, in_runs=False)
    with short_runs_at_once(seed):
        return singly, analysed(chip, DrawnCapture(board, cuts=cuts, **view), probes, in_runs=True)


def short_runs_at_once(seed):
    """For two seeds in three. Otherwise the short runs of a test would all be replayed."""
    if seed % 3 == 0:
        return nullcontext()
    return patch.multiple(run_taker, _FEWEST_AT_ONCE=1, _SHORTEST_HALVED=6)


@pytest.mark.parametrize("draw", [handset_traffic, backlight_traffic, lamp_traffic])
def test_runs_change_nothing_but_leave_out_plain_accesses(draw):
    listed = left_out = 0
    for seed in SEEDS:
        (all_accesses, expected), (accesses, outcome) = both_ways(draw, seed)
        assert outcome == expected, f"seed {seed}"
        shown = {(access.time, access.device) for access in accesses}
        assert accesses == [a for a in all_accesses if (a.time, a.device) in shown], f"seed {seed}"
        listed, left_out = listed + len(all_accesses), left_out + len(all_accesses) - len(accesses)
    assert left_out > listed / 12, "too few runs were taken to show anything"


def test_the_slopes_decide_no_finding():
    chip = load_chip("bd6088")
    for seed in range(12):
        _, board, *traffic = handset_traffic(random := Random(seed))
        list(mix(random, board, *traffic))
        capture, tallies = DrawnCapture(board), (Tally(), Tally())
        for tally, detail in zip(tallies, ({}, FINDINGS_ONLY), strict=True):
            engine = Engine(
                chip, capture.timebase, capture.channels, chip.read_options({}), **detail
            )
            with short_runs_at_once(seed):
                events = [
                    e for chunk in capture.chunks(capture.channels) for e in engine.feed(chunk)
                ]
            for event in (*events, *engine.finish()):
                if isinstance(event, Finding):
                    tally.add(event)
        assert set(tallies[0].findings()) == set(tallies[1].findings()), f"seed {seed}"


def test_a_read_is_not_judged_if_a_reset_has_dropped_its_pointer():
    board = Handset(without=("wpwmin", "outcnt"))
    board.power_up()
    board.write("IMLED", 5)
    board.draw("resetb", [board.now + 10e-6, board.now + 30e-6], [LOW, HIGH])
    board.read("POWER", 0x07)
    for current in range(10):
        board.write("IMLED", current)
    _, (events, *_) = analysed("bd6088", DrawnCapture(board), [], in_runs=True)
    assert [event.rule for event in events if isinstance(event, Finding)] == ["access-in-reset"]
