from dataclasses import replace

import pytest

from captures.generate.lc75760 import Timing
from captures.generate.timeline import bits_of
from tests.chips.lc75760.boards import run, started, written


def timed(devices=1, **timing):
    cluster = started(devices)
    cluster.timing = replace(Timing(), **timing)
    return cluster


@pytest.mark.parametrize(
    ("good", "bad", "rules"),
    [
        ({"frequency": 2e6}, {"frequency": 2.1e6}, {"clock-frequency", "clock-high", "clock-low"}),
        ({"duty": 250 / 4000}, {"duty": 249 / 4000}, {"clock-high"}),
        ({"duty": 3750 / 4000}, {"duty": 3751 / 4000}, {"clock-low"}),
        ({"data_setup": 100e-9}, {"data_setup": 99e-9}, {"data-setup"}),
        ({"data_setup": 3900e-9}, {"data_setup": 3901e-9}, {"data-hold"}),
        ({"latch_setup": 200e-9}, {"latch_setup": 199e-9}, {"latch-setup"}),
        ({"latch_hold": 200e-9}, {"latch_hold": 199e-9}, {"latch-hold"}),
        ({"latch_width": 350e-9}, {"latch_width": 349e-9}, {"latch-width"}),
        ({"output_delay": 1500e-9}, {"output_delay": 1501e-9}, {"output-delay"}),
    ],
)
def test_ac_limits(good, bad, rules):
    for timing, expected in (good, set()), (bad, rules):
        cluster = timed(**timing)
        cluster.write("CA1", 0x54)
        cluster.write("CA2", 0x54)
        result = run(cluster)
        assert (result.rules, written(result, "CA2")) == (expected, 0x54)


@pytest.mark.parametrize(
    ("duty", "rules"), [(2500 / 4000, set()), (2501 / 4000, {"sout-too-slow"})]
)
def test_reads_and_cascades_must_leave_sout_its_time(duty, rules):
    single, pair = timed(duty=duty), timed(2, duty=duty)
    single.write("CA1", 1)
    assert not run(single).findings
    single.read("CA1", 1)
    pair.write("CA1", 1)
    assert run(single).rules == run(pair).rules == rules


def test_an_answer_that_a_slow_sout_garbles_is_unknown():
    cluster = timed(frequency=2e6, output_delay=900e-9)
    cluster.read("CA1", 0)
    result = run(cluster)
    assert (result.rules, result.accesses) == ({"sout-too-slow"}, [(1, "read", "CA1", None)])


def test_sout_falls_at_a_reset_without_a_clock():
    cluster = timed(latch_setup=1e-6)
    cluster.ask("CA1", 0)
    cluster.wait(20e-6)
    cluster.reset()
    cluster.write("CA1", 1)
    assert not run(cluster).findings


@pytest.mark.parametrize(("width", "rule"), [(50e-9, "glitch"), (250e-9, "frame-incomplete")])
def test_a_spike_is_left_out_and_a_pulse_of_legal_width_is_a_clock(width, rule):
    cluster = started()
    cluster.pulse("clk", width, at=cluster.now + 3e-6)
    cluster.write("CA1", 0x40)
    assert run(cluster).rules - {"clock-high"} == {rule}


@pytest.mark.parametrize(("rate", "rules"), [(1e6, set()), (600e3, {"undersampled"})])
def test_a_coarse_capture(rate, rules):
    cluster = started()
    cluster.clock_out(bits_of(b"\x01\x40"))
    cluster.latch()
    assert run(cluster, rate=rate).rules == rules


@pytest.mark.parametrize(
    ("control", "frequency", "duty", "good"),
    [
        (0x04, 190e3, 0.5, True),
        (0x04, 210e3, 0.5, True),
        (0x04, 189e3, 0.5, False),
        (0x04, 211e3, 0.5, False),
        (0x0C, 142.6e3, 0.5, True),
        (0x0C, 157.4e3, 0.5, True),
        (0x0C, 142e3, 0.5, False),
        (0x0C, 200e3, 0.5, False),
        (0x04, 200e3, 0.4, True),
        (0x04, 200e3, 0.6, True),
        (0x04, 200e3, 0.39, False),
        (0x04, 200e3, 0.61, False),
        (0x00, 50e3, 0.1, True),
    ],
)
def test_the_external_clock(control, frequency, duty, good):
    cluster = started(without=())
    cluster.write("CONTROL1", control)
    cluster.wait(1e-3)
    cluster.clock("osci", frequency + 1e-3, 0, cluster.now, duty)
    assert run(cluster, rate=100e6).rules == (set() if good else {"external-clock"})


def test_the_external_clock_may_stop_only_when_nothing_runs_from_it():
    cluster = started(without=())
    cluster.write("CONTROL1", 0x04)
    cluster.wait(1e-3)
    cluster.write("CONTROL1", 0x00)
    cluster.clock("osci", 200e3, 0, cluster.now)
    cluster.wait(1e-3)
    assert not run(cluster).findings
    cluster.write("CONTROL1", 0x04)
    cluster.wait(1e-3)
    assert run(cluster).finding("external-clock").count == 1


@pytest.mark.parametrize(("running", "rules"), [(True, set()), (False, {"external-clock"})])
def test_the_capture_ends_just_after_the_external_clock_is_chosen(running, rules):
    cluster = started(without=())
    cluster.write("CONTROL1", 0x04)
    cluster.clock("osci", 200e3, 0, cluster.now if running else 1e-3)
    assert run(cluster).rules == rules
