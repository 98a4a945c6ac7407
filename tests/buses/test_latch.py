from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from captures.generate.timeline import Timeline, bits_of
from ledtrace.buses.clocked import BusLines
from ledtrace.buses.latch import LATCH_HOLD, LATCH_SETUP, LATCH_WIDTH, Latch, LatchWidths
from ledtrace.buses.pins import Cleaner, Pin
from ledtrace.model import rules
from ledtrace.model.timing import Limit, LimitChecker
from ledtrace.signals.edges import FLOATING, Timebase
from tests.harness import DrawnCapture

EXACT = Timebase(Fraction(1, 10**9), 0.0, "simulator")
LIMITS = [
    Limit(LATCH_SETUP, "setup", 200e-9),
    Limit(LATCH_HOLD, "hold", 200e-9),
    Limit(rules.DATA_SETUP, "data setup", 100e-9),
]


def idle():
    timeline = Timeline({"clk": 0, "data": 0, "latch": 0})
    timeline.wait(1e-6)
    return timeline


def send(timeline, bits, setup=1e-6, hold=1e-6, width=1e-6):
    if len(bits):
        timeline.shift("clk", "data", bits, 1e6)
    timeline.wait(setup)
    timeline.pulse("latch", width)
    timeline.wait(width + hold)


def exchanges(timeline, cuts=()):
    checkers = {limit.rule.id: LimitChecker(limit, EXACT) for limit in LIMITS}
    return stage_items(timeline, Latch("latch", BusLines("clk", "data"), EXACT, checkers), cuts)


def broken(timeline):
    return [[found.rule for found in findings] for _, findings in exchanges(timeline)]


def test_a_frame_runs_from_its_first_clock_to_the_latch():
    timeline = idle()
    send(timeline, bits_of(b"\x01\x40"))
    timeline.now = 1e-3
    send(timeline, [*bits_of(b"\xe1\xa0"), 1, 0, 1, 1])
    first, second = (frame for frame, _ in exchanges(timeline))
    assert (first.data, first.bits, first.cut_start) == (b"\x01\x40", 16, True)
    assert (second.data, second.bits, second.cut) == (b"\xe1\xa0", 20, False)
    assert (second.time, second.end) == pytest.approx((1e-3, 1.020e-3))


def test_a_latch_without_clocks_is_an_empty_frame():
    timeline = idle()
    send(timeline, [])
    send(timeline, bits_of(b"\x55"))
    assert [(f.bits, f.cut) for f, _ in exchanges(timeline)] == [(0, True), (8, False)]


def test_clocks_that_are_never_latched_are_a_cut_frame():
    timeline = idle()
    send(timeline, bits_of(b"\x55"))
    timeline.shift("clk", "data", bits_of(b"\xaa"), 1e6)
    frame, findings = exchanges(timeline)[-1]
    assert (frame.data, frame.cut_start, frame.cut_end, findings) == (b"\xaa", False, True, [])


def test_a_clock_on_the_tick_of_the_latch_counts():
    timeline = idle()
    send(timeline, bits_of(b"\x55"), setup=0)
    assert [frame.data for frame, _ in exchanges(timeline)] == [b"\x55"]
    assert broken(timeline) == [["latch-setup"]]


@pytest.mark.parametrize(
    ("timing", "expected"),
    [
        ({"setup": 200e-9, "hold": 200e-9}, [[], []]),
        ({"setup": 199e-9}, [["latch-setup"], []]),
        ({"hold": 199e-9}, [[], ["latch-hold"]]),
        ({"hold": 0}, [[], ["latch-hold"]]),
        ({"width": 700e-9, "hold": -501e-9}, [[], ["latch-hold"]]),
    ],
)
def test_latch_timing(timing, expected):
    timeline = idle()
    send(timeline, [0] * 8, **timing)
    send(timeline, [0] * 8)
    assert broken(timeline) == expected


def test_the_first_bit_has_a_setup_time_too():
    timeline = idle()
    send(timeline, [0] * 8)
    timeline.shift("clk", "data", [1] * 8, 1e6, setup=99e-9)
    send(timeline, [])
    assert broken(timeline) == [[], ["data-setup"]]


def test_data_may_float_between_frames():
    timeline = idle()
    send(timeline, [1] * 8)
    timeline.set("data", FLOATING)
    timeline.wait(5e-6)
    send(timeline, [1] * 8)
    assert broken(timeline) == [[], []]


GAPS = st.sampled_from([0, 100e-9, 1e-6])


@given(
    st.lists(st.tuples(st.lists(st.integers(0, 1), max_size=20), GAPS, GAPS), max_size=6),
    st.lists(st.floats(0, 1), max_size=12),
)
def test_chunk_cuts_change_nothing(frames, cuts):
    timeline = idle()
    for bits, setup, hold in frames:
        send(timeline, bits, setup, hold)

    def seen(cuts):
        found = exchanges(timeline, cuts)
        return [(f.time, f.end, f.bits, f.data, f.cut, findings) for f, findings in found]

    assert seen(cuts) == seen(())


def stage_items(timeline, stage, cuts=()):
    capture = DrawnCapture(timeline, cuts=cuts)
    cleaner = Cleaner([Pin(role, "other", "") for role in timeline.pins], EXACT, 0)
    windows = [cleaner.feed(chunk)[0] for chunk in capture.chunks(timeline.pins)]
    return [item for window in [*windows, cleaner.finish()[0]] for _, item in stage.feed(window)]


@pytest.mark.parametrize(("merged", "counts"), [(False, [1, 1, 1]), (True, [3])])
def test_narrow_latches_can_come_as_one_finding(merged, counts):
    timeline = idle()
    for width in 300e-9, 800e-9, 200e-9, 799e-9:
        send(timeline, bits_of(b"\x55"), width=width)
    checker = LimitChecker(Limit(LATCH_WIDTH, "width", 800e-9), EXACT)
    findings = stage_items(timeline, LatchWidths("latch", checker, merged=merged))
    assert [found.count for found in findings] == counts
    assert "200 ns" in max(findings, key=lambda found: found.excess).message


@pytest.mark.parametrize("cuts", [(), (0.2, 0.4, 0.6, 0.8)])
def test_a_reset_ends_a_frame_that_has_clocks(cuts):
    timeline = idle()
    timeline.adopt(Timeline({"reset": 1}))
    send(timeline, bits_of(b"\x55"))
    timeline.shift("clk", "data", bits_of(b"\xaa"), 1e6)
    for _ in range(2):
        timeline.wait(2e-6)
        timeline.pulse("reset", 1e-6, level=0)
    timeline.wait(2e-6)
    send(timeline, bits_of(b"\x33"))
    bus = Latch("latch", BusLines("clk", "data"), EXACT, reset="reset")
    frames = [frame.data for frame, _ in stage_items(timeline, bus, cuts)]
    assert frames == [b"\x55", b"\xaa", b"\x33"]
