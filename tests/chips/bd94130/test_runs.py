"""Runs of frames that pass as arrays have the same effect as the frames would singly."""

from random import Random

from captures.generate.bd94130 import Panel
from ledtrace.analysis.repeats import Tally
from ledtrace.board.catalogue import load_chip
from ledtrace.chips.bd94130.grammar import build_write
from ledtrace.chips.bd94130.registers import DELAYS, DUTIES, REVISIONS
from ledtrace.engine.engine import Engine
from ledtrace.model.events import Accesses, Block, Finding
from ledtrace.signals.edges import HIGH, LOW, UNDEFINED
from tests.engine.test_runs import short_runs_at_once
from tests.harness import DrawnCapture

from .boards import started

CHIP = load_chip("bd94130")


def analyse(capture, in_runs, probes=(), options=None):
    engine = Engine(
        CHIP,
        capture.timebase,
        capture.channels,
        CHIP.read_options(options or {}),
        narrating=False,
        in_runs=in_runs,
    )
    states, events = [], []
    for time in probes:
        engine.probe(time, states.append, devices=3)
    for chunk in capture.chunks(capture.channels):
        events += engine.feed(chunk)
    events += engine.finish()
    states.append(engine.state(engine.now + 0.005, devices=3))
    return events, (states, engine.frames, engine.devices, engine.unchecked())


def events_of(panel):
    return analyse(DrawnCapture(panel), in_runs=True)[0]


class RandomPanel(Panel):
    def __init__(self, random):
        without = [pin for pin in ("sdo", "vsync", "en", "failb") if random.random() < 0.2]
        super().__init__(random.randint(1, 3), ["hsync", *without])
        self.random, self.vsync_period = random, 1 / 480
        self.addresses = iter([*range(DUTIES.start, DELAYS.stop - 1, 2)] * 20)

    def device(self):
        return self.random.randint(1, self.devices)

    def duty(self):
        return self.random.randrange(12, 2000)

    def ordinary(self):
        address, target, value = next(self.addresses), self.device(), self.duty()
        form = self.random.randrange(8)
        if form == 0:
            self.write_all(address, value)
        elif form == 1:
            self.write_each(address, [[self.duty()] for _ in range(self.devices)])
        elif form == 2:
            self.write(target, address, value, self.duty(), dummies=4)
        elif form == 3:
            self.read(target, "ERLOP1L", 0, 0)
        else:
            self.write(target, address, value)
        if form == 4:
            self.read(target, address, value)

    def blip(self, pin, level, back):
        at = self.now + self.random.uniform(0, 2e-4)
        self.draw(pin, [at, at + self.random.choice([30e-9, 2e-6, 2e-5])], [level, back])

    def vsync_soon(self):
        self.pulse("vsync", 60e-6, at=self.now + self.random.uniform(0, 3e-4))

    def vsync_now(self):
        self.pulse("vsync", 60e-6, at=self.now + self.random.choice([1e-6, 20e-6]))
        self.wait(90e-6)

    def vsyncs(self):
        self.wait(0.4e-3)
        self.last_vsync = None
        self.vsync(self.random.choice([1, 6]))
        self.wait(60e-6)

    def bad_echo(self):
        self.send(
            build_write(1, next(self.addresses), [self.duty()], dummies=3), bytes(5) + b"\x01"
        )

    def surplus(self):
        self.send(
            build_write(1, next(self.addresses), [self.duty()])
            + bytes.fromhex("0123 0456 0000 0000")
        )

    def fast_select(self):
        self.timing.select_setup = 60e-9 if self.timing.select_setup > 1e-7 else 400e-9
        self.timing.data_setup = 40e-9

    def traffic(self):
        """Draw runs of short frames between surprises. Returns the times after some of the runs."""
        inside_runs = [
            lambda: self.write(
                self.device(), next(self.addresses), self.random.choice([0, 5, 9, 0x1100])
            ),
            lambda: self.write(self.device(), DUTIES.start, self.duty()),
            lambda: self.write(self.device(), DUTIES.stop - 1, self.duty()),
            lambda: self.write(
                self.device(), REVISIONS.start, self.random.choice([0x3F3F, 0x2020])
            ),
            lambda: self.write(self.device(), "LEDENL", self.random.choice([0, 0xFF])),
            lambda: self.write(self.device(), "GDLY", self.duty()),
            lambda: self.write(4, next(self.addresses), self.duty()),
            lambda: self.write_all(next(self.addresses), self.duty(), dummies=0),
            lambda: self.read(self.device(), "ERLOP1L", 1, 0),
            lambda: self.read(self.device(), "GDLY", self.random.choice([0, 7])),
            lambda: self.send(bytes.fromhex("4041 0010 0100 0000 0000")),
            lambda: [self.write(self.device(), DUTIES.start, self.duty()) for _ in range(8)],
            self.bad_echo,
            self.surplus,
        ]
        between_runs = [
            lambda: self.write(self.device(), "SRSST", 1),
            lambda: self.write_all("SYSCONFIG1", self.random.choice([0, 0x100])),
            lambda: self.blip("en", LOW, HIGH),
            lambda: self.blip("failb", LOW, HIGH),
            lambda: self.blip(self.random.choice(["sdi", "sdo"]), UNDEFINED, LOW),
            self.fast_select,
            self.vsync_soon,
            self.vsync_now,
            *[self.vsyncs] * 3,
        ]
        self.power_up()
        times = []
        for _ in range(6):
            self.random.choice(between_runs)()
            for _ in range(self.random.choice([3, 15, 30])):
                self.random.choice(
                    inside_runs
                )() if self.random.random() < 0.06 else self.ordinary()
            times += [self.now] * (self.random.random() < 0.3)
        return times


