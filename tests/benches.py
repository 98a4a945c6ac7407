"""What a real bench does to a drawn board: other names, missing probes, unrelated lines."""

import numpy as np

from captures.generate.timeline import TICKS_PER_SECOND, Timeline, bits_of


def rewired(timeline, *, without=(), inverted=(), stuck=None, **names):
    """A copy with pins left out, turned over, held at a level from a time on, or renamed."""
    copy, stuck = Timeline({}), stuck or {}
    for pin, (ticks, levels) in timeline.waves()[0].items():
        if pin not in without:
            level, since = stuck.get(pin, (0, np.inf))
            times, levels = ticks / TICKS_PER_SECOND, levels ^ (pin in inverted)
            single = Timeline({pin: int(levels[0])})
            single.draw(pin, times[times < since], levels[times < since])
            single.draw(pin, [since][: pin in stuck], level)
            copy.adopt(single, **names)
    copy.now = timeline.now
    return copy


def together(*timelines):
    board = Timeline({})
    for timeline in timelines:
        board.adopt(timeline)
    return board


def numbered(timeline, random):
    """With its channels called D0, D1, ... in a random order. Also the channel of each pin."""
    order = random.sample(timeline.pins, len(timeline.pins))
    parts = (
        rewired(timeline, without=set(order) - {p}, **{p: f"d{n}"}) for n, p in enumerate(order)
    )
    return together(*parts), {pin: f"board.D{n}" for n, pin in enumerate(order)}


def spi_device(frames, times, *, select="cs", clock="clk", data="mosi", frequency=1e6):
    """Some other chip, which gets a frame at each of the `times`."""
    timeline = Timeline({select: 1, clock: 0, data: 0})
    for frame, time in zip(frames, times, strict=False):
        timeline.now = time
        timeline.set(select, 0)
        timeline.wait(2e-6)
        timeline.shift(clock, data, bits_of(frame), frequency)
        timeline.wait(2e-6)
        timeline.set(select, 1)
    timeline.wait(20e-6)
    return timeline


def uart(pin, length, random):
    timeline, baud = Timeline({pin: 1}), random.choice([9600, 115200, 921600])
    while (start := timeline.now + random.uniform(0, length / 4)) < length:
        text = [random.randrange(32, 127) for _ in range(random.randrange(1, 30))]
        bits = [bit for byte in text for bit in (0, *(byte >> n & 1 for n in range(8)), 1)]
        timeline.draw(pin, start + np.arange(len(bits)) / baud, bits)
        timeline.now = start + len(bits) / baud
    timeline.now = length
    return timeline


def heartbeat(pin, length, random):
    timeline, frequency = Timeline({pin: 0}), 10 ** random.uniform(1.5, 3.5)
    duty = random.choice([0.5, 0.5, 0.1])
    timeline.clock(pin, frequency, random.uniform(0, 1 / frequency), length, duty)
    timeline.now = length
    return timeline


def idle(pin, length, random):
    return Timeline({pin: random.randrange(2)})
