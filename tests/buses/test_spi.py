"""SPI with no chip assumed."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from captures.generate.timeline import Timeline, bits_of
from ledtrace.analysis.bus_frames import BUSES, bus_frames
from ledtrace.model.options import Options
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
