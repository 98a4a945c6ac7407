"""Runs of frames that pass as arrays have the same effect as the frames would singly."""

from random import Random

import pytest

from captures.generate.bd6088 import Handset
from captures.generate.lc75760 import Cluster
from ledtrace.board.catalogue import load_chip
from ledtrace.engine.engine import Engine
from ledtrace.model.events import Block
from ledtrace.signals.edges import HIGH, LOW, UNDEFINED
from tests.harness import DrawnCapture

SEEDS = range(60)


def cluster_traffic(random):
    without = [pin for pin in ("sout", "res", "err") if random.random() < 0.2]
    cluster = Cluster(random.randint(1, 3), [*without, *["osci"] * (random.random() < 0.9)])
    timing, byte = cluster.timing, lambda: random.randrange(256)

    def ordinary():
        codes = [0x00, 0x01, 0x02, 0x0D, 0x14, 0x15, 0x24, 0x2C]
        cluster.send([random.choice(codes) << 8 | byte() for _ in range(cluster.devices)])

    def blip(pin, level, back):
        at = cluster.now + random.uniform(0, 1e-3)
        cluster.draw(pin, [at, at + random.choice([30e-9, 2e-6, 2e-4, 1.1e-3])], [level, back])

    def once(owner, name, value):
        usual = getattr(owner, name)
        setattr(owner, name, value)
        for _ in range(random.choice([1, 12])):
            ordinary()
        setattr(owner, name, usual)

    surprises = [
        lambda: cluster.reset(wait=random.choice([0.3e-3, 1.2e-3])),
        cluster.clear_flags,
        cluster.latch,
        lambda: cluster.command(random.choice([0x31, 0x33, 0x36, 0x38, 0x3D, 0x3F, 0x55])),
        lambda: cluster.write(random.choice(["MLDL", "MLDH", "PWMFRAME", "CONTROL1"]), byte()),
        lambda: cluster.ask(random.choice(["CA1", "PWM1H", "ROPL", "STATUS2"]), byte()),
        lambda: cluster.ask("STATUS1", random.choice([0x00, 0x83, 0xBF])),
        lambda: cluster.send([0x0100 | byte()] * random.randint(1, 4)),
        lambda: cluster.send([0x0200]),
        lambda: cluster.clock_out([1] * random.randint(1, 9)),
        lambda: blip("err", LOW, HIGH),
        lambda: blip("res", LOW, HIGH),
        lambda: blip(random.choice(["sin", "sout"]), UNDEFINED, LOW),
        lambda: blip("clk", HIGH, LOW),
        lambda: once(timing, "frequency", random.choice([250e3, 1e6, 4e6])),
        lambda: once(timing, "latch_width", 200e-9),
        lambda: once(timing, "latch_hold", -1e-6),
        lambda: once(cluster, "shut_down", True),
    ]
    if random.random() < 0.7:
        cluster.start()
        cluster.write("MLDL", 0x3F)
    return "lc75760", cluster, ordinary, surprises


def handset_traffic(random):
    handset = Handset([pin for pin in ("resetb", "wpwmin") if random.random() < 0.3])
    bus, code = handset.bus, lambda: random.randrange(128)

    def ordinary():
        register = random.choice(["IMLED", "IMLED", "IW5", "IU0", "IU1", "IUD", None])
        if register:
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
        lambda: handset.write("IUF", code(), code()),
        lambda: handset.write("IMLED", code(), refused=[random.randrange(3)]),
        lambda: handset.write("IMLED"),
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


def mix(random, board, ordinary, surprises):
    """Gives the time after each surprise, which may show what the run before it has left."""
    for _ in range(8):
        for surprise in random.sample(surprises, random.randint(1, 2)):
            surprise()
            yield board.now
        for _ in range(random.choice([0, 3, 12, 25])):
            ordinary()


def analysed(chip, capture, probes, listing):
    """The accesses, and all else that the engine gives."""
    chip = load_chip(chip)
    options = chip.read_options({})
    engine = Engine(
        chip, capture.timebase, capture.channels, options, narrating=False, listing=listing
    )
    states, events = [], []
    for time in probes:
        engine.probe(time, states.append, devices=3)
    for chunk in capture.chunks(capture.channels):
        events += engine.feed(chunk)
    events += engine.finish()
    blocks = [event for event in events if isinstance(event, Block)]
    accesses = [access for block in blocks for access in block.accesses(chip.registers)]
    others = [event for event in events if not hasattr(event, "frame")]
    states.append(engine.state(engine.now + 0.01, devices=3))
    return accesses, (others, states, engine.frames, engine.devices, engine.unchecked())


def both_ways(draw, seed):
    random = Random(seed)
    chip, board, *traffic = draw(random)
    probes = list(mix(random, board, *traffic))
    view = {"rate": random.choice([None, 24e6]), "start": random.choice([0, 0, board.now / 3])}
    cuts = [random.random() for _ in range(random.choice([0, 3, 12]))]
    probes += [random.uniform(view["start"], board.now) for _ in range(random.choice([0, 3, 12]))]
    singly = analysed(chip, DrawnCapture(board, **view), probes, listing=True)
    return singly, analysed(chip, DrawnCapture(board, cuts=cuts, **view), probes, listing=False)


@pytest.mark.parametrize("draw", [cluster_traffic, handset_traffic])
def test_runs_change_nothing_but_leave_out_plain_writes(draw):
    listed = left_out = 0
    for seed in SEEDS:
        (all_accesses, expected), (accesses, outcome) = both_ways(draw, seed)
        assert outcome == expected, f"seed {seed}"
        shown = {(access.time, access.device) for access in accesses}
        assert accesses == [
            a for a in all_accesses if (a.time, a.device) in shown or a.op == "read" or a.dropped
        ], f"seed {seed}"
        listed, left_out = listed + len(all_accesses), left_out + len(all_accesses) - len(accesses)
    assert left_out > listed / 4, "too few runs were taken to show anything"
