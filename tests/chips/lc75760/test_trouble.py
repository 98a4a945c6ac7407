"""What a chip in trouble is blamed for, and what is then claimed of its LEDs."""

from itertools import permutations

import pytest

from captures.generate.lc75760 import Cluster
from ledtrace.diagnosis.diagnoser import diagnose
from ledtrace.signals.edges import HIGH, LOW
from tests.chips.lc75760.boards import mid_run, run, started, written


def lit(outputs=0x01, devices=1, without=("osci",)):
    """LD1 and LD2 have no PWM."""
    cluster = started(devices, without)
    cluster.write("CA1", 0x40)
    cluster.write("PWMCH1_2", 0x00)
    cluster.write("MLDL", outputs)
    cluster.wait(40e-3)
    return cluster


def flagged(cluster, *reads):
    cluster.set("err", LOW)
    cluster.wait(1e-3)
    for register, answer in reads:
        cluster.read(register, answer)
    return cluster


def concluded(cluster):
    return [(c.kind, c.led) for c in diagnose(run(cluster).setup).conclusions]


def duty(cluster, led="LD1", device=1):
    return run(cluster).device(device).led(led).duty


@pytest.mark.parametrize(("control1", "expected"), [(0x00, 0), (0x02, 1)])
def test_tsd150_is_a_shutdown_without_por_unless_tsdn_is_set(control1, expected):
    cluster = lit()
    cluster.write("CONTROL1", control1)
    flagged(cluster).command(0x3B)
    cluster.read("STATUS1", 0x03)
    assert duty(cluster) == expected
    assert ("unexpected-reset" in run(cluster).rules) == (expected == 0)


def test_a_latched_tsd150_is_no_second_shutdown():
    cluster = flagged(lit(), ("STATUS1", 0x83))
    cluster.command(0x3B)
    cluster.write("PWMCH1_2", 0x00)
    cluster.write("MLDL", 0x01)
    cluster.wait(40e-3)
    cluster.read("STATUS1", 0x03)
    assert (duty(cluster), run(cluster).finding("unexpected-reset").count) == (1, 1)


def test_mid_run_tsd150_leaves_the_leds_unknown():
    cluster = mid_run(without=("res", "err"))
    cluster.write("PWMCH1_2", 0x00)
    cluster.write("MLDL", 0x01)
    cluster.read("STATUS1", 0x03)
    assert (duty(cluster), run(cluster).rules) == (None, {"chip-fault"})


def test_writes_are_lost_while_a_shutdown_lasts():
    cluster = lit()
    cluster.shut_down = True
    cluster.write("PWMCH1_2", 0x00)
    cluster.write("MLDL", 0x01)
    assert duty(cluster) is None
    cluster.read("STATUS1", 0x83)
    result = run(cluster)
    assert (duty(cluster), written(result, "CA1")) == (0, 0)
    assert "thermal shutdown" in result.finding("read-unanswered").message


def test_writes_count_again_after_a_shutdown():
    cluster = lit()
    cluster.shut_down = True
    cluster.write("CA1", 0x10)
    cluster.shut_down = False
    cluster.write("MLDL", 0x01)
    cluster.write("PWMCH1_2", 0x00)
    assert (duty(cluster), written(run(cluster), "CA1")) == (1, 0)


@pytest.mark.parametrize(("devices", "without"), [(2, ()), (1, ("err",))])
def test_a_silent_sout_that_may_have_other_causes_leaves_the_leds_unknown(devices, without):
    cluster = lit(devices=devices, without=without)
    cluster.shut_down = True
    cluster.write("CA1", 0x10)
    assert duty(cluster) is None


def test_a_silent_sout_is_no_reset_while_err_is_high():
    cluster = lit()
    cluster.chain[:] = 0
    cluster.set("sout", LOW)
    cluster.write("CA1", 0x10)
    assert duty(cluster) == 1


@pytest.mark.parametrize("flags", [0x01, 0x40])
def test_heat_or_a_dead_clock_puts_only_pwm_duties_in_doubt(flags):
    cluster = flagged(lit(0x05), ("STATUS1", flags))
    assert (duty(cluster), duty(cluster, "LD3")) == (1, None)


def test_a_setting_that_reads_as_reset_puts_the_others_in_doubt():
    cluster = lit()
    cluster.read("CA1", 0x00)
    assert duty(cluster) is None


BROWN_OUT = [("IR", 0x03), ("ROPL", 0x3F), ("STATUS1", 0xBF)]


@pytest.mark.parametrize(
    "reads",
    [*permutations(BROWN_OUT), BROWN_OUT[:2], [("RSHH", 0x3F), ("STATUS1", 0x3F)]],
    ids=str,
)
def test_a_brown_out_blames_no_part(reads):
    cluster = flagged(lit(), *reads)
    assert (concluded(cluster), duty(cluster)) == ([("unexpected-reset", None)], 0)


