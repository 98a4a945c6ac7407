from dataclasses import replace

import pytest

from ledtrace.signals.edges import LOW
from tests.harness import Result

NANOSECOND = 1e-9


def rules(handset, **options):
    return Result("bd6088", handset, **options).rules


def talk(handset, **times):
    handset.bus = replace(handset.bus, **times)
    handset.write("IMLED", 0x55)
    handset.read("POWER", 0x00)


@pytest.mark.parametrize("broken", [False, True])
@pytest.mark.parametrize(
    ("rule", "name", "limit", "others"),
    [
        ("clock-frequency", "high", 0.8e-6, {"low": 1.7e-6}),
        ("clock-low", "low", 1.3e-6, {"data_setup": 1e-6}),
        ("clock-high", "high", 0.6e-6, {"low": 2e-6}),
        ("start-hold", "start_hold", 0.6e-6, {}),
        ("start-setup", "start_setup", 0.6e-6, {}),
        ("data-setup", "data_setup", 100e-9, {}),
        ("stop-setup", "stop_setup", 0.6e-6, {}),
        ("bus-free", "bus_free", 1.3e-6, {}),
    ],
)
def test_fast_mode_limits(handset, rule, name, limit, others, broken):
    talk(handset, **others, **{name: limit - broken * NANOSECOND})
    assert rules(handset) == ({rule} if broken else set())


@pytest.mark.parametrize("rate", [None, 2e6, 4e6, 10e6, 24e6])
def test_a_bus_on_every_limit_is_legal_at_any_sample_rate(handset, rate):
    conditions = dict.fromkeys(("start_hold", "start_setup", "stop_setup"), 0.6e-6)
    talk(handset, low=1.3e-6, high=1.2e-6, data_setup=100e-9, bus_free=1.3e-6, **conditions)
    assert not rules(handset, rate=rate)


def test_stretching_and_a_long_data_hold_are_legal(handset):
    handset.write("IMLED", stop=False)
    handset.wait(30e-3)
    handset.bus.low = 50e-6
    handset.bus.send([0x10])
    handset.bus.stop()
    result = Result("bd6088", handset)
    assert (result.rules, result.accesses) == (set(), [(1, "write", "IMLED", 0x10)])


def test_the_bus_free_time_belongs_to_the_message_that_follows_it(handset):
    handset.bus.bus_free = 1e-6
    handset.write("IMLED", 0x10)
    handset.poll_fuel_gauge()
    assert not rules(handset)
    handset.write("IMLED", 0x10)
    assert rules(handset) == {"bus-free"}


@pytest.mark.parametrize(("rate", "found"), [(0.8e6, True), (1.25e6, False)])
def test_a_clock_needs_three_samples(handset, rate, found):
    talk(handset)
    assert ("undersampled" in rules(handset, rate=rate)) == found


@pytest.mark.parametrize(("after_start", "expected"), [(3e-6, {"glitch"}), (1.8e-6, set())])
def test_a_spike_on_sda_matters_only_while_scl_is_high(handset, after_start, expected):
    handset.pulse("sda", 50e-9, at=handset.now + after_start, level=LOW)
    handset.write("IMLED", 0x10)
    result = Result("bd6088", handset)
    assert (result.rules, result.accesses) == (expected, [(1, "write", "IMLED", 0x10)])


@pytest.mark.parametrize(
    ("mode", "width", "expected"),
    [(0xC2, 79.999e-6, {"pwm-width"}), (0xC2, 80e-6, set()), (0x42, 10e-6, set())],
)
def test_wpwmin_pulses_need_80_us_while_they_count(handset, mode, width, expected):
    handset.pulse("wpwmin", 10e-6)
    handset.write("LEDMODE", mode)
    handset.pulse("wpwmin", width)
    handset.wait(100e-6)
    handset.write("LEDMODE", 0x42)
    handset.pulse("wpwmin", 10e-6)
    handset.wait(100e-6)
    assert rules(handset) == expected


def test_wpwmin_is_unchecked_while_wpwmen_is_unknown(handset):
    handset.clock("wpwmin", 20e3, 1e-3, 2e-3)
    handset.wait(2e-3)
    result = Result("bd6088", handset, begin=0.5e-3)
    assert not result.rules
    assert "WPWMEN is unknown" in result.unchecked["pwm-width"]
