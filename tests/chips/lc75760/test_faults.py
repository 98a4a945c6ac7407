import pytest

from captures.generate.lc75760 import Cluster
from captures.generate.timeline import bits_of
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.lc75760.boards import dropped, mid_run, run, started


def faults(result):
    return [(f.symptom, f.led) for f in result.findings if f.rule == "chip-fault"]


@pytest.mark.parametrize(
    ("register", "answer", "expected"),
    [
        ("STATUS1", 0x00, []),
        ("STATUS1", 0x40, [("clock-missing", None)]),
        ("STATUS1", 0x20, [("undervoltage", None)]),
        ("STATUS1", 0x08, [("open-detected", None)]),
        ("STATUS1", 0x01, [("overtemperature", None)]),
        ("IR", 0b01, []),
        ("IR", 0b00, [("iref-resistor", None)]),
        ("IR", 0b11, [("iref-resistor", None)]),
        ("RSHL", 0x01, [("led-short", "LD1")]),
        ("RSLH", 0x20, [("led-short", "LD12")]),
        ("ROPH", 0x03, [("led-open", "LD7"), ("led-open", "LD8")]),
        ("ROPL", 0x3F, [("led-open", f"LD{n}") for n in range(1, 7)]),
        ("RAJL", 0x20, [("led-short", "LD6")]),
        ("RLDL", 0x00, []),
    ],
)
def test_status_reads(register, answer, expected):
    cluster = started()
    cluster.read(register, answer)
    result = run(cluster)
    assert faults(result) == expected
    assert len(result.findings) == len(expected)


def read_power_on_status(cluster):
    for register, answer in {"STATUS1": 0xBF, "IR": 0b11, "ROPL": 0x3F, "RAJH": 0x3F}.items():
        cluster.read(register, answer)


def test_flags_from_a_reset_are_no_faults():
    cluster = Cluster()
    cluster.reset()
    read_power_on_status(cluster)
    cluster.command(0x3B)
    cluster.read("STATUS1", 0x3F)
    result = run(cluster)
    assert not result.findings
    assert "reset" in result.unchecked["fault-pin"]


def test_cerr_clears_itself_so_a_1_is_a_fault_even_then():
    cluster = Cluster()
    cluster.reset()
    cluster.read("STATUS1", 0xFF)
    assert faults(run(cluster)) == [("clock-missing", None)]


@pytest.mark.parametrize("err_falls_at", [0, 10e-6])
def test_flags_may_date_from_a_power_on_that_is_not_captured(err_falls_at):
    cluster = mid_run()
    cluster.set("err", LOW, at=err_falls_at)
    read_power_on_status(cluster)
    cluster.clear_flags()
    cluster.wait(1e-3)
    (found,) = run(cluster).findings
    assert (found.rule, found.severity) == ("power-on-flags", "info")


def test_mid_run_only_all_ones_can_date_from_power_on():
    cluster = mid_run(without=("res", "err"))
    cluster.read("ROPL", 0x3F)
    assert run(cluster).rules == {"power-on-flags"}
    cluster.read("ROPH", 0x02)
    assert faults(run(cluster)) == [("led-open", "LD8")]


@pytest.mark.parametrize(("wait", "rules"), [(30e-3, set()), (29.99e-3, {"status-read-early"})])
def test_the_wait_before_reading_results(wait, rules):
    cluster = started()
    cluster.write("MLDL", 1)
    cluster.wait(wait - 74e-6)
    cluster.read("ROPL", 0)
    assert run(cluster).rules == rules


def test_a_blinking_led_does_not_restart_the_wait():
    cluster = started()
    cluster.write("MLDL", 1)
    cluster.wait(30e-3)
    cluster.write("MLDL", 0)
    cluster.write("MLDL", 1)
    cluster.read("STATUS1", 0)
    assert not run(cluster).findings


def test_err_falls_on_a_running_chip():
    cluster = started()
    cluster.set("err", LOW)
    assert run(cluster).finding("fault-pin").time == pytest.approx(cluster.now)


@pytest.mark.parametrize("without", [("osci",), ("osci", "res")])
@pytest.mark.parametrize(
    "reaction",
    [
        lambda cluster: None,
        lambda cluster: cluster.write("CA1", 1),
        lambda cluster: cluster.read("STATUS1", 0x08),
        lambda cluster: (cluster.command(0x3C), cluster.set("err", HIGH)),
    ],
)
def test_a_capture_that_is_triggered_by_err(without, reaction):
    cluster = mid_run(without=without)
    cluster.set("err", LOW, at=10e-6)
    reaction(cluster)
    assert run(cluster).finding("fault-pin").time == pytest.approx(10e-6)


def test_err_low_from_the_start_is_a_fault_once_por_reads_0():
    cluster = mid_run()
    cluster.set("err", LOW, at=0)
    cluster.write("CA1", 1)
    assert not run(cluster).findings
    cluster.read("STATUS1", 0x08)
    assert run(cluster).rules == {"fault-pin", "chip-fault"}


@pytest.mark.parametrize(("cleared", "rules"), [([0x3B], set()), ([0x3B, 0x3C], {"fault-pin"})])
def test_err_stays_low_after_the_flags_are_cleared(cleared, rules):
    cluster = Cluster()
    cluster.reset()
    for code in cleared:
        cluster.command(code)
    cluster.wait(100e-6)
    assert run(cluster).rules == rules


def test_a_clock_check_is_a_fault_only_if_err_stays_low():
    cluster = started()
    cluster.check_clock()
    cluster.wait(100e-6)
    assert not run(cluster).findings
    cluster.command(0x3F)
    cluster.set("err", LOW)
    cluster.wait(100e-6)
    assert run(cluster).rules == {"fault-pin"}


def read_through_err(cluster, code, answer, then):
    cluster.command(code)
    shifts = [cluster.now + 4e-6 * bit - 1.5e-6 for bit in range(8, 17)]
    cluster.draw("err", shifts, [*bits_of([answer]), then])
    cluster.send([0])
    cluster.wait(100e-6)


@pytest.mark.parametrize(
    ("code", "answer", "expected"),
    [(0xE8, 0x02, [("led-open", "LD2")]), (0xE3, 0x00, []), (0xE8, 0xC2, []), (0xE1, 0xFF, [])],
)
def test_a_plausible_answer_on_err_names_the_fault_that_err_signals(code, answer, expected):
    cluster = started()
    cluster.write("CONTROL1", 0x20)
    cluster.set("err", LOW)
    read_through_err(cluster, code, answer, then=LOW)
    assert faults(run(cluster)) == expected


def test_a_read_through_err_alone_raises_no_fault():
    cluster = started()
    cluster.write("CONTROL1", 0x20)
    read_through_err(cluster, 0xE8, 0x06, then=HIGH)
    result = run(cluster)
    assert (result.findings, result.accesses[-1]) == ([], (1, "read", "ROPL", 0x06))


@pytest.mark.parametrize("without", [(), ("res",)])
def test_a_capture_may_start_inside_a_read_through_err(without):
    cluster = mid_run(without=without)
    cluster.pulse("err", 36e-6, at=cluster.now + 30e-6, level=LOW)
    cluster.send([0])
    cluster.wait(100e-6)
    assert not run(cluster).findings


def test_a_read_through_err_needs_erd():
    cluster = started()
    cluster.command(0xE1)
    result = run(cluster)
    assert (result.rules, dropped(result)) == ({"err-read-disabled"}, ["ERD is 0"])
    cluster = mid_run()
    cluster.command(0xE1)
    assert not run(cluster).findings
