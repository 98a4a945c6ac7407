import pytest

from captures.generate.lc75760 import Cluster
from captures.generate.timeline import bits_of
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.lc75760.boards import dropped, mid_run, run, started, written


def test_the_reset_values():
    registers = run(started()).device().registers
    assert bytes(register.written for register in registers[:0x2C]) == bytes.fromhex(
        "00" * 12 + "09" * 6 + "20" + "00" * 12 + "0000" + "3f" * 6 + "000000" + "007f"
    )


def test_a_software_reset_keeps_the_clock_and_erd_but_res_does_not():
    cluster = started()
    cluster.write("CONTROL1", 0x3F)
    cluster.write("CA1", 0x40)
    cluster.command(0x31)
    cluster.command(0x3D)
    cluster.lose_state()
    cluster.read("STATUS1", 0x80)
    result = run(cluster)
    assert not result.findings
    assert [written(result, name) for name in ("CONTROL1", "CA1", "STATUS2")] == [0x2C, 0, 0]
    cluster.reset()
    assert written(run(cluster), "CONTROL1") == 0


def test_a_software_reset_clears_the_shift_register():
    cluster = started(2)
    cluster.write("CA1", None, 0x40)
    cluster.send([0x3D00, 0])
    cluster.send([0])
    assert written(run(cluster), "CA1", 2) == 0x40


@pytest.mark.parametrize(("width", "rules"), [(1e-3, set()), (0.999e-3, {"reset-too-short"})])
def test_a_short_res_pulse_still_resets(width, rules):
    cluster = started()
    cluster.write("CA1", 0x40)
    cluster.reset(width)
    result = run(cluster)
    assert (result.rules, written(result, "CA1")) == (rules, 0)


@pytest.mark.parametrize(("wait", "rules"), [(1e-3, set()), (0.999e-3, {"access-too-soon"})])
def test_the_wait_after_res(wait, rules):
    cluster = Cluster()
    cluster.reset(wait=wait)
    cluster.write("CA1", 0x40)
    result = run(cluster)
    assert (result.rules, written(result, "CA1")) == (rules, 0x40)


def test_a_frame_in_reset_is_dropped():
    cluster = Cluster(2)
    cluster.set("res", LOW)
    cluster.wait(1e-3)
    cluster.write("CA1", 0x40)
    cluster.set("res", HIGH)
    result = run(cluster)
    assert (result.rules, dropped(result)) == ({"access-in-reset"}, ["RES is low"] * 2)
    assert written(result, "CA1") == 0


def test_a_frame_that_begins_in_reset():
    cluster = Cluster()
    cluster.reset(wait=-30e-6)
    cluster.write("CA1", 0x40)
    result = run(cluster)
    assert (result.rules, written(result, "CA1")) == ({"access-in-reset"}, 0)


def test_pins_may_wander_while_res_is_low():
    cluster = Cluster()
    cluster.set("res", LOW)
    cluster.pulse("latch", 100e-9, at=cluster.now + 1e-6)
    cluster.wait(10e-6)
    cluster.shift("clk", "sin", bits_of(b"\xa5")[:5], 4e6)
    cluster.reset()
    cluster.write("CA1", 0x40)
    result = run(cluster)
    assert (result.findings, written(result, "CA1")) == ([], 0x40)


@pytest.mark.parametrize("reset", [Cluster.reset, lambda cluster: cluster.command(0x3D)])
def test_por_must_read_1_after_a_reset(reset):
    cluster = started(without=("err",))
    reset(cluster)
    cluster.read("STATUS1", 0x00)
    result = run(cluster)
    assert (result.rules, written(result, "CA1")) == ({"reset-failed"}, None)