def test_a_brown_out_between_two_reads_of_one_round():
    reads = ("STATUS1", 0x08), ("ROPL", 0x01), ("ROPH", 0x3F), ("STATUS1", 0xBF)
    expected = [("unexpected-reset", None), ("led-open", "LD1")]
    assert concluded(flagged(lit(), *reads)) == expected


@pytest.mark.parametrize(
    "reads", [*permutations([("STATUS1", 0x08), ("IR", 0x03), ("ROPL", 0x3F)])]
)
def test_results_that_are_all_set_are_faults_if_the_flags_are_not(reads):
    kinds = [kind for kind, _ in concluded(flagged(lit(0x3F), *reads))]
    assert kinds == ["led-open"] * 6 + ["iref-resistor"]


@pytest.mark.parametrize(
    "then",
    [
        lambda cluster: None,
        lambda cluster: (cluster.command(0x3C), cluster.read("STATUS1", 0xBF)),
        lambda cluster: (cluster.wait(1.1), cluster.read("STATUS1", 0xBF)),
        Cluster.reset,
    ],
)
def test_a_result_does_not_wait_for_flags_that_cannot_explain_it(then):
    cluster = flagged(lit(), ("IR", 0x03))
    then(cluster)
    assert ("iref-resistor", None) in concluded(cluster)


@pytest.mark.parametrize(
    "reads", [*permutations([("STATUS1", 0x2C), ("ROPL", 0x03), ("RSLH", 0x3F)])]
)
def test_a_low_supply_blames_no_led(reads):
    assert concluded(flagged(lit(0x03), *reads)) == [("undervoltage", None)]


def test_an_open_led_is_named_once_the_supply_is_back():
    cluster = flagged(lit(0x03), ("STATUS1", 0x28), ("ROPL", 0x03))
    cluster.command(0x3C)
    flagged(cluster, ("ROPL", 0x02), ("STATUS1", 0x08))
    assert concluded(cluster) == [("led-open", "LD2"), ("undervoltage", None)]


UNUSED = ("unused-output-unmasked", None)


@pytest.mark.parametrize(
    ("reads", "expected"),
    [
        ([("STATUS1", 0x04), ("RSLL", 0x3E), ("RSLH", 0x3F)], [UNUSED]),
        ([("STATUS1", 0x08), ("ROPL", 0x02)], [UNUSED]),
        ([("STATUS1", 0x04), ("RSLL", 0x3F)], [("led-short", "LD1"), UNUSED]),
        ([("STATUS1", 0x10), ("RAJL", 0x02)], [("led-short", "LD2")]),
    ],
)
def test_outputs_that_are_never_lit_may_be_unused(reads, expected):
    assert concluded(flagged(lit(), *reads)) == expected


@pytest.mark.parametrize(("outputs", "expected"), [(0x01, UNUSED), (0x03, ("led-short", "LD2"))])
@pytest.mark.parametrize("before", [0x00, 0x01])
def test_what_is_lit_later_counts_too(before, outputs, expected):
    cluster = flagged(lit(before), ("STATUS1", 0x04), ("RSLL", 0x02))
    cluster.write("MLDL", outputs)
    assert concluded(cluster) == [expected]


@pytest.mark.parametrize(("result", "expected"), [("RSLL", UNUSED), ("ROPL", ("led-open", "LD2"))])
def test_mid_run_an_open_output_that_is_off_has_been_on(result, expected):
    cluster = mid_run()
    cluster.write("MLDL", 0x01)
    assert concluded(flagged(cluster, (result, 0x02))) == [expected]


@pytest.mark.parametrize(
    ("before", "after", "missing"),
    [
        ([], [], "0x3B or 0x3C"),
        ([0x3B], [], "0x3C"),
        ([0x3C], [], "0x3B"),
        ([0x3B], [0x3C], None),
    ],
)
def test_leds_are_lit_with_the_flags_of_a_reset(before, after, missing):
    cluster = Cluster()
    cluster.reset()
    for code in before:
        cluster.command(code)
    cluster.write("MLDL", 0x01)
    cluster.write("MLDH", 0x01)
    cluster.wait(29e-3)
    for code in after:
        cluster.command(code)
        cluster.set("err", HIGH)
    cluster.wait(2e-3)
    assert [(found.rule, found.count, found.message) for found in run(cluster).findings] == [
        ("flags-not-cleared", 1, f"LEDs are lit after a reset without command {missing}.")
    ] * bool(missing)


@pytest.mark.parametrize(
    ("r_ext", "rules"),
    [
        ("11.9k", {"value-out-of-range"}),
        ("12k", set()),
        ("56k", set()),
        ("57k", {"value-out-of-range"}),
    ],
)
def test_the_range_of_r_ext(r_ext, rules):
    assert run(started(), r_ext=r_ext).rules == rules