def outcome(events):
    """The accesses, the merged findings, and all other events."""
    accesses, tally, others = [], Tally(), []
    for event in events:
        if isinstance(event, Accesses):
            columns = event.devices, event.reads, event.addresses, event.values
            accesses += zip(*(column.tolist() for column in columns), strict=True)
        elif isinstance(event, Block):
            listed = event.accesses(CHIP.registers)
            accesses += [(a.device or 0, a.op == "read", a.address, a.value) for a in listed]
        elif isinstance(event, Finding):
            tally.add(event)
        elif not hasattr(event, "frame"):
            others.append(event)
    return accesses, sorted(tally.findings(), key=lambda f: (f.time, f.rule, f.message)), others


def test_runs_change_nothing():
    total = in_runs = 0
    for seed in range(24):
        random = Random(seed)
        panel = RandomPanel(random)
        probes = panel.traffic()
        options = {"devices": str(panel.devices)} if random.random() < 0.3 else {}
        view = {"rate": random.choice([None, 50e6]), "start": random.choice([0, 0, panel.now / 3])}
        cuts = [random.random() for _ in range(random.choice([0, 3]))]
        singly, expected = analyse(DrawnCapture(panel, **view), False, probes, options)
        with short_runs_at_once(seed):
            events, ends = analyse(DrawnCapture(panel, cuts=cuts, **view), True, probes, options)
        assert (outcome(events), ends) == (outcome(singly), expected), f"seed {seed}"
        total += len(outcome(singly)[0])
        in_runs += sum(len(event.values) for event in events if isinstance(event, Accesses))
    assert in_runs > total / 8, "too few runs were taken to show anything"


def test_a_refresh_of_single_duties_is_one_run_a_period():
    panel = started(devices=1)
    for duty in 100, 200:
        for address in range(DUTIES.start, DUTIES.stop):
            panel.write(1, address, duty)
        panel.vsync()
    runs = [len(event.values) for event in events_of(panel) if isinstance(event, Accesses)]
    assert runs == [188, 188]  # all that come after VSYNC has fallen, but for the first
