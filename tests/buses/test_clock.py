"""A free-running clock says where its count may be short."""

import pytest

from captures.generate.timeline import Timeline
from ledtrace.buses.pins import Cleaner, Pin
from ledtrace.buses.pulses import Clock, ClockCheckers
from tests.harness import DrawnCapture


@pytest.mark.parametrize(("rate", "whole"), [(3e6, True), (2.5e6, False)])
def test_a_clock_needs_three_samples_a_cycle_to_be_counted(rate, whole):
    timeline = Timeline({"hsync": 0})
    timeline.clock("hsync", 1e6, 1e-6, 201e-6)
    timeline.now = 300e-6
    capture = DrawnCapture(timeline, rate=rate)
    (chunk,) = capture.chunks(["hsync"])
    clock = Clock("hsync", capture.timebase, ClockCheckers())
    clock.feed(Cleaner([Pin("hsync", "hsync", "")], capture.timebase, 0).feed(chunk)[0])
    assert (clock.missed(250e-6) == clock.missed(0)) is whole
