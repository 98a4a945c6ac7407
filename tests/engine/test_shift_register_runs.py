"""Runs of a chain's frames have the same effect as the frames would singly."""

import pytest

from captures.generate.lc75760 import Cluster
from captures.generate.max7219 import Display
from ledtrace.signals.edges import HIGH, LOW, UNDEFINED
from tests.engine.test_runs import both_ways


def cluster_traffic(random):
    without = [pin for pin in ("sout", "res", "err") if random.random() < 0.2]
    cluster = Cluster(random.randint(1, 3), [*without, *["osci"] * (random.random() < 0.9)])
    timing, byte = cluster.timing, lambda: random.randrange(256)

    reads = random.choice([0, 0.3])

    def ordinary():
        if random.random() >= reads:
            codes = [0x00, 0x01, 0x02, 0x0D, 0x14, 0x15, 0x20, 0x24, 0x2C]
            cluster.send([random.choice(codes) << 8 | byte() for _ in range(cluster.devices)])
        elif random.random() < 0.5:
            values = [byte() for _ in range(cluster.devices)]
            cluster.write("CA2", *values)
            cluster.ask("CA2", *values)
        else:
            cluster.ask(*random.choice([("STATUS1", 0), ("STATUS2", 0), ("IR", 1), ("ROPL", 0)]))

    def corrupt():
        cluster.chain[random.randrange(len(cluster.chain))] ^= 1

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
        corrupt,
        lambda: cluster.command(random.choice([0x31, 0x33, 0x36, 0x38, 0x3D, 0x3F, 0x55])),
        lambda: cluster.write(random.choice(["MLDL", "MLDH", "PWMFRAME", "CONTROL1"]), byte()),
        lambda: cluster.ask(random.choice(["CA1", "PWM1H", "ROPL", "STATUS2"]), byte()),
        lambda: cluster.ask("STATUS1", random.choice([0x00, 0x83, 0xBF])),
        lambda: cluster.send([0x0100 | byte()] * random.randint(1, 4)),
        lambda: cluster.send([0x0200]),
        lambda: [cluster.command(random.choice([0x55, 0x66])) for _ in range(9)],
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
        cluster.wait(random.choice([0, 29e-3, 30e-3]))
    timing.frequency = random.choice([250e3, 1e6])
    timing.output_delay = 100e-9
    return "lc75760", cluster, ordinary, surprises


def display_traffic(random):
    display = Display(random.randint(1, 3), ["dout"] * (random.random() < 0.5))

    def ordinary(devices=None):
        codes = [*range(0xD), 0xF, 0x51]
        count = devices or display.devices
        display.send([random.choice(codes) << 8 | random.randrange(256) for _ in range(count)])

    def corrupt():
        display.chain[random.randrange(len(display.chain))] ^= 1

    def fast():
        display.timing.frequency = 12e6
        for _ in range(10):
            ordinary()
        display.timing.frequency = 1e6

    surprises = [
        corrupt,
        fast,
        lambda: display.send([0x0D00] * display.devices),
        lambda: [ordinary(4) for _ in range(random.choice([1, 20]))],
        lambda: display.send_bits([1] * random.randint(1, 20)),
        lambda: (display.clock_out([1, 0] * 12), display.wait(1e-6)),
    ]
    return "max7219", display, ordinary, surprises


@pytest.mark.parametrize("draw", [cluster_traffic, display_traffic])
def test_runs_change_nothing_but_leave_out_plain_accesses(draw):
    listed, left_out = [], []
    for seed in range(30):
        (all_accesses, expected), (accesses, outcome) = both_ways(draw, seed)
        assert outcome == expected, f"seed {seed}"
        shown = {(access.time, access.device) for access in accesses}
        kept = [a for a in all_accesses if (a.time, a.device) in shown]
        assert accesses == kept, f"seed {seed}"
        listed += all_accesses
        left_out += [a.op for a in all_accesses if (a.time, a.device) not in shown]
    assert len(left_out) > len(listed) / 16, "too few runs were taken to show anything"
    assert set(left_out) == {access.op for access in listed}
