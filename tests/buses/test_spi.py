"""SPI with no chip assumed."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from captures.generate.timeline import Timeline, bits_of
from ledtrace.analysis.bus_frames import BUSES, bus_frames
from ledtrace.buses.clocked import BusLines
from ledtrace.buses.pins import OTHER_SELECT, Cleaner
from ledtrace.buses.spi import Spi
from ledtrace.model import rules
from ledtrace.model.options import Options
from ledtrace.model.timing import Limit, LimitChecker
from ledtrace.signals.edges import Chunk
from tests.harness import DrawnCapture

US = 1e-6


def decode(timeline, cuts=(), start=0.0, **options):
    bus, capture = BUSES["spi"], DrawnCapture(timeline, cuts=cuts, start=start)
    pins = {pin: pin for pin in timeline.pins}
    found = bus_frames(capture, bus, pins, Options("SPI", bus.options, options))
    return [(frame.cut, *contents.values()) for frame, contents in found]


def draw(*frames, mode=0, selected=0):
    """Data changes half a cycle before the edge that samples it in `mode`."""
    idle, late = divmod(mode, 2)
    timeline = Timeline({"cs": 1 - selected, "clk": idle, "mosi": 0})
    for data in frames:
        timeline.wait(US)
        timeline.set("cs", selected)
        for bit in bits_of(data).tolist():
            timeline.wait(2 * US)
            timeline.set("mosi", bit, at=timeline.now + (late - 1) * US)
            timeline.pulse("clk", US, level=1 - idle)
        timeline.wait(2 * US)
        timeline.set("cs", 1 - selected)
    timeline.wait(US)
    return timeline


@given(
    st.lists(st.binary(min_size=1, max_size=4), max_size=4),
    st.integers(0, 3),
    st.lists(st.floats(0, 1), max_size=8),
)
def test_bytes_come_back_in_every_mode_however_the_capture_is_cut(frames, mode, cuts):
    expected = [(False, 8 * len(data), data.hex(), None) for data in frames]
    assert decode(draw(*frames, mode=mode), cuts, mode=str(mode)) == expected


def test_bit_order_and_select_level():
    frames = decode(draw(b"\x01", selected=1), bit_order="lsb", cs_active="high")
    assert frames == [(False, 8, "80", None)]


def test_a_frame_open_at_the_first_sample_is_cut():
    assert decode(draw(b"\xff\xff", b"\x35"), start=8.5 * US) == [
        (True, 13, "ff", None),
        (False, 8, "35", None),
    ]


def test_edges_on_the_clocks_own_sample():
    """The controller's data is new, the chip's is old, and the clock counts though select ends."""
    timeline = Timeline({"cs": 1, "clk": 0, "mosi": 0, "miso": 0})
    timeline.set("cs", 0, at=US)
    timeline.wait(2 * US)
    rises = timeline.shift("clk", "mosi", bits_of(b"\xa5"), 1e6, setup=0)
    timeline.draw("miso", rises, bits_of(b"\xa5"))
    timeline.set("cs", 1)
    timeline.wait(US)
    assert decode(timeline) == [(False, 8, "a5", "52")]


@pytest.mark.parametrize(("options", "bits"), [({}, 9), ({"glitch": "20ns"}, 8)])
def test_spikes_are_filtered_only_on_request(options, bits):
    timeline = draw(b"\x00")
    timeline.pulse("clk", 20e-9, at=4.5 * US)
    assert decode(timeline, **options)[0][1] == bits


def batches(timeline, *limits, cuts=()):
    """A channel called `radio` is another device's select."""
    capture = DrawnCapture(timeline, cuts=cuts)
    cleaner = Cleaner(BUSES["spi"].pins[:3], capture.timebase, 0)
    checkers = {limit.rule.id: LimitChecker(limit, capture.timebase) for limit in limits}
    bus = Spi("cs", BusLines("clk", "mosi"), capture.timebase, checkers)
    windows = []
    for until, waves in capture.chunks(timeline.pins):
        roles = {OTHER_SELECT * (name == "radio") + name: wave for name, wave in waves.items()}
        windows.append(cleaner.feed(Chunk(until, roles))[0])
    return list(filter(None, map(bus.batch, [*windows, cleaner.finish()[0]])))


def test_a_run_of_frames_merges_its_timing_findings():
    timeline = Timeline({"cs": 1, "clk": 0, "mosi": 0})
    for number, setup in enumerate([0.5, 0.9, 0.2, 3, 0.7, 0.1]):
        timeline.pulse("cs", 15 * US, at=(10 + 20 * number) * US, level=0)
        timeline.now = (10 + 20 * number + setup) * US
        timeline.shift("clk", "mosi", bits_of(b"\x55"), 1e6)
    timeline.wait(20 * US)
    (batch,) = batches(timeline, Limit(rules.SELECT_SETUP, "Setup", US))
    (found,) = batch.findings_in(slice(1, 5))
    assert batch.flawless().all()
    assert (found.count, found.message) == (3, "Setup is 200 ns; the minimum is 1 µs.")
    assert (found.time, found.end, *found.worst) == pytest.approx([30e-6, 90.7e-6, 50e-6, 50.2e-6])


@pytest.mark.parametrize("cuts", [(), (0.2, 0.35, 0.5, 0.7)])
@pytest.mark.parametrize(
    ("selected", "width", "first_bit"),
    [
        (18.5, 8, 8),  # inside the frame
        (1, 34, None),  # together with it
        (18.2, 0.5, None),  # between two clocks
        (33.5, 2, None),  # after the last clock
    ],
)
def test_another_device_must_not_be_selected_inside_a_frame(selected, width, first_bit, cuts):
    timeline = draw(b"\x12\x34")
    timeline.adopt(Timeline({"radio": 1}))
    timeline.pulse("radio", width * US, at=selected * US, level=0)
    ((frame, findings),) = [batch.exchange(0) for batch in batches(timeline, cuts=cuts)]
    assert frame.undefined_from == first_bit
    assert [found.rule for found in findings] == ["select-overlap"] * (first_bit is not None)