def test_a_brown_out_is_one_finding_and_loses_the_settings():
    cluster = started(without=("err",))
    cluster.write("CA1", 0x40)
    cluster.command(0x31)
    cluster.read("STATUS1", 0x00)
    cluster.read("STATUS1", 0xBF)
    cluster.read("STATUS1", 0xBF)
    cluster.read("ROPL", 0x3F)
    result = run(cluster)
    (found,) = result.findings
    assert (found.rule, found.count, found.device) == ("unexpected-reset", 1, 1)
    assert "brown-out" in found.message
    assert [written(result, name) for name in ("CA1", "STATUS2", "CONTROL1")] == [0, 0, None]


def test_writes_that_may_have_followed_the_reset_are_unknown():
    cluster = started()
    cluster.write("CA1", 0x40)
    cluster.lose_state()
    cluster.write("CA2", 0x40)
    cluster.read("STATUS1", 0xBF)
    result = run(cluster)
    assert result.rules == {"fault-pin", "unexpected-reset"}
    assert (written(result, "CA1"), written(result, "CA2")) == (0, None)


def test_a_thermal_shutdown_shows_its_temperature_flags():
    cluster = started(without=("err",))
    cluster.read("STATUS1", 0x83)
    result = run(cluster)
    assert "thermal shutdown" in result.finding("unexpected-reset").message
    assert [found.symptom for found in result.findings[1:]] == ["overtemperature"] * 2


def test_err_high_shows_that_por_was_clear():
    cluster = mid_run()
    cluster.write("CA1", 0x40)
    cluster.lose_state()
    cluster.read("STATUS1", 0xBF)
    assert run(cluster).rules == {"fault-pin", "unexpected-reset"}


@pytest.mark.parametrize("por", [0x00, 0x80])
def test_start_in_reset_says_nothing_of_por(por):
    cluster = mid_run(without=("res", "err"))
    cluster.read("STATUS1", por)
    result = run(cluster, start="reset")
    assert result.rules <= {"power-on-flags"}
    assert written(result, "CONTROL2") == 0x7F


def test_a_failed_reset_accounts_for_the_low_on_err_but_not_for_the_next():
    cluster = Cluster()
    cluster.reset()
    cluster.read("STATUS1", 0x00)
    cluster.wait(1e-3)
    assert run(cluster).rules == {"reset-failed"}
    cluster.clear_flags()
    cluster.wait(1e-3)
    cluster.pulse("err", 1e-3, level=LOW)
    cluster.wait(2e-3)
    assert run(cluster).rules == {"reset-failed", "fault-pin"}


@pytest.mark.parametrize("lost", [20e-6, 63e-6])
def test_the_capture_starts_inside_a_software_reset(lost):
    cluster = started()
    begin = cluster.now + lost
    cluster.command(0x3D)
    cluster.lose_state()
    cluster.wait(2e-3)
    cluster.read("STATUS1", 0x80)
    assert run(cluster, begin=begin).rules <= {"frame-cut", "power-on-flags"}


def test_the_capture_starts_between_a_software_reset_and_the_fall_of_err():
    cluster = started()
    cluster.command(0x3D)
    latched = cluster.now - cluster.timing.latch_hold - cluster.timing.latch_width
    cluster.set("err", LOW, at=latched + 1.4e-6)
    cluster.lose_state()
    cluster.read("STATUS1", 0x80)
    assert run(cluster, begin=latched + 0.1e-6).rules == {"power-on-flags"}


def test_without_res_a_start_up_that_is_cut_short_is_no_fault():
    cluster = Cluster(without=("res", "sout"))
    cluster.reset()
    cluster.command(0x3B)
    result = run(cluster)
    assert not result.findings
    assert "fault-pin" in result.unchecked


@pytest.mark.parametrize(("earlier", "expected"), [(0xBF, set()), (0x80, {"chip-fault"})])
def test_flags_after_a_hardware_reset_count_once_they_have_read_0(earlier, expected):
    cluster = Cluster()
    cluster.reset()
    cluster.read("STATUS1", earlier)
    cluster.read("STATUS1", 0x88)
    assert run(cluster).rules == expected
