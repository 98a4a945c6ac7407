"""Faults of each layer, put at a random place into the healthy example of any chip."""

from functools import cache

import numpy as np

from captures.generate.example import examples_of
from captures.generate.timeline import TICKS_PER_SECOND, Timeline
from ledtrace.model.events import Transfer
from ledtrace.model.kinds import Layer
from ledtrace.signals.edges import HIGH, LOW, Wave
from tests.diagnosis.lights import SHOWS
from tests.harness import Result

RATE = 100e6
SAMPLE = round(TICKS_PER_SECOND / RATE)


@cache
def _healthy(chip):
    board = examples_of(chip)[0].draw()
    result = Result(chip, board)
    return result.chip, board.waves(), [event.frame for event in result.of(Transfer)]


class Unit:
    """The waves of a healthy board, to be damaged. Times are nanoseconds."""

    def __init__(self, chip, random):
        self.chip, (waves, self.end), self.frames = _healthy(chip)
        self.waves, self.random = dict(waves), random
        self.pins = {pin.job: pin.role for pin in self.chip.pins if pin.role in waves}

    def frame(self):
        """The rising clock edges of a random frame, which is not among the first few."""
        frame = self.random.choice(self.frames[len(self.frames) // 3 :])
        return np.rint(frame.clocks * TICKS_PER_SECOND).astype(int).tolist()

    def change(self, pin, begin, end, new):
        """From `begin` to `end`, the pin has the level that `new` makes of the one it had."""
        old = self.waves[pin]
        ticks = np.union1d(old.ticks, [begin, end])
        levels = old.levels[old.ticks.searchsorted(ticks, "right") - 1]
        inside = (begin <= ticks) & (ticks < end)
        self.waves[pin] = Wave(ticks, np.where(inside, new(levels), levels))

    def invert(self, pin, begin, end):
        self.change(pin, begin, end, lambda levels: levels ^ 1)

    def hold(self, pin, begin, end, level):
        self.change(pin, begin, end, lambda _: level)

    def timeline(self):
        board = Timeline(dict.fromkeys(self.waves, LOW))
        for pin, (ticks, levels) in self.waves.items():
            board.draw(pin, ticks / TICKS_PER_SECOND, levels)
        board.now = self.end / TICKS_PER_SECOND
        return board


def garbled_samples(unit):
    time = unit.random.randrange(unit.end // 10, unit.end - 1000, SAMPLE)
    for pin in unit.waves:
        unit.invert(pin, time, time + 2 * SAMPLE)


def ringing_clock(unit):
    for rise in unit.random.sample(unit.frame(), 3):
        unit.invert(unit.pins["clock"], rise + SAMPLE, rise + 2 * SAMPLE)


def spike_on_the_pwm(unit):
    edge = unit.random.choice(unit.waves[unit.pins["dimming"]].ticks[2:-2].tolist())
    unit.invert(unit.pins["dimming"], edge + 500, edge + 500 + SAMPLE)


def dead_data_line(unit):
    unit.waves.pop(unit.pins.get("reply"), None)
    unit.hold(unit.pins["data"], unit.frame()[0] // 4, unit.end + 1, LOW)


def output_only_pulled_up(unit):
    unit.hold(unit.pins["reply"], 0, unit.end + 1, HIGH)


def late_output(unit):
    (limit,) = (each for each in unit.chip.all_limits if each.rule.id == "output-delay")
    delay = round(limit.high * TICKS_PER_SECOND) + unit.random.randrange(3, 6) * SAMPLE
    ticks, levels = unit.waves[unit.pins["reply"]]
    unit.waves[unit.pins["reply"]] = Wave(np.where(ticks > 0, ticks + delay, 0), levels)


def another_device_in_mid_frame(unit):
    clocks = unit.frame()
    unit.waves["radio_cs"] = Wave(np.array([0]), np.array([HIGH], np.uint8))
    unit.hold("radio_cs", (clocks[7] + 3 * clocks[8]) // 4, (clocks[15] + clocks[16]) // 2, LOW)


def bad_link_in_the_chain(unit):
    """One bit of the echo is wrong, from one falling clock edge to the next."""
    clocks = unit.frame()
    half = (clocks[1] - clocks[0]) // 2 + 2 * SAMPLE
    bit = unit.random.randrange(33, 47)
    unit.invert(unit.pins["reply"], clocks[bit - 1] + half, clocks[bit] + half)


def lost_clocks(unit):
    unit.waves.pop(unit.pins.get("reply"), None)
    clocks = unit.frame()
    half = (clocks[1] - clocks[0]) // 2
    first = unit.random.choice([-3, -5, -6])
    unit.hold(unit.pins["clock"], clocks[first] - SAMPLE, clocks[-1] + half + SAMPLE, LOW)


def unmapped_register(unit):
    board = examples_of(unit.chip.name)[0].draw()
    board.write(unit.random.choice([a for a in range(0xE0) if not unit.chip.registers.at(a)]), 1)
    board.wait(1e-3)
    return board


def fault_pin(unit):
    unit.hold(
        unit.pins["fault"],
        unit.random.randrange(unit.end * 6 // 10, unit.end * 7 // 10),
        unit.end + 1,
        LOW,
    )


def one_wrong_period(unit):
    level, gap = unit.random.uniform(0.2, 0.5), unit.random.randrange(8, 20)
    wrong = level * unit.random.choice([0.0, 0.4, 1.8])
    return SHOWS[unit.chip.name]([*[level] * gap, wrong, *[level] * 8])


def faults_of(unit):
    """The faults that this board can have, each with its layer."""
    bus, pins = unit.chip.bus, unit.pins
    echoes = bus.gated and unit.chip.is_chained
    faults = {
        garbled_samples: (Layer.CAPTURE, len(unit.waves) > 2),
        ringing_clock: (Layer.SIGNALS, "clock" in pins),
        spike_on_the_pwm: (Layer.SIGNALS, "dimming" in pins),
        dead_data_line: (Layer.SIGNALS, "data" in pins),
        output_only_pulled_up: (Layer.SIGNALS, "reply" in pins),
        late_output: (Layer.SIGNALS, "reply" in pins),
        another_device_in_mid_frame: (Layer.SHARING, bus.gated),
        bad_link_in_the_chain: (Layer.CHAIN, echoes and "reply" in pins),
        lost_clocks: (Layer.BYTES, bool(bus.framing)),
        unmapped_register: (Layer.BYTES, bus.protocol == "i2c"),
        fault_pin: (Layer.REGISTERS, "fault" in pins),
        one_wrong_period: (Layer.LIGHT, True),
    }
    return {fault: layer for fault, (layer, possible) in faults.items() if possible}
