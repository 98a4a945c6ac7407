"""A latch that is early in every frame is found, and healthy buses that pause oddly pass."""

import random

import numpy as np
import pytest

from captures.generate.lc75760 import Cluster, word
from captures.generate.max7219 import Display
from captures.generate.timeline import bits_of
from ledtrace.engine.shift_register.words import WordKind
from ledtrace.signals.edges import HIGH, LOW
from tests.harness import Result

PERIOD = 1e-6


def digits(count, devices):
    words = [(1 + n % 8) << 8 | 37 * n % 256 for n in range(count)]
    return [bits_of(np.array([each] * devices, ">u2").tobytes()) for each in words]


def early_load(late, devices=1, count=24, pause_every=1):
    display = Display(devices, without=("dout",))
    for number, bits in enumerate(digits(count, devices), 1):
        display.set("load", LOW)
        display.wait(PERIOD)
        display.clock_out(bits[:-late])
        display.wait(0.6 * PERIOD)
        display.set("load", HIGH)
        display.wait(0.4 * PERIOD)
        display.clock_out(bits[-late:])
        display.wait(0.7 * PERIOD if number % pause_every else 20 * PERIOD)
    return display


@pytest.mark.parametrize(
    ("late", "devices", "pause_every"), [(1, 1, 1), (2, 4, 1), (8, 1, 1), (8, 2, 1), (1, 1, 4)]
)
def test_an_early_load_is_named(late, devices, pause_every):
    result = Result("max7219", early_load(late, devices, pause_every=pause_every))
    found = result.finding("frame-incomplete")
    assert f"LOAD rises {late} clock" in found.message
    assert {f.cause.id for f in result.findings if f.cause} == {"select-early"}


@pytest.mark.parametrize(("count", "found"), [(4, False), (5, True)])
def test_it_takes_four_frames_after_the_first(count, found):
    assert ("frame-incomplete" in Result("max7219", early_load(1, count=count)).rules) == found


def test_an_early_latch_of_an_lc75760():
    cluster = Cluster(1, without=("res", "osci", "sout"))
    for n in range(24):
        sent = word(WordKind.WRITE, f"CA{1 + n % 12}", 10 * n)
        bits = bits_of(sent.to_bytes(2))
        rises = cluster.shift("clk", "sin", bits, 100e3)
        cluster.draw("latch", rises[-2:-1] + 2e-6, HIGH)
        cluster.draw("latch", rises[-2:-1] + 6e-6, LOW)
        cluster.wait(200e-6)
    assert "LATCH rises 1 clock" in Result("lc75760", cluster).finding("frame-incomplete").message


@pytest.mark.parametrize(
    "places",
    [[8] * 24, random.Random(1).choices(range(1, 16), k=24)],
    ids=["the data byte is worked out after the address", "an interrupt in every frame"],
)
def test_pauses_inside_healthy_frames(places):
    display = Display(without=("dout",))
    for bits, place in zip(digits(24, 1), places, strict=True):
        first, rest = np.split(bits, [place])
        display.set("load", LOW)
        display.wait(0.3 * PERIOD)
        display.clock_out(first)
        display.wait(30 * PERIOD)
        display.clock_out(rest)
        display.wait(0.6 * PERIOD)
        display.set("load", HIGH)
        display.wait(0.2 * PERIOD)
    assert Result("max7219", display).findings == []
