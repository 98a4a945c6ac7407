"""Pulses far narrower than their line's own are left out, and a firmware's short ones are not."""

import numpy as np
import pytest

from captures.generate.bd82a26 import Backlight
from captures.generate.timeline import Timeline
from ledtrace.buses.pins import Cleaner, Pin
from tests.buses.boards import NS, US, panel, written
from tests.harness import DrawnCapture, Result

VALUES = [2, 3, 4, 5, 6, 7]


def clean(timeline, rate=None, cuts=()):
    """Each pin is named after its job. Returns the edges that stay, and the spikes reported."""
    capture = DrawnCapture(timeline, rate=rate, cuts=cuts)
    cleaner = Cleaner([Pin(job, job, "") for job in timeline.pins], capture.timebase, 0)
    steps = [*map(cleaner.feed, capture.chunks(timeline.pins)), cleaner.finish()]
    edges = {
        job: np.concatenate([window.signals[job].edges for window, _ in steps]).tolist()
        for job in timeline.pins
    }
    return edges, [found for _, findings in steps for _, found in findings]


def line(job, widths):
    timeline = Timeline({job: 0})
    times = 10 * US + np.cumsum([0, *widths]) * NS
    timeline.draw(job, times, ~np.arange(len(times)) & 1)
    timeline.now = times[-1] + 10 * US
    return timeline


@pytest.mark.parametrize("rate", [None, 50e6])
def test_a_ring_on_every_edge_of_the_clock_leaves_the_frames_whole(rate):
    board, starts = panel()
    for rise in np.add.outer(starts, (1 + np.arange(64)) * US).ravel():
        board.pulse("sclk", 20 * NS, at=rise + 20 * NS, level=0)
    result = Result("bd94130", board, rate=rate, glitch="0ns")
    assert (result.rules, result.finding("glitch").count) == ({"glitch"}, 6 * 64)
    assert written(result) == VALUES


@pytest.mark.parametrize(
    ("pin", "level", "offset"),
    [("sclk", 1, 20.7), ("sclk", 0, 20.2), ("scsb", 1, 20.2), ("sdi", 1, 8.99), ("failb", 0, 20.2)],
)
def test_a_lone_spike_is_reported_and_nothing_follows_from_it(pin, level, offset):
    board, starts = panel()
    board.pulse(pin, 20 * NS, at=starts[-1] + offset * US, level=level)
    result = Result("bd94130", board)
    assert (result.rules, result.finding("glitch").subject) == ({"glitch"}, pin.upper())
    assert written(result) == VALUES


def test_a_spike_on_data_that_no_clock_samples_is_harmless():
    board, starts = panel()
    board.pulse("sdi", 5 * NS, at=starts[-1] + 8.7 * US)
    assert Result("bd94130", board).rules == set()


@pytest.mark.parametrize(
    ("job", "widths"),
    [
        ("clock", [40, 3000] * 20 + [40]),  # a port write sets the pin, and the next clears it
        ("clock", [500] * 31 + [5000] + [25] * 15),  # a fast device follows a slow one
        ("clock", [100] * 15 + [900, 100, 100, 8000] + [100] * 12),  # an interrupt while high
        ("clock", [500] * 20 + [50] + [500] * 10),  # legal for a fast chip
        ("clock", [200] * 31 + [9000] + [20, 380] * 8 + [20]),  # a frame with a bad duty
        ("latch", [16000] * 20 + [50] + [16000] * 4),
        ("select", [16000, 40] * 10 + [16000]),
        ("vsync", [40, 100_000] * 10 + [40]),  # too short, but that is its own finding
        ("dimming", [20_000, 20_000] * 10 + [40, 39_960] * 3 + [40]),
    ],
)
def test_short_pulses_that_a_firmware_makes_are_kept(job, widths):
    edges, findings = clean(line(job, widths))
    assert (len(edges[job]), findings) == (len(widths) + 1, [])


def test_a_spike_that_splits_a_clock_pulse_or_a_pause_is_left_out():
    assert len(clean(line("clock", [500] * 20 + [250, 80, 170] + [500] * 4))[0]["clock"]) == 26
    assert len(clean(line("clock", [500] * 21 + [4000, 40, 4000, 500]))[0]["clock"]) == 24


def test_a_ring_keeps_the_edge_that_is_nearest_to_most_of_it():
    assert clean(line("clock", [60, 20, 920]))[0]["clock"] == [10_000, 11_000]
    assert clean(line("clock", [20, 60, 920]))[0]["clock"] == [10_080, 11_000]


def test_fail_pins_may_chatter_as_their_supply_comes_up():
    board = Backlight()
    board.power_up()
    board.dim(0.5, 10)
    for pin in "fail1", "fail2":
        board.pulse(pin, 40 * NS, at=5.29e-3)
        board.pulse(pin, 40 * NS, at=5.3e-3 + 40 * NS, level=0)
        board.pulse(pin, 40 * NS, at=5.31e-3, level=0)
    assert Result("bd82a26", board, rate=25e6).rules == set()


@pytest.mark.parametrize("seed", range(12))
def test_what_is_left_out_does_not_depend_on_the_chunks(seed):
    random, jobs = np.random.default_rng(seed), ("clock", "data", "select", "reset", "fault")
    timeline = Timeline(dict.fromkeys(jobs, 0))
    for job in jobs:
        widths = random.choice([40, 80, 200, 1000, 3000], 400, p=[0.45, 0.1, 0.05, 0.3, 0.1])
        timeline.draw(job, np.cumsum(widths) * NS, np.arange(400) & 1)
    timeline.now = 200 * US
    whole = clean(timeline, 25e6)
    assert {found.rule for found in whole[1]} == {"glitch", "capture-corrupt"}
    assert clean(timeline, 25e6, random.random(150)) == whole
