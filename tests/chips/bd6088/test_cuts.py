"""Wherever a clean capture starts and ends, it stays clean."""

from copy import copy
from functools import cache

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from captures.generate.bd6088 import Handset, healthy
from ledtrace.signals.edges import LOW
from tests.harness import Result


def eventful():
    handset = Handset()
    handset.power_up()
    handset.write("LEDMODE", 0x42, 0x01, 0x7F)
    narrow = handset.now
    handset.write("OUTEN")
    handset.read(None, 0x00)
    # Data that looks like the chip's address, and like a write that would be illegal.
    handset.bus.message([0xA0, 0xEC, 0x09, 0x76, 0x3B, 0xED])
    handset.bus.message([0xA1, 0x00, 0xEC, 0x1F], refused=[3])
    handset.bus.message([0xA4], refused=[0])
    handset.clock("wpwmin", 20e3, narrow, handset.now)
    handset.write("LEDMODE", 0xC2)
    wide = handset.now
    handset.write("ALCMODE", 0x81, 0x00, 0x00, 0x11)
    handset.write("DCDC", 0x01, 0xC2, 0x08)
    handset.read("POWER", 0x08)
    handset.clock("wpwmin", 5e3, wide, handset.now)
    handset.set("resetb", LOW)
    handset.poll_fuel_gauge()
    handset.power_up()
    handset.read("POWER", 0x00)
    return handset


@cache
def drawn(draw):
    """The board, and the times of its edges, near which a cut matters."""
    handset = draw()
    waves, _ = handset.waves()
    return handset, np.unique(np.concatenate([wave.ticks for wave in waves.values()])) / 1e9


@settings(max_examples=150)
@given(st.sampled_from([healthy, eventful]), st.randoms(use_true_random=True))
def test_a_cut_adds_no_warning_or_error(draw, random):
    whole, edges = drawn(draw)
    begin, end = sorted(random.choice(edges) + random.uniform(0, 1e-6) for _ in range(2))
    handset = copy(whole)
    begin, handset.now = random.choice([(begin, end), (0, end), (begin, whole.now)])
    findings = Result("bd6088", handset, begin=begin).findings
    assert [found for found in findings if found.severity != "info"] == []


def test_an_acknowledge_in_a_message_to_another_device_can_look_like_a_start(running):
    begin = running.now + 27e-6
    running.bus.message([0xA0, 0xEC, 0x03, 0xFF])
    assert Result("bd6088", running, begin=begin).rules == {"frame-cut"}
