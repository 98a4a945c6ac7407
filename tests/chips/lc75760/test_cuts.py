"""Wherever a clean capture starts and ends, it stays clean."""

from copy import copy
from functools import cache

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from captures.generate.lc75760 import Cluster, healthy
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.lc75760.boards import run
from tests.chips.lc75760.test_faults import read_through_err


def eventful():
    """Does what a healthy board may, in orders that the datasheet does not recommend."""
    cluster = Cluster(without=())
    cluster.reset()
    for register, answer in ("IR", 0x03), ("ROPL", 0x3F), ("STATUS1", 0xBF):
        cluster.read(register, answer)
    cluster.write("MLDL", 0x01)
    cluster.clear_flags()
    clocked = cluster.now
    cluster.write("CONTROL1", 0x24)
    cluster.check_clock()
    cluster.command(0x31)
    cluster.command(0x36)
    cluster.write("CA1", 0x40)
    cluster.ask("CA1", 0x40)
    cluster.ask("STATUS2", 0x00)
    read_through_err(cluster, 0xE3, 0x01, then=HIGH)
    cluster.write("CONTROL1", 0x00)
    cluster.clock("osci", 200e3, clocked, cluster.now)
    cluster.command(0x3D)
    cluster.set("err", LOW, at=cluster.now - 9e-6)
    cluster.lose_state()
    cluster.read("STATUS1", 0x80)
    cluster.command(0x3B)
    cluster.set("err", HIGH)
    cluster.write("MLDL", 0x01)
    cluster.wait(31e-3)
    cluster.read("ROPL", 0x00)
    cluster.start()
    return cluster


@cache
def drawn(draw):
    """The board, and the times of its edges other than OSCI's, near which a cut matters."""
    cluster = draw()
    waves, _ = cluster.waves()
    ticks = [wave.ticks for pin, wave in waves.items() if pin != "osci"]
    return cluster, np.unique(np.concatenate(ticks)) / 1e9


@settings(max_examples=150)
@given(st.sampled_from([healthy, eventful]), st.randoms(use_true_random=True))
def test_a_cut_adds_no_warning_or_error(draw, random):
    whole, edges = drawn(draw)
    begin, end = sorted(random.choice(edges) + random.uniform(0, 3e-6) for _ in range(2))
    cluster = copy(whole)
    begin, cluster.now = random.choice([(begin, end), (0, end), (begin, whole.now)])
    assert [f for f in run(cluster, begin=begin).findings if f.severity != "info"] == []
