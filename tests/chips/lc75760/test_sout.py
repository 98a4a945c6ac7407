"""SOUT: its echo of the words, and answers that are fetched with no LATCH."""

import numpy as np
import pytest

from captures.generate.lc75760 import Cluster
from captures.generate.timeline import Timeline
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.lc75760.boards import mid_run, run, started, written


def write_currents(cluster):
    for n in range(1, 7):
        cluster.write(f"CA{n}", 0x20 + n)


@pytest.mark.parametrize("devices", [1, 3])
def test_an_answer_counts_though_a_reset_follows_in_place_of_a_latch(devices):
    cluster = started(devices)
    cluster.ask("ROPL", *[None] * (devices - 1), 0x04)
    cluster.clock_out([0] * 16 * devices)
    cluster.wait(1e-3)
    cluster.start()
    result = run(cluster)
    found = result.finding("chip-fault")
    assert (result.rules, found.device, found.led) == ({"chip-fault"}, devices, "LD3")


@pytest.mark.parametrize("without", [("res", "osci"), ("res", "osci", "sout")])
@pytest.mark.parametrize("devices", [1, 2])
@pytest.mark.parametrize("lost_bits", range(2, 50, 6))
def test_a_capture_may_start_in_a_read_whose_answer_has_no_latch(devices, lost_bits, without):
    cluster = mid_run(devices, without)
    begin = cluster.now + lost_bits * 4e-6
    cluster.ask("STATUS1", 0x00)
    cluster.clock_out([0] * 16 * devices)
    cluster.wait(10e-6)
    write_currents(cluster)
    result = run(cluster, begin=begin)
    assert (result.rules - {"frame-cut"}, result.summary.devices) == (set(), devices)


@pytest.mark.parametrize("frequency", [250e3, 1e6])
def test_a_write_that_comes_out_changed(frequency):
    cluster = started(2)
    cluster.timing.frequency = frequency
    cluster.write("CA1", 0x0F)
    cluster.chain[9] ^= 1
    write_currents(cluster)
    result = run(cluster)
    assert result.rules - {"sout-too-slow"} == {"cascade-echo"}
    assert result.finding("cascade-echo").symptom == "cascade-corrupt"


def test_an_answer_on_a_line_that_corrupts_words_names_no_led():
    cluster = started(2)
    cluster.write("CA1", 0x0F)
    cluster.chain[9] ^= 1
    cluster.read("ROPL", 0x04)
    result = run(cluster)
    assert result.rules == {"cascade-echo"}
    assert "garbled" in result.unchecked["chip-fault"]


def test_a_dead_sout_hides_nothing_on_sin():
    cluster = started(without=("sout",))
    cluster.command(0x31)
    cluster.write("CA1", 0x40)
    cluster.adopt(Timeline({"sout": LOW}))
    assert {"cascade-echo", "write-while-locked"} <= run(cluster, rate=10e6).rules


def test_reads_in_a_chain_that_is_longer_than_the_firmware_thinks_are_one_finding():
    cluster = Cluster(2, without=("err",))
    cluster.chain = np.zeros(48, np.uint8)
    cluster.reset()
    cluster.command(0xC2)
    cluster.clear_flags()
    write_currents(cluster)
    assert run(cluster).rules == {"chain-length"}


@pytest.mark.parametrize(("status", "rule"), [(0xBF, "unexpected-reset"), (0x00, "cascade-echo")])
def test_without_err_lost_words_are_a_fault_of_the_chain_unless_por_explains_them(status, rule):
    cluster = started(without=("err",))
    write_currents(cluster)
    cluster.lose_state()
    cluster.read("STATUS1", status)
    assert run(cluster).rules == {rule}


@pytest.mark.parametrize(
    ("answer", "rules"), [(0x05, set()), (0x01, set()), (0x07, {"readback-mismatch"})]
)
def test_only_outputs_that_are_not_masked_may_read_as_on(answer, rules):
    cluster = started()
    cluster.write("MLDH", 0x05)
    cluster.read("RLDH", answer)
    result = run(cluster)
    assert (result.rules, written(result, "MLDH")) == (rules, None if rules else 0x05)


@pytest.mark.parametrize("cleared", [True, False])
def test_por_must_be_cleared_after_a_software_reset(cleared):
    cluster = started()
    cluster.command(0x3D)
    cluster.lose_state()
    if cleared:
        cluster.command(0x3B)
        cluster.set("err", HIGH)
    cluster.write("MLDL", 0x01)
    cluster.wait(31e-3)
    assert [found.message for found in run(cluster).findings] == [
        "LEDs are lit after a reset without command 0x3B."
    ] * (not cleared)


@pytest.mark.parametrize("without", [(), ("err",)])
def test_a_result_that_is_all_set_after_lost_words_blames_no_part(without):
    cluster = started(2, without)
    write_currents(cluster)
    cluster.lose_state()
    cluster.read("IR", 0x03)
    assert run(cluster).rules - {"fault-pin"} == {"unexpected-reset"}


def test_a_lost_word_of_single_ones_is_not_put_down_to_a_slow_sout():
    cluster = started(2)
    cluster.timing.frequency = 1e6
    cluster.write("PWM1L", 0x50)
    cluster.chain[16:] = 0
    cluster.set("err", LOW)
    cluster.send([0, 0])
    result = run(cluster)
    assert (written(result, "PWM1L"), written(result, "PWM1L", 2)) == (None, 0)
