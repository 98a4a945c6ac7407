import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ledtrace.errors import SettingError
from ledtrace.readers.grid import recover_timebase
from ledtrace.readers.reader import NANOSECOND
from tests.readers.files import opened, traffic, vcd


def recovered(*blocks, ns_a_tick=1):
    timebase = recover_timebase(NANOSECOND * ns_a_tick, [np.array(b, np.int64) for b in blocks])
    return timebase.resolution * 1e9


@pytest.mark.parametrize(
    ("preamble", "settings", "resolution", "source"),
    [
        ("", {}, 1 / 24e6, "grid"),
        ("$comment Acquisition with 3/8 channels at 48 MHz $end", {}, 1 / 48e6, "file"),
        ("$version Icarus Verilog $end", {}, 0, "simulator"),
        ("$version ChronoVu LA-8 $end", {}, 1 / 24e6, "grid"),
        ("$version Icarus Verilog $end", {"sample_rate": 1e6}, 1e-6, "flag"),
    ],
)
def test_where_the_resolution_comes_from(tmp_path, preamble, settings, resolution, source):
    capture = opened(
        tmp_path, vcd(traffic(), preamble=f"{preamble} $timescale 1ns $end"), **settings
    )
    assert capture.timebase.resolution == pytest.approx(resolution)
    assert (capture.timebase.source, capture.timebase.tick) == (source, NANOSECOND)


def test_a_dump_with_no_timescale_is_untimed(tmp_path):
    assert not opened(tmp_path, vcd(traffic(), preamble="")).timed


@pytest.mark.parametrize("rate", [0, -1, float("inf"), float("nan")])
def test_an_impossible_rate_is_refused(tmp_path, rate):
    with pytest.raises(SettingError):
        opened(tmp_path, vcd(traffic()), sample_rate=rate)


@pytest.mark.parametrize("megahertz", [0.02, 1, 3, 6.25, 48 / 7, 12, 16, 24, 24.576, 48, 160, 400])
@given(seed=st.integers(0, 10**6), first=st.integers(-(10**11), 10**11), phase=st.floats(0, 1))
def test_any_usual_rate_is_recovered_from_rounded_times(megahertz, seed, first, phase):
    numbers = np.cumsum(np.random.default_rng(seed).integers(3, 60, 200))
    period = 1e3 / megahertz
    times = first + np.rint(numbers * period + (phase if period % 1 else 0)).astype(np.int64)
    assert recovered(times[:50], times[50:]) == pytest.approx(period)


def test_24_mhz_in_ticks_of_10_ns():
    numbers = np.array([number for number, _ in traffic(300)])
    assert recovered(np.rint(numbers * 100 / 24), ns_a_tick=10) == pytest.approx(125 / 3)


@given(seed=st.integers(0, 10**6), count=st.integers(8, 200))
def test_times_on_no_grid_give_the_tick(seed, count):
    assert recovered(np.cumsum(np.random.default_rng(seed).integers(50, 5000, count))) == 1


@pytest.mark.parametrize(
    ("offset", "resolution"), [(1, 1), (7, 2.5), (10, 10), (16, 2), (20, 10), (49, 1)]
)
def test_one_late_edge_off_the_grid_is_not_hidden(offset, resolution):
    """Each resolution is that of the coarsest grid that could have given the offset."""
    regular = 50 * np.cumsum(np.random.default_rng(0).integers(1, 30, 20_000))
    assert recovered(regular) == pytest.approx(50)
    assert recovered(regular, [regular[-1] + 500 + offset]) == pytest.approx(resolution)


def test_a_regular_start_does_not_hide_the_rate_of_what_follows():
    clock = 125 * np.arange(10_000)
    later = clock[-1] + np.rint(np.array([number for number, _ in traffic()]) * 125 / 3)
    assert recovered(clock, later) == pytest.approx(125 / 3)


def test_a_slow_square_wave_is_not_taken_for_slow_sampling():
    assert recovered(2_500_000 * np.arange(100)) == pytest.approx(10_000)
