import pytest
from hypothesis import given
from hypothesis import strategies as st

from captures.generate.i2c import I2cBus
from captures.generate.timeline import Timeline
from ledtrace.buses.i2c import SCL, SDA, I2c
from ledtrace.buses.pins import Cleaner
from ledtrace.signals.edges import FLOATING, HIGH, LOW, UNDEFINED
from tests.harness import DrawnCapture


@pytest.fixture
def bus():
    return idle_bus()


def idle_bus():
    timeline = Timeline({"scl": HIGH, "sda": HIGH})
    timeline.wait(10e-6)
    return I2cBus(timeline)


def decode(bus, **capture_options):
    capture = DrawnCapture(bus.timeline, **capture_options)
    cleaner = Cleaner((SCL, SDA), capture.timebase, 0)
    stage = I2c("scl", "sda", capture.timebase)
    windows = [cleaner.feed(chunk)[0] for chunk in capture.chunks(capture.channels)]
    windows.append(cleaner.finish()[0])
    return [message for window in windows for _, message in stage.feed(window)]


def contents(messages):
    return [(m.address, m.read, m.data.hex(), m.acks) for m in messages]


def test_a_repeated_start_parts_two_messages(bus):
    bus.message([0xA0, 0x12], stop=False)
    bus.message([0xA1, 0x34, 0x56], refused=[2])
    write, read = messages = decode(bus)
    assert contents(messages) == [
        (0x50, False, "12", [True, True]),
        (0x50, True, "3456", [True, True, False]),
    ]
    assert write.frame.time == pytest.approx(10e-6)
    assert write.frame.end == read.frame.time
    assert (write.frame.bits, write.frame.cut, read.frame.cut) == (18, False, False)


@pytest.mark.parametrize("bits", range(1, 8))
def test_a_stop_inside_a_byte_leaves_the_whole_bytes(bus, bits):
    bus.message([0xA0, 0x12], stop=False)
    bus.bits([1] * bits)
    bus.stop()
    (message,) = decode(bus)
    assert (message.data, message.frame.bits) == (b"\x12", 18 + bits)


def test_a_message_without_a_whole_address_is_left_out(bus):
    bus.start()
    bus.bits([1, 0, 1, 0, 0, 0, 0])
    bus.message([0x42])
    assert contents(decode(bus)) == [(0x21, False, "", [True])]


def test_clocks_outside_a_message_are_ignored(bus):
    bus.timeline.set("scl", LOW)
    bus.bits([1] * 9)
    bus.stop()
    bus.message([0x42])
    assert contents(decode(bus)) == [(0x21, False, "", [True])]


@pytest.mark.parametrize("setup", [0, I2cBus.low])
def test_sda_moving_with_scl_is_data(bus, setup):
    bus.data_setup = setup
    bus.message([0xAA, 0x55])
    assert contents(decode(bus)) == [(0x55, False, "55", [True, True])]


def test_z_is_high_and_x_is_doubtful(bus):
    bus.start()
    bus.bits([FLOATING, 0, FLOATING, 0, 0, 0, 0, 0, 0, 0, UNDEFINED, *[0] * 7])
    bus.stop()
    (message,) = decode(bus)
    assert (message.address, message.frame.undefined_from) == (0x50, 10)
    assert [found.rule for found in message.findings] == ["undefined-level"]


def test_a_capture_triggered_by_start_keeps_its_first_message(bus):
    bus.message([0xA0, 0x12])
    (message,) = decode(bus, start=10.5e-6)
    assert (message.address, message.data, message.frame.cut_start) == (0x50, b"\x12", True)


@pytest.mark.parametrize("start", [11.5e-6, 13e-6, 16e-6, 25e-6])
def test_a_capture_that_starts_inside_a_byte_gives_nothing_misaligned(bus, start):
    bus.message([0xA0, 0x00, 0x00])
    bus.message([0x42])
    assert contents(decode(bus, start=start)) == [(0x21, False, "", [True])]


def test_the_capture_may_end_before_an_acknowledge(bus):
    bus.message([0xA0], stop=False)
    bus.bits([0, 0, 0, 1, 0, 0, 1, 0])
    (message,) = decode(bus)
    assert (message.data, message.acks, message.frame.cut_end) == (b"\x12", [True], True)


@given(
    st.lists(st.tuples(st.binary(min_size=1, max_size=4), st.booleans()), max_size=5),
    st.lists(st.floats(0, 1), max_size=12),
    st.sampled_from([None, 2e6]),
)
def test_what_is_sent_is_decoded_however_the_capture_is_cut(sent, cuts, rate):
    bus = idle_bus()
    for data, stop in sent:
        bus.message(data, stop=stop)
    messages = decode(bus, cuts=cuts, rate=rate)
    assert [message.frame.data for message in messages] == [data for data, _ in sent]
    assert all(all(message.acks) for message in messages)
